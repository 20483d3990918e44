"""The tables of a store, as plain columns.

A row of the solution table is named by its position. A task cannot know where its rows will land, so it
names its own k-th new row `NEW_ROW + k`, and the writer translates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats, Ints

NO_ROW = -1
NEW_ROW = 1 << 62
NO_SERIES = -1  # in place of a degree


class Shape(NamedTuple):
    unknowns: int
    variables: int

    @staticmethod
    def of(named: Any) -> Shape:
        """Of a model or a header."""
        return Shape(len(named.unknowns), len(named.variables))

    def counts(self, degree: Ints) -> Ints:
        """Of the coefficients of series of these degrees."""
        return self.unknowns * (degree.astype(np.int64) + 1) ** self.variables


def starts_of(sizes: Ints) -> Ints:
    return np.cumsum(sizes) - sizes


def rows_of_runs(starts: Ints, sizes: Ints) -> Ints:
    return np.repeat(starts - starts_of(sizes), sizes) + np.arange(sizes.sum())


@dataclass(frozen=True)
class SolutionRows:
    """Functions that solve the problem, one to a row."""

    point: Ints  # the grid point, as a flat index in C order
    degree: Ints  # of the one series, or NO_SERIES
    domain: Floats  # (rows, variables, 2); an infinite end holds its cut-off
    error: Floats
    blur: Floats  # how far apart two computations of this one solution may lie
    sign: Ints  # of det J; 0 at a singular solution
    index: Ints  # the number of unstable modes; or NO_INDEX, or a `stability.spectrum.NoIndex`
    order_key: Floats  # sorts the solutions of a point, small ones first; continuous in the solution
    scalars: Floats  # (rows, scalars)
    measures: Floats  # (rows, measures)
    coefficients: Floats  # flat; a row owns unknowns * (degree + 1) ** variables numbers, in C order
    scales: Floats  # (rows, unknowns + scalars); NaN in rows of format 1, as are the next
    measure_errors: Floats  # (rows, measures)
    eigenvalues: Floats  # (rows, eigenvalues, 3), as `Verified` has them; none without a time derivative
    circle: Ints  # 1 for a circle of shifted copies, 2 for a torus of them, and else 0
    pieces: Ints  # how many entries of the next two a row owns; 0 where the series is the solution itself
    piece_ends: Floats  # (pieces, 2)
    piece_degree: Ints
    piece_coefficients: Floats  # flat, as `coefficients` is

    def take(self, shape: Shape, rows: Ints) -> SolutionRows:
        sizes, piece_sizes = shape.counts(self.degree), shape.counts(self.piece_degree)
        pieces = rows_of_runs(starts_of(self.pieces)[rows], self.pieces[rows])
        picks = {
            "coefficients": rows_of_runs(starts_of(sizes)[rows], sizes[rows]),
            "piece_ends": pieces,
            "piece_degree": pieces,
            "piece_coefficients": rows_of_runs(starts_of(piece_sizes)[pieces], piece_sizes[pieces]),
        }
        return SolutionRows(**{name: column[picks.get(name, rows)] for name, column in vars(self).items()})

    @staticmethod
    def join(parts: Sequence[SolutionRows]) -> SolutionRows:
        names = (field.name for field in fields(SolutionRows))
        return SolutionRows(
            **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
        )


class Outcome(IntEnum):
    """What became of a solution on its way along a grid edge."""

    LINKED = 0  # it reached the neighbouring point, as `target`
    FOLDED = 1  # it turned at a fold and came back to its own point, as `target`
    MERGED = 2  # it turned at a branch point and came back, as `target`; a circle ends there, with none
    ESCAPED = 3  # it went to infinity
    LEFT_WINDOW = 4  # it arrived, at either end, as a solution that `require` or the solution limit excludes
    LOST = 5  # it could not be followed


@dataclass(frozen=True)
class EdgeRows:
    """The fate of `source` on the grid edge that leaves its point along `axis` in `direction` (1 or -1).

    One record also accounts for `target` on that edge. Any other record outranks a LOST one.
    """

    source: Ints
    target: Ints  # or NO_ROW
    axis: Ints
    direction: Ints
    outcome: Ints


class ArcKind(IntEnum):
    WAYPOINT = 0  # an ordinary solution between grid values, kept so that curves can be drawn
    FOLD = 1
    BRANCH_POINT = 2
    ESCAPE = 3
    HOPF = 4
    CUSP = 5
    BOGDANOV_TAKENS = 6


@dataclass(frozen=True)
class ArcRows:
    """Solutions met between grid values, on the way from `source` along an edge, in the order met.

    A special point that several branches pass through is recorded once for each passage. A cusp or a
    Bogdanov-Takens point lies on no edge: its direction is 0, and `source` is where its curve was taken up.
    """

    source: Ints
    axis: Ints
    direction: Ints
    kind: Ints
    value: Floats  # of the parameter on `axis`; the others are those of the source's point
    converged: Bools
    frequency: Floats  # of a Hopf point, and else NaN
    across: Ints  # the second axis of a point that lies on no edge
    across_value: Floats  # NaN for all others
    solutions: SolutionRows  # `point` is the source's point

    @staticmethod
    def empty(solutions: SolutionRows) -> ArcRows:
        whole, real = np.empty(0, np.int64), np.empty(0)
        return ArcRows(whole, whole, whole, whole, real, np.empty(0, bool), real, whole, real, solutions)


@dataclass(frozen=True)
class CurveRows:
    """Points on curves of special points. A segment crosses one cell of the grid, and may be there twice."""

    step: Ints  # counts the points of a segment, from 0
    kind: Ints  # ArcKind
    cell: Ints  # its lowest grid point
    plane: Ints  # (rows, 2): its axes
    parameters: Floats  # (rows, axes)
    frequency: Floats
    order_key: Floats

    @staticmethod
    def empty(axes: int) -> CurveRows:
        whole, real = np.empty(0, np.int64), np.empty(0)
        return CurveRows(whole, whole, whole, np.empty((0, 2), np.int64), np.empty((0, axes)), real, real)

    @staticmethod
    def join(parts: Sequence[CurveRows]) -> CurveRows:
        return CurveRows(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@dataclass(frozen=True)
class HandoverRows:
    """Edges that carry `source` into another tile, which has to finish them."""

    source: Ints
    axis: Ints
    direction: Ints
    point: Ints  # where the edge ends


class Remark(IntEnum):
    """What a count at a grid point must be read with."""

    SEARCHED_HARDER = 0  # the audit asked for a longer search, and it was made
    CUT_OFF = 1  # more solutions exist or may exist, past the solution limit or the degree limit
    CONTINUUM = 2  # a continuum of solutions, which is not counted
    UNEVALUABLE = 3  # the equation has no finite value here; the point counts as failed
    SEARCHED = 4  # a full search was made; its value is the chance that another round would have found more
    ALGEBRAIC_TAILS = 5  # a continuum of slowly decaying solutions lies beside those that are counted


@dataclass(frozen=True)
class RemarkRows:
    point: Ints
    remark: Ints
    value: Floats  # NaN for a remark that has none

    @staticmethod
    def without_values(points: Ints, remark: Remark | Ints) -> RemarkRows:
        return RemarkRows(points, np.full(len(points), remark), np.full(len(points), np.nan))


@dataclass(frozen=True)
class Findings:
    """All that one task adds to a store."""

    solutions: SolutionRows
    orbit: Ints  # for each new solution, the first row among its symmetric copies (itself included)
    edges: EdgeRows
    arcs: ArcRows
    curves: CurveRows
    handovers: HandoverRows
    remarks: RemarkRows
