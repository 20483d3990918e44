"""Carry every new solution along every grid edge, until the fate of each on each edge is known.

All the solutions that move along one axis do so together. An edge out of the box is followed here first,
since the branch may turn back within it. If it gets across, it is handed over, and the box on the other side
follows it again and records the link.
"""

from enum import Enum, auto

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.continuation.natural import Sketches, are_on_one_arc
from contdefl.errands import Routine, errand, together
from contdefl.store.records import Outcome
from contdefl.tile.passages import follow_edge
from contdefl.tile.table import NONE
from contdefl.tile.visit import Heading, Visit
from contdefl.tile.walks import bytes_of_steps, glimpse, walk, work_of_steps
from contdefl.verification.verified import Verified

LONGEST_WALK = 512  # grid values


class _Edge(Enum):
    """What is known of the edge that a solution is about to take, once it has been tried."""

    LEADS_TO_NEWS = auto()
    BLOCKED = auto()  # natural steps do not cross it


async def spread(visit: Visit) -> None:
    for heading in visit.headings:  # what arrives settles the edges by which the box's own would leave
        front = _Front(visit, heading)
        while moves := front.moves_of_arrivals():
            await together(moves)
    while visit.table["open"].any():
        for axis in range(len(visit.grid.shape)):
            up, down = _Front(visit, Heading(axis, 1)), _Front(visit, Heading(axis, -1))
            while moves := up.moves() + down.moves():
                await together(moves)


