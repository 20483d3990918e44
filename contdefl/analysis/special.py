"""Each special point once, however many passages met it, with the number of its symmetric copies."""

import math
from dataclasses import dataclass

import numpy as np

from contdefl.analysis.graphs import components, expand_ranges
from contdefl.analysis.library import Library
from contdefl.analysis.likeness import agreement, gaps
from contdefl.analysis.network import Network
from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.grid import Grid
from contdefl.store.records import ArcKind

KIND_NAMES = {kind.value: kind.name.lower() for kind in ArcKind if kind is not ArcKind.WAYPOINT}

_AGREEMENT_UNCONVERGED = 1e-3  # in place of `agreement`, for a point that is only roughly located
_ON_THE_GRID = -1  # in place of the slot or the run of a sighting


@dataclass(frozen=True)
class Sightings:
    """Every time that a special point was met: on a passage, or as a singular solution on the grid."""

    id: Ints  # in the library, ascending
    source: Ints  # the row that the passage left from; on the grid, the solution's own
    slot: Ints
    run: Ints
    axis: Ints
    kind: Ints
    converged: Bools


@dataclass(frozen=True)
class SpecialPoints:
    """Columns, in the order of the swept parameters."""

    id: Ints  # in the library
    kind: Ints  # ArcKind
    axis: Ints  # along which it was located
    converged: Bools
    copies: Ints
    branch: Ints
    parameters: Floats  # (special points, all the problem's parameters)
    sightings: Sightings
    function: Ints  # for each sighting: the best sighting of the very same function
    number: Ints  # for each sighting: its special point

    def __len__(self) -> int:
        return len(self.id)

    def number_of(self, ids: Ints) -> Ints:
        """The special point that each function of the library is a sighting of, or -1."""
        known = np.append(self.sightings.id, -1)
        places = np.searchsorted(known[:-1], ids)
        return np.where(known[places] == ids, np.append(self.number, -1)[places], -1)


def special_points(library: Library, network: Network) -> SpecialPoints:
    seen = _sightings(library, network)
    parameters = library.parameters(seen.id)
    swept = parameters[:, list(network.grid.positions)]
    same, copies = _compare(library, seen, swept)

    # A curve that turns at a branch point may have taken it for a fold, and locates it less well than one
    # that runs through.
    turns = _turns(network, seen)
    best_first = np.lexsort(
        (
            *swept.T,
            seen.slot % 2,
            network.rank[seen.source],
            turns,
            ~seen.converged,
            seen.kind == ArcKind.FOLD,
        )
    )
    merit = np.argsort(best_first)
    function, leader = (best_first[components(len(merit), *merit[pairs])][merit] for pairs in (same, copies))

    leaders = np.unique(leader)
    last_first = swept[leaders].T[::-1]
    # Single precision comes first, so that rounding in one parameter does not outrank the next.
    leaders = leaders[np.lexsort((merit[leaders], *last_first, *last_first.astype(np.float32)))]
    numbers = np.empty(len(leader), dtype=np.intp)
    numbers[leaders] = np.arange(len(leaders))
    return SpecialPoints(
        id=seen.id[leaders],
        kind=seen.kind[leaders],
        axis=seen.axis[leaders],
        converged=seen.converged[leaders],
        copies=np.bincount(numbers[leader[np.unique(function)]], minlength=len(leaders)),
        branch=network.branch_of(seen.source[leaders]),
        parameters=parameters[leaders],
        sightings=seen,
        function=function,
        number=numbers[leader],
    )


