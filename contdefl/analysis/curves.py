"""The curves along one grid line, in order along their arcs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from contdefl.analysis.graphs import Trail, expand_ranges, trails
from contdefl.analysis.network import Network
from contdefl.arrays import Bools, Ints


@dataclass(frozen=True)
class Curve:
    """Solutions on the grid, and between them the waypoints and special points."""

    branch: int
    axis: int
    ids: Ints  # in the library; a closed curve ends with its first
    on_grid: Bools
    closed: bool

    @property
    def rows(self) -> Ints:
        """The solutions on the grid, without the repeat that closes a loop."""
        rows = self.ids[self.on_grid]
        return rows[:-1] if self.closed else rows


class Tracer:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._sorted_points = network.records.point[network.order]
        self._by_line = cache(self._sort_by_line)

    def curves(self, axis: int, indices: Mapping[int, int]) -> list[Curve]:
        """The curves along `axis`, where `indices` gives the index on each other axis."""
        shape = self._network.grid.shape
        corner = np.ravel_multi_index([0 if k == axis else indices[k] for k in range(len(shape))], shape)
        points = corner + math.prod(shape[axis + 1 :]) * np.arange(shape[axis])
        first, last = (np.searchsorted(self._sorted_points, points, side) for side in ("left", "right"))
        order, corners = self._by_line(axis)
        passages = order[np.searchsorted(corners, corner) : np.searchsorted(corners, corner, "right")]
        return _Line(self._network, axis, expand_ranges(first, last)[1], passages).curves()

    def _sort_by_line(self, axis: int) -> tuple[Ints, Ints]:
        """The passages along an axis, sorted by the first point of their line; and those points."""
        shape = self._network.grid.shape
        stride = math.prod(shape[axis + 1 :])
        point = self._network.records.point[self._network.passages(axis).slot // 2]
        corners = point - point // stride % shape[axis] * stride
        order = np.argsort(corners, kind="stable")
        return order, corners[order]


class _Line:
    """The part of the network on one grid line, with its vertices numbered afresh."""

    def __init__(self, network: Network, axis: int, solutions: Ints, passages: Ints) -> None:
        self._network, self._axis = network, axis
        first, second, self._arcs = self._one_record_each(passages)
        linked = np.union1d(first, second[second >= 0])
        nodes = np.union1d(linked, np.setdiff1d(solutions, network.rank[network.row[linked]]))

        # A passage that reaches no solution ends at a vertex of its own, which has no row.
        loose = np.flatnonzero(second < 0)
        ends = np.searchsorted(nodes, [first, second])
        ends[1, loose] = len(nodes) + np.arange(len(loose))
        rows = np.append(network.row[nodes], np.full(len(loose), -1))
        nodes = np.append(nodes, first[loose])

        # Trails start at low vertices, so this order makes a curve start from its first solution.
        order = np.argsort(network.rank[network.row[nodes]], kind="stable")
        self._row, self._branch = rows[order], network.branch[nodes[order]]
        self._ends = np.argsort(order)[ends]

    def curves(self) -> list[Curve]:
        found = list(trails(len(self._row), *self._ends))
        found.sort(key=lambda trail: (self._branch[trail.nodes[0]], min(trail.nodes)))
        curves = [self._curve(trail) for trail in found]
        touched = self._network.touched
        taken_in = {touched[fold] for curve in curves for fold in curve.ids[np.isin(curve.ids, [*touched])]}
        return [curve for curve in curves if len(curve.ids) > 1 or curve.ids[0] not in taken_in]

    def _curve(self, trail: Trail) -> Curve:
        visited, links = np.array(trail.nodes), np.array(trail.links, dtype=np.intp)
        first_arc, touched = len(self._network.order), self._network.touched
        start, stop = self._arcs[:, links]
        step, arcs = expand_ranges(start, stop)
        forward = self._ends[0, links] == visited[:-1]
        arcs = np.where(forward[step], arcs, (start + stop - 1)[step] - arcs)
        ids = np.insert(self._row[visited], step + 1, first_arc + arcs)
        folds = np.flatnonzero(np.isin(ids, [*touched]))
        ids = np.insert(ids, folds + 1, [touched[fold] for fold in ids[folds]])
        ids = ids[ids >= 0]
        return Curve(int(self._branch[visited[0]]), self._axis, ids, ids < first_arc, trail.closed)

    def _one_record_each(self, records: Ints) -> tuple[Ints, Ints, Ints]:
        """The nodes of each passage, and the (2, passages) bounds of its arcs, from its fullest record."""
        network, passages = self._network, self._network.passages(self._axis)
        slot, first, second = passages.slot[records], passages.first[records], passages.second[records]
        start, stop = network.arcs.latest(slot, self._axis)
        # Arcs name only their source, which for a shared solution does not tell its passages apart.
        stop = np.where(network.records.sign[slot // 2] != 0, stop, start)
        # Two solutions at one point can be joined on both sides of it.
        side = np.where(passages.through[records], -1, slot % 2)
        keys = np.stack([np.maximum(first, second), np.minimum(first, second), side])
        best_first = np.lexsort((first, start - stop, *keys[::-1]))
        chosen = best_first[np.diff(keys[:, best_first], prepend=-2).any(axis=0)]
        return first[chosen], second[chosen], np.stack([start, stop])[:, chosen]
