"""How short a wave must be for the principal part to outweigh the other terms of a Jacobian."""

from itertools import product
from typing import NamedTuple

import numpy as np

from contdefl.spectral.planar.frame import PLAIN
from contdefl.spectral.planar.jacobian import Jacobian


class Reach(NamedTuple):
    """Squared wavenumbers, up to which the other terms can make a mode grow, and can matter."""

    growth: float
    effect: float


def reach_of(jacobian: Jacobian) -> Reach:
    """A term that is g orders below the principal part, with the coefficient c, matters up to |c|^(1/g).

    One that couples two unknowns does so only with another that couples them back.
    """
    frames, weights = jacobian.frames, jacobian.basis.weights[1:-1, 1:-1]
    growth, effect, links = np.zeros(len(frames)), np.zeros(len(frames)), []
    for (i, test, j, trial), weighted in jacobian.couplings.items():
        gap = frames[i].order - sum(trial)
        if test != PLAIN or (i == j and gap <= 0):
            continue
        coefficients = weighted[1:-1, 1:-1] / weights
        if trial == PLAIN:
            low, high = sorted(
                each / jacobian.principal[i] for each in (coefficients.min(), coefficients.max())
            )
        else:  # a mean, since the polar Laplacian has 1 / r; and halved, as a drift is in the symmetric form
            slowing = np.prod(frames[j].diffusion ** (np.array(trial) / max(frames[j].order, 2)))
            high = (
                np.sqrt(np.average(coefficients**2, weights=weights))
                / abs(jacobian.principal[i])
                / slowing
                / 2
            )
            low = -high
        if i != j:
            links.append((i, j, gap, max(-low, high)))
            continue
        growth[i] += max(-low, 0) ** (2 / gap)
        effect[i] += max(-low, high) ** (2 / gap)
        if trial == PLAIN and gap == 2:
            inflows = (
                -weighted[[0, -1], 1:-1] / jacobian.basis.plain_weights[0, 1:-1],
                -weighted[1:-1, [0, -1]].T / jacobian.basis.plain_weights[1:-1, 0],
            )
            layers = sum(
                (2 * max((each / jacobian.principal[i]).max(), 0)) ** 2 / d
                for each, d in zip(inflows, frames[i].diffusion, strict=True)
            )
            growth[i], effect[i] = growth[i] + layers, effect[i] + layers
    loops = sum(
        (there[3] * back[3]) ** (2 / (there[2] + back[2])) / 2
        for there, back in product(links, links)
        if there[:2] == back[1::-1] and there[2] + back[2] > 0
    )
    return Reach(growth.max() + loops, effect.max() + loops)
