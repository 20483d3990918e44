"""Every time that a special point was met, and which of these detections are of one point."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from contdefl.analysis.graphs import expand_ranges
from contdefl.analysis.library import Library
from contdefl.analysis.likeness import agreement, gaps
from contdefl.analysis.network import Network
from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.grid import Grid
from contdefl.store.records import ArcKind

_AGREEMENT_UNCONVERGED = 1e-3  # in place of `agreement`, for a point that is only roughly located


@dataclass(frozen=True)
class Detections:
    """First the singular solutions on the grid, whose slot is -1, then the special points on passages."""

    id: Ints  # in the library, ascending
    source: Ints  # the row that the passage left from; on the grid, the solution's own
    slot: Ints
    run: Ints  # equal for the detections of one passage, and for no others
    axis: Ints
    kind: Ints
    across: Ints  # the second axis of a cusp or a Bogdanov-Takens point, and else the same
    frequency: Floats
    converged: Bools
    through: Bools  # its passage reaches the other end of the edge


def all_detections(library: Library, network: Network) -> Detections:
    singular = []
    for row, by_axis in sorted(network.crossings.items()):
        kind, axis = max((crossing.kind, axis) for axis, crossing in by_axis.items())
        if kind is not ArcKind.WAYPOINT:
            singular.append((row, axis, kind))
    rows, axes, kinds = np.array(singular, dtype=np.int64).reshape(-1, 3).T

    arcs = network.arcs
    met = np.flatnonzero(arcs.kind != ArcKind.WAYPOINT)
    # An escape has no function to compare, so only the last passage from its slot counts.
    is_latest = met >= arcs.latest(arcs.slot[met], arcs.axis[met])[0]
    met = met[(arcs.kind[met] != ArcKind.ESCAPE) | is_latest]
    through = np.zeros(len(met), dtype=bool)
    for axis in np.unique(arcs.axis[met]).tolist():
        for some in network.passages_in_parts(axis):
            through |= (arcs.axis[met] == axis) & np.isin(arcs.slot[met], some.slot[some.through])

    certain, column = np.ones(len(rows), dtype=bool), partial(library.reader.column, "arcs", rows=met)
    return Detections(
        id=np.append(rows, library.first_arc + met),
        source=np.append(rows, arcs.slot[met] // 2),
        slot=np.append(np.full(len(rows), -1), arcs.slot[met]),
        run=np.append(-1 - rows, arcs.run[met]),
        axis=np.append(axes, arcs.axis[met]),
        kind=np.append(kinds, arcs.kind[met]),
        across=np.append(axes, np.where(arcs.is_on_an_edge[met], arcs.axis[met], column("across"))),
        frequency=np.append(np.full(len(rows), np.nan), column("frequency")),
        converged=np.append(certain, column("converged")),
        through=np.append(certain, through),
    )


def alike(library: Library, seen: Detections, swept: Floats) -> tuple[Ints, Ints]:
    """The (2, pairs) of detections that are one function, and of those that are one up to symmetry."""
    reader = library.reader
    tight = agreement(reader.options.tolerance)
    within = np.where(seen.converged, tight, max(tight, _AGREEMENT_UNCONVERGED))
    pairs = _with_equal_parameters(reader.grid, swept, np.stack([seen.axis, seen.across]), within)
    # A fold may be a branch point seen from its side. No other kinds are one, whatever else they share.
    kinds = np.where(seen.kind == ArcKind.BRANCH_POINT, ArcKind.FOLD, seen.kind)[pairs]
    first, second = seen.frequency[pairs]
    differ = np.abs(first - second) > np.sqrt(within[pairs].max(axis=0, initial=0)) * first
    pairs = pairs[:, (kinds[0] == kinds[1]) & ~differ]
    is_escape = seen.kind[pairs] == ArcKind.ESCAPE
    escapes, finite = pairs[:, is_escape.all(axis=0)], pairs[:, ~is_escape.any(axis=0)]

    allowed = np.sqrt(within[finite].max(axis=0, initial=0))
    same, mirrored = np.array(gaps(library, *seen.id[finite])) <= allowed
    apart = _told_apart(seen, finite, same)

    # Escapes are copies if they set out the same way from copies.
    route = np.stack([reader.column("solutions", "orbit", seen.source), seen.axis, seen.slot % 2])
    escapes = escapes[:, (route[:, escapes[0]] == route[:, escapes[1]]).all(axis=0)]
    return finite[:, same & ~apart], np.concatenate([finite[:, mirrored & ~apart], escapes], axis=1)


def _told_apart(seen: Detections, pairs: Ints, close: Bools) -> Bools:
    """A passage that met a fold and another point, as on a narrow S-bend, shows that they are two."""
    is_fold = seen.kind[pairs] == ArcKind.FOLD
    on_one_passage = close & is_fold.any(axis=0) & (seen.run[pairs[0]] == seen.run[pairs[1]])
    true_fold = is_fold & np.isin(pairs, pairs[:, on_one_passage])
    return on_one_passage | (true_fold.any(axis=0) & ~is_fold.all(axis=0))


def _with_equal_parameters(grid: Grid, swept: Floats, axes: Ints, within: Floats) -> Ints:
    """(2, pairs). Candidates come from sorting by `place`, which is a grid point's number made continuous."""
    slack, place, reach = np.zeros_like(swept), np.zeros(len(swept)), np.zeros(len(swept))
    for axis, values in enumerate(grid.values):
        if len(values) > 1:
            stride, along = math.prod(grid.shape[axis + 1 :]), swept[:, axis]
            step = np.diff(values)[np.clip(np.searchsorted(values, along) - 1, 0, len(values) - 2)]
            slack[:, axis] = (
                (axes == axis).any(axis=0) * within * np.maximum(np.abs(along), np.minimum(step, 1))
            )
            place += stride * np.interp(along, values, np.arange(len(values)))
            reach += 2 * stride * slack[:, axis] / step
    order = np.argsort(place)
    first, last = (
        np.searchsorted(place[order], place - reach),
        np.searchsorted(place[order], place + reach, "right"),
    )
    one, other = expand_ranges(first, last)
    other = order[other]
    equal = np.abs(swept[one] - swept[other]) <= np.maximum(slack[one], slack[other])
    return np.unique(np.sort([one, other], axis=0)[:, equal.all(axis=1) & (one != other)], axis=1)