class _Front:
    """The solutions that head one way."""

    def __init__(self, visit: Visit, heading: Heading) -> None:
        self._visit, self._table, self._heading = visit, visit.table, heading
        self._edges: dict[int, _Edge] = {}

    def moves_of_arrivals(self) -> list[Routine[None]]:
        rows = self._visit.open_rows(self._heading)
        rows = rows[~self._table.holds(self._table["point"][rows])]
        return self._moves(rows, [self._ahead_of(row) for row in rows.tolist()])

    def moves(self) -> list[Routine[None]]:
        visit, heading = self._visit, self._heading
        rows = visit.open_rows(heading)
        ahead = visit.ahead(rows, heading)
        visit.close(rows[ahead < 0], heading)
        if visit.job.keeps_to_itself:
            visit.hand_over(rows[(ahead >= 0) & ~self._table.holds(ahead)], heading, to_itself=True)
        _link_neighbours(visit, visit.open_rows(heading), heading)
        rows = visit.open_rows(heading)
        return self._moves(rows, [self._own_half(row, self._ahead_of(row)) for row in rows.tolist()])

    def _moves(self, rows: Ints, stretches: list[Ints]) -> list[Routine[None]]:
        """Partners at a fold have opposite signs. The positive one goes first, and settles both."""
        point, sign = self._table["point"][rows], self._table["sign"][rows]
        blocked = (sign == 0) | np.array(
            [self._edges.get(row) == _Edge.BLOCKED for row in rows.tolist()], bool
        )
        waits = blocked & (sign < 0) & np.isin(point, point[blocked & (sign > 0)])
        return [
            follow_edge(self._visit, row, self._heading) if blocked[k] else self._step(row, stretches[k])
            for k, row in enumerate(rows.tolist())
            if len(stretches[k]) and not waits[k]
        ]

    def _ahead_of(self, row: int) -> Ints:
        """The next point; and on through the box, but short of one that may well have this solution."""
        table, heading = self._table, self._heading
        steps = heading.direction * np.arange(1, LONGEST_WALK)
        ahead = self._visit.grid.neighbours(table["point"][row], heading.axis, steps)
        counts, own = table.counts(ahead), table.counts(table["point"][[row]])[0]  # 0 in another box
        is_free = table.holds(ahead) & (counts <= max(counts[0], own - 1))
        return ahead[: max(np.logical_and.accumulate(is_free).sum(), 1)]

    def _own_half(self, row: int, points: Ints) -> Ints:
        """A like solution that comes this way may be this one. The last edge goes to the one that rises."""
        table = self._table
        places, others = table.pairs(points)
        comes = table["open"][(others, *self._heading.back.slot)]
        for name in ("sign", "index"):
            comes &= table[name][others] == table[name][row]
        if not comes.any():
            return points
        between = places[comes].min()
        return points[: max((between + 1) // 2, 1) if self._heading.direction > 0 else between // 2]

    async def _step(self, row: int, points: Ints) -> None:
        table = self._table
        own, there = table.counts(np.array([table["point"][row], points[0]]))
        if row not in self._edges and (not table.holds(points)[0] or there >= max(1, own)):
            return await self._recognise(row, points[:1])
        return await self._walk(row, points)

    async def _recognise(self, row: int, point: Ints) -> None:
        """Where nothing new is likely, a step needs no verification."""
        visit, table, heading, rows = self._visit, self._table, self._heading, np.array([row])
        source, values = self._source(row), self._values_at(point)
        work = work_of_steps(visit.verifier, source, 0)
        seen = await errand(work, glimpse, visit.verifier, source, heading.axis, values)
        if seen is None:
            self._edges[row] = _Edge.BLOCKED
        elif not table.holds(point)[0]:
            visit.hand_over(rows, heading)
        else:
            (known,) = arrivals = table.find(point, seen)
            self._edges[row] = _Edge.LEADS_TO_NEWS
            if known != NONE and all(table[name][known] == table[name][row] for name in ("sign", "index")):
                visit.record(rows, arrivals, heading, Outcome.LINKED)

    async def _walk(self, row: int, points: Ints) -> None:
        visit, source = self._visit, self._source(row)
        given = (visit.problem, visit.options, visit.verifier, source, self._heading.axis)
        work = work_of_steps(visit.verifier, source, len(points))
        size = bytes_of_steps(source, len(points))
        batches, is_blocked = await errand(work, walk, *given, self._values_at(points), answer_bytes=size)
        last = _take_steps(visit, row, self._heading, points, batches)
        if is_blocked:
            self._edges[last] = _Edge.BLOCKED

    def _source(self, row: int) -> Verified:
        """Without its slopes and probes, which an errand would only have to copy."""
        solution = self._table.solution(row)
        return solution.moved(solution.expansion)

    def _values_at(self, points: Ints) -> Floats:
        grid = self._visit.grid
        return grid.parameters(points)[:, grid.positions[self._heading.axis]]


def _take_steps(visit: Visit, row: int, heading: Heading, points: Ints, batches: list[Verified]) -> int:
    """Returns the last row."""
    chain = [np.array([row])]
    for batch in batches:
        chain.append(visit.admit(points[: len(batch)], batch))
        points = points[len(batch) :]
    rows = np.concatenate(chain)
    # A branch may leave the window and come back, and its edges from known rows may be settled already.
    due = (rows[:-1] != NONE) & visit.table["open"][(rows[:-1], *heading.slot)]
    visit.record(rows[:-1][due], rows[1:][due], heading, Outcome.LINKED)
    return int(rows[-1])


def _link_neighbours(visit: Visit, rows: Ints, heading: Heading) -> None:
    """Links solutions to those at the next point that their tangents lead to, without solving again."""
    table = visit.table
    positions, targets = table.pairs(visit.ahead(rows, heading))
    sources = rows[positions]
    likely = table["open"][(targets, *heading.back.slot)] & (table["sign"][sources] != 0)
    for name in ("sign", "index", "cutoffs"):
        alike = table[name][sources] == table[name][targets]
        likely &= alike.all(axis=tuple(range(1, alike.ndim)))
    sources, targets = sources[likely], targets[likely]
    if not len(sources):
        return
    ends = [
        Sketches(
            table["values"][each],
            table["slopes"][each, 0],
            table["slopes"][each, 1 + heading.axis],
            table["scales"][each],
            table["radius"][each],
        )
        for each in (sources, targets)
    ]
    low, high = (
        visit.grid.parameters(table["point"][each])[:, visit.grid.positions[heading.axis]]
        for each in (sources, targets)
    )
    with np.errstate(all="ignore"):
        joined = are_on_one_arc(ends[0], ends[1], high - low)
    sources, targets = sources[joined], targets[joined]
    alone = (np.bincount(sources)[sources] == 1) & (np.bincount(targets)[targets] == 1)
    visit.record(sources[alone], targets[alone], heading, Outcome.LINKED)
