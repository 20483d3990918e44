"""The pieces of an interval and their degrees, and the ways to add breaks to them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from contdefl.arrays import EPSILON, Floats, Ints
from contdefl.problem.model import Model

GAP = 4  # from one degree of a piece to the next
MAX_PIECES = 2000
GRADING = 4  # the ratio of the widths of neighbours, towards a layer or a singular point
THINNEST = 1e-40  # of the domain. Away from 0 the rounding of the breaks sets a far earlier limit.
SNAP = 0.25  # a break that is wanted this near to one that is free, as a share of the piece, moves that one


class Mesh(NamedTuple):
    breaks: Floats  # (pieces + 1,)
    degrees: Ints

    @property
    def widths(self) -> Floats:
        return self.breaks[1:] - self.breaks[:-1]

    def piece_at(self, places: Floats | float) -> Ints:
        return np.asarray(self.breaks[1:-1].searchsorted(places))

    def nearest_break(self, places: Floats) -> Ints:
        piece = self.piece_at(places)
        return piece + (places - self.breaks[piece] > self.breaks[piece + 1] - places)

    def with_breaks(self, places: Floats) -> "Mesh":
        """Leaves out those that rounding would not tell from a break."""
        places = np.unique(places[(self.breaks[0] < places) & (places < self.breaks[-1])])
        least = self.thinnest(places)
        places = places[np.abs(places - self.breaks[self.nearest_break(places)]) > least]
        breaks = np.union1d(self.breaks, places[np.diff(places, prepend=-np.inf) > self.thinnest(places)])
        return Mesh(breaks, self.degrees[self.piece_at(breaks[1:])])

    def with_breaks_exactly_at(self, places: Floats) -> "Mesh":
        """Moves a near break there if it can, since a sliver would hide the next move.

        Earlier places go first.
        """
        mesh = self
        if {*places.tolist()} <= {*self.breaks.tolist()}:
            return mesh
        for k, place in enumerate(places):
            near = int(mesh.nearest_break(place))
            gap = abs(place - mesh.breaks[near])
            if gap and mesh.breaks[0] < place < mesh.breaks[-1]:
                is_free = 0 < near < len(mesh.degrees) and mesh.breaks[near] not in places[:k]
                if is_free and gap <= max(
                    SNAP * mesh.widths[near - 1 : near + 1].min(), mesh.thinnest(place)
                ):
                    mesh = mesh._replace(
                        breaks=np.where(np.arange(len(mesh.breaks)) == near, place, mesh.breaks)
                    )
                else:
                    mesh = mesh.with_breaks(places[k : k + 1])
        return mesh

    def thinnest(self, places: Floats) -> Floats:
        return 64 * EPSILON * np.abs(places) + THINNEST * (self.breaks[-1] - self.breaks[0])


class MeshLimits(NamedTuple):
    """The degrees that pieces may have. They are even, and count from the order of the equations."""

    lowest: int
    usual: int  # of a new piece
    highest: int
    highest_alone: int  # of a single piece
    pieces: int  # the most

    @property
    def tabulated(self) -> tuple[int, ...]:
        """Those of pieces, and the ones between that serve for comparison."""
        return tuple(range(self.lowest - GAP, self.highest_alone + 1, GAP // 2))

    def at_least(self, degrees: Ints | Floats, pieces: int) -> Ints:
        low, high = (self.lowest, self.highest) if pieces > 1 else (self.lowest + GAP, self.highest_alone)
        return (high - (high - np.minimum(np.maximum(degrees, low), high)) // GAP * GAP).astype(np.int64)

    def lifted(self, mesh: Mesh) -> Mesh:
        return Mesh(mesh.breaks, self.at_least(mesh.degrees, len(mesh.degrees)))


@lru_cache(maxsize=32)
def limits_for(model: Model) -> MeshLimits:
    """A piece's matrix grows with the square of the unknowns, so large systems get less of everything."""
    spare, unknowns = (max(model.orders) - 1) // 2 * 2, len(model.unknowns)
    highest, alone = (32, 48) if unknowns <= 4 else (24, 32)
    return MeshLimits(
        8 + spare, 16 + spare, highest + spare, alone + spare, min(MAX_PIECES, 8 * MAX_PIECES // unknowns**2)
    )


def anchors_at(model: Model, parameters: Floats, scalars: Floats | None = None) -> Floats:
    """(..., anchors): the finite ends and the interior points."""
    places = np.empty((*parameters.shape[:-1], len(model.anchors)))
    if (fixed := _fixed_anchors(model)) is not None:
        places[:] = fixed
        return places
    numbers = model.numbers(parameters, scalars)
    for k, anchor in enumerate(model.anchors):
        places[..., k] = anchor(numbers)
    return places


@lru_cache(maxsize=32)
def _fixed_anchors(model: Model) -> Floats | None:
    can_move = any(each.atoms for each in model.anchors)
    return None if can_move else np.array([each({}) for each in model.anchors])


def core_of(anchors: Floats) -> tuple[float, float]:
    """The ends of the part of the domain that no cut-off moves."""
    return (anchors[0], anchors[-1]) if len(anchors) else (0.0, 0.0)


def distances_out(anchors: Floats, places: Floats) -> Floats:
    """How far the places lie outside the core."""
    low, high = core_of(anchors)
    return np.maximum(np.maximum(low - places, places - high), 0)


def graded(origin: float, near: float, far: float) -> Floats:
    """Breaks from about `near` to at most `far` away from the origin, on the side that `far` points to."""
    count = int(np.clip(np.log(abs(far) / near) / np.log(GRADING), 0, 80)) if near > 0 else 0
    return origin + far / float(GRADING) ** np.arange(1, count + 1)
