"""The state of each grid point, which follows from the tables."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.grid import Box, Grid
from contdefl.store.records import Remark, RemarkRows

NOT_DONE = -1


class Status(IntEnum):
    PENDING = 0
    DONE = 1  # searched; until the store is complete, a neighbour may still add solutions
    FAILED = 2


@dataclass(frozen=True)
class Visit:
    """One task's stay in a box, and how many rows it added."""

    box: Box
    step: int  # its turn in the planner's order
    failed: bool
    solutions: int
    handovers: int


@dataclass(frozen=True)
class Request:
    """The points that one round of the audit wants searched harder."""

    points: Ints
    step: int  # the first turn at which they may be
    visits: int  # how many visits came before


class Tally:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._found = np.zeros(grid.size, np.int32)
        self._visited = np.full(grid.size, Status.PENDING, np.int8)
        self._unevaluable = np.zeros(grid.size, bool)

    def add_visit(self, visit: Visit) -> None:
        self._visited[visit.box.points(self._grid)] = Status.FAILED if visit.failed else Status.DONE

    def add_rows(self, solution_points: Ints, remarks: RemarkRows) -> None:
        np.add.at(self._found, solution_points, np.int32(1))
        self._unevaluable[remarks.point[remarks.remark == Remark.UNEVALUABLE]] = True

    def status(self) -> Ints:
        status = self._visited.copy()
        status[self._unevaluable & (self._found == 0)] = Status.FAILED
        return status

    def counts(self) -> Ints:
        return np.where(self.status() == np.int8(Status.DONE), self._found, np.int32(NOT_DONE))
