"""The number of unstable modes of a steady solution on an interval.

The solution is read as a steady state of u_t = F, with each equation F signed so that its diffusion is
positive. The index counts the eigenvalues of the linearisation that have a positive real part. It is -1 where
that evolution is not defined or not well posed.
"""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.spectral.interval.inertia import OUTWARD, count_by_inertia, has_inertia
from contdefl.spectral.interval.perturbation import Perturbation, partials_of
from contdefl.spectral.interval.space import Space
from contdefl.spectral.interval.state import State
from contdefl.spectral.legendre import differentiate, gauss, gauss_vandermonde, hats_and_bubbles, vandermonde
from contdefl.spectral.system import Resolution

LEAST_DEGREE = 10
LEAST_DEGREE_FOR_VARYING_TERMS = 32  # a flat solution says nothing about how fast the equation's terms vary
TOP_DEGREE = 2048
HARDY = 0.25  # a far field whose reaction exceeds this / distance^2 has endless unstable modes
LAYER_RATE = 22.459  # large, and unlike any number in a user's Robin condition
NEUTRAL = 1e-11  # a growth rate that is this small, relative to the equation's terms, is rounding

_space = lru_cache(maxsize=8)(Space)


def unstable_modes(space: Space, x: Floats, parameters: Floats) -> Ints:
    index = np.full(len(x), -1)
    partials = partials_of(space.model)
    if partials is None:
        return index
    perturbation = partials.at(State(space, x, parameters))
    rows = np.flatnonzero(_is_well_posed(perturbation, space.model))
    perturbation = perturbation[rows]

    # A solution can be much smoother than its unstable modes, as u = 0 is.
    least = LEAST_DEGREE_FOR_VARYING_TERMS if partials.depend_on_place else 0
    needed = np.maximum(_degree_of_modes(perturbation), least)
    resolved = needed <= space.degree
    if (finer := rows[~resolved & (needed <= TOP_DEGREE)]).size:
        degree = int(2 ** np.ceil(np.log2(needed[needed <= TOP_DEGREE].max())))
        higher = _space(space.model, Resolution(degree, space.cutoff))
        padded = np.zeros((len(finer), higher.blocks[-1].stop))
        for block, wider in zip(space.blocks, higher.blocks, strict=True):
            padded[:, wider][:, : block.stop - block.start] = x[finer, block]
        index[finer] = unstable_modes(higher, padded, parameters[finer])

    quick = resolved & has_inertia(perturbation, space.degree)
    if quick.any():
        index[rows[quick]] = count_by_inertia(perturbation[quick], space.degree)
    for row in np.flatnonzero(resolved & ~quick):
        terms, conditions = perturbation.terms[:, row], perturbation.conditions[row]
        index[rows[row]] = _count_by_eigenvalues(terms, conditions, space.degree)
    return index


def _is_well_posed(perturbation: Perturbation, model: Model) -> Bools:
    terms, conditions, own = perturbation.terms, perturbation.conditions, perturbation.own_diffusion
    batch, count = own.shape[:2]
    sound = np.isfinite(terms.sum(axis=(0, 2, 3, 4)) + conditions.sum(axis=(1, 2, 3, 4)))
    sound &= (own > 0).all(axis=(1, 2))
    if terms[2][:, ~np.eye(count, dtype=bool)].any():
        sound[sound] = (np.linalg.eigvals(terms[2, sound].transpose(0, 3, 1, 2)).real > 0).all(axis=(1, 2))

    # Lopatinskii: the conditions must pin down the thin layers, exp(-rate * distance), at both ends.
    layers = conditions[..., 0] + conditions[..., 1] * OUTWARD * LAYER_RATE
    layers = layers.reshape(batch, 2 * count, -1)[sound]
    layers /= np.linalg.norm(layers, axis=2, keepdims=True)
    sound[sound] = np.abs(np.linalg.det(layers)) > 1e-12

    for end, place in enumerate(model.domain[0]):
        if place is None:
            far = terms[0, sound, :, :, -end] / own[sound, :, -end, None]
            sound[sound] = (np.linalg.eigvals(far).real * 4 <= HARDY).all(axis=1)
    return sound


def _degree_of_modes(perturbation: Perturbation) -> Floats:
    """The degree that resolves every mode that is unstable or nearly so."""
    reaction, drift, _ = perturbation.terms
    # Legendre series resolve more near the ends, by the square root of this.
    reach = (1 - gauss(reaction.shape[-1])[0] ** 2) / perturbation.own_diffusion
    own = np.einsum("biiq->biq", reaction)
    growth = own + (np.abs(reaction).sum(axis=2) - np.abs(own))
    waves = np.sqrt((growth * reach).max(axis=(1, 2), initial=0))
    layers = np.sqrt((np.abs(drift).sum(axis=2) * reach).max(axis=(1, 2), initial=0))
    return LEAST_DEGREE + np.maximum(1.3 * waves, 4 * layers)


def _count_by_eigenvalues(terms: Floats, conditions: Floats, degree: int) -> int:
    """For systems and for conditions that join the ends, whose modes may oscillate in time."""
    count, nodes = terms.shape[2:]
    trials, tests, at_ends = _trials_and_tests(degree, nodes)
    operator = tests @ np.einsum("kijq,kfq->iqjf", terms, trials).reshape(count, nodes, -1)
    mass = np.kron(np.eye(count), tests @ trials[0].T)
    rows = np.einsum("cjek,ekf->cjf", conditions, at_ends).reshape(2 * count, -1)
    # Shifted and inverted, the slow modes come out to full precision.
    diffusion = np.abs(terms[2]).max()
    shift = np.pi * (diffusion + np.abs(terms[0]).mean())
    bordered = np.vstack([operator.reshape(mass.shape) - shift * mass, rows])
    try:
        inverted = np.linalg.eigvals(np.linalg.solve(bordered.T, mass.T)[: len(mass)])
    except np.linalg.LinAlgError:
        return -1
    rates = shift + 1 / inverted
    # Rates near degree^4 belong to the discretisation, not to the equation.
    return int(((rates.real > NEUTRAL * shift) & (np.abs(rates) < shift + diffusion * degree**4 / 100)).sum())


@lru_cache(maxsize=8)
def _trials_and_tests(degree: int, nodes: int) -> tuple[Floats, Floats, Floats]:
    """(derivative, function, node), the weighted tests (function, node), and (end, derivative, function)."""
    basis = hats_and_bubbles(degree)
    series = np.array([differentiate(basis, times) for times in range(3)])
    trials = series @ gauss_vandermonde(nodes, degree).T
    at_ends = (series[:2] @ vandermonde(OUTWARD, degree).T).transpose(2, 0, 1)
    return trials, trials[0, 2:] * gauss(nodes)[1], at_ends
