"""A small system that is given by Python functions, with a dense Jacobian that need not be square."""

from collections.abc import Callable

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.system import NO_INDEX


class DenseJacobian:
    def __init__(self, residual: Floats, matrix: Floats, scales: Floats) -> None:
        self.value, self._matrix, self._scales = residual, matrix, scales
        lengths = np.linalg.norm(matrix * scales, axis=1)
        # An overflow must not pass for a zero residual.
        self.weights = np.where(np.isfinite(lengths), 1 / np.where(lengths > 0, lengths, 1), np.nan)
        self.load = lengths

    def solve(self, right_side: Floats) -> Floats:
        """In the sense of least squares, where the matrix is singular or not square."""
        balanced, side = self.weights[:, None] * self._matrix * self._scales, self.weights * right_side
        try:
            return self._scales * np.linalg.solve(balanced, side)
        except np.linalg.LinAlgError:
            return self._scales * np.linalg.lstsq(balanced, side)[0]

    def times(self, vector: Floats) -> Floats:
        return self._matrix @ vector

    def transposed_times(self, vector: Floats) -> Floats:
        return vector @ self._matrix

    def signature(self) -> tuple[int, int]:
        return 0, NO_INDEX


class DenseSystem:
    """It has no parameters, and a scale for each entry of x."""

    def __init__(self, function: Callable[[Floats], Floats], jacobian: Callable[[Floats], Floats]) -> None:
        self.function, self.jacobian = function, jacobian

    def residual(self, x: Floats, parameters: Floats) -> Floats:
        return self.function(x)

    def linearise(self, x: Floats, parameters: Floats, scales: Floats) -> DenseJacobian:
        return DenseJacobian(self.function(x), self.jacobian(x), scales)

    def units(self, scales: Floats) -> Floats:
        return scales

    def nearest_copies(self, roots: Floats, x: Floats, parameters: Floats, units: Floats) -> Floats:
        return roots
