"""hp-adaptation: each piece gets the lowest degree at which its Legendre coefficients have decayed enough.

Where they decay too slowly for the highest degree, the piece is split; where two neighbours need little, they
are merged. A piece's *defect* is the sum of the coefficients that the next lower degree lacks, in units of
the allowed error. It covers the highest continuous derivative too, whose error spreads to the other pieces.
"""

from dataclasses import replace
from itertools import chain

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.features import Features
from contdefl.spectral.interval.linearisation import local_rates
from contdefl.spectral.interval.mesh import GAP, GRADING, MAX_PIECES, Mesh, MeshLimits, distances_out, graded
from contdefl.spectral.legendre import differentiate
from contdefl.spectral.metric import tails
from contdefl.spectral.space import Waves

SLOPE_WEIGHT = 1e-2  # a derivative is allowed a relative error this much larger than the function's
SLACK = 0.05  # a piece is coarsened only to this defect, so that it is not refined again at once
WORST = 1e-2  # of the defects, the share that gets a piece split; the others may only echo its error
ECHO = 4  # pieces to split, from which a layer's error is suspected of ringing through them
LOPSIDED = 2.0  # a tail this much larger at one end of a piece comes from a feature at that end
RADIANS = 16.0  # of a wave, that one piece takes
LAYER = 8.0  # the e-folds of a boundary layer that its first piece spans


def profiles(functions: Expansion, allowed: Floats) -> Expansion:
    """The functions and their highest continuous derivatives, in units of the allowed error."""
    orders, breaks = functions.model.orders, functions.breaks
    parts = [values := functions.coefficients / allowed[:, : len(orders), None, None]]
    stretch = 2 * (breaks[:, -1:] - breaks[:, :1]) / (breaks[:, 1:] - breaks[:, :-1])
    for j, order in enumerate(orders):
        if order > 1:
            own = values[:, j]
            slopes = differentiate(own, order - 1) * stretch[..., None] ** (order - 1)
            shares = np.abs(own).sum(axis=2).max(axis=1) / np.abs(slopes).sum(axis=2).max(axis=1)
            parts.append((slopes * (SLOPE_WEIGHT * np.fmin(shares, 1))[:, None, None])[:, None])
    coefficients = np.concatenate(parts, axis=1)
    is_finite = np.isfinite(coefficients.sum())
    return functions.with_coefficients(coefficients if is_finite else np.nan_to_num(coefficients))


def defects(functions: Expansion, allowed: Floats) -> Floats:
    return tails(profiles(functions, allowed), GAP).max(axis=(1, 2))


def adapted(
    functions: Expansion, allowed: Floats, limits: MeshLimits, anchors: Floats, features: Features
) -> Mesh:
    """The next mesh, around the breaks of the first row."""
    mesh, shapes = Mesh(functions.breaks[0], functions.degrees), profiles(functions, allowed)
    needed, defect = _needed_degrees(shapes)
    highest = limits.highest if len(needed) > 1 else limits.highest_alone
    # Only a piece with some terms to its name shows how they decay.
    hopeless = (needed > highest) & (mesh.degrees >= limits.usual)
    degrees = limits.at_least(
        np.where(hopeless, mesh.degrees, np.minimum(needed, 2 * mesh.degrees)), len(needed)
    )
    if len(needed) == 1 and not hopeless[0]:
        return limits.lifted(features.imposed_on(Mesh(mesh.breaks, degrees), anchors))
    divisible = hopeless & (mesh.widths > GRADING**2 * mesh.thinnest(mesh.breaks[1:]))
    split = divisible & (defect >= WORST * defect.max(initial=0, where=divisible))
    if split.sum() >= ECHO:  # they may only echo a piece that looks resolved, so all others are raised
        degrees, defect = limits.at_least(np.maximum(degrees, mesh.degrees + GAP), len(needed)), defect + 1
    degrees[split] = np.maximum(limits.at_least(0.7 * mesh.degrees[split], 2), limits.usual)
    cuts = _cuts(functions[0], shapes, np.flatnonzero(split), anchors) if split.any() else np.empty(0)
    if split.sum() >= ECHO:
        cuts = np.append(cuts, _balancing_breaks(mesh))
    kept = np.concatenate([anchors, features.switches])
    mesh = _merged(
        mesh._replace(degrees=degrees),
        shapes,
        np.where(defect <= 1, needed, np.inf),
        limits,
        kept,
        anchors,
        features,
    )
    return limits.lifted(features.imposed_on(mesh.with_breaks(cuts) if len(cuts) else mesh, anchors))


