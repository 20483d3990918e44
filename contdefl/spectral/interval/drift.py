"""Pieces that go with the layers, jumps and narrow terms that a parameter moves.

On a fixed mesh a step can move a layer by about its own width. On one that moves at the layer's speed, the
coefficients hardly change, and only the layer's acceleration limits the step.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.features import finder_for
from contdefl.spectral.interval.mesh import anchors_at
from contdefl.spectral.legendre import differentiate, gauss_vandermonde

TRANSLATION = 0.99  # the least cosine between the change of a piece and its slope, where a layer moves
THIN = 0.05  # the widest piece of a layer, as a share of its distance from the nearest wall
LASTING = 1e3  # tiny steps. Pieces that would vanish sooner stand still, as when a jump leaves the domain.


class Drift(NamedTuple):
    """It comes on top of the motion with the anchors."""

    position: int  # of the parameter
    rest: float  # its value at which the breaks are those of the mesh
    places: Floats  # ascending, and with the walls, at which the speed is 0
    speeds: Floats

    def speeds_at(self, breaks: Floats) -> Floats:
        return np.interp(breaks, self.places, self.speeds)

    def resting_at(self, point: Floats) -> "Drift":
        value = float(point[self.position])
        return self._replace(rest=value, places=self.places + (value - self.rest) * self.speeds)


def drift_between(here: Expansion, ahead: Expansion, scales: Floats) -> Drift | None:
    """`ahead` is one tiny step along the tangent."""
    anchors, moved = (anchors_at(here.model, each.parameters[0], each.scalars[0]) for each in (here, ahead))
    walls = np.union1d(anchors, here.breaks[0, [0, -1]])
    places, shifts = _feature_shifts(here, ahead, scales)
    for place, shift in _layer_shifts(here, ahead, scales, walls):
        if (np.abs(places - place) > THIN * np.abs(walls - place).min()).all():  # else it is part of another
            places, shifts = np.append(places, place), np.append(shifts, shift)
    inside = (walls[0] < places) & (places < walls[-1]) & ~np.isin(places, walls)
    shifts = shifts - (np.interp(places, anchors, moved - anchors) if len(anchors) else 0)
    if not shifts[inside].any():
        return None
    places, first = np.unique(np.concatenate([walls, places[inside]]), return_index=True)
    shifts = np.concatenate([0 * walls, shifts[inside]])[first]
    if not (np.diff(places + LASTING * shifts) > 0).all():
        return None
    change = (ahead.parameters - here.parameters)[0]
    position = int(np.abs(change).argmax())
    return Drift(position, float(here.parameters[0, position]), places, shifts / change[position])


def _feature_shifts(here: Expansion, ahead: Expansion, scales: Floats) -> tuple[Floats, Floats]:
    finder = finder_for(here.model)
    before, after = (
        np.concatenate([features.switches, features.centres])
        for features in (finder.features(each, scales) for each in (here, ahead))
    )
    return (before, after - before) if len(before) == len(after) else (before[:0], before[:0])


def _layer_shifts(
    here: Expansion, ahead: Expansion, scales: Floats, walls: Floats
) -> list[tuple[float, float]]:
    """For each run of thin pieces whose change is a translation: its place and shift; sharpest first.

    The shift is fitted to the highest derivative, in which the layer outweighs all else.
    """
    breaks, order = here.breaks[0], max(here.model.orders)
    halves = np.diff(breaks) / 2
    middles = breaks[:-1] + halves
    thin = 2 * halves < THIN * np.abs(middles[:, None] - walls).min(axis=1)
    if not thin.any():
        return []

    def at_nodes(function: Expansion, times: int) -> Floats:
        series = differentiate(function.coefficients[0], times)
        values = series @ gauss_vandermonde(here.terms, series.shape[-1] - 1).T
        return values / scales[: len(values), None, None] / halves[:, None] ** times

    slope, change = at_nodes(here, order + 1), at_nodes(ahead.combined(-1.0, here), order)
    weight, overlap, total = (
        (a * b).sum(axis=(0, 2)) for a, b in [(slope, slope), (slope, change), (change, change)]
    )
    carried = np.interp(middles, breaks, ahead.breaks[0] - breaks)
    # With the pieces' own motion added, this is the change at a fixed place.
    total, overlap = total - 2 * carried * overlap + carried**2 * weight, overlap - carried * weight
    moves = thin & (overlap**2 > TRANSLATION**2 * weight * total)
    layers = []
    for first, end in np.flatnonzero(np.diff(moves, prepend=False, append=False)).reshape(-1, 2):
        run = slice(first, end)
        place = np.average(middles[run], weights=weight[run])
        layers.append((-weight[run].sum(), place, -overlap[run].sum() / weight[run].sum()))
    return [(place, shift) for _, place, shift in sorted(layers)]
