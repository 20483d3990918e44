"""Solves with one Jacobian, and counts its unstable modes, from a dense block of its smoothest modes.

Above that block the principal part rules, and the Jacobian is close to its diagonal. At a low degree the
block is the whole matrix. Otherwise it preconditions GMRES.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, eigvals, eigvalsh, svd
from scipy.linalg.lapack import dgetrf, dgetrs

from contdefl.arrays import EPSILON, Bools, Floats, Ints
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.rectangle.gmres import gmres
from contdefl.spectral.rectangle.jacobian import Jacobian

DENSE_SIZE = 170  # unknowns, up to which an LU of the whole matrix is quicker than GMRES
LEAST_MODES = 8  # along each axis of the block
MARGIN = 2.5  # of safety, in deciding what the modes above the block can change
SHIFT = 1e-6  # keeps the preconditioner regular at folds and branch points, where continuation likes to stand
ACCURATE_MODES = 0.25  # the share of a polynomial's modes whose eigenvalues are those of the equation
NEAR_ZERO = 0.6  # the modes above the block move none of its eigenvalues this far


class Care(NamedTuple):
    tolerance: float  # on GMRES's relative residual
    steps: int
    margin: float  # by which the principal part should outweigh the rest, above the block
    largest_block: int


EXACT = Care(1e-11, steps=250, margin=MARGIN, largest_block=1024)
ROUGH = Care(1e-3, steps=40, margin=1, largest_block=200)  # for the steps of a search


class Inverse:
    def __init__(self, jacobian: Jacobian, care: Care = EXACT) -> None:
        self._given, self._care = jacobian.frame, care
        self._jacobian = jacobian = jacobian.with_springs()
        self._shape = jacobian.frame.scale.shape
        growth, largest = _lower_order_sizes(jacobian)
        self._counts, cut = _block_shape(jacobian, care.margin * largest, care.largest_block)
        self._low = (slice(self._counts[0]), slice(self._counts[1]))
        self._whole = self._counts == self._shape
        self._block_holds_the_unstable_modes = cut > growth

    def solve(self, right_side: Floats) -> Floats:
        given, frame = self._given, self._jacobian.frame
        if frame is given:
            return self._solve(right_side.reshape(self._shape)).ravel()
        along_x = frame.x_modes.functions @ given.x_modes.duals[0].T
        along_y = frame.y_modes.functions @ given.y_modes.duals[0].T
        moments = along_x @ (right_side.reshape(self._shape) * given.scale) @ along_y.T
        amplitudes = self._solve(moments / frame.scale) / frame.scale
        return (along_x.T @ amplitudes @ along_y * given.scale).ravel()

    def signature(self) -> tuple[int, int]:
        """The sign of det J or 0, and the number of growing modes of mass * du/dt = -J u or NO_INDEX."""
        block = self._jacobian.block(*self._counts)
        try:
            if self._jacobian.symmetric:
                index = self._negative_eigenvalues(block)
            else:
                inverse_mass = self._jacobian.frame.scale[self._low].ravel() ** 2
                block = block if self._whole else self._schur_complement(block)
                index = int((eigvals(block * inverse_mass[:, None]).real < 0).sum())
        except np.linalg.LinAlgError:
            return 0, NO_INDEX
        is_sure = (
            self._block_holds_the_unstable_modes and index <= ACCURATE_MODES * self._jacobian.frame.scale.size
        )
        return (-1) ** index, index if is_sure else NO_INDEX

    def _solve(self, right_side: Floats) -> Floats:
        if self._whole:
            return self._precondition(right_side.ravel())
        found = gmres(self._preconditioned, right_side.ravel(), self._care.tolerance, self._care.steps)
        return self._precondition(found)

    def _preconditioned(self, vector: Floats) -> Floats:
        return (self._jacobian @ self._precondition(vector)).ravel()

    def _precondition(self, vector: Floats) -> Floats:
        matrix = vector.reshape(self._shape)
        answer = matrix / self._diagonal
        answer[self._low] = dgetrs(*self._factors, matrix[self._low].ravel(), trans=1)[0].reshape(
            self._counts
        )
        return answer

    @cached_property
    def _diagonal(self) -> Floats:
        return np.maximum(self._jacobian.diagonal(), 1 / MARGIN)

    @cached_property
    def _factors(self) -> tuple[Floats, Ints]:
        """Of the transposed block, which is in LAPACK's own order."""
        block = self._jacobian.block(*self._counts)
        if not self._whole:
            block.flat[:: len(block) + 1] += SHIFT
        factors, pivots, singular = dgetrf(block.T, overwrite_a=True)
        if singular:  # a zero becomes a rounding error, so that a zero residual still gives a zero step
            diagonal = np.einsum("ii->i", factors)
            diagonal[diagonal == 0] = EPSILON * max(np.abs(diagonal).max(), 1)
        return factors, pivots

    def _negative_eigenvalues(self, block: Floats) -> int:
        """Haynsworth: J's inertia is that of its inverse on the doubtful vectors, plus its own elsewhere."""
        values, vectors = eigh(block, subset_by_value=(-np.inf, NEAR_ZERO))
        doubtful = self._doubtful(values, vectors)
        inverse = self._inverse_between(vectors[:, doubtful], vectors[:, doubtful])
        return int((values[~doubtful] < 0).sum() + (eigvalsh(inverse) < 0).sum())

    def _schur_complement(self, block: Floats) -> Floats:
        """The block, mended along its doubtful singular vectors so that it is singular exactly where J is."""
        left, values, right = svd(block)
        doubtful = self._doubtful(values, right.T)
        left, values, right = left[:, doubtful], values[doubtful], right[doubtful]
        return block + left @ (np.linalg.inv(self._inverse_between(right.T, left)) - np.diag(values)) @ right

    def _doubtful(self, values: Floats, vectors: Floats) -> Bools:
        """Which values the modes above the block could push across zero."""
        doubtful = np.zeros(len(values), dtype=bool)
        if not self._whole:
            for k in np.flatnonzero(np.abs(values) < NEAR_ZERO):
                spill = self._jacobian @ self._padded(vectors[:, k])
                spill[self._low] = 0
                doubtful[k] = abs(values[k]) < MARGIN * np.linalg.norm(spill)
        return doubtful

    def _inverse_between(self, left: Floats, right: Floats) -> Floats:
        """left^T J^-1 right, for columns that lie in the block."""
        solved = [self._solve(self._padded(column))[self._low].ravel() for column in right.T]
        if not np.isfinite(solved).all():
            raise np.linalg.LinAlgError("GMRES has stalled")
        return left.T @ np.reshape(solved, right.T.shape).T

    def _padded(self, vector: Floats) -> Floats:
        matrix = np.zeros(self._shape)
        matrix[self._low] = vector.reshape(self._counts)
        return matrix


