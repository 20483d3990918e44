"""Verified solutions as users and stores get them: with their measures, and one series if any will do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.options import Options
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import measure
from contdefl.verification.measure_errors import measured
from contdefl.verification.series import at_degree, single_series
from contdefl.verification.verified import Verified


class Presented(NamedTuple):
    rows: Ints  # of the batch that they come from
    solutions: Verified  # whose error holds for the series too
    series: Expansion | None
    measures: Floats  # (rows, measures)
    measure_errors: Floats


def presented(
    solutions: Verified, options: Options, formulas: Sequence[Formula], only_drawn: bool = False
) -> Iterator[Presented]:
    """In groups that share a mesh and a series' degree. `degree` and `max_degree` take effect here."""
    values, errors = measured(solutions, formulas, with_errors=not only_drawn)
    groups: list[tuple[Ints, Expansion | None, Floats]] = []
    if not only_drawn or len(solutions.expansion.degrees) == 1:
        with np.errstate(all="ignore"):
            groups += single_series(solutions, options.tolerance)
    without = np.setdiff1d(np.arange(len(solutions)), np.concatenate([[], *(rows for rows, _, _ in groups)]))
    for rows, series, error in [*groups, *[(without, None, solutions.error[without])] * bool(len(without))]:
        group = replace(solutions[rows], error=error)
        too_high = options.max_degree is not None and (
            series is None or series.terms - 1 > options.max_degree
        )
        if not (degree := options.degree or (too_high and options.max_degree)):
            yield Presented(rows, group, series, values[rows], errors[rows])
            continue
        for k, row in enumerate(rows):
            one = at_degree(group[k], series and series[k], degree)
            own = np.array([measure(one.expansion, formula) for formula in formulas]).reshape(1, -1)
            alone = one.expansion if len(one.expansion.degrees) == 1 else None
            yield Presented(rows[k : k + 1], one, alone, own, errors[[row]] + np.abs(own - values[row]))
