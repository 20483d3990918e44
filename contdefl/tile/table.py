"""The solutions that one visit knows, with no solution twice at a point."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Bools, Ints
from contdefl.spectral.metric import SKETCH_POINTS
from contdefl.verification.verified import Fingerprint, Verified, may_be_same

NONE = -1


def repeats_before(numbers: Ints) -> Ints:
    """For each, how many before it are the same."""
    order, repeats = np.argsort(numbers, kind="stable"), np.empty(len(numbers), np.int64)
    repeats[order] = np.arange(len(numbers)) - numbers[order].searchsorted(numbers[order])
    return repeats


class Table:
    """Its columns are read as `table[name]`. The solutions stay in the batches in which they came."""

    def __init__(self, points: Ints, axes: int, components: int) -> None:
        self._points, self._length, self._batches = points, 0, list[Verified]()
        self._columns: dict[str, NDArray[Any]] = {
            **{name: np.empty(0, np.int64) for name in ("point", "batch", "place", "sign", "index")},
            "radius": np.empty(0),
            "scales": np.empty((0, components)),
            "cutoffs": np.empty((0, 2)),
            "values": np.empty((0, components, SKETCH_POINTS)),
            "slopes": np.empty((0, 1 + axes, components, SKETCH_POINTS)),
            "open": np.empty((0, axes, 2), bool),  # the row has yet to be followed along that edge
        }
        self._rows_at = np.full((len(points) + 1, 1), NONE)  # the last line stands for any point outside
        self._counts = np.zeros(len(points) + 1, dtype=np.int64)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name][: self._length]

    def holds(self, points: Ints) -> Bools:
        return self._lines(points) < len(self._points)

    def counts(self, points: Ints) -> Ints:
        return self._counts[self._lines(points)]

    def pairs(self, points: Ints) -> tuple[Ints, Ints]:
        """Every row at each of the points, beside the position of that point in `points`."""
        rows = self._rows_at[self._lines(points)]
        positions, places = np.nonzero(rows != NONE)
        return positions, rows[positions, places]

    def solution(self, row: int) -> Verified:
        return self._batches[self["batch"][row]][int(self["place"][row])]

    def sources(self, rows: Ints) -> list[Verified]:
        """The solutions of these rows, each bare."""
        batches = {batch: self._batches[batch].bare() for batch in set(self["batch"][rows].tolist())}
        places = zip(self["batch"][rows].tolist(), self["place"][rows].tolist(), strict=True)
        return [batches[batch][place] for batch, place in places]

    def solutions_at(self, *points: int) -> list[Verified]:
        return [self.solution(row) for row in self.pairs(np.array(points, dtype=np.int64))[1]]

    def batches_from(self, first_row: int) -> Iterator[tuple[Ints, Verified]]:
        for batch in np.unique(self["batch"][first_row:]):
            yield (
                np.searchsorted(self["batch"], batch) + np.arange(len(self._batches[batch])),
                self._batches[batch],
            )

    def find(self, points: Ints, solutions: Verified) -> Ints:
        """The row that holds each solution already, or NONE."""
        found = np.full(len(points), NONE)
        own, rows = self.pairs(points)
        if len(own):
            close = may_be_same(
                Fingerprint._make(column[own] for column in solutions.fingerprint),
                Fingerprint._make(self[name][rows] for name in Fingerprint._fields),
            )
            own, rows, same = own[close], rows[close], np.zeros(close.sum(), bool)
            for batch in np.unique(batches := self["batch"][rows]):
                pairs = np.flatnonzero(batches == batch)
                known = self._batches[batch].bare()[self["place"][rows[pairs]]]
                same[pairs] = solutions.bare()[own[pairs]].are_same(known)
            positions, firsts = np.unique(own[same], return_index=True)
            found[positions] = rows[same][firsts]
        return found

    def append(self, points: Ints, solutions: Verified, *, is_open: bool) -> Ints:
        rows = np.arange(self._length, self._length + len(points))
        self._length += len(points)
        if self._length > len(self._columns["point"]):  # room to spare makes appending cheap
            self._columns = {
                name: np.resize(column, (2 * self._length, *column.shape[1:]))
                for name, column in self._columns.items()
            }
        values = {
            **solutions.fingerprint._asdict(),
            "sign": solutions.sign,
            "index": solutions.index,
            "point": points,
            "batch": len(self._batches),
            "place": np.arange(len(points)),
            "slopes": np.nan if solutions.slopes is None else solutions.slopes,
            "open": is_open,
        }
        for name, column in values.items():
            self._columns[name][rows] = column
        self._batches.append(solutions)
        lines = self._lines(points)
        lines, own = lines[lines < len(self._points)], rows[lines < len(self._points)]
        places = self._counts[lines] + repeats_before(lines)
        if (lacking := places.max(initial=0) + 1 - self._rows_at.shape[1]) > 0:
            self._rows_at = np.hstack([self._rows_at, np.full((len(self._rows_at), lacking + 1), NONE)])
        self._rows_at[lines, places] = own
        np.add.at(self._counts, lines, 1)
        return rows

    def _lines(self, points: Ints) -> Ints:
        lines = np.searchsorted(self._points, points)
        return np.where(
            self._points[np.minimum(lines, len(self._points) - 1)] == points, lines, len(self._points)
        )
