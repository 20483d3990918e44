"""Carry every new solution along every grid edge, until the fate of each on each edge is known.

All the solutions that move along one axis do so together. An edge out of the box is followed here first,
since the branch may turn back within it. If it gets across, it is handed over, and the box on the other side
follows it again and records the link.
"""

from enum import IntEnum, auto

import numpy as np

from contdefl.arrays import Ints
from contdefl.continuation.natural import Sketches, are_on_one_arc
from contdefl.errands import Routine, errand, together
from contdefl.store.records import Outcome
from contdefl.tile.batches import StepBatch, step_batches
from contdefl.tile.passages import follow_edge
from contdefl.tile.table import NONE, repeats_before
from contdefl.tile.visit import Heading, Visit
from contdefl.tile.walks import glimpse, walk

LONGEST_WALK = 512  # grid values


class _Edge(IntEnum):
    """What is known of the edge that a solution is about to take."""

    UNTRIED = auto()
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
        return self._moves(rows, *self._ahead_of(rows))

    def moves(self) -> list[Routine[None]]:
        visit, heading = self._visit, self._heading
        rows = visit.open_rows(heading)
        ahead = visit.ahead(rows, heading)
        visit.close(rows[ahead < 0], heading)
        if visit.job.keeps_to_itself:
            visit.hand_over(rows[(ahead >= 0) & ~self._table.holds(ahead)], heading, to_itself=True)
        _link_neighbours(visit, visit.open_rows(heading), heading)
        rows = visit.open_rows(heading)
        ahead, lengths = self._ahead_of(rows)
        return self._moves(rows, ahead, self._own_halves(rows, ahead, lengths))

    def _moves(self, rows: Ints, ahead: Ints, lengths: Ints) -> list[Routine[None]]:
        """Partners at a fold have opposite signs. The positive one goes first, and settles both."""
        table = self._table
        point, sign = table["point"][rows], table["sign"][rows]
        edges = np.array([self._edges.get(row, _Edge.UNTRIED) for row in rows.tolist()], np.int64)
        blocked = (sign == 0) | (edges == _Edge.BLOCKED)
        goes = (lengths > 0) & ~(blocked & (sign < 0) & np.isin(point, point[blocked & (sign > 0)]))
        is_known = ~table.holds(ahead[:, 0]) | (
            table.counts(ahead[:, 0]) >= np.maximum(table.counts(point), 1)
        )
        looks = (edges == _Edge.UNTRIED) & is_known
        moves = [follow_edge(self._visit, row, self._heading) for row in rows[goes & blocked].tolist()]
        for move, chosen, counts in (
            (self._recognise, looks, np.minimum(lengths, 1)),
            (self._walk, ~looks, lengths),
        ):
            own = np.flatnonzero(goes & ~blocked & chosen)
            moves += map(
                move, step_batches(self._visit, self._heading.axis, rows[own], ahead[own], counts[own])
            )
        return moves

    def _ahead_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """The points ahead of each row, and how many of them it may go.

        That is to the next; and on through the box, but short of one that may well have this solution.
        """
        table, (axis, direction), points = self._table, self._heading, self._table["point"][rows]
        steps = direction * np.arange(1, min(self._visit.job.box.shape[axis], LONGEST_WALK) + 1)
        ahead = self._visit.grid.neighbours(points[:, None], axis, steps)
        counts, own = table.counts(ahead), table.counts(points)[:, None]  # 0 in another box
        is_free = table.holds(ahead) & (counts <= np.maximum(counts[:, :1], own - 1))
        return ahead, np.maximum(np.logical_and.accumulate(is_free, axis=1).sum(axis=1), 1)

    def _own_halves(self, rows: Ints, ahead: Ints, lengths: Ints) -> Ints:
        """A like solution that comes this way may be this one. The last edge goes to the one that rises."""
        table, (walkers, steps) = self._table, np.nonzero(np.arange(ahead.shape[1]) < lengths[:, None])
        places, others = table.pairs(ahead[walkers, steps])
        comes = table["open"][(others, *self._heading.back.slot)]
        for name in ("sign", "index"):
            comes &= table[name][others] == table[name][rows[walkers[places]]]
        between = lengths.copy()
        np.minimum.at(between, walkers[places[comes]], steps[places[comes]])
        halves = np.maximum((between + 1) // 2, 1) if self._heading.direction > 0 else between // 2
        return np.where(between < lengths, halves, lengths)

    async def _recognise(self, batch: StepBatch) -> None:
        """Where nothing new is likely, a step needs no verification."""
        visit, table, heading = self._visit, self._table, self._heading
        runs, seen = await errand(
            batch.work, glimpse, visit.verifier, batch.sources, heading.axis, batch.values
        )
        rows, points = batch.rows[runs], batch.ahead[runs, 0]
        self._edges |= dict.fromkeys(batch.rows.tolist(), _Edge.BLOCKED)
        self._edges |= dict.fromkeys(rows.tolist(), _Edge.LEADS_TO_NEWS)
        visit.hand_over(rows[~table.holds(points)], heading)
        arrivals = table.find(points, seen)
        is_known = arrivals != NONE
        for name in ("sign", "index"):
            is_known &= table[name][arrivals] == table[name][rows]
        visit.record(rows[is_known], arrivals[is_known], heading, Outcome.LINKED)

    async def _walk(self, batch: StepBatch) -> None:
        visit, heading = self._visit, self._heading
        given = (visit.problem, visit.options, visit.verifier, batch.sources, heading.axis, batch.values)
        found, is_blocked = await errand(batch.work, walk, *given, answer_bytes=batch.answer_bytes)
        chains = np.full((len(batch.rows), batch.ahead.shape[1] + 1), NONE)
        chains[:, 0], taken = batch.rows, np.zeros(len(batch.rows), np.int64)
        for walkers, solutions in found:
            steps = taken[walkers] + repeats_before(walkers)
            chains[walkers, steps + 1] = visit.admit(batch.ahead[walkers, steps], solutions)
            np.add.at(taken, walkers, 1)
        # A branch may leave the window and come back, and its edges from known rows may be settled already.
        due = (chains[:, :-1] != NONE) & (np.arange(batch.ahead.shape[1]) < taken[:, None])
        due &= visit.table["open"][(chains[:, :-1], *heading.slot)]
        visit.record(chains[:, :-1][due], chains[:, 1:][due], heading, Outcome.LINKED)
        self._edges |= dict.fromkeys(chains[is_blocked, taken[is_blocked]].tolist(), _Edge.BLOCKED)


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
