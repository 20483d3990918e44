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
        self._network, self._arcs, self._first_arc = network, network.arcs, len(network.order)
        self._sorted_points = network.records.point[network.order]
        self._by_line = cache(self._sort_by_line)

    def curves(self, axis: int, indices: Mapping[int, int]) -> list[Curve]:
        """The curves along `axis`, where `indices` gives the index on each other axis."""
        network, shape = self._network, self._network.grid.shape
        corner = np.ravel_multi_index([0 if k == axis else indices[k] for k in range(len(shape))], shape)
        slot, first, second = self._passages(axis, int(corner))
        points = corner + math.prod(shape[axis + 1 :]) * np.arange(shape[axis])
        solutions = expand_ranges(
            *(np.searchsorted(self._sorted_points, points, side) for side in ("left", "right"))
        )[1]
        linked = np.union1d(first, second[second >= 0])
        nodes = np.union1d(linked, np.setdiff1d(solutions, network.rank[network.row[linked]]))

        # A passage that reaches no solution ends at a node of its own. Curves start from their lower end.
        loose = np.flatnonzero(second < 0)
        ends = np.searchsorted(nodes, [first, second])
        ends[1, loose] = len(nodes) + np.arange(len(loose))
        nodes = np.concatenate([nodes, first[loose]])
        is_solution = np.arange(len(nodes)) < len(nodes) - len(loose)
        order = np.argsort(network.rank[network.row[nodes]], kind="stable")
        nodes, is_solution, ends = nodes[order], is_solution[order], np.argsort(order)[ends]
        waypoints = self._waypoints(slot, axis)

        def curve(trail: Trail) -> Curve:
            visited, links = np.array(trail.nodes), np.array(trail.links, dtype=np.intp)
            start, stop = waypoints[:, links]
            step, arcs = expand_ranges(start, stop)
            forward = (ends[0, links] == visited[:-1])[step]
            arcs = np.where(forward, arcs, (start + stop - 1)[step] - arcs)
            ids = np.where(is_solution[visited], network.row[nodes[visited]], -1)
            ids = np.insert(ids, step + 1, self._first_arc + arcs)
            folds = np.flatnonzero(np.isin(ids, [*network.touched]))
            ids = np.insert(ids, folds + 1, [network.touched[fold] for fold in ids[folds]])
            ids = ids[ids >= 0]
            return Curve(
                int(network.branch[nodes[visited[0]]]), axis, ids, ids < self._first_arc, trail.closed
            )

        found = sorted(trails(len(nodes), *ends), key=lambda trail: min(trail.nodes))
        curves = sorted(map(curve, found), key=lambda each: each.branch)
        on_a_curve = {
            row
            for each in curves
            if len(each.ids) > 1
            for row in each.rows[network.records.sign[each.rows] == 0]
        }
        return [each for each in curves if len(each.ids) > 1 or each.ids[0] not in on_a_curve]

    def _passages(self, axis: int, corner: int) -> tuple[Ints, Ints, Ints]:
        """One record of each passage on a line: the one with the most waypoints."""
        order, corners = self._by_line(axis)
        mine = order[np.searchsorted(corners, corner) : np.searchsorted(corners, corner, "right")]
        network, passages = self._network, self._network.passages[axis]
        slot, first, second = passages.slot[mine], passages.first[mine], passages.second[mine]
        point = network.records.point[network.row[np.stack([first, second])]]
        # Two solutions at one point can be joined on both sides of it.
        side = np.where((second < 0) | (point[0] == point[1]), slot % 2, -1)
        keys = np.stack([np.maximum(first, second), np.minimum(first, second), side])
        start, stop = self._waypoints(slot, axis)
        best_first = np.lexsort((first, start - stop, *keys[::-1]))
        chosen = best_first[np.diff(keys[:, best_first], prepend=-2).any(axis=0)]
        return slot[chosen], first[chosen], second[chosen]

    def _waypoints(self, slot: Ints, axis: int) -> Ints:
        start, stop = self._arcs.latest(slot, axis)
        # Arcs name only their source, which for a shared solution does not tell its passages apart.
        return np.stack([start, np.where(self._network.records.sign[slot // 2] != 0, stop, start)])

    def _sort_by_line(self, axis: int) -> tuple[Ints, Ints]:
        """The passages along an axis, sorted by the first point of their line; and those points."""
        shape = self._network.grid.shape
        stride = math.prod(shape[axis + 1 :])
        point = self._network.records.point[self._network.passages[axis].slot // 2]
        corners = point - point // stride % shape[axis] * stride
        order = np.argsort(corners, kind="stable")
        return order, corners[order]
