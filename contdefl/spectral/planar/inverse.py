"""Solves with one Jacobian, by GMRES. No matrix larger than a block of the smoothest modes is ever formed.

The preconditioner is the fast solver: the factors of that block, and the diagonal above it, where the
principal part rules. At a low degree the block is the whole matrix.

All is done on the *balanced* matrix B, which maps x in units to residuals in which the principal parts are 1.
On a circle B maps the tangents T of the shifts to 0. A step is then kept across them, P s = 0, and what is
left of the right side along some `forces` W is let go. In place of B stands the regular B + (W - B T) P.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from contdefl.arrays import EPSILON, Floats, Ints
from contdefl.spectral.planar.gmres import gmres
from contdefl.spectral.planar.jacobian import Jacobian
from contdefl.spectral.planar.reach import reach_of
from contdefl.spectral.planar.robin import RobinJacobian

DENSE_SIZE = 170  # entries of an unknown, up to which an LU of the whole matrix is quicker than GMRES
MARGIN = 2.5  # of safety, in deciding what the modes above the block can change
SHIFT = 1e-6  # keeps the preconditioner regular at folds and branch points, where continuation likes to stand


class GmresSettings(NamedTuple):
    tolerance: float  # on GMRES's relative residual
    steps: int
    margin: float  # by which the principal part should outweigh the rest, above the block
    largest_block: int


EXACT = GmresSettings(1e-11, steps=250, margin=MARGIN, largest_block=1024)
WIDER = [EXACT._replace(margin=np.inf, largest_block=size) for size in (400, 625, 1024)]
ROUGH = GmresSettings(1e-3, steps=40, margin=1, largest_block=200)  # for the steps of a search


class Inverse:
    """`weights` balance the rows of J and `units` its columns. Each row of `tangents` is a change of x."""

    def __init__(
        self, given: Jacobian, weights: Floats, units: Floats, tangents: Floats, settings: GmresSettings
    ) -> None:
        self._robin, self._settings = RobinJacobian(given), settings
        self._weights, self._units = weights, units
        self.jacobian = jacobian = self._robin.jacobian
        self.reach, frames = reach_of(jacobian), jacobian.frames
        most = int(settings.largest_block / len(frames) ** 0.5)
        chosen = [
            (frame.shape, np.inf)
            if frame.size <= DENSE_SIZE
            else frame.smoothest(settings.margin * self.reach.effect, most)
            for frame in frames
        ]
        self._counts = [counts for counts, _ in chosen]
        self.low = jacobian.entries_of(self._counts)
        self.is_whole = len(self.low) == jacobian.size
        self.holds_the_unstable_modes = min(cut for _, cut in chosen) > self.reach.growth
        self.tangents = np.reshape([self._robin.vector(each) / units for each in tangents], tangents.shape)
        self.phases = self.forces = self._correction = self.tangents
        self._plain_block = jacobian.block(self._counts, self.low)
        self._plain_block *= weights[self.low, None]
        self._plain_block *= units[self.low]
        if len(tangents):
            self._hold_the_phase()

    def solve(self, right_side: Floats) -> Floats:
        step = self.solve_balanced(self._weights * self._robin.moments(right_side))
        if len(self.tangents):
            step -= self.phases @ step @ self.tangents
        return self._robin.vector_as_given(self._units * step)

    def pull_along_circle(self, residual: Floats) -> tuple[Floats, float]:
        """The part of a residual that no step can remove, and its length in units."""
        sizes = self.forces @ (self._weights * self._robin.moments(residual))
        pull = self._robin.moments_as_given(sizes @ self.forces / self._weights)
        return pull, float(np.linalg.norm(sizes))

    def solve_balanced(self, right_side: Floats) -> Floats:
        if self.is_whole:
            return self._precondition(right_side)
        found = gmres(self._preconditioned, right_side, self._settings.tolerance, self._settings.steps)
        return self._precondition(found)

    def times(self, vector: Floats) -> Floats:
        product = self._weights * (self.jacobian @ (self._units * vector))
        return product + self.phases @ vector @ self._correction if len(self.tangents) else product

    def transposed_times(self, vector: Floats) -> Floats:
        product = self._units * self.jacobian.transposed_times(self._weights * vector)
        return product + self._correction @ vector @ self.phases if len(self.tangents) else product

    def block(self) -> Floats:
        if not len(self.tangents):
            return self._plain_block.copy()
        return self._plain_block + self._correction[:, self.low].T @ self.phases[:, self.low]

    @cached_property
    def rates(self) -> Floats:
        """For each entry, the inverse of its mass where u_t = F: how fast a balanced residual moves it."""
        jacobian = self.jacobian
        own = (
            abs(each) * frame.scale**2
            for each, frame in zip(jacobian.principal, jacobian.frames, strict=True)
        )
        return np.concatenate([*own, np.ones(jacobian.size - jacobian.basis.parts[-1].stop)], axis=None)

    def _hold_the_phase(self) -> None:
        """P is the usual integral phase condition. W must not lie in the range of B.

        For one equation P itself will do. In a system it need not, as beside a Turing instability, and there
        W is the block's left null vector.
        """
        scales = np.concatenate([frame.scale for frame in self.jacobian.frames], axis=None)
        weighted = (
            self.tangents / np.pad(scales, (0, self.jacobian.size - len(scales)), constant_values=1) ** 2
        )
        self.forces = self.phases = _orthonormal(weighted)
        self.tangents = np.linalg.solve(self.tangents @ self.phases.T, self.tangents)
        if len(self.jacobian.frames) > 1 or len(self.jacobian.rows):
            own = self.phases[:, self.low]
            left, self.forces = _solved(_factors(self._plain_block.T + own.T @ own), own.T).T, 0 * weighted
            self.forces[:, self.low] = _orthonormal(np.linalg.solve(own @ left.T, own @ own.T).T @ left)
        moved = [self._weights * (self.jacobian @ (self._units * each)) for each in self.tangents]
        self._correction = self.forces - moved

    def _preconditioned(self, vector: Floats) -> Floats:
        """Shifted by a rounding error: an answer beyond 1 / epsilon would drown all else in its own."""
        answer = self._precondition(vector)
        return self.times(answer) + EPSILON * answer

    def _precondition(self, vector: Floats) -> Floats:
        answer = vector / self._diagonal
        answer[self.low] = _solved(self._factors, vector[self.low])
        return answer

    @cached_property
    def _diagonal(self) -> Floats:
        return np.maximum(self._weights * self.jacobian.diagonal * self._units, 1 / MARGIN)

    @cached_property
    def _factors(self) -> tuple[Floats, Ints]:
        block = self.block()
        if not self.is_whole:
            block.flat[:: len(block) + 1] += SHIFT
        return _factors(block)


def _factors(matrix: Floats) -> tuple[Floats, Ints]:
    """Of its transpose, which is in LAPACK's own order. The matrix is lost."""
    factors, pivots, singular = dgetrf(matrix.T, overwrite_a=True)
    if singular:  # a zero becomes a rounding error, so that a zero residual still gives a zero step
        diagonal = np.einsum("ii->i", factors)
        diagonal[diagonal == 0] = EPSILON * max(np.abs(diagonal).max(), 1)
    return factors, pivots


def _solved(factors: tuple[Floats, Ints], right_side: Floats) -> Floats:
    return dgetrs(*factors, right_side, trans=1)[0]


def _orthonormal(rows: Floats) -> Floats:
    """The nearest such rows, which keep the orientation."""
    left, _, right = np.linalg.svd(rows, full_matrices=False)
    return left @ right
