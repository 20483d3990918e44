"""Stored solutions, for the jobs that need them.

Those that are handed over lie scattered through their tile's chunks, and are wanted again within seconds. So
the latest of them are kept in memory.
"""

import numpy as np

from contdefl.arrays import Ints
from contdefl.store.records import Shape, SolutionRows
from contdefl.store.writer import Writer

_KEPT_BYTES = 64 << 20


class Known:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._kept: dict[int, tuple[Ints, SolutionRows]] = {}  # by their first row, ascending
        self._bytes = 0

    def keep(self, rows: Ints, solutions: SolutionRows) -> None:
        if len(rows):
            self._kept[int(rows[0])] = rows, solutions
            self._bytes += _size(solutions)
        while self._bytes > _KEPT_BYTES:
            self._bytes -= _size(self._kept.pop(next(iter(self._kept)))[1])

    def forget(self) -> None:
        self._kept, self._bytes = {}, 0

    def by_point(self, rows: Ints) -> tuple[Ints, SolutionRows]:
        """These distinct rows, sorted by grid point and then by age, and their solutions."""
        if not len(rows):
            return rows, self._writer.solutions(rows)
        firsts = np.fromiter(self._kept, np.int64)
        names, parts = [], []
        for number in np.unique(np.searchsorted(firsts, rows, side="right")):
            if number:
                kept_rows, kept = self._kept[int(firsts[number - 1])]
                wanted = np.flatnonzero(np.isin(kept_rows, rows))
                names.append(kept_rows[wanted])
                parts.append(self._take(kept, wanted))
        others = np.setdiff1d(rows, np.concatenate(names)) if names else rows
        rows = np.concatenate([*names, others])
        solutions = SolutionRows.join([*parts, self._writer.solutions(others)])
        order = np.lexsort((rows, solutions.point))
        return rows[order], self._take(solutions, order)

    def _take(self, solutions: SolutionRows, rows: Ints) -> SolutionRows:
        return solutions.take(Shape.of(self._writer.header), rows)


def _size(solutions: SolutionRows) -> int:
    return sum(column.nbytes for column in vars(solutions).values())