def _lower_order_sizes(jacobian: Jacobian) -> tuple[float, float]:
    """The principal part's eigenvalues up to which other terms can make a mode grow, and can matter."""
    slope, diffusion = jacobian.slopes[0, 0], jacobian.frame.diffusion
    inside = slope[1:-1, 1:-1]
    transport = 0.0
    for axis, derivative in enumerate([(1, 0), (0, 1)]):
        drift = np.abs(jacobian.slopes.get(derivative, 0)).max()
        inflow = slope.take([0, -1], axis).max()
        transport += (drift / 2 + 2 * inflow) ** 2 / diffusion[axis]
    return max(inside.max(), 0) + transport, np.abs(inside).max() + transport


def _block_shape(jacobian: Jacobian, wanted: float, largest: int) -> tuple[tuple[int, int], float]:
    """How many modes of each axis lie below the wanted eigenvalue, and the least eigenvalue left out."""
    frame = jacobian.frame
    if frame.scale.size <= DENSE_SIZE:
        return frame.scale.shape, np.inf
    spectra = [np.append(frame.scale[:, 0] ** 2 - 1, np.inf), np.append(frame.scale[0] ** 2 - 1, np.inf)]
    counts = [LEAST_MODES, LEAST_MODES]
    while True:
        left_out = [spectrum[count] for spectrum, count in zip(spectra, counts, strict=True)]
        axis = int(np.argmin(left_out))
        if left_out[axis] > wanted or (counts[axis] + 1) * counts[1 - axis] > largest:
            return (counts[0], counts[1]), left_out[axis]
        counts[axis] += 1
