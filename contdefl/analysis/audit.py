"""The audit: every solution has a fate on each grid edge, and the signs of det J balance across the edge.

With time derivatives, a special point must also explain each change of the index.

An array over the grid edges along one axis is indexed by each edge's lower point.
"""

import math
from dataclasses import dataclass
from enum import IntFlag

import numpy as np

from contdefl.analysis.indices import unexplained_changes
from contdefl.analysis.slots import ESCAPED, LEFT_WINDOW, OPEN, Records, slot_of
from contdefl.arrays import Bools, Ints
from contdefl.store.reader import Reader
from contdefl.store.records import ArcKind, Remark
from contdefl.store.tally import Status


class Doubt(IntFlag):
    UNREACHED = 1
    UNACCOUNTED = 2
    DISPUTED = 4
    UNBALANCED = 8
    BARE_BRANCH_POINT = 16
    INDEX_CHANGES = 32


REASONS = {
    Doubt.UNREACHED: "a neighbour's solution has no partner here",
    Doubt.UNACCOUNTED: "a solution here could not be followed",
    Doubt.DISPUTED: "a solution has two fates on one edge",
    Doubt.UNBALANCED: "the signs of det J do not balance",
    Doubt.BARE_BRANCH_POINT: "no branch leaves a branch point nearby",
    Doubt.INDEX_CHANGES: "no special point explains a change of the index",
}


@dataclass(frozen=True)
class Audit:
    doubts: Ints  # for each grid point, its Doubt flags
    cut_off: Bools  # for each grid point
    continuum: Bools
    searched_harder: Bools
    edges: int
    edges_checked: int

    @property
    def suspects(self) -> Ints:
        return np.flatnonzero(self.doubts)

    def reasons(self, point: int) -> list[str]:
        return [text for doubt, text in REASONS.items() if int(self.doubts[point]) & doubt]


def suspect_points(reader: Reader) -> Ints:
    """The points that fail the audit, for a sweep that has settled all its hand-overs."""
    return audit(Records(reader), settled=True).suspects


def audit(records: Records, *, settled: bool) -> Audit:
    """Unless all is `settled`, an edge with a hand-over that has no record yet is left unchecked."""
    reader, grid = records.reader, records.grid
    remarks = reader.remarks()
    cut_off, continuum, searched_harder = (
        _marked(grid.size, remarks.point[remarks.remark == remark])
        for remark in (Remark.CUT_OFF, Remark.CONTINUUM, Remark.SEARCHED_HARDER)
    )
    countable = (reader.status == Status.DONE) & ~cut_off & ~continuum
    doubts, edges, edges_checked = np.zeros(grid.size, np.int8), 0, 0
    for axis, length in enumerate(grid.shape):
        check = _AxisCheck(records, axis, countable, settled)
        check.fates(doubts)
        check.signs(doubts, searched_harder)
        if reader.header.time_derivatives:
            check.indices(doubts)
        edges += grid.size // length * (length - 1)
        edges_checked += int(check.checked.sum())
        del check  # before the next is made
    return Audit(doubts, cut_off, continuum, searched_harder, edges, edges_checked)


class _AxisCheck:
    def __init__(self, records: Records, axis: int, countable: Bools, settled: bool) -> None:
        grid = records.grid
        self.records, self.axis, self.size = records, axis, grid.size
        self.stride = math.prod(grid.shape[axis + 1 :])
        self.slots = records.slots(axis)
        has_edge = np.ones(grid.shape, bool)
        has_edge.swapaxes(0, axis)[-1] = False
        self.checked = has_edge.ravel() & self._at_both_ends(countable)
        if not settled:
            handovers = records.reader.handovers()
            handed = slot_of(handovers.source, handovers.direction)[handovers.axis == axis]
            tried = _marked(len(self.slots.partner), self.slots.source) | (self.slots.partner != OPEN)
            self.checked &= ~self._edges_with(handed[~tried[handed]])

    def fates(self, doubts: Ints) -> None:
        unaccounted = np.flatnonzero((self.slots.partner == OPEN) & ~np.repeat(self.slots.singular, 2))
        unaccounted = unaccounted[self.checked[self._edge_of(unaccounted)]]
        here = self.records.point[unaccounted // 2]
        doubts[here] |= np.int8(Doubt.UNACCOUNTED)
        doubts[here + np.where(unaccounted % 2, self.stride, -self.stride)] |= np.int8(Doubt.UNREACHED)
        self._flag(doubts, self._edges_with(np.flatnonzero(self.slots.disputed)), Doubt.DISPUTED)

    def signs(self, doubts: Ints, searched_harder: Bools) -> None:
        point, sign, partner = self.records.point, self.records.sign, self.slots.partner
        gone = (partner == ESCAPED) | (partner == LEFT_WINDOW)
        counted = sign * (self.records.circle == 0)  # a circle is born alone, and its degree is 0
        down, up = np.zeros((2, self.size), np.int32)
        for side, total in enumerate((down, up)):
            np.add.at(total, point, (counted * ~gone[side::2]).astype(np.int32))
        regular = self._at_both_ends(~_marked(self.size, point[self.slots.singular]))
        unbalanced = regular & (up != np.roll(down, -self.stride))

        # The branches that leave a branch point may all end, escape or lie outside the window before they
        # reach a grid point. So there a harder search that finds nothing settles the matter.
        passages = self._passages_through_branch_points()
        searched = self._at_both_ends(searched_harder)
        excused = unbalanced & searched & (passages > 0)
        if excused.any() and not self.records.reader.problem.margins(self.records.reader.options):
            excused &= self._edges_with(np.flatnonzero(gone))
        self._flag(doubts, unbalanced & ~excused, Doubt.UNBALANCED)

        source, target = self.slots.source, self.slots.target
        not_through = self._edges_with(
            source[(target < OPEN) | ((target >= 0) & ((source - target) % 2 == 0))]
        )
        bare = regular & (passages == 1) & ~not_through
        self._flag(doubts, bare & ~unbalanced & ~searched, Doubt.BARE_BRANCH_POINT)

    def indices(self, doubts: Ints) -> None:
        changes = unexplained_changes(self.records, self.slots, self.axis)
        self._flag(doubts, self._edges_with(changes), Doubt.INDEX_CHANGES)

    def _passages_through_branch_points(self) -> Ints:
        """For each edge, how many curves on it meet a branch point."""
        reader = self.records.reader
        rows = np.flatnonzero(reader.column("arcs", "kind") == ArcKind.BRANCH_POINT)
        source, axis, direction = (
            reader.column("arcs", name, rows) for name in ("source", "axis", "direction")
        )
        slots = slot_of(source, direction)[axis == self.axis]
        partner = self.slots.partner[slots]
        curves = np.unique(np.maximum(slots, partner))
        return np.bincount(self._edge_of(curves), minlength=self.size)

    def _edge_of(self, slots: Ints) -> Ints:
        """A slot that faces off the grid gives a point that has no edge."""
        return (self.records.point[slots // 2] - self.stride * (1 - slots % 2)) % self.size

    def _edges_with(self, slots: Ints) -> Bools:
        return _marked(self.size, self._edge_of(slots))

    def _at_both_ends(self, points: Bools) -> Bools:
        return points & np.roll(points, -self.stride)

    def _flag(self, doubts: Ints, edges: Bools, doubt: Doubt) -> None:
        edges = edges & self.checked
        doubts[edges | np.roll(edges, self.stride)] |= np.int8(doubt)


def _marked(size: int, places: Ints) -> Bools:
    marked = np.zeros(size, dtype=bool)
    marked[places] = True
    return marked
