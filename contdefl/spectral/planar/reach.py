"""How short a wave must be for the principal part to outweigh the other terms of a Jacobian."""

from itertools import product
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral.planar.frame import PLAIN
from contdefl.spectral.planar.jacobian import Coupling, Jacobian, acts_on_sides, along_sides


class Reach(NamedTuple):
    """Squared wavenumbers, up to which the other terms can make a mode grow, and can matter."""

    growth: float
    effect: float
    drift: float  # the part of both that odd derivatives make


class _Link(NamedTuple):
    equation: int
    unknown: int
    gap: int
    size: float


def reach_of(jacobian: Jacobian) -> Reach:
    """A term that is g orders below the principal part, with the coefficient c, matters up to |c|^(1/g).

    One that couples two unknowns does so only with another that couples them back.
    """
    (growth, effect, drift), links = np.zeros((3, len(jacobian.frames))), []
    for coupling, weighted in jacobian.couplings.items():
        i, test, j, trial = coupling
        gap = jacobian.frames[i].order - sum(trial)
        if test != PLAIN or (i == j and gap <= 0):
            continue
        low, high = _coefficient_range(jacobian, coupling, weighted)
        if i != j:
            links.append(_Link(i, j, gap, max(-low, high)))
            continue
        layers = _layers(jacobian, i, weighted) if trial == PLAIN and gap == 2 else 0
        growth[i] += max(-low, 0) ** (2 / gap) + layers
        effect[i] += max(-low, high) ** (2 / gap) + layers
        drift[i] += high ** (2 / gap) if gap % 2 else 0
    loops = sum(
        (there.size * back.size) ** (2 / (there.gap + back.gap)) / 2
        for there, back in product(links, links)
        if (there.equation, there.unknown) == (back.unknown, back.equation) and there.gap + back.gap > 0
    )
    return Reach(growth.max() + loops, effect.max() + loops, drift.max())


def _coefficient_range(jacobian: Jacobian, coupling: Coupling, weighted: Floats) -> tuple[float, float]:
    """Relative to the principal part."""
    weights, principal = jacobian.basis.weights[1:-1, 1:-1], jacobian.principal[coupling.equation]
    coefficients, frame = weighted[1:-1, 1:-1] / weights, jacobian.frames[coupling.unknown]
    if coupling.trial == PLAIN:
        low, high = sorted([coefficients.min() / principal, coefficients.max() / principal])
        return low, high
    # A mean, since the polar Laplacian has 1 / r; and halved, as a drift is in the symmetric form.
    slowing = np.prod(frame.diffusion ** (np.array(coupling.trial) / max(frame.order, 2)))
    size = np.sqrt(np.average(coefficients**2, weights=weights)) / abs(principal) / slowing / 2
    return -size, size


def _layers(jacobian: Jacobian, equation: int, weighted: Floats) -> float:
    """The squared rates of those that an inflow through the sides can feed."""
    if not acts_on_sides(weighted):
        return 0.0
    weights = jacobian.basis.weights
    coefficients = weighted / np.where(weights > 0, weights, 1) / jacobian.principal[equation]
    inflows = [max(-each.min(), 0) for each in along_sides(coefficients)]
    return ((2 * np.array(inflows)) ** 2 / jacobian.frames[equation].diffusion).sum()