def resolving(mesh: Mesh, waves: Waves, limits: MeshLimits) -> Mesh | None:
    """A series takes a wave once its degree is above half the radians on its piece."""

    def radians(mesh: Mesh) -> Floats:
        middles = mesh.breaks[:-1] + mesh.widths / 2
        return waves.numbers[waves.breaks[1:-1].searchsorted(middles)] * mesh.widths

    parts = np.ceil(radians(mesh) / (2 * (limits.highest - limits.lowest)))
    if not parts.sum() <= limits.pieces:
        return None
    pieces = zip(mesh.breaks[:-1], mesh.breaks[1:], parts.astype(int), strict=True)
    cuts = [np.linspace(low, high, count + 1)[1:-1] for low, high, count in pieces if count > 1]
    for end, rate in enumerate(waves.layers):
        if rate * mesh.widths[-end] > 2 * LAYER:
            cuts.append(graded(mesh.breaks[-end], LAYER / GRADING / rate, (1 - 2 * end) * mesh.widths[-end]))
    finer = mesh.with_breaks(np.concatenate(cuts)) if cuts else mesh
    needed = limits.lowest + radians(finer) / 2
    if finer is mesh and (needed <= mesh.degrees).all():
        return mesh
    return limits.lifted(Mesh(finer.breaks, np.maximum(finer.degrees, np.ceil(needed).astype(np.int64))))


def wall_breaks(solution: Expansion, anchors: Floats) -> Floats:
    """Graded breaks for the boundary layers that the linearised equations allow beside each end and anchor.

    While a convective layer is not resolved, every piece rings alike and none shows where it is.
    """
    mesh = Mesh(solution.breaks[0], solution.degrees)
    walls = sorted({0, len(mesh.degrees), *mesh.nearest_break(anchors).tolist()})
    sides = [(wall, side) for wall in walls for side in (-1, 1) if 0 <= wall + side <= len(mesh.degrees)]
    origins = mesh.breaks[[wall for wall, _ in sides]]
    reaches = mesh.breaks[[wall + side for wall, side in sides]] - origins
    # A coefficient like 1/x has a high rate close to its pole, but no layer.
    rates = local_rates(solution, (origins + np.outer([1e-9, 1e-6], reaches)).ravel()).reshape(
        2, len(sides), -1
    )
    decays = (-np.sign(reaches)[:, None] * rates.real).max(axis=2, initial=0).min(axis=0)
    near, further = np.abs(rates).max(axis=2, initial=0)
    layers = np.flatnonzero((decays * np.abs(reaches) > LAYER) & (near < 100 * further))
    return np.concatenate([[], *(graded(origins[k], LAYER / decays[k], reaches[k]) for k in layers)])


def _balancing_breaks(mesh: Mesh) -> Floats:
    """Graded ones in each piece that is far wider than its neighbour, since it may hide a layer's tail."""
    widths, inner = mesh.widths, mesh.breaks[1:-1]
    sides = (
        zip(inner, widths[:-1], widths[1:], strict=True),
        zip(inner, widths[1:], -widths[:-1], strict=True),
    )
    return np.concatenate(
        [[], *(graded(*each) for each in chain(*sides) if abs(each[2]) > GRADING**4 * each[1])]
    )


def _needed_degrees(shapes: Expansion) -> tuple[Floats, Floats]:
    """For each piece the degree that it needs, by extrapolation if that is above its own; and its defect."""
    pieces, degrees = np.arange(len(shapes.degrees)), shapes.degrees
    beyond = np.abs(shapes.coefficients[..., ::-1]).cumsum(axis=3).max(axis=(0, 1))[:, ::-1]
    defect, before = beyond[pieces, degrees - GAP + 1], beyond[pieces, degrees - 2 * GAP + 1]
    decay = (defect / np.maximum(before - defect, 1e-300)).clip(1e-6, 0.999)
    higher = degrees + GAP * np.log(np.maximum(defect, 1) / 0.3) / -np.log(decay)
    return np.where(defect > 1, higher, np.minimum((beyond > SLACK).sum(axis=1) + GAP - 1, degrees)), defect


