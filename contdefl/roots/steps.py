"""What a method is given for one step of a batch of iterates, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats


class LocalModel(NamedTuple):
    """The deflated equations near each iterate, scaled so that the residual has length 1."""

    gradient: Floats  # (batch, size): g = J^T F
    curvature: Floats  # (batch,): |J g|^2
    newton: Floats  # (batch, size): the step that solves J s = -F, in the sense of least squares
    # From (batch, trials, size) steps to Q(x + step) / Q(x), with Q = |F|^2 / 2. NaN where F is undefined.
    objective: Callable[[Floats], Floats]


class Move(NamedTuple):
    step: Floats  # zero where no trial was accepted
    radius: Floats  # for the next step
    objective: Floats  # Q(x + step) / Q(x)


Method = Callable[[LocalModel, Floats], Move]


def dot(a: Floats, b: Floats) -> Floats:
    return np.vecdot(a, b)


def length(vectors: Floats) -> Floats:
    return np.sqrt(np.vecdot(vectors, vectors))


def newton_steps(residual: Floats, jacobian: Floats) -> Floats:
    """The solutions of J s = -F, in the sense of least squares where J is singular or not square."""
    try:
        return np.asarray(-np.linalg.solve(jacobian, residual[..., None])[..., 0], float)
    except np.linalg.LinAlgError:
        if len(residual) > 1:
            return np.concatenate(
                [newton_steps(f[None], j[None]) for f, j in zip(residual, jacobian, strict=True)]
            )
        if not (np.isfinite(jacobian).all() and np.isfinite(residual).all()):
            return np.full((1, jacobian.shape[2]), np.nan)
        return -np.linalg.lstsq(jacobian[0], residual[0])[0][None]
