"""A solution as one Legendre series: a short one that keeps the tolerance, or one of a given degree."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from contdefl.arrays import EPSILON, Floats, Ints
from contdefl.roots.newton import NewtonSettings
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import distance, gaps, peaks, sizes
from contdefl.spectral.space import corrected
from contdefl.verification.verified import Verified, heights

SAMPLES = (64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536)  # the degrees of interpolants, in turn
STEP = 8  # series are cut to a multiple of this degree
ANOTHER_ROOT = 0.5  # the distance beyond which a root does not stand for the solution
LARGEST_SYSTEM = 1100  # coefficients of one polynomial on an interval; a larger dense solve takes minutes


def single_series(solutions: Verified, tolerance: float) -> Iterator[tuple[Ints, Expansion, Floats]]:
    """Groups of rows, their series, and the errors of those. A row that no series will do for is left out."""
    expansion, rows = solutions.expansion, np.arange(len(solutions))
    if len(expansion.degrees) == 1:
        yield rows, expansion, solutions.error
        return
    unknowns = expansion.coefficients.shape[1]
    units = np.minimum(np.maximum(solutions.scales, sizes(expansion)), heights(expansion))[:, :unknowns]
    allowed = np.where(solutions.error < tolerance, tolerance - solutions.error, solutions.error)
    least = _least_degree(expansion, allowed[:, None] * units)
    for degree in (degree for degree in SAMPLES if degree >= least):
        own = expansion[rows]
        series = own.on_pieces(own.domain[:, 0], np.array([degree]))
        # The coefficients level off at rounding, which grows with their number.
        level = np.maximum(allowed[rows] / 100, 2 * EPSILON * np.sqrt(degree))
        large = np.abs(series.coefficients[:, :, 0]) > (level[:, None] * units[rows])[..., None]
        terms = (degree + 1 - large.any(axis=1)[:, ::-1].argmax(axis=1)) * large.any(axis=(1, 2))
        needed = -(-terms // STEP) * STEP
        done = np.zeros(len(rows), bool)
        for cut in np.unique(needed[needed <= (degree - STEP if degree < SAMPLES[-1] else np.inf)]):
            group = np.flatnonzero(needed == cut)
            short = series[group].at_degrees(int(np.clip(cut, STEP, degree)))
            misses = 1.5 * _largest_gaps(own[group], short)
            good = (misses / units[rows[group]]).max(axis=1) <= allowed[rows[group]]
            done[group[good]] = True
            if good.any():
                extra = (misses / heights(own[group])[:, :unknowns]).max(axis=1)
                yield rows[group[good]], short[good], (solutions.error[rows[group]] + extra)[good]
        if not len(rows := rows[~done]):
            return


def at_degree(solution: Verified, series: Expansion | None, degree: int) -> Verified:
    """One solution as the root of the paper's equations of this degree. Its error gains their distance.

    A `series` of no higher degree is that root already. Where there is none, an interpolant stands in.
    """
    exact, model = solution.expansion, solution.expansion.model
    if series is not None and series.terms <= degree + 1:
        return solution.moved(series.at_degrees(degree))
    space = geometry_of(model).polynomial_space(exact, degree)
    with np.errstate(all="ignore"):
        x = space.project(exact) if series is None else space.project(series)
        discrete = space.expand(x, exact.parameters)
        if space.size and (exact.variables > 1 or space.size <= LARGEST_SYSTEM):
            root = corrected(
                space, x, exact.parameters, solution.scales, NewtonSettings(1e-13, 20, signed=False)
            )
            found = space.expand(root.x, exact.parameters)
            if (
                root.converged[0]
                and distance(found, exact, np.maximum(solution.scales, sizes(exact)))[0] <= ANOTHER_ROOT
            ):
                discrete = found
        apart = np.hstack([_largest_gaps(exact, discrete), np.abs(exact.scalars - discrete.scalars)])
    return replace(
        solution.moved(discrete), error=solution.error + 1.5 * (apart / heights(exact)).max(axis=1)
    )


def _largest_gaps(pieces: Expansion, series: Expansion) -> Floats:
    """(rows, unknowns), at the ends too, where a cut series is worst."""
    unknowns = pieces.coefficients.shape[1]
    if len(pieces.degrees) == len(series.degrees):
        return peaks(pieces.combined(-1.0, series))[:, :unknowns]
    ends = [
        each.coefficients[:, :, [0, -1]] * np.array([[-1.0], [1]]) ** np.arange(each.terms)
        for each in (pieces, series)
    ]
    return np.maximum(
        gaps(pieces, series)[:, :unknowns], np.abs(ends[0].sum(axis=3) - ends[1].sum(axis=3)).max(axis=2)
    )


def _least_degree(expansion: Expansion, allowed: Floats) -> float:
    """A series of degree N has about N * angle / pi terms to spend on a piece that spans that angle."""
    large = np.abs(expansion.coefficients) > allowed[..., None, None]
    terms = large.sum(axis=3).max(axis=1)
    shares = (expansion.breaks - expansion.breaks[:, :1]) / np.ptp(expansion.breaks, axis=1, keepdims=True)
    angles = np.diff(2 * np.arcsin(np.sqrt(shares.clip(0, 1))))
    return float((np.maximum(terms - 6, 0) / np.maximum(angles, EPSILON)).max(axis=1).min()) / 2