def _cuts(solution: Expansion, shapes: Expansion, pieces: Ints, anchors: Floats) -> Floats:
    """In the middle, or near the end at which the tail is largest; twice if that end is a wall."""
    breaks, terms = solution.breaks[0], np.arange(shapes.terms)
    tail = shapes.coefficients[:, :, pieces] * (terms > shapes.degrees[pieces, None] - 2 * GAP)
    left, right = (np.abs(tail @ side**terms).max(axis=(0, 1)) for side in (-1.0, 1.0))
    low, high = breaks[pieces], breaks[pieces + 1]
    origin, reach = np.where(right > left, high, low), np.where(right > left, low - high, high - low)
    lopsided = np.maximum(left, right) > LOPSIDED * np.minimum(left, right)
    at_wall = lopsided & (origin[:, None] == [*anchors, breaks[0], breaks[-1]]).any(axis=1)
    cuts = np.concatenate(
        [origin + reach / np.where(lopsided, GRADING, 2), (origin + reach / GRADING**2)[at_wall]]
    )
    # A piece that is too wide for a wave reflects it, and would be mistaken for one with a layer.
    rates = local_rates(solution, (low + high) / 2)
    radians = (np.abs(rates.imag) * (np.abs(rates.real) * (high - low)[:, None] < 1)).max(
        axis=1, initial=0
    ) * (high - low)
    if (parts := np.minimum(np.ceil(radians / RADIANS), MAX_PIECES + 1).astype(int)).max() > GRADING:
        parts[np.cumsum(parts) - parts > MAX_PIECES] = 1
        return np.concatenate(
            [np.linspace(a, b, max(count, 2) + 1)[1:-1] for a, b, count in zip(low, high, parts, strict=True)]
        )
    rings = 2 * len(pieces) >= len(solution.degrees)
    return np.concatenate([cuts, wall_breaks(solution, anchors)]) if rings else cuts


def _merged(
    mesh: Mesh,
    shapes: Expansion,
    needed: Floats,
    limits: MeshLimits,
    kept: Floats,
    anchors: Floats,
    features: Features,
) -> Mesh:
    """Removes each break whose two pieces are one polynomial, to well within the allowed error."""
    if len(needed) == 1:
        return mesh
    highest = limits.highest if len(needed) > 2 else limits.highest_alone
    lows, highs = mesh.breaks[:-2], mesh.breaks[2:]
    free = (needed[:-1] + needed[1:] <= 1.25 * highest + GAP) & ~features.too_wide(lows, highs).any(axis=0)
    if not free.any():
        return mesh
    free &= (np.arange(1, len(needed))[:, None] != mesh.nearest_break(kept)).all(axis=1)
    near, far = np.sort([distances_out(anchors, lows), distances_out(anchors, highs)], axis=0)
    free &= (far <= GRADING * near) | (near == 0)  # the far field stays graded
    if not (removed := _apart(free, needed[:-1] + needed[1:])).any():
        return mesh
    stays = np.concatenate([[True], ~removed, [True]])
    shapes = replace(shapes, breaks=shapes.breaks[:1] + 0 * shapes.breaks)
    trial = shapes.on_pieces(mesh.breaks[None, stays], np.full(stays.sum() - 1, highest))
    wanted, owner = _needed_degrees(trial)[0], np.cumsum(stays[:-1]) - 1
    misfit = np.abs(
        trial.on_pieces(shapes.breaks[:1], shapes.degrees).combined(-1.0, shapes).coefficients
    ).max(axis=(0, 1, 3))
    removed &= (wanted[owner[1:]] < highest) & (np.maximum(misfit[:-1], misfit[1:]) <= 1)
    degrees = mesh.degrees.copy()
    degrees[:-1][removed] = limits.at_least(wanted[owner[1:]], len(needed) - 1)[removed]
    return Mesh(mesh.breaks[np.concatenate([[True], ~removed, [True]])], degrees[np.append(True, ~removed)])


def _apart(free: Bools, costs: Floats) -> Bools:
    """Some of the free breaks, the cheapest first, of which no two are neighbours."""
    chosen = np.zeros(len(free) + 1, bool)
    for k in np.flatnonzero(free)[np.argsort(costs[free], kind="stable")].tolist():
        chosen[k] = not (chosen[k - 1] or chosen[k + 1])
    return chosen[:-1]
