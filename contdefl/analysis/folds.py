"""Folds on the grid lines of a plane, joined into curves.

Follow a solution round the sides of a grid cell. Where a curve of folds crosses the cell, that walk turns
at both its ends. So folds are joined only if the links on the cell's own sides connect them.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product

import numpy as np

from contdefl.analysis.graphs import components, trails
from contdefl.analysis.library import Library
from contdefl.analysis.likeness import vectors
from contdefl.analysis.network import Network
from contdefl.analysis.special import SpecialPoints
from contdefl.arrays import Floats, Ints
from contdefl.store.records import ArcKind

_MOST_FOLDS_ON_A_WALK = 14  # a cell with more is too coarse to tell which belong together


def fold_curves(
    library: Library, network: Network, special: SpecialPoints, indices: Mapping[int, int]
) -> list[Ints]:
    """Numbers of special points, in order along each curve. `indices` fixes all axes but two.

    A closed curve ends with its first point. A curve may run through a branch point, at a cusp.
    """
    if not len(special):
        return []
    plane = _Plane(network, indices)
    seen = special.detections
    cells, members = plane.cells(seen.source, seen.slot, seen.axis)
    kind = special.kind[special.number]
    is_singular = np.isin(kind[members], (ArcKind.FOLD, ArcKind.BRANCH_POINT))
    cells, members = cells[is_singular], members[is_singular]
    on_walk: dict[int, set[int]] = defaultdict(set)
    for walk, detection in zip(plane.walks(cells, seen.source[members]).tolist(), members, strict=True):
        on_walk[walk].add(int(special.function[detection]))

    joins = set()
    for functions in on_walk.values():
        for pair in _joins(library, special, np.array(sorted(functions, key=special.number.__getitem__))):
            joins.add(tuple(sorted(special.number[list(pair)].tolist())))
    links = np.array(sorted(join for join in joins if join[0] != join[1]), dtype=np.intp).reshape(-1, 2)
    folds = set(special.number[members[kind[members] == ArcKind.FOLD]].tolist())
    found = [
        trail.nodes for trail in trails(len(special), *links.T) if trail.links or trail.nodes[0] in folds
    ]
    return [np.array(nodes) for nodes in sorted(found)]


class _Plane:
    """A cell is named by its lowest point."""

    def __init__(self, network: Network, indices: Mapping[int, int]) -> None:
        self.network, self.grid, self.indices = network, network.grid, indices
        self.axes = [axis for axis in range(len(self.grid.shape)) if axis not in indices]

    def cells(self, rows: Ints, slots: Ints, axes: Ints) -> tuple[Ints, Ints]:
        """The cells beside the slots' edges, or round the point where a slot is -1; and whose each is."""
        point = self.network.records.point[rows]
        inside = np.isin(axes, self.axes) | (slots < 0)
        for axis, index in self.indices.items():
            inside &= np.unravel_index(point, self.grid.shape)[axis] == index
        cells, members = [], []
        for steps in product((0, -1), repeat=2):
            cell, touches = point, inside
            for axis, step in zip(self.axes, steps, strict=True):
                touches = touches & ((axes != axis) | (slots < 0) | (slots % 2 == step + 1))
                cell = self.grid.neighbours(cell, axis, step)
                touches = touches & (self.grid.neighbours(cell, axis, 1) >= 0)
            cells.append(cell[touches])
            members.append(np.flatnonzero(touches))
        return np.concatenate(cells), np.concatenate(members)

    def walks(self, cells: Ints, rows: Ints) -> Ints:
        """Labels that are equal where the cells are, and the links on the cell's sides connect the rows."""
        network, size = self.network, len(self.network.order)
        near = np.zeros(self.grid.size, dtype=bool)
        for one, other in product((0, 1), repeat=2):
            near[
                self.grid.neighbours(self.grid.neighbours(cells, self.axes[0], one), self.axes[1], other)
            ] = True
        links = []
        for axis in self.axes:
            passages = network.passages(axis)
            mine = np.flatnonzero(near[network.records.point[passages.slot // 2]] & (passages.second >= 0))
            ends = network.row[np.stack([passages.first[mine], passages.second[mine]])]
            beside, members = self.cells(ends[0], passages.slot[mine], np.full(len(mine), axis))
            links.append(beside * size + ends[:, members])
        keys, joined = cells * size + rows, np.concatenate(links, axis=1)
        nodes = np.union1d(keys, joined)
        return components(len(nodes), *np.searchsorted(nodes, joined))[np.searchsorted(nodes, keys)]


def _joins(library: Library, special: SpecialPoints, detections: Ints) -> Iterator[tuple[int, int]]:
    """Which of the special points on one walk are the two ends of a curve of folds."""
    seen = special.detections
    is_fold = special.kind[special.number[detections]] == ArcKind.FOLD
    if is_fold.sum() % 2 == 0:
        detections, is_fold = detections[is_fold], is_fold[is_fold]
    if len(detections) == 2:
        yield detections[0], detections[1]
    elif 2 < len(detections) <= _MOST_FOLDS_ON_A_WALK:
        functions = vectors(library, seen.id[detections])
        cost = ((functions[:, None] - functions) ** 2).sum(axis=-1)
        # Two folds on one side of the cell meet at a cusp only if nothing else continues them.
        parameters = special.parameters[special.number[detections]]
        one_side = ((parameters[:, None] != parameters).sum(axis=-1) <= 1) & (
            seen.axis[detections, None] == seen.axis[detections]
        )
        cost = cost / (cost.sum() or 1) + one_side + 4 * (~is_fold[:, None] | ~is_fold)
        for one, other in _cheapest_pairs(cost, alone=np.where(is_fold, 100.0, 0.0)):
            yield detections[one], detections[other]


def _cheapest_pairs(cost: Floats, alone: Floats) -> tuple[tuple[int, int], ...]:
    @cache
    def best(left: tuple[int, ...]) -> tuple[float, tuple[tuple[int, int], ...]]:
        if not left:
            return 0.0, ()
        one, rest = left[0], left[1:]
        total, pairs = best(rest)
        choices = [(total + alone[one], pairs)]
        for other in rest:
            total, pairs = best(tuple(each for each in rest if each != other))
            choices.append((total + cost[one, other], ((one, other), *pairs)))
        return min(choices)

    return best(tuple(range(len(cost))))[1]
