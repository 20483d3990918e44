"""What the residual along a ray, base + t z, tells of the size that solutions have, whatever the units."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Bools, Floats
from contdefl.roots.newton import ONE_STEP, solve_all
from contdefl.search.discrete import Discrete
from contdefl.spectral.metric import sizes
from contdefl.spectral.space import corrected

_MULTIPLES = 10 ** np.arange(-3, 4, 0.5)
SINGULAR = 1e13  # the norm of the balanced J^-1
_DECADES = np.arange(-36.0, 37, 2)


class Heights(NamedTuple):
    """For each unknown. Where one of the two is missing, the other stands in."""

    nonlinear: Floats  # at which the equations turn nonlinear
    response: Floats  # of the solution of the linearised equations


def natural_heights(discrete: Discrete) -> Heights:
    random, unknowns, plain = discrete.random, discrete.unknowns, discrete.plain
    arch, places = random.arch(), random.coordinates(random.points)[0]
    for interface in discrete.model.interfaces:  # nor is it smooth where the conditions allow a kink
        arch += 0.3 * np.abs(places - interface(discrete.model.numbers(discrete.point))) / np.ptp(places)
    directions = changes(discrete, np.eye(unknowns)[..., None] * arch)
    tangents = discrete.tangents(directions)
    decade = _first_bend(discrete, directions, tangents, np.tile(10**_DECADES, (unknowns, 1)))
    nonlinear = _first_bend(discrete, directions, tangents, decade[:, None] * 10 ** np.arange(-6, 0.1, 0.5))
    nonlinear = np.where(np.isnan(nonlinear), decade, nonlinear)

    known = np.where(np.isnan(nonlinear), np.nanmax([0, *nonlinear]) or 1, nonlinear)
    scales = np.concatenate([known, np.abs(discrete.typical_scalars) + (discrete.typical_scalars == 0)])
    stepped = corrected(discrete.space, plain, discrete.point, scales, ONE_STEP)
    response = np.fmax(sizes(discrete.expand(stepped.x)), sizes(discrete.blank))[0, :unknowns]
    probe = np.ones((1, discrete.space.size))  # a singular J tells nothing of the unknowns in its null vector
    discrete.space.run(solve_all, plain[0], discrete.point, scales, probe)
    is_sound = stepped.converged[0] & (discrete.lengths(probe * discrete.units)[0, :unknowns] < SINGULAR)
    effects = _by_equation(discrete, tangents)
    nonlinear = _driven(effects, nonlinear)
    response = np.where(is_sound & (response > 0) & ~(response < 1e-13 * nonlinear), response, np.nan)
    nonlinear = np.where(np.isnan(nonlinear), response, nonlinear)
    loads = _by_equation(discrete, discrete.residual(plain))[0]
    nonlinear = np.nan_to_num(_driven(effects, nonlinear, loads), nan=1)
    return Heights(nonlinear, np.where(np.isnan(response), nonlinear, response))


def changes(discrete: Discrete, shapes: Floats) -> Floats:
    """The changes of x that add about these values, and keep the linear conditions."""
    heights = np.abs(shapes).max(axis=(1, 2))[:, None]
    # They are made at a height at which the conditions' own data do not round them away.
    factors = np.maximum(1, np.abs(discrete.blank.samples).max() / np.where(heights > 0, heights, np.inf))
    x = discrete.from_samples(np.concatenate([shapes * factors[..., None], 0 * shapes[:1]]))
    return (x[:-1] - x[-1]) / factors


def balancing_multiples(
    discrete: Discrete, weights: Floats, rng: Generator, bases: Floats, directions: Floats, at_root: Bools
) -> Floats:
    """For each ray a t at which F has no part along J z, or NaN. There its terms balance."""
    count, rows = len(bases), np.arange(len(bases))
    near = _residuals(discrete, bases, directions, np.broadcast_to([0, 1e-5], (count, 2)))
    slope = weights**2 * (near[:, 1] - near[:, 0])
    offset = near[:, :1] * at_root[:, None, None]  # a solution is not quite a root in this space
    grid, found = np.broadcast_to(_MULTIPLES, (count, len(_MULTIPLES))), np.ones(count, bool)
    for _ in range(2):
        parts = np.einsum("rmk,rk->rm", _residuals(discrete, bases, directions, grid) - offset, slope)
        crossings = np.sign(parts[:, 1:]) * np.sign(parts[:, :-1]) < 0
        found &= crossings.any(axis=1)
        # Of several changes of sign, the nearer ones are likelier to be picked.
        place = (crossings * rng.random(crossings.shape) * 0.5 ** crossings.cumsum(axis=1)).argmax(axis=1)
        low, high = grid[rows, place], grid[rows, place + 1]
        grid = np.geomspace(low, high, 6, axis=1)
    share = np.nan_to_num(parts[rows, place] / (parts[rows, place] - parts[rows, place + 1]))
    return np.where(found, low + share * (high - low), np.nan)


def _first_bend(discrete: Discrete, directions: Floats, tangents: Floats, heights: Floats) -> Floats:
    """For each ray the first height at which some equation leaves its tangent; or NaN.

    Far below that, rounding hides some terms. So only a secant that has followed the tangent can leave it.
    """
    residuals = _residuals(discrete, discrete.plain, directions, np.hstack([0 * heights[:, :1], heights]))
    secants = (residuals[:, 1:] - residuals[:, :1]) / heights[..., None]
    bends = _by_equation(discrete, secants - tangents[:, None]) / _by_equation(discrete, tangents)[:, None]
    # An equation with no tangent, as u^2 = 1 at 0, turns where the ray outweighs the rest.
    at_rest = _by_equation(discrete, residuals[:, :1])
    moved = _by_equation(discrete, secants) * heights[..., None]
    outweighs = np.isinf(bends) & (moved > at_rest) & (at_rest > 0)
    bent = np.asarray((outweighs | np.maximum.accumulate(bends < 0.02, axis=1) & ~(bends < 0.7)).any(axis=2))
    return np.where(bent.any(axis=1), heights[np.arange(len(heights)), bent.argmax(axis=1)], np.nan)


def _by_equation(discrete: Discrete, residuals: Floats) -> Floats:
    """The largest entry of each equation, in its own units."""
    groups = discrete.space.equation_rows(discrete.point)
    return np.stack([np.abs(residuals[..., rows]).max(axis=-1, initial=0) for rows in groups], axis=-1)


def _driven(effects: Floats, heights: Floats, loads: Floats | float = 0.0) -> Floats:
    """An unknown with no height gets that at which it weighs as much in the equations as the rest do."""
    for _ in range(np.isnan(heights).sum()):
        known = ~np.isnan(heights)
        others = (heights[known, None] * effects[known]).max(axis=0, initial=0)
        ratios = np.log(np.maximum(others, loads) / effects)
        usable = np.isfinite(ratios)
        heights = np.where(
            known, heights, np.exp(np.where(usable, ratios, 0).sum(axis=1) / usable.sum(axis=1))
        )
    return heights


def _residuals(discrete: Discrete, bases: Floats, directions: Floats, multiples: Floats) -> Floats:
    """(batch, multiples, size)"""
    x = bases[:, None] + multiples[..., None] * directions[:, None]
    return discrete.residual(x.reshape(-1, x.shape[2])).reshape(x.shape)
