"""LU factors of a batch of dense Jacobians."""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from contdefl.arrays import Floats, Ints


class DenseFactors:
    """Factors `matrices` in place. Looping over LAPACK is as quick as NumPy's solve, and keeps the LU."""

    def __init__(self, matrices: Floats) -> None:
        # LAPACK is given the transposes, which are in its own order and need no copy.
        self._factors = np.ascontiguousarray(matrices).transpose(0, 2, 1)
        self._pivots = np.array([dgetrf(matrix, overwrite_a=True)[1] for matrix in self._factors])
        diagonal = np.einsum("bii->bi", self._factors)
        if not diagonal.all():
            # An exact zero becomes a rounding error, so that a zero residual still gives a zero step.
            smallest = np.finfo(float).eps * np.abs(diagonal).max(axis=1, keepdims=True)
            np.copyto(diagonal, smallest, where=diagonal == 0)

    def solve(self, rows: Ints, right_sides: Floats) -> Floats:
        answers = np.array(right_sides, order="C")
        factors, pivots = self._factors, self._pivots
        for row, answer in zip(rows.tolist(), answers, strict=True):
            dgetrs(factors[row], pivots[row], answer.T, 1, True)
        return answers

    def signs(self, rows: Ints) -> Ints:
        swaps = self._pivots[rows] != np.arange(self._pivots.shape[1])
        negatives = np.einsum("bii->bi", self._factors)[rows] < 0
        return 1 - 2 * ((swaps.sum(axis=1) + negatives.sum(axis=1)) % 2)
