"""What the records say of each slot. A slot is one solution facing one way along one axis.

Along an axis, row r has the slots 2 r (facing down) and 2 r + 1 (facing up).
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from contdefl.arrays import Bools, Ints
from contdefl.store.chunks import damaged
from contdefl.store.reader import Reader
from contdefl.store.records import EdgeRows, Outcome

AT_ONCE = 1 << 18  # rows

# In place of a partner's slot:
OPEN = -1  # no record, or only a LOST one
ENDED = -2  # it met a branch point, and no stored solution continues it
ESCAPED = -3
LEFT_WINDOW = -4


def slot_of(rows: Ints, direction: Ints) -> Ints:
    return 2 * rows + (direction > 0)


@dataclass(frozen=True)
class Slots:
    """The slots along one axis."""

    partner: Ints  # for each slot
    disputed: Bools  # for each slot: the records disagree on its partner
    singular: Bools  # for each solution: several curves may share it
    # For each record on this axis, in the store's order:
    source: Ints  # its source's slot
    target: Ints  # its target's slot, or a code

    def undisputed(self) -> Bools:
        """For each record, whether it stands."""
        standing = [
            np.where(
                target >= 0,
                ~self.disputed[source] & ~self.disputed[np.maximum(target, 0)],
                ~self.singular[source // 2] & (self.partner[source] == target),
            )
            for source, target in _in_parts(self.source, self.target)
        ]
        return np.concatenate(standing)


class Records:
    """The columns that say what became of each solution."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.grid = reader, reader.grid
        self.compact: type[np.integer] = np.int32 if reader.length("solutions") < 1 << 30 else np.int64
        self.point: Ints = reader.column("solutions", "point").astype(np.int32)
        self.sign = reader.column("solutions", "sign")
        self.circle = reader.column("solutions", "circle")

    def slots(self, axis: int) -> Slots:
        ends = self._ends(axis)
        parts, partner = _in_parts(*ends), np.full(2 * len(self.point), OPEN, self.compact)
        for code, (source, target) in product((LEFT_WINDOW, ENDED, ESCAPED), parts):  # a later claim wins
            partner[source[target == code]] = code
        for source, target in parts:
            partner[source[target >= 0]] = target[target >= 0]
        for source, target in parts:
            partner[target[target >= 0]] = source[target >= 0]

        disputed = np.zeros(len(partner), dtype=bool)
        for source, target in parts:
            paired = target >= 0
            disputed[source[(paired | (target == ESCAPED)) & (partner[source] != target)]] = True
            disputed[target[paired][partner[target[paired]] != source[paired]]] = True
        singular = self.singular(axis)
        return Slots(partner, disputed & ~np.repeat(singular, 2), singular, *ends)

    def singular(self, axis: int) -> Bools:
        """A circle is so too, along a parameter that breaks its symmetry and leaves single solutions."""
        singular = self.sign == 0
        if self.circle.any():
            source, target = self._ends(axis)
            pairs = np.array([source, target])[:, target >= 0] // 2
            for own, other in (pairs, pairs[::-1]):
                singular[own[(self.circle[own] > self.circle[other]) & (self.sign[other] != 0)]] = True
        return singular

    def _ends(self, axis: int) -> tuple[Ints, Ints]:
        """Worked out a part at a time, since a large store's edges would take several times their size."""
        ends, done = (
            np.empty((2, np.count_nonzero(self.reader.column("edges", "axis") == axis)), self.compact),
            0,
        )
        for first in range(0, self.reader.length("edges"), AT_ONCE):
            part = self._ends_among(self.reader.edges(slice(first, first + AT_ONCE)), axis)
            ends[:, done : done + len(part[0])] = part
            done += len(part[0])
        return ends[0], ends[1]

    def _ends_among(self, edges: EdgeRows, axis: int) -> tuple[Ints, Ints]:
        columns = (edges.source, edges.target, edges.direction, edges.outcome)
        own = np.flatnonzero(edges.axis == axis)
        source, target, direction, outcome = (column.take(own) for column in columns)
        if source.size and (source.min() < 0 or max(source.max(), target.max()) >= len(self.point)):
            raise damaged(self.reader.place, "an edge names a solution that is not there")

        linked = outcome == Outcome.LINKED
        arrival = self.grid.neighbours(self.point[source], axis, direction * linked)
        paired = (outcome <= Outcome.MERGED) & (target >= 0) & (target != source)
        paired &= self.point[target] == arrival
        codes = np.full(len(source), OPEN)
        codes[(outcome == Outcome.MERGED) & (target < 0)] = ENDED
        codes[outcome == Outcome.ESCAPED] = ESCAPED
        codes[outcome == Outcome.LEFT_WINDOW] = LEFT_WINDOW
        facing = np.where(linked, -direction, direction)
        return slot_of(source, direction), np.where(paired, slot_of(target, facing), codes)


def _in_parts(source: Ints, target: Ints) -> list[tuple[Ints, Ints]]:
    """Indexing by all of them at once would take several times their size."""
    borders = range(AT_ONCE, len(source), AT_ONCE)
    return list(zip(np.split(source, borders), np.split(target, borders), strict=True))
