"""Functions on an infinite domain, which is cut off at a length from a ladder of lengths."""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.interval.space import REFERENCE_ENDS, cut_off
from contdefl.spectral.legendre import differentiate, from_gauss_values, gauss, vandermonde
from contdefl.spectral.system import Resolution, System


def is_unbounded(model: Model) -> bool:
    return any(end is None for ends in model.domain for end in ends)


def shifted(cutoff: float, rungs: int) -> float:
    """The cut-off that many rungs up the ladder 2^(k/2)."""
    return float(2 ** ((np.round(2 * np.log2(cutoff)) + rungs) / 2))


def cutoff_of(expansion: Expansion) -> Floats:
    """Each row's cut-off; infinite on a finite domain."""
    infinite_ends = sum(end is None for end in expansion.model.domain[0])
    if not infinite_ends:
        return np.full(len(expansion), np.inf)
    lengths = (expansion.domain[:, 0, 1] - expansion.domain[:, 0, 0]) / infinite_ends
    rungs = 2 ** (np.round(2 * np.log2(lengths)) / 2)
    return np.where(np.abs(rungs - lengths) <= 1e-9 * lengths, rungs, lengths)


def system_at(expansion: Expansion, degree: int) -> System:
    """The equations of this degree, with the cut-off of the expansion's first row."""
    return discretise(expansion.model, Resolution(degree, float(cutoff_of(expansion)[0])))


def at_cutoff(expansion: Expansion, cutoff: float | Floats, degree: int | None = None) -> Expansion:
    """The same functions on a shorter domain, or carried on along their tangents to a longer one."""
    old, new = cutoff_of(expansion), np.broadcast_to(cutoff, len(expansion))
    if (old == new).all():
        return expansion
    degree = max(degree or 0, expansion.degree)
    coefficients = np.empty((*expansion.coefficients.shape[:2], degree + 1))
    for ratio in np.unique(new / old):
        rows = new / old == ratio
        points = _stretched(expansion.model, gauss(degree + 1)[0], ratio)
        coefficients[rows] = from_gauss_values(_continued(expansion.coefficients[rows], points))
    domain = cut_off(expansion.model.ends(expansion.parameters)[:, 0], new)[:, None]
    return replace(expansion, coefficients=coefficients, domain=domain)


def near_anchor(expansion: Expansion, offsets: Floats) -> Floats:
    """(batch, unknowns, offsets): values this far into the domain, which do not depend on the cut-off."""
    model, cutoffs = expansion.model, cutoff_of(expansion)
    values = np.empty((*expansion.coefficients.shape[:2], len(offsets)))
    for cutoff in np.unique(cutoffs):
        points = _stretched(model, 2 * offsets / offsets.max() - 1, offsets.max() / cutoff)
        values[cutoffs == cutoff] = _continued(expansion.coefficients[cutoffs == cutoff], points)
    return values


def _stretched(model: Model, points: Floats, ratio: float) -> Floats:
    """Points of [-1, 1], with their distances from the finite end (or the middle) multiplied by `ratio`."""
    anchor = sum(side for side, end in zip(REFERENCE_ENDS, model.domain[0], strict=True) if end is not None)
    return anchor + (points - anchor) * ratio


def _continued(coefficients: Floats, points: Floats) -> Floats:
    inside = np.clip(points, -1, 1)
    table = vandermonde(inside, coefficients.shape[-1] - 1).T
    return coefficients @ table + (differentiate(coefficients) @ table) * (points - inside)
