"""The solutions that one visit knows, with no solution twice at a point."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Bools, Ints
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.verification.cutoffs import cutoff_of
from contdefl.verification.sizes import SKETCH_POINTS, sketch
from contdefl.verification.verified import Verified, may_be_same

NONE = -1


class _Growing:
    """Columns of equal length, which keep room to spare so that appending is cheap."""

    def __init__(self) -> None:
        self.length = 0
        self._columns: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name][: self.length]

    def append(self, **columns: NDArray[Any]) -> Ints:
        start = self.length
        for name, values in columns.items():
            self.length = start + len(values)
            if name not in self._columns or len(self._columns[name]) < self.length:
                roomier = np.empty((2 * self.length, *values.shape[1:]), values.dtype)
                if start:
                    roomier[:start] = self._columns[name][:start]
                self._columns[name] = roomier
            self._columns[name][start : self.length] = values
        return np.arange(start, self.length)


class Table:
    """Its columns are read as `table[name]`. Coefficients are kept by degree, so that none is padded."""

    def __init__(self, model: Model, points: Ints, axes: int) -> None:
        self.model, self._points, self._axes = model, points, axes
        self._columns, self._by_degree = _Growing(), dict[int, _Growing]()
        self._rows_at = np.full((len(points) + 1, 1), NONE)  # the last line stands for any point outside
        self._counts = np.zeros(len(points) + 1, dtype=np.int64)
        self.append(np.empty(0, dtype=np.int64), Verified.none(model), is_open=False)

    def __len__(self) -> int:
        return self._columns.length

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def holds(self, points: Ints) -> Bools:
        return self._lines(points) < len(self._points)

    def counts(self, points: Ints) -> Ints:
        return self._counts[self._lines(points)]

    def pairs(self, points: Ints) -> tuple[Ints, Ints]:
        """Every row at each of the points, beside the position of that point in `points`."""
        rows = self._rows_at[self._lines(points)]
        positions, places = np.nonzero(rows != NONE)
        return positions, rows[positions, places]

    def rows_at(self, *points: int) -> Ints:
        return self.pairs(np.array(points, dtype=np.int64))[1]

    def take(self, rows: Ints) -> Verified:
        if not len(rows):
            return Verified.none(self.model)
        degrees = self["degree"][rows]
        shape = (len(self.model.unknowns), *[degrees.max() + 1] * len(self.model.variables))
        coefficients = np.zeros((len(rows), *shape))
        for degree in np.unique(degrees).tolist():
            own = degrees == degree
            corner = (own, slice(None), *[slice(degree + 1)] * len(self.model.variables))
            coefficients[corner] = self._by_degree[degree]["coefficients"][self["place"][rows[own]]]
        expansion = Expansion(
            self.model, coefficients, *(self[name][rows] for name in ("scalars", "parameters", "domain"))
        )
        return Verified.without_slopes(
            expansion, degrees, *(self[name][rows] for name in ("error", "blur", "sign", "index"))
        )

    def find(self, points: Ints, solutions: Verified) -> Ints:
        """The row that holds each solution already, or NONE."""
        found = np.full(len(points), NONE)
        own, rows = self.pairs(points)
        if len(own):
            expansion, blur = solutions.expansion, solutions.blur[own] + self["blur"][rows]
            close = may_be_same(sketch(expansion)[own], self["values"][rows], blur)
            close |= cutoff_of(expansion)[own] != self["cutoff"][rows]
            own, rows = own[close], rows[close]
        if len(own):
            same = solutions.same_as(own, self.take(rows), np.arange(len(rows)))
            found[own[same][::-1]] = rows[same][::-1]
        return found

    def append(self, points: Ints, solutions: Verified, *, is_open: bool) -> Ints:
        """Add rows, at points that differ. An open row has yet to be followed along each of its edges."""
        expansion, count = solutions.expansion, len(points)
        places = np.empty(count, dtype=np.int64)
        for degree in np.unique(solutions.degree).tolist():
            own = solutions.degree == degree
            coefficients = expansion[own].at_degree(degree).coefficients
            places[own] = self._by_degree.setdefault(degree, _Growing()).append(coefficients=coefficients)
        slopes = solutions.slopes
        if slopes.shape[1] != 1 + self._axes:
            slopes = np.full((count, 1 + self._axes, slopes.shape[2], SKETCH_POINTS), np.nan)
        rows = self._columns.append(
            point=points.astype(np.int64),
            place=places,
            scalars=expansion.scalars,
            parameters=expansion.parameters,
            domain=expansion.domain,
            cutoff=cutoff_of(expansion),
            values=sketch(expansion),
            slopes=slopes,
            open=np.full((count, self._axes, 2), is_open),
            leapt=np.zeros((count, self._axes, 2), dtype=bool),
            **{name: getattr(solutions, name) for name in ("degree", "error", "blur", "sign", "index")},
        )
        lines = self._lines(points)
        lines, inside = lines[lines < len(self._points)], rows[lines < len(self._points)]
        if (self._counts[lines] == self._rows_at.shape[1]).any():
            self._rows_at = np.hstack([self._rows_at, np.full((len(self._rows_at), 2), NONE)])
        self._rows_at[lines, self._counts[lines]] = inside
        self._counts[lines] += 1
        return rows

    def _lines(self, points: Ints) -> Ints:
        lines = np.searchsorted(self._points, points)
        return np.where(
            self._points[np.minimum(lines, len(self._points) - 1)] == points, lines, len(self._points)
        )


def turns(points: Ints) -> list[Ints]:
    """The positions in `points`, dealt into groups within which no point repeats."""
    order = np.argsort(points, kind="stable")
    ranks = np.empty(len(points), dtype=np.int64)
    ranks[order] = np.arange(len(points)) - np.searchsorted(points[order], points[order])
    return [np.flatnonzero(ranks == rank) for rank in range(ranks.max(initial=-1) + 1)]
