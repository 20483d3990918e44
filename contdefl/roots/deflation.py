"""Shifted deflation: multiply F by a factor that blows up at each known root and tends to 1 far from them.

    m(x) = product over the roots r of (1 / |x - r|^2 + 1)

m F has the roots of F except the known ones. Its Jacobian is m (J + F grad(log m)^T). With many roots m
overflows, so only its logarithm is formed.
"""

import numpy as np

from contdefl.arrays import Floats

_EPSILON = np.finfo(float).eps
_TINY = 1e-100


class Deflation:
    """The known roots. `units` say what counts as a distance of 1 along each unknown."""

    def __init__(self, size: int) -> None:
        self.roots = np.empty((0, size))

    def add(self, root: Floats, units: Floats) -> bool:
        """Deflates a root, unless one within a distance of 1 is known. Returns whether it was new."""
        is_new = bool(
            ((((self.roots - root) / units) ** 2).sum(axis=1) > 1).all() and np.isfinite(root).all()
        )
        if is_new:
            self.roots = np.vstack([self.roots, root])
        return is_new

    def log_factor(self, x: Floats, units: Floats) -> Floats:
        """log m at the points x, which are (batch, points, size)."""
        return np.log1p(1 / self._squared_distances(x, units)).sum(axis=2)

    def log_gradient(self, x: Floats, units: Floats) -> Floats:
        """The gradient of log m at the points x, which are (batch, size)."""
        squares = self._squared_distances(x[:, None], units)[:, 0]
        pulls = 2 / (squares * (1 + squares))
        return (pulls @ self.roots - pulls.sum(axis=1, keepdims=True) * x) / units**2

    def _squared_distances(self, x: Floats, units: Floats) -> Floats:
        # Expanding the square turns all the distances into matrix products, at the price of half the digits.
        weights = units**-2
        weighted = x * weights[:, None]
        lengths = (weighted * x).sum(axis=2, keepdims=True) + (weights @ self.roots.T**2)[:, None]
        return np.maximum(lengths - 2 * weighted @ self.roots.T, _EPSILON * lengths + _TINY)
