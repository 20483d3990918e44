"""The trial and test functions on [-1, 1], as rows of Legendre coefficients."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.spectral.legendre import differentiate, integrated_basis

# Conditions whose rows agree to this many digits say the same thing.
DEPENDENT = 1e-9


def galerkin_tests(degree: int, order: int) -> Floats:
    """(1 - x^2)^a P_k^(a,a) for a = order // 2 and k <= degree - order, orthonormal in H^a."""
    half = order // 2
    return integrated_basis(degree - order + 2 * half, half)[half:]


class TrialSpace:
    """The polynomials of one unknown that meet linear constraints: `x @ basis + values @ lifting`.

    The basis is orthonormal in a norm of H^k, k half the order. It is also hierarchical: raising the degree
    only appends functions, so det J keeps its sign.
    """

    def __init__(self, degree: int, order: int, constraints: Floats) -> None:
        self._smoothness = k = (order + 1) // 2
        self._norms = np.sqrt(np.arange(degree + 1) + 0.5)
        self._frame = np.vstack([np.diag(self._norms)[:k], integrated_basis(degree, k)])
        in_frame = constraints @ self._frame.T
        pivots = _lowest_independent_columns(in_frame)
        self._basis_in_frame = _null_space(in_frame, pivots)
        smooth = max(pivots, default=0) + 3
        self._lifting_in_frame = np.zeros_like(in_frame)
        self._lifting_in_frame[:, :smooth] = np.linalg.pinv(in_frame[:, :smooth]).T
        self.size = len(self._basis_in_frame)
        self.functions = np.vstack([self._basis_in_frame, self._lifting_in_frame]) @ self._frame

    def project(self, coefficients: Floats, values: Floats) -> Floats:
        """The x nearest, in the space's norm, to series of any length."""
        k, count = self._smoothness, len(self._norms)
        in_frame = np.zeros((len(coefficients), count))
        derivative = differentiate(coefficients, k)[:, : count - k]
        kept = derivative.shape[1]
        in_frame[:, k : k + kept] = derivative / self._norms[:kept]
        low = coefficients[:, :k]
        in_frame[:, : low.shape[1]] = low
        in_frame[:, :k] = (in_frame[:, :k] - in_frame[:, k:] @ self._frame[k:, :k]) / self._norms[:k]
        return (in_frame - values @ self._lifting_in_frame) @ self._basis_in_frame.T


def _lowest_independent_columns(matrix: Floats) -> list[int]:
    low = matrix[:, : 2 * len(matrix) + 16]
    low = low / np.maximum(np.abs(low).max(axis=1, keepdims=True), np.finfo(float).tiny)
    pivots: list[int] = []
    for column in range(low.shape[1]):
        if len(pivots) == len(matrix):
            break
        if np.linalg.matrix_rank(low[:, [*pivots, column]], tol=DEPENDENT) > len(pivots):
            pivots.append(column)
    if len(pivots) < len(matrix):
        raise InputError(
            "The conditions are not independent: one of them repeats or contradicts the others. "
            "Replace it with a condition that says something new."
        )
    return pivots


def _null_space(matrix: Floats, pivots: list[int]) -> Floats:
    """Orthonormal rows, each of which reaches one column further than the last."""
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    columns = np.eye(matrix.shape[1])[:, free]
    if not pivots:
        return columns.T
    columns[pivots] = -np.linalg.solve(matrix[:, pivots], matrix[:, free])
    orthonormal, triangle = np.linalg.qr(columns)
    return (orthonormal * np.sign(np.diag(triangle))).T