def _sightings(library: Library, network: Network) -> Sightings:
    arcs, singular = network.arcs, []
    for row, by_axis in sorted(network.crossings.items()):
        axis = max(by_axis, key=lambda axis: by_axis[axis].kind)
        if by_axis[axis].kind is not ArcKind.WAYPOINT:
            singular.append((row, row, _ON_THE_GRID, _ON_THE_GRID, axis, by_axis[axis].kind, True))

    rows = np.flatnonzero(arcs.kind != ArcKind.WAYPOINT)
    # An escape has no function to compare, so only the last passage from its slot counts.
    rows = rows[
        (arcs.kind[rows] != ArcKind.ESCAPE) | (rows >= arcs.latest(arcs.slot[rows], arcs.axis[rows])[0])
    ]
    converged = library.reader.column("arcs", "converged", rows)
    slot = arcs.slot[rows]
    between = [
        library.first_arc + rows,
        slot // 2,
        slot,
        arcs.run[rows],
        arcs.axis[rows],
        arcs.kind[rows],
        converged,
    ]
    columns = np.concatenate([np.array(singular, dtype=np.int64).reshape(-1, 7).T, between], axis=1)
    return Sightings(*columns[:-1], converged=columns[-1].astype(bool))  # type: ignore[misc]


def _turns(network: Network, seen: Sightings) -> Bools:
    """Whether a sighting's passage fails to reach the other end of its edge."""
    turns = seen.slot != _ON_THE_GRID
    point = network.records.point
    for axis, passages in enumerate(network.passages):
        mine = np.flatnonzero(np.isin(passages.slot, seen.slot[seen.axis == axis]) & (passages.second >= 0))
        through = point[network.row[passages.first[mine]]] != point[network.row[passages.second[mine]]]
        turns &= ~((seen.axis == axis) & np.isin(seen.slot, passages.slot[mine[through]]))
    return turns


def _compare(library: Library, seen: Sightings, swept: Floats) -> tuple[Ints, Ints]:
    """The (2, pairs) of sightings that are one function, and of those that are one up to symmetry."""
    reader = library.reader
    tight = agreement(reader.options.tolerance)
    within = np.where(seen.converged, tight, max(tight, _AGREEMENT_UNCONVERGED))
    one, other = pairs = _neighbours(reader.grid, swept, seen.axis, within)
    escape, fold = seen.kind == ArcKind.ESCAPE, seen.kind == ArcKind.FOLD

    # The two folds of a narrow S-bend are distinct, however close.
    one_bend = fold[one] & fold[other] & (seen.run[one] == seen.run[other])
    finite = pairs[:, ~escape[one] & ~escape[other]]
    as_is, up_to_symmetry = gaps(library, *seen.id[finite])
    allowed = np.sqrt(within[finite].max(axis=0, initial=0))
    one_bend = one_bend[~escape[one] & ~escape[other]] & (as_is <= allowed)
    same, mirrored = (as_is <= allowed) & ~one_bend, (up_to_symmetry <= allowed) & ~one_bend

    route = np.stack([reader.column("solutions", "orbit", seen.source), seen.axis, seen.slot % 2])
    escape_alike = escape[one] & escape[other] & (route[:, one] == route[:, other]).all(axis=0)
    return finite[:, same], np.concatenate([finite[:, mirrored], pairs[:, escape_alike]], axis=1)


def _neighbours(grid: Grid, swept: Floats, axes: Ints, within: Floats) -> Ints:
    """The (2, pairs) of sightings whose parameters agree."""
    slack, place, reach = np.zeros_like(swept), np.zeros(len(swept)), np.zeros(len(swept))
    for axis, values in enumerate(grid.values):
        if len(values) > 1:
            stride, along = math.prod(grid.shape[axis + 1 :]), swept[:, axis]
            step = np.diff(values)[np.clip(np.searchsorted(values, along) - 1, 0, len(values) - 2)]
            slack[:, axis] = (axes == axis) * within * np.maximum(np.abs(along), np.minimum(step, 1))
            place += stride * np.interp(along, values, np.arange(len(values)))
            reach += 2 * stride * slack[:, axis] / step
    order = np.argsort(place)
    bounds = (
        np.searchsorted(place[order], place - reach),
        np.searchsorted(place[order], place + reach, "right"),
    )
    one, other = expand_ranges(*bounds)
    other = order[other]
    close = (one != other) & (np.abs(swept[one] - swept[other]) <= np.maximum(slack[one], slack[other])).all(
        axis=1
    )
    return np.unique(np.sort([one[close], other[close]], axis=0), axis=1)
