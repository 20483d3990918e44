"""Carry each special point of a visit across the grid cells beside it, in every plane of two axes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, product
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.continuation.criteria import BranchPointCriterion, Criterion, HopfCriterion
from contdefl.continuation.segment import Cell, Meeting, Vertex, segment
from contdefl.continuation.surface import Surface
from contdefl.errands import errand, together
from contdefl.problem.grid import Grid
from contdefl.problem.options import Options
from contdefl.roots.newton import Axes
from contdefl.search.window import inside
from contdefl.spectral.metric import order_keys, sizes
from contdefl.spectral.space import component_lengths
from contdefl.stability.analyser import analyser_for
from contdefl.store.records import ArcKind, CurveRows
from contdefl.tile.passages import arc_solution
from contdefl.tile.visit import Arc, Heading, Visit
from contdefl.verification.nullspace import null_vectors
from contdefl.verification.refinement import Verifier

STEPS_ALONG_AN_AXIS = 64  # at least, however coarse the grid
LEAST_UNIT = 0.3  # of a parameter's value. In the units of a narrow range, a fold would be a hairpin.
FIRST_REACH = 0.02  # how far from its special point a curve may begin
SAME_PLACE, SAME_SOLUTION = 1e-6, 1e-2  # of the parameters' units, and of the scales

_KINDS = (ArcKind.FOLD, ArcKind.BRANCH_POINT, ArcKind.HOPF)
_MEETINGS = {Meeting.CUSP: ArcKind.CUSP, Meeting.BOGDANOV_TAKENS: ArcKind.BOGDANOV_TAKENS}


class _Entry(NamedTuple):
    """A special point on a side of a cell. The first axis is the one that it was met along."""

    arc: Arc
    axes: tuple[int, int]
    corner: int  # the cell's lowest point
    bounds: Floats
    ranges: Floats  # of the axes, if they were spaced all along as they are here
    inwards: int


async def special_curves(visit: Visit) -> CurveRows:
    """Adds the cusps and Bogdanov-Takens points to the visit's arcs."""
    by_cell: dict[tuple[object, ...], list[_Entry]] = defaultdict(list)
    for entry in _entries(visit):
        by_cell[entry.corner, entry.arc.kind, *sorted(entry.axes)].append(entry)
    geometry, grid = visit.verifier.geometry, visit.grid
    done = await together(
        errand(
            visit.verifier.usual_work(geometry.space_for(entries[0].arc.solution.expansion)),
            _cross_cell,
            visit.verifier,
            visit.options,
            entries,
        )
        for entries in by_cell.values()
    )
    parts = [CurveRows.empty(len(grid.shape))]
    for rows, meetings in chain.from_iterable(done):
        parts.append(rows)
        visit.arcs += [
            arc for arc in meetings if inside(visit.problem, visit.options, arc.solution.expansion)[0]
        ]
    return CurveRows.join(parts)


def _entries(visit: Visit) -> Iterator[_Entry]:
    grid = visit.grid
    long_axes = [axis for axis, length in enumerate(grid.shape) if length > 1]
    for arc, across, inwards in product(visit.arcs, long_axes, (1, -1)):
        axis, point = arc.heading.axis, visit.table["point"][arc.source]
        if arc.kind in _KINDS and across != axis and grid.neighbours(point, across, inwards) >= 0:
            lower = grid.neighbours(point, axis, min(arc.heading.direction, 0))
            corner = int(grid.neighbours(lower, across, min(inwards, 0)))
            bounds = _bounds(grid, corner, (axis, across))
            ranges = np.diff(bounds)[:, 0] * [grid.shape[each] - 1 for each in (axis, across)]
            yield _Entry(arc, (axis, across), corner, bounds, ranges, inwards)


def _bounds(grid: Grid, corner: int, axes: tuple[int, int]) -> Floats:
    indices = np.unravel_index(corner, grid.shape)
    return np.array([grid.values[axis][indices[axis] : indices[axis] + 2] for axis in axes])


