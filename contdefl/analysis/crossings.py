"""Special points that lie exactly on the grid: which of the links that meet there continue each other."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from contdefl.analysis.arcs import Arcs
from contdefl.analysis.graphs import expand_ranges
from contdefl.analysis.library import Library
from contdefl.analysis.likeness import agreement, gaps, vectors
from contdefl.arrays import Ints
from contdefl.store.records import ArcKind


class Arm(NamedTuple):
    """A link at a singular solution."""

    slot: int  # of the singular solution
    far_slot: int


class Crossing(NamedTuple):
    """The curves through one singular solution, along one axis."""

    curves: list[tuple[Arm, ...]]  # each has two arms, or one if it ends here; the straightest comes first
    kind: ArcKind


def cross(library: Library, sign: Ints, arms: list[Arm]) -> Crossing:
    if len(arms) == 1:
        return Crossing([(arms[0],)], ArcKind.WAYPOINT)
    if len(arms) == 2 and arms[0].slot != arms[1].slot:
        flips = sign[arms[0].far_slot // 2] * sign[arms[1].far_slot // 2] < 0
        return Crossing([tuple(arms)], ArcKind.BRANCH_POINT if flips else ArcKind.WAYPOINT)
    curves = _straightest(library, arms)
    return Crossing(curves, ArcKind.FOLD if len(curves) == 1 else ArcKind.BRANCH_POINT)


def folds_on_the_grid(library: Library, arcs: Arcs, axis: int, rows: Ints) -> dict[int, int]:
    """The folds on passages along `axis` that are among these singular solutions: the row, by id."""
    grid, allowed = library.reader.grid, agreement(library.reader.options.tolerance)
    folds = np.flatnonzero((arcs.kind == ArcKind.FOLD) & (arcs.axis == axis))
    point = library.column("point", rows)
    order = np.argsort(point)
    ahead = grid.neighbours(
        library.column("point", arcs.slot[folds] // 2), axis, 2 * (arcs.slot[folds] % 2) - 1
    )
    which, places = expand_ranges(*(np.searchsorted(point[order], ahead, side) for side in ("left", "right")))
    ids, rows = library.first_arc + folds[which], rows[order[places]]
    at_fold, on_grid = (library.parameters(each)[:, grid.positions[axis]] for each in (ids, rows))
    same = np.isclose(at_fold, on_grid, allowed, allowed) & (gaps(library, ids, rows)[0] <= np.sqrt(allowed))
    return dict(zip(ids[same].tolist(), rows[same].tolist(), strict=True))


def _straightest(library: Library, arms: list[Arm]) -> list[tuple[Arm, ...]]:
    """Pair the arms that point most nearly opposite ways."""
    centre, *ends = vectors(library, np.array([arms[0].slot, *(arm.far_slot for arm in arms)]) // 2)
    moves = np.array(ends) - centre
    moves /= np.linalg.norm(moves, axis=1).max() or 1
    secants = np.column_stack([moves, [2 * (arm.slot % 2) - 1 for arm in arms]])
    secants /= np.linalg.norm(secants, axis=1, keepdims=True)
    cosines = (secants @ secants.T).round(6)

    curves: list[tuple[Arm, ...]] = []
    free = set(range(len(arms)))
    for one, other in sorted(combinations(range(len(arms)), 2), key=lambda pair: cosines[pair]):
        # A curve that turns back leaves its turning point in two opposite directions.
        possible = arms[one].slot != arms[other].slot or moves[one] @ moves[other] < -1e-6
        if possible and {one, other} <= free:
            curves.append((arms[one], arms[other]))
            free -= {one, other}
    return curves + [(arms[left],) for left in sorted(free)]
