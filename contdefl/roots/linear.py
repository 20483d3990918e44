"""The linear algebra of one deflated step, with the Jacobian as a matrix or known only by its products.

In units of `scales`, and with each residual weighted to length 1, deflation makes the Jacobian J + F pull^T.
"""

from typing import NamedTuple, Protocol

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.steps import dot, length, newton_steps


class Products(Protocol):
    """The square Jacobians of a batch, all of whose equations have the same units."""

    residual: Floats

    def times(self, vectors: Floats) -> Floats: ...

    def transposed_times(self, vectors: Floats) -> Floats: ...

    def solve(self, rows: Ints, right_sides: Floats) -> Floats:
        """To a few digits, or NaN."""

    def sizes(self) -> Floats:
        """(batch,): about the root mean square length of a row."""


class Linearised(NamedTuple):
    weights: Floats  # of the equations
    residual_length: Floats  # with rows of the Jacobian that have length 1
    gradient: Floats
    curvature: Floats
    newton: Floats


def from_matrices(
    residual: Floats, jacobian: Floats, blocks: tuple[slice, ...], scales: Floats, pull: Floats
) -> Linearised:
    jacobian *= scales[:, None]
    weights, residual_length = _normalised(balancing_weights(jacobian, blocks), residual)
    residual = weights * residual
    jacobian *= weights[..., None]
    jacobian += residual[..., None] * pull[:, None]
    gradient = (residual[:, None] @ jacobian)[:, 0]
    curvature = length((jacobian @ gradient[..., None])[..., 0]) ** 2
    return Linearised(weights, residual_length, gradient, curvature, newton_steps(residual, jacobian))


def from_products(jacobians: Products, scales: Floats, pull: Floats) -> Linearised:
    sizes = jacobians.sizes()[:, None] * scales
    # An overflow must not pass for a zero residual.
    weights, residual_length = _normalised(
        np.where(np.isfinite(sizes), 1 / sizes, np.nan), jacobians.residual
    )
    residual = weights * jacobians.residual
    gradient = scales * jacobians.transposed_times(weights * residual) + pull
    slope = weights * jacobians.times(scales * gradient) + residual * dot(pull, gradient)[:, None]
    # By Sherman and Morrison's formula, deflation only stretches the Newton step.
    plain = -jacobians.solve(np.arange(len(scales)), jacobians.residual) / scales
    newton = plain / (1 - dot(pull, plain))[:, None]
    return Linearised(weights, residual_length, gradient, dot(slope, slope), newton)


def _normalised(weights: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """The weights that give each residual length 1, and the length that it had."""
    residual_length = np.where(residual.any(axis=1), length(weights * residual), 0)
    return weights / np.where(residual_length > 0, residual_length, 1)[:, None], residual_length


def balancing_weights(jacobian: Floats, blocks: tuple[slice, ...]) -> Floats:
    """Weights that give the rows of each block a mean square length of 1, whatever the block's units."""
    squares = np.vecdot(jacobian, jacobian)
    for block in blocks:
        squares[:, block] = squares[:, block].mean(axis=1, keepdims=True)
    # An overflow must not pass for a zero residual.
    return np.where(np.isfinite(squares), np.where(squares > 0, squares, 1) ** -0.5, np.nan)
