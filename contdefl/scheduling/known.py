"""Stored solutions, for the jobs that need them.

Those that are handed over lie scattered through their tile's chunks, and are wanted again within seconds. So
the latest of them are kept in memory.
"""

import numpy as np

from contdefl.arrays import Ints
from contdefl.store.records import NEW_ROW, Findings, Shape, SolutionRows
from contdefl.store.writer import Writer

_KEPT_BYTES = 128 << 20


class Known:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._kept: dict[int, tuple[Ints, SolutionRows]] = {}  # by the first row of their visit, ascending
        self._bytes = 0

    def keep_sources(self, findings: Findings, first_row: int) -> None:
        sources = findings.handovers.source
        new = np.unique(sources[sources >= NEW_ROW]) - NEW_ROW
        if len(new):
            kept = self._take(findings.solutions, new)
            self._kept[first_row] = first_row + new, kept
            self._bytes += _size(kept)
        while self._bytes > _KEPT_BYTES:
            self._bytes -= _size(self._kept.pop(next(iter(self._kept)))[1])

    def forget(self) -> None:
        self._kept, self._bytes = {}, 0

    def by_point(self, rows: Ints) -> tuple[Ints, SolutionRows]:
        """These distinct rows, sorted by grid point and then by age, and their solutions."""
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
