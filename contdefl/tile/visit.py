"""What one visit to a box has learnt so far."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Ints
from contdefl.problem.problem import Problem
from contdefl.roots.newton import Axes
from contdefl.search.window import inside
from contdefl.spectral.expansion import Expansion
from contdefl.stability.analyser import analyser_for
from contdefl.store.functions import from_rows
from contdefl.store.records import ArcKind, Outcome, Remark
from contdefl.tile.job import Job
from contdefl.tile.table import NONE, Table
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified


class Heading(NamedTuple):
    """One of the two directions along an axis of the grid."""

    axis: int
    direction: int

    @property
    def slot(self) -> tuple[int, int]:
        return self.axis, (self.direction + 1) // 2

    @property
    def back(self) -> "Heading":
        return Heading(self.axis, -self.direction)


class Arc(NamedTuple):
    source: int
    heading: Heading
    kind: ArcKind
    value: float
    converged: bool
    solution: Verified
    frequency: float = np.nan  # of a Hopf point
    collides: bool = False  # see `continuation.locating.Hopf`
    across: int = 0  # the second axis of a point that lies between the grid's lines
    across_value: float = np.nan


class Visit:
    """Rows are those of `table`, which begins with the job's known solutions."""

    def __init__(self, job: Job) -> None:
        self.job, self.grid, self.options = job, job.grid.whole(), job.options
        self.problem = Problem.from_text(job.problem)
        self.points = job.box.points(self.grid)
        model, axes = self.problem.model, len(self.grid.shape)
        self.verifier = Verifier(
            model, job.options, Axes(np.array(self.grid.positions, np.int64), np.array(job.grid.spacings))
        )
        self.headings = [Heading(axis, direction) for axis in range(axes) for direction in (1, -1)]
        self.table = Table(self.points, axes, len(model.unknowns) + len(model.scalars))
        self.edges: list[Ints] = []  # (count, 5): source, target, axis, direction, outcome
        self.handovers: list[Ints] = []  # (count, 4): source, axis, direction, point
        self.arcs: list[Arc] = []
        self.remarks: dict[tuple[int, Remark], float] = {}
        self.leads: list[tuple[int, int]] = []  # a point that a branch did not reach, and that branch's row
        self.switched: dict[tuple[int, int], list[Expansion]] = {}  # by an edge's lower point and its axis
        self.known = self._load_known()

    def _load_known(self) -> Ints:
        """The row of each known solution."""
        known, options = self.job.known, self.options
        rows = np.empty(len(known.point), dtype=np.int64)
        for own, solutions, *_ in from_rows(
            self.problem.model, known, self.grid.parameters(known.point), self.job.orientation
        ):
            if options.degree is None and (
                options.max_degree is None or (solutions.error <= options.tolerance).all()
            ):
                rows[own] = self.table.append(known.point[own], solutions, is_open=False)
                continue
            for row, coarse in zip(own, solutions, strict=True):  # the store holds them at the user's degree
                refined = self.verifier.verify(coarse.expansion, coarse.scales[0]).solution
                if refined and coarse.eigenvalues is not None:
                    refined = replace(refined, index=coarse.index, eigenvalues=coarse.eigenvalues)
                rows[row] = self.table.append(known.point[[row]], refined or coarse, is_open=False)[0]
        return rows

    def admit(self, points: Ints, solutions: Verified) -> Ints:
        """The row of each solution, old or new; NONE if the window or the solution limit excludes it.

        The points differ from each other.
        """
        table, wanted = self.table, inside(self.problem, self.options, solutions.expansion)
        rows = np.where(wanted, table.find(points, solutions), NONE)
        full = wanted & (rows == NONE) & (table.counts(points) >= self.options.max_solutions)
        self.remark(points[full], Remark.CUT_OFF)
        if (new := wanted & (rows == NONE) & ~full).any():
            added = solutions if new.all() else solutions[new]
            if added.eigenvalues is None and (analyser := analyser_for(self.problem.model, self.options)):
                added = analyser.analysed(added)
            rows[new] = table.append(points[new], added, is_open=True)
        return rows

    def admit_at(self, point: int, solution: Verified) -> Ints:
        return self.admit(np.array([point]), solution)

    def record(self, sources: Ints, targets: Ints, heading: Heading, outcome: Outcome) -> None:
        """Note where sources have arrived on an edge. A target of NONE has left the window."""
        outcomes = np.where(targets == NONE, Outcome.LEFT_WINDOW, outcome)
        self.edges.append(np.column_stack(np.broadcast_arrays(sources, targets, *heading, outcomes)))
        self.close(sources, heading)
        regular = targets[(targets != NONE) & (self.table["sign"][targets] != 0)]
        self.close(regular, heading.back if outcome == Outcome.LINKED else heading)

    def end(self, sources: Ints, heading: Heading, outcome: Outcome) -> None:
        """Note that they arrive nowhere."""
        self.edges.append(np.column_stack(np.broadcast_arrays(sources, NONE, *heading, outcome)))
        self.close(sources, heading)

    def hand_over(self, sources: Ints, heading: Heading, to_itself: bool = False) -> None:
        """To the box beyond, or to this box's next visit."""
        points = self.table["point"][sources] if to_itself else self.ahead(sources, heading)
        self.handovers.append(np.column_stack(np.broadcast_arrays(sources, *heading, points)))
        self.close(sources, heading)

    def is_open(self, row: int, heading: Heading) -> bool:
        return bool(self.table["open"][(row, *heading.slot)])

    def close(self, rows: Ints, heading: Heading) -> None:
        self.table["open"][(rows, *heading.slot)] = False

    def open_rows(self, heading: Heading) -> Ints:
        return np.flatnonzero(self.table["open"][(slice(None), *heading.slot)])

    def ahead(self, rows: Ints, heading: Heading) -> Ints:
        """The point next to each row's, or -1 off the grid."""
        return self.grid.neighbours(self.table["point"][rows], *heading)

    def remark(self, points: Ints, remark: Remark, value: float = np.nan) -> None:
        self.remarks |= {(point, remark): value for point in points.tolist()}
