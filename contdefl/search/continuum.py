"""Telling a continuum of solutions from an isolated singular one.

Both have a Jacobian with a null vector. Only on a continuum can one walk along that vector, a long way or
round a bend, with the residual at the stage of rounding all the time.
"""

import numpy as np
from scipy.linalg import lstsq

from contdefl.arrays import Floats
from contdefl.roots.linear import balancing_weights
from contdefl.roots.steps import length
from contdefl.search.posed import Posed
from contdefl.search.settings import settings_for, tail_shares
from contdefl.search.stage import Stage
from contdefl.spectral.expansion import Expansion
from contdefl.verification.cutoffs import system_at

ROUNDING = 1e-13  # of the balanced residual
NULL = 1e-9  # singular values below this count as zero
# Relative to the solution's size. A root of high multiplicity is flat enough to pass for a continuum over the
# short strides, so those must also show a bend.
LONG_STRIDE, SHORT_STRIDE, STRIDES = 0.08, 0.01, 6
RESOLVED_ENOUGH = 1e-2
HIGHEST_DEGREE = {1: 256, 2: 32}  # by the number of variables; the walk has dense Jacobians
NEARLY_SINGULAR = 1e3  # on a rectangle the walk is dear, and waits for a J^-1 of this norm
_CORRECTIONS = 8


def lies_on_continuum(near_roots: Expansion) -> bool:
    """Whether the smoothest of these roots, or near roots, belongs to a curve of solutions."""
    if not len(near_roots):
        return False
    tails = tail_shares(near_roots, 3 * near_roots.degree // 4)
    candidate = near_roots[int(tails.argmin())]
    if not tails.min() < RESOLVED_ENOUGH:
        return False
    degrees = settings_for(candidate.model).degrees
    wanted = candidate.degree * (1 if tails.min() < 1e-10 else 2 if tails.min() < 1e-5 else 3)
    degree = min(
        next((degree for degree in degrees if degree >= wanted), degrees[-1]),
        HIGHEST_DEGREE[len(candidate.model.variables)],
    )
    system = system_at(candidate, degree)
    stage = Stage(Posed(system, candidate.parameters[0]))
    x = stage.posed.pack(candidate)
    if system.products and stage.amplification(x)[0] < NEARLY_SINGULAR:
        return False
    return _can_walk_from(stage, x[0])


def _can_walk_from(stage: Stage, x: Floats) -> bool:
    walk = _Walk(stage, stage.starts.scales(x[None])[0])
    start = walk.settled(x / walk.scales, np.zeros_like(x))
    if start is None:
        return False
    _, singular_values, vectors = np.linalg.svd(walk.linearized(start)[1])
    if singular_values[-1] > NULL:
        return False
    for heading in (vectors[-1], -vectors[-1]):
        if walk.last_heading(start, heading, LONG_STRIDE) is not None:
            return True
    last = walk.last_heading(start, vectors[-1], SHORT_STRIDE)
    return last is not None and bool(last @ vectors[-1] < 0.95)


class _Walk:
    """Its points are in units of `scales`."""

    def __init__(self, stage: Stage, scales: Floats) -> None:
        self._equations, self.scales = stage.posed.equations, scales

    def linearized(self, point: Floats) -> tuple[Floats, Floats]:
        residual, jacobian = self._equations.jacobian((point * self.scales)[None])
        jacobian *= self.scales
        weights = balancing_weights(jacobian, self._equations.blocks)[0]
        return weights * residual[0], weights[:, None] * jacobian[0]

    def settled(self, point: Floats, heading: Floats) -> Floats | None:
        """A root near the point, reached at right angles to the heading."""
        previous = np.inf
        for _ in range(_CORRECTIONS):
            residual, jacobian = self.linearized(point)
            misfit = float(length(residual))
            if not misfit < previous / 2 or not np.isfinite(jacobian).all():
                return None
            if misfit <= ROUNDING:
                return point
            matrix, right_side = np.vstack([jacobian, heading]), np.append(residual, 0)
            point, previous = point - lstsq(matrix, right_side, cond=NULL, lapack_driver="gelsy")[0], misfit
        return None

    def last_heading(self, point: Floats, heading: Floats, stride: float) -> Floats | None:
        """None if the roots give out on the way."""
        for _ in range(STRIDES):
            onward = self.settled(point + stride * heading, heading)
            if onward is None:
                return None
            point, heading = onward, (onward - point) / length(onward - point)
        return heading
