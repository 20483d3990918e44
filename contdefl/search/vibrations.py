"""The vibration modes that meet a problem's conditions. Solutions that oscillate look like one of them."""

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.roots.steps import length
from contdefl.search.posed import Posed
from contdefl.search.shapes import unit_height


def vibration_modes(posed: Posed, count: int, sizes: Floats) -> Floats:
    """(count, unknowns, points), smoothest first: the most mean square for a given Sobolev norm.

    `sizes` holds a norm for each unknown that stands out against the data of the conditions.
    """
    system, lifting = posed.system, posed.canvas.values(posed.lifting.coefficients)
    modes = np.zeros((count, *lifting.shape[1:]))
    for unknown, block in enumerate(system.unknown_blocks[: lifting.shape[1]]):
        smoothest = block.start + np.argsort(system.wavenumbers[block], kind="stable")[: 4 * count]
        # Slightly unequal sizes keep the two modes of one frequency on a square from being mixed at random.
        unequal = sizes[unknown] * (1 + 1e-9 * np.arange(len(smoothest)))
        own = unequal[:, None] * (smoothest[:, None] == np.arange(system.size))
        basis = np.nan_to_num(posed.values(own) - lifting)[:, unknown]
        shapes = np.linalg.eigh(basis * posed.canvas.weights @ basis.T)[1].T[::-1][:count] @ basis
        modes[: len(shapes), unknown] = unit_height(shapes)
    return modes


def random_vibrations(rng: Generator, modes: Floats, count: int, variables: int) -> Floats:
    """On a rectangle many modes have nearly one frequency, so there each is mixed with its neighbours."""
    picks = ((len(modes) - 1) * rng.random(count) ** 1.5).astype(int)
    signs = rng.choice([-1, 1], (count, modes.shape[1], 1))
    if variables == 1:
        return signs * modes[picks]
    ranks = np.sqrt(np.arange(len(modes)))
    nearness = np.exp(-(((ranks - ranks[picks // 2, None]) / rng.uniform(0.3, 1.3, (count, 1))) ** 2))
    return unit_height(np.tensordot(nearness * rng.standard_normal(nearness.shape), modes, 1))


def distinct_vibrations(posed: Posed, modes: Floats) -> Floats:
    """Modes in x, and the sums and differences of those of one frequency: both ways, but no two symmetric."""
    sizes = length(modes)
    twins = np.flatnonzero(np.isclose(sizes[1:], sizes[:-1], rtol=1e-6))
    shapes = np.concatenate([modes, modes[twins] + modes[twins + 1], modes[twins] - modes[twins + 1]])
    shapes = np.concatenate([shapes, -shapes])
    repeated = np.zeros(len(shapes), dtype=bool)
    for symmetry in posed.symmetries:
        gaps = length(posed.image(symmetry, shapes)[:, None] - shapes)
        repeated |= np.tril(gaps < 1e-3 * length(shapes), -1).any(axis=1)
    return shapes[~repeated]
