"""What the records say of each slot. A slot is one solution facing one way along one axis.

Along an axis, row r has the slots 2 r (facing down) and 2 r + 1 (facing up).
"""

from dataclasses import dataclass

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
    # For each record on this axis, in the store's order:
    source: Ints  # its source's slot
    target: Ints  # its target's slot, or a code


class Records:
    """The columns that say what became of each solution."""

    def __init__(self, reader: Reader) -> None:
        self.reader, self.grid = reader, reader.grid
        self.compact: type[np.integer] = np.int32 if reader.length("solutions") < 1 << 30 else np.int64
        self.point: Ints = reader.column("solutions", "point").astype(np.int32)
        self.sign = reader.column("solutions", "sign")

    def slots(self, axis: int) -> Slots:
        source, target = self._ends(axis)
        partner = np.full(2 * len(self.point), OPEN, self.compact)
        paired = target >= 0
        for claims in (target == LEFT_WINDOW, target == ENDED, target == ESCAPED, paired):
            partner[source[claims]] = target[claims]
        partner[target[paired]] = source[paired]

        disputed = np.zeros(len(partner), dtype=bool)
        disputed[source[(paired | (target == ESCAPED)) & (partner[source] != target)]] = True
        disputed[target[paired][partner[target[paired]] != source[paired]]] = True
        disputed &= np.repeat(self.sign != 0, 2)  # several curves may share a singular solution
        return Slots(partner, disputed, source, target)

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
        source, target, direction, outcome = (column[edges.axis == axis] for column in columns)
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
