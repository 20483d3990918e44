"""Branches as users hold them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple, overload

import numpy as np

from contdefl.analysis.curves import Curve
from contdefl.analysis.survey import Survey
from contdefl.analysis.tables import solution_columns, special_columns
from contdefl.arrays import Floats, Ints
from contdefl.problem.names import counted
from contdefl.search.frames import check_measures, frame
from contdefl.search.listing import Listing
from contdefl.search.solution import Solution, SolutionList
from contdefl.shown import Shown

if TYPE_CHECKING:
    import pandas as pd

_BLOCK = 64  # solutions loaded at a time


class Branch(Shown):
    """Solutions that continuation connects: a curve, in order along its arc, or a sheet, in grid order.

    `number` is the `branch` of the atlas's tables. `closed` says that a curve returns to its first solution.
    """

    def __init__(self, survey: Survey, number: int, rows: Ints, curve: Curve | None = None) -> None:
        self._survey, self._rows, self._curve = survey, rows, curve
        self.number = number
        self.closed = curve is not None and curve.closed

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def parameters(self) -> dict[str, Floats]:
        """Each parameter's value at each solution."""
        grid = self._survey.grid
        return dict(zip(grid.parameter_names, self._survey.library.parameters(self._rows).T, strict=True))

    @property
    def measures(self) -> dict[str, Floats]:
        """Each stored measure's value at each solution."""
        values = self._survey.library.column("measures", self._rows)
        return dict(zip(self._survey.reader.measures, values.T, strict=True))

    @cached_property
    def solutions(self) -> Sequence[Solution]:
        """The solutions, whose coefficients are read as they are asked for."""
        return _LazySolutions(self._survey, self._rows)

    @property
    def special_points(self) -> pd.DataFrame:
        """The atlas's special points that lie on this branch; on a curve, in the order met."""
        special, network = self._survey.special, self._survey.network
        if self._curve is None:
            numbers = np.unique(special.number[network.branch_of(special.detections.source) == self.number])
        else:
            numbers = special.number_of(self._curve.ids)
        met = list(dict.fromkeys(numbers[numbers >= 0].tolist()))
        return frame(special_columns(self._survey, solutions=True)).iloc[met]

    def measure(self, expression: str) -> Floats:
        """Any measure's value at each solution, from the stored coefficients."""
        return self._survey.library.measure(expression, self._rows)

    def table(self, *measures: str) -> pd.DataFrame:
        """The atlas's table, for these solutions in this order."""
        check_measures(measures)
        table = frame(solution_columns(self._survey, self._rows, measures))
        return table.set_axis(self._survey.network.rank[self._rows].astype(np.int64))

    def slice(self, parameters: Mapping[str, object]) -> list[Branch]:
        """The curves in which a sheet meets one grid line. Give all the swept parameters but one."""
        return [each for each in curves_of(self._survey, parameters) if each.number == self.number]

    def __repr__(self) -> str:
        shape = "sheet" if self._curve is None else "closed curve" if self.closed else "curve"
        parameters = self.parameters
        spans = [
            f"{name} {span(parameters[name].min(), parameters[name].max())}"
            for name in self._survey.grid.names
        ]
        return f"<Branch {self.number}: {shape} of {counted(len(self), 'solution')}, {', '.join(spans)}>"

    def _table_html(self) -> str:
        return Listing(repr(self).strip("<>")).html()


class Origin(NamedTuple):
    survey: Survey
    rows: Ints
    indices: tuple[tuple[int, int], ...]  # of a curve, the index on each axis that it does not run along


def origin_of(branch: Branch) -> Origin:
    survey, rows, curve = branch._survey, branch._rows, branch._curve
    place = np.unravel_index(survey.records.point[rows[0]], survey.grid.shape)
    return Origin(
        survey, rows, tuple((k, int(at)) for k, at in enumerate(place) if curve and k != curve.axis)
    )


def span(low: float, high: float) -> str:
    return f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}"


def branches_of(survey: Survey) -> list[Branch]:
    if len(survey.long_axes) == 1:
        return curves_of(survey, None)
    network = survey.network
    size = len(network.order)
    keys = np.sort(network.branch.astype(np.int64) * size + network.rank[network.row])
    branch, rank = np.divmod(keys[np.diff(keys, prepend=-1) > 0], max(size, 1))
    groups = np.split(network.order[rank], np.flatnonzero(np.diff(branch)) + 1) if size else []
    return [Branch(survey, number, rows) for number, rows in enumerate(groups)]


def curves_of(survey: Survey, parameters: Mapping[str, object] | None) -> list[Branch]:
    (axis,), indices = survey.slice(parameters, free=1)
    return [Branch(survey, curve.branch, curve.rows, curve) for curve in survey.curves(axis, indices)]


class _LazySolutions(Sequence[Solution]):
    def __init__(self, survey: Survey, rows: Ints) -> None:
        self._survey, self._rows = survey, rows
        self._block = lru_cache(maxsize=4)(lambda number: self[number * _BLOCK : (number + 1) * _BLOCK])

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, position: int) -> Solution: ...
    @overload
    def __getitem__(self, position: slice) -> list[Solution]: ...
    def __getitem__(self, position: int | slice) -> Solution | list[Solution]:
        if isinstance(position, slice):
            rows = self._rows[position]
            return SolutionList(self._survey.library.solutions(rows, self._survey.orbit[rows]))
        block, within = divmod(range(len(self))[position], _BLOCK)
        return self._block(block)[within]

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'solution')} along a branch>"