def _cross_cell(
    verifier: Verifier, options: Options, entries: list[_Entry]
) -> list[tuple[CurveRows, list[Arc]]]:
    """A curve that has come to an entry is not followed back, and neither are its symmetric copies."""
    ends: list[Vertex] = []
    found = []
    for entry in entries:
        surface = _surface(verifier, entry)
        if any(_is_at(surface, entry.arc, end) for end in ends):
            continue
        vertices = _vertices(surface, options, verifier.tolerance, entry)
        meetings = [_meeting(surface, options, entry, each) for each in vertices if each.meeting]
        if not meetings:  # or their copies would go uncounted
            ends += [Vertex(entry.arc.solution.expansion, entry.arc.frequency), *vertices[-1:]]
        if len(vertices) > 1:
            found.append((_rows(verifier.axes, entry, vertices), meetings))
    return found


def _surface(verifier: Verifier, entry: _Entry) -> Surface:
    solution, chosen = entry.arc.solution, list(entry.axes)
    space = verifier.geometry.space_for(solution.expansion)
    lengths = component_lengths(space, space.project(solution.expansion)[0])
    return Surface(
        space,
        solution.expansion.parameters[0],
        Axes(verifier.axes.positions[chosen], verifier.axes.spacings[chosen]),
        units=np.maximum(lengths, np.maximum(sizes(solution.expansion), solution.scales)[0]),
        spans=np.maximum(entry.ranges, LEAST_UNIT * np.abs(entry.bounds).max(axis=1)),
        middle=entry.bounds.mean(axis=1),
    )


def _vertices(surface: Surface, options: Options, tolerance: float, entry: _Entry) -> list[Vertex]:
    arc, solution = entry.arc, entry.arc.solution.expansion
    y = np.append(surface.space.project(solution)[0], solution.parameters[0, surface.axes.positions])
    criterion, along = Criterion(), np.append(0 * y[:-2], [surface.spans[0], 0])
    if arc.kind == ArcKind.HOPF:
        analyser = analyser_for(solution.model, options)
        assert analyser
        criterion = HopfCriterion(analyser.wanting(arc.solution.index[0] + 4), arc.frequency, arc.collides)
        if not criterion.prepare(surface, y):
            return []
    elif len(nulls := null_vectors(surface.space, y[:-2], surface.parameters, surface.units)):
        null = surface.unit(np.append(nulls[0], [0, 0]))
        criterion, along = (
            (criterion, null) if arc.kind == ArcKind.FOLD else (BranchPointCriterion(null), along)
        )
    start = surface.place(criterion, y, along, 0, along, FIRST_REACH)
    if not (start and criterion.accepts(surface, start)):
        return []
    start = surface.oriented(start, np.append(0 * y[:-1], entry.inwards))
    return segment(
        surface, criterion, start, Cell(entry.bounds, entry.ranges / STEPS_ALONG_AN_AXIS), tolerance
    )


def _is_at(surface: Surface, arc: Arc, end: Vertex) -> bool:
    both = (arc.solution.expansion, end.solution)
    apart = np.abs(np.subtract(*(each.parameters[0, surface.axes.positions] for each in both)))
    return bool(
        (apart <= SAME_PLACE * surface.spans).all()
        and abs(np.subtract(*map(order_keys, both))[0]) <= SAME_SOLUTION * surface.units.max()
        and not abs(arc.frequency - end.frequency) > SAME_SOLUTION * arc.frequency
    )


def _rows(axes: Axes, entry: _Entry, vertices: list[Vertex]) -> CurveRows:
    count = len(vertices)
    return CurveRows(
        step=np.arange(count),
        kind=np.full(count, entry.arc.kind),
        cell=np.full(count, entry.corner),
        plane=np.tile(sorted(entry.axes), (count, 1)),
        parameters=np.array([each.solution.parameters[0, axes.positions] for each in vertices]),
        frequency=np.array([each.frequency for each in vertices]),
        order_key=np.array([order_keys(each.solution)[0] for each in vertices]),
    )


def _meeting(surface: Surface, options: Options, entry: _Entry, vertex: Vertex) -> Arc:
    assert vertex.meeting
    solution = arc_solution(vertex.solution, surface.space, surface.units, vertex.converged)
    analyser = analyser_for(vertex.solution.model, options)
    value, across_value = vertex.solution.parameters[0, surface.axes.positions].tolist()
    return Arc(
        source=entry.arc.source,
        heading=Heading(entry.axes[0], 0),
        kind=_MEETINGS[vertex.meeting],
        value=value,
        converged=vertex.converged,
        solution=analyser.analysed(solution) if analyser else solution,
        across=entry.axes[1],
        across_value=across_value,
    )
