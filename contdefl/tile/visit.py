"""What one visit to a box has learnt so far."""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.problem import Problem
from contdefl.search.copies import copies
from contdefl.search.symmetry import symmetries
from contdefl.search.window import inside
from contdefl.store.records import ArcKind, Outcome, Remark
from contdefl.tile.job import Job
from contdefl.tile.rows import from_rows
from contdefl.tile.table import NONE, Table, turns
from contdefl.verification.refine import verify
from contdefl.verification.sensitivity import Axis
from contdefl.verification.verified import Verified


class Way(NamedTuple):
    """One of the two directions along an axis of the grid."""

    axis: int
    direction: int

    @property
    def slot(self) -> tuple[int, int]:
        return self.axis, (self.direction + 1) // 2

    @property
    def back(self) -> "Way":
        return Way(self.axis, -self.direction)


class Arc(NamedTuple):
    source: int
    way: Way
    kind: ArcKind
    value: float
    converged: bool
    solution: Verified


class Visit:
    """Rows are those of `table`, which begins with the job's known solutions."""

    def __init__(self, job: Job) -> None:
        self.job, self.grid, self.options = job, job.grid, job.options
        self.problem = Problem.from_text(job.problem)
        self.points = job.box.points(job.grid)
        spacings = (np.diff(values).min() if len(values) > 1 else 1.0 for values in job.grid.values)
        self.axes = tuple(map(Axis, job.grid.positions, spacings))
        self.ways = [Way(axis, direction) for axis in range(len(self.axes)) for direction in (1, -1)]
        self.table = Table(self.problem.model, self.points, len(self.axes))
        self.edges: list[Ints] = []  # (count, 5): source, target, axis, direction, outcome
        self.handovers: list[Ints] = []  # (count, 3): source, axis, direction
        self.arcs: list[Arc] = []
        self.remarks: set[tuple[int, Remark]] = set()
        self.leads: list[tuple[int, int]] = []  # a point that a branch did not reach, and that branch's row
        self.known = self._load_known()

    def _load_known(self) -> Ints:
        """The row of each known solution."""
        known, options = self.job.known, self.options
        rows = np.empty(len(known.point), dtype=np.int64)
        for own, solutions in from_rows(self.problem.model, known, self.grid.parameters(known.point)):
            if options.degree is not None:  # the store holds them at that degree, however coarse
                solutions = verify(
                    solutions.expansion, solutions.degree, options.tolerance, top_degree=options.max_degree
                )[0]
            for turn in turns(known.point[own]):
                rows[own[turn]] = self.table.append(known.point[own[turn]], solutions[turn], is_open=False)
        return rows

    def admit(self, points: Ints, solutions: Verified) -> Ints:
        """The row of each solution, old or new; NONE if the window or the solution limit excludes it."""
        rows, table = np.full(len(points), NONE), self.table
        wanted = np.flatnonzero(inside(self.problem, self.options, solutions.expansion))
        for turn in (wanted[positions] for positions in turns(points[wanted])):
            part = solutions if len(turn) == len(points) else solutions[turn]
            rows[turn] = table.find(points[turn], part)
            full = (rows[turn] == NONE) & (table.counts(points[turn]) >= self.options.max_solutions)
            self.remark(points[turn[full]], Remark.CUT_OFF)
            if (new := (rows[turn] == NONE) & ~full).any():
                rows[turn[new]] = table.append(
                    points[turn[new]], part if new.all() else part[new], is_open=True
                )
        return rows

    def admit_at(self, point: int, solutions: Verified) -> Ints:
        return self.admit(np.full(len(solutions), point), solutions)

    def admit_orbit(self, point: int, solution: Verified) -> None:
        """Admit a solution with its symmetric copies."""
        self.admit_at(point, solution)
        for symmetry in symmetries(self.problem.model, solution.expansion.parameters[0]):
            self.admit_at(point, copies(solution, symmetry))

    def record(self, sources: Ints, targets: Ints, way: Way, outcome: Outcome) -> None:
        """Note the fate of sources on an edge. A target of NONE, where one arrived, has left the window."""
        arrives = outcome in (Outcome.LINKED, Outcome.FOLDED, Outcome.MERGED)
        outcomes = np.where(arrives & (targets == NONE), Outcome.LEFT_WINDOW, outcome)
        self.edges.append(np.column_stack(np.broadcast_arrays(sources, targets, *way, outcomes)))
        self.close(sources, way)
        regular = targets[(targets != NONE) & (self.table["sign"][targets] != 0)]
        self.close(regular, way.back if outcome == Outcome.LINKED else way)

    def hand_over(self, sources: Ints, way: Way) -> None:
        self.handovers.append(np.column_stack(np.broadcast_arrays(sources, *way)))
        self.close(sources, way)

    def close(self, rows: Ints, way: Way) -> None:
        self.table["open"][(rows, *way.slot)] = False

    def open_rows(self, way: Way) -> Ints:
        return np.flatnonzero(self.table["open"][(slice(None), *way.slot)])

    def ahead(self, rows: Ints, way: Way) -> Ints:
        """The point next to each row's, or -1 off the grid."""
        return self.grid.neighbours(self.table["point"][rows], *way)

    def remark(self, points: Ints, remark: Remark) -> None:
        self.remarks.update((point, remark) for point in points.tolist())
