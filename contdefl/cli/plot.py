"""`contdefl plot`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from contdefl.cli.arguments import StoreArgument
from contdefl.cli.store_view import Slice, slice_values
from contdefl.errors import InputError

if TYPE_CHECKING:
    from contdefl.views.bifurcation.scale import Scale

_Out = Annotated[str, Option("--out", metavar="FILE", help="The picture: a .png, .svg or .pdf file.")]
_Kind = Annotated[
    str | None,
    Option(
        "--kind",
        metavar="KIND",
        help="counts, diagram, profiles, stability, spectrum or modes. "
        "[default: counts if two parameters are free, diagram if one is, profiles if none]",
    ),
]
_Measure = Annotated[
    list[str] | None,
    Option(
        "--measure",
        "-m",
        metavar="EXPR",
        help="The diagram's vertical axis, or what labels solutions. [default: the first measure]",
    ),
]
_Range = Annotated[
    str | None,
    Option("--range", metavar="LOW:HIGH[:log]", help="The range of that axis. [default: automatic]"),
]
_Title = Annotated[str | None, Option("--title", metavar="TEXT", help='The title; "" for none.')]


def plot(
    store: StoreArgument,
    out: _Out,
    kind: _Kind = None,
    assignments: Slice = None,
    measures: _Measure = None,
    limits: _Range = None,
    title: _Title = None,
) -> None:
    """Draw a store's map of counts, a bifurcation diagram, the solutions at one point, or their stability."""
    from contdefl.views.destination import PICTURES, Destination

    destination = Destination(out, PICTURES, store)
    if measures and len(measures) > 1:
        raise InputError("A picture shows one measure. Give -m once.")
    scale = None if limits is None else _parse_range(limits)

    from contdefl.analysis.atlas import open_atlas
    from contdefl.views.canvas import Canvas
    from contdefl.views.plot import draw

    atlas, canvas = open_atlas(store), Canvas()
    draw(
        canvas, atlas, kind, slice_values(atlas, assignments), measures[0] if measures else None, scale, title
    )
    canvas.save(destination)


def _parse_range(text: str) -> Scale:
    from contdefl.problem.language.numbers import to_number
    from contdefl.problem.names import quoted
    from contdefl.views.bifurcation.scale import Scale

    ends, log = text.removesuffix(":log").split(":"), text.endswith(":log")
    if len(ends) == 2:
        low, high = (to_number(end, "An end of --range") for end in ends)
        if low < high and (low > 0 or not log):
            return Scale(low, high, log)
    raise InputError(
        f"--range is LOW:HIGH or LOW:HIGH:log, with LOW below HIGH and for log above 0; not {quoted(text)}."
    )
