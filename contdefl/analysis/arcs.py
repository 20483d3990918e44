"""The arc table, by passage."""

import numpy as np

from contdefl.analysis.slots import slot_of
from contdefl.arrays import Ints
from contdefl.store.reader import Reader


class Arcs:
    """A run is the rows that one passage left, which lie together in the order met."""

    def __init__(self, reader: Reader) -> None:
        names = ("source", "axis", "direction", "kind")
        source, self.axis, direction, self.kind = (reader.column("arcs", name) for name in names)
        self.slot = slot_of(source, direction)
        self._axes = len(reader.grid.shape)
        self.is_on_an_edge = direction != 0
        keys = np.where(self.is_on_an_edge, self.slot * self._axes + self.axis, -1)
        begins = np.diff(keys, prepend=-2) != 0
        self.run = np.cumsum(begins) - 1  # for each row
        self._bounds = np.append(np.flatnonzero(begins), len(keys))
        self._by_key = np.argsort(keys[begins], kind="stable")
        self._keys = keys[begins][self._by_key]

    def latest(self, slots: Ints, axis: int | Ints) -> tuple[Ints, Ints]:
        """The first row and the row past the last, of the last passage from each slot; equal if none."""
        if not len(self._keys):
            return np.zeros_like(slots), np.zeros_like(slots)
        keys = slots.astype(np.int64) * self._axes + axis
        places = np.searchsorted(self._keys, keys, side="right") - 1
        runs = self._by_key[places]
        return self._bounds[runs], self._bounds[runs + (self._keys[places] == keys)]
