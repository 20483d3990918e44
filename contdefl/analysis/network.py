"""The graph of solutions and links, whose components are the branches.

Its nodes are the solutions in their stable order. A singular solution that several curves share has one
more node for each further curve, so that branches which cross stay apart.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from contdefl.analysis.arcs import Arcs
from contdefl.analysis.crossings import Arm, Crossing, cross, folds_on_the_grid
from contdefl.analysis.graphs import components
from contdefl.analysis.library import Library
from contdefl.analysis.slots import OPEN, Records
from contdefl.arrays import Bools, Ints

_LINKS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Passages:
    """The undisputed records along one axis. One passage may be recorded from both its ends."""

    slot: Ints  # of the source
    first: Ints  # the source's node
    second: Ints  # the target's node, or -1 where the passage reaches none
    through: Bools  # it ends at the neighbouring point


class Network:
    def __init__(self, records: Records, library: Library) -> None:
        self.records, self.grid, self.arcs = records, records.grid, Arcs(records.reader)
        # The store's rows lie as the tasks finished; this order is the same in every run.
        self._compact = records.compact
        self._along: dict[int, Passages] = {}
        self.order = np.lexsort((records.reader.column("solutions", "order_key"), records.point)).astype(
            self._compact
        )
        self.rank = np.empty(len(self.order), self._compact)
        self.rank[self.order] = np.arange(len(self.order), dtype=self._compact)

        self.crossings: dict[int, dict[int, Crossing]] = defaultdict(dict)  # by row, then by axis
        # A passage can turn exactly at a grid point without a link to the singular solution there.
        self.touched: dict[int, int] = {}  # that solution's row, by the fold's id
        for axis in range(len(self.grid.shape)):
            if not (singular := np.flatnonzero(records.singular(axis)).tolist()):
                continue
            for row, arms in self._arms(axis).items():
                self.crossings[row][axis] = cross(library, records.sign, arms)
            if unlinked := [row for row in singular if axis not in self.crossings.get(row, ())]:
                self.touched |= folds_on_the_grid(library, self.arcs, axis, np.array(unlinked))
        extra_rows, self._moved = self._split_crossings()
        self.row = np.concatenate([self.order, np.array(extra_rows, self._compact)])  # for each node
        self.order = self.row[: len(self.order)]

    def passages(self, axis: int) -> Passages:
        if axis not in self._along:
            self._along[axis] = self._passages(*self._undisputed(axis), self._moved[axis])
        return self._along[axis]

    @cached_property
    def branch(self) -> Ints:
        """For each node. Branches are numbered in the order of their first solutions."""
        # Each part of the links joins what the earlier ones have left, which soon is little.
        label: Ints = np.arange(len(self.row), dtype=self._compact)
        for axis in range(len(self.grid.shape)):
            for some in self.passages_in_parts(axis):
                label = _joined(label, some.first[some.second >= 0], some.second[some.second >= 0])
        if self.touched:
            sources = self.arcs.slot[np.array([*self.touched]) - len(self.order)] // 2
            label = _joined(label, *self.rank[[sources, [*self.touched.values()]]])
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(label), prepend=self._compact(-1)))
        lowest = firsts.astype(self._compact).take(label)
        # A piece made only of shared solutions belongs to the branch of the first of them.
        lowest = lowest[self.rank[self.row[lowest]]]
        return (np.cumsum(lowest == np.arange(len(lowest), dtype=self._compact), dtype=self._compact) - 1)[
            lowest
        ]

    @property
    def branch_count(self) -> int:
        return int(self.branch.max(initial=-1)) + 1

    def branch_of(self, rows: Ints) -> Ints:
        return self.branch[self.rank[rows]] if len(rows) else self.rank[rows]

    def passages_in_parts(self, axis: int) -> Iterator[Passages]:
        """For one pass over them, which takes less memory than keeping all."""
        source, target = self._undisputed(axis)
        for start in range(0, len(source), _LINKS_AT_ONCE):
            part = slice(start, start + _LINKS_AT_ONCE)
            yield self._passages(source[part], target[part], self._moved[axis])

    def _undisputed(self, axis: int) -> tuple[Ints, Ints]:
        slots = self.records.slots(axis)
        keep = slots.undisputed()
        source, target = slots.source[keep], slots.target[keep]
        return source, np.maximum(target, OPEN, out=target)

    def _arms(self, axis: int) -> dict[int, list[Arm]]:
        """The links at each singular solution, in the order of their far ends."""
        (source, target), singular = self._undisputed(axis), self.records.singular(axis)
        found: dict[int, set[Arm]] = defaultdict(set)
        for near, far in ((source, target), (target, source)):
            meets = (target >= 0) & singular[near // 2]
            for arm in map(Arm, near[meets].tolist(), far[meets].tolist()):
                found[arm.slot // 2].add(arm)
        return {
            row: sorted(arms, key=lambda arm: (self.rank[arm.far_slot // 2], arm.slot % 2))
            for row, arms in found.items()
        }

    def _split_crossings(self) -> tuple[list[int], list[dict[Arm, int]]]:
        """The rows of the added nodes, and for each axis the arms that move to them."""
        rows: list[int] = []
        moved: list[dict[Arm, int]] = [{} for _ in self.grid.shape]
        for row in sorted(self.crossings, key=self.rank.__getitem__):
            by_axis = self.crossings[row]
            crowded_first = sorted(by_axis, key=lambda axis: -len(by_axis[axis].curves))
            if len(by_axis[crowded_first[0]].curves) > 1:
                curves = [(axis, curve) for axis in crowded_first for curve in by_axis[axis].curves]
                for axis, curve in curves[1:]:
                    moved[axis] |= dict.fromkeys(curve, len(self.order) + len(rows))
                    rows.append(row)
        return rows, moved

    def _passages(self, source: Ints, target: Ints, moved: dict[Arm, int]) -> Passages:
        first, second = self._nodes(source, target, moved), self._nodes(target, source, moved)
        return Passages(source, first, second, through=(target >= 0) & ((source ^ target) & 1 == 1))

    def _nodes(self, near: Ints, far: Ints, moved: dict[Arm, int]) -> Ints:
        nodes = np.where(near >= 0, self.rank.take(near >> 1), -1)
        if moved:
            for link in np.flatnonzero(np.isin(near, [arm.slot for arm in moved])):
                nodes[link] = moved.get(Arm(int(near[link]), int(far[link])), nodes[link])
        return nodes


def number_orbits(point: Ints, orbit: Ints) -> Ints:
    """For solutions in the stable order, their orbits counted from 0 at each point."""
    _, firsts, members = np.unique(orbit, return_index=True, return_inverse=True)
    seen = np.cumsum(np.bincount(firsts, minlength=len(orbit)))
    return seen[firsts[members]] - seen[np.searchsorted(point, point)]


def _joined(label: Ints, first: Ints, second: Ints) -> Ints:
    """The labels of the nodes' groups after these links, counted in the order of their lowest nodes."""
    first, second = label.take(first), label.take(second)
    if not (joins := first != second).any():
        return label
    lowest = components(int(label.max()) + 1, first[joins], second[joins])
    leads = lowest == np.arange(len(lowest), dtype=label.dtype)
    return (np.cumsum(leads, dtype=label.dtype) - 1).take(lowest).take(label)
