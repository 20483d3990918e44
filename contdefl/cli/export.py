"""`contdefl export`."""

import io
import os
import sys
from typing import Annotated

from typer import Option

from contdefl.cli.arguments import Measures, StoreArgument
from contdefl.cli.store_view import Slice, slice_values
from contdefl.errors import InputError, RunError

_SAMPLES = {1: 101, 2: 41}  # along each variable, by the number of variables
_MAX_PLACES = 1_100_000  # for one solution

_Out = Annotated[str, Option("--out", metavar="FILE", help="A .csv file, or - for standard output.")]
_Special = Annotated[bool, Option("--special", help="List the special points instead, such as folds.")]
_Profiles = Annotated[bool, Option("--profiles", help="List the solutions' values at even steps instead.")]
_Curves = Annotated[bool, Option("--curves", help="List the points of the curves in two parameters instead.")]
_Samples = Annotated[
    int | None,
    Option("--samples", metavar="N", help="Places along each variable. [default: 101; in two variables 41]"),
]


def export(
    store: StoreArgument,
    out: _Out = "-",
    measures: Measures = None,
    assignments: Slice = None,
    special: _Special = False,
    profiles: _Profiles = False,
    samples: _Samples = None,
    curves: _Curves = False,
) -> None:
    """Write a store's solutions as CSV, a row for each."""
    from contdefl.views.destination import Destination

    destination = None if out == "-" else Destination(out, (".csv", ".txt", ""), store)
    if profiles and (special or measures):
        raise InputError(
            "--profiles lists values, and goes with neither --special nor -m. Export them apart."
        )
    if curves and (special or measures or profiles):
        raise InputError("--curves lists parameters, and goes with none of --special, --profiles and -m.")
    if samples is not None and not profiles:
        raise InputError("--samples sets the number of places in a profile. Add --profiles.")

    from contdefl.analysis.atlas import open_atlas, survey_of
    from contdefl.views.caveats import caveat
    from contdefl.views.export import curve_blocks, profile_blocks, solution_blocks, special_blocks, write_csv
    from contdefl.views.section import Section

    atlas = open_atlas(store)
    survey = survey_of(atlas)
    section = Section.through(survey.grid, slice_values(atlas, assignments))
    if curves:
        blocks = curve_blocks(survey, section)
    elif profiles:
        blocks = profile_blocks(survey, section, _checked(samples, len(survey.reader.header.variables)))
    else:
        blocks = (special_blocks if special else solution_blocks)(survey, section, measures or ())

    try:
        if destination is None:
            write_csv(blocks, sys.stdout)
            sys.stdout.flush()
        else:
            with destination.open() as file, io.TextIOWrapper(file, "utf-8", newline="") as text:
                write_csv(blocks, text)
    except OSError as error:
        # Python flushes standard output once more at exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return
        raise RunError(f"Cannot write to standard output: {error.strerror}.") from error
    if warning := caveat(survey, section):
        print(f"Warning: {warning} `contdefl info` says where.", file=sys.stderr)


def _checked(samples: int | None, variables: int) -> int:
    most = int(_MAX_PLACES ** (1 / variables))
    if samples is not None and not 2 <= samples <= most:
        raise InputError(f"--samples must be from 2 to {most:,}, not {samples}.")
    return samples or _SAMPLES[variables]
