"""The largest eigenvalues of an operator, by the block Arnoldi method.

ARPACK takes one vector at a time. That would factorise for each, and miss the copies of a multiple
eigenvalue.
"""

from collections.abc import Callable

import numpy as np

from contdefl.arrays import Bools, Complexes, Floats

FIRST_BLOCK, LARGEST_BLOCK = 4, 32  # a block sees no more copies of an eigenvalue than it has vectors
FIRST_LOOK, MOST_STEPS = 8, 80
CONVERGED = 1e-9  # a residual, as a share of its eigenvalue
MULTIPLE = 1e-6  # and the distance between copies


def ritz_pairs(
    operator: Callable[[Floats], Floats], weights: Floats, count: int, is_due: Callable[[Complexes], Bools]
) -> tuple[Complexes, Complexes] | None:
    """Converged eigenvalues, and their vectors as columns. The operator maps rows.

    It aims at the `count` largest, and gives None unless all have converged that are due. `weights` are the
    sizes of the entries of the random start.
    """
    block = FIRST_BLOCK
    while (found := _with_block(operator, weights, count, is_due, block)) and block < LARGEST_BLOCK:
        values = found[0]
        if not ((np.abs(values[:, None] - values) <= MULTIPLE * np.abs(values)).sum(axis=0) >= block).any():
            break
        block *= 2
    return found


def _with_block(
    operator: Callable[[Floats], Floats],
    weights: Floats,
    count: int,
    is_due: Callable[[Complexes], Bools],
    block: int,
) -> tuple[Complexes, Complexes] | None:
    size = len(weights)
    steps = min(MOST_STEPS, size // block - 1)
    basis, projection = np.empty((block * (steps + 1), size)), np.zeros((block * (steps + 1), block * steps))
    start = np.random.default_rng(0).normal(size=(block, size)) * weights
    basis[:block], look = np.linalg.qr(operator(operator(start)).T)[0].T, min(FIRST_LOOK, steps)
    for step in range(1, steps + 1):
        known, last = block * step, slice(block * (step - 1), block * step)
        images = rest = operator(basis[last])
        for _ in range(2):  # once the space is invariant, what is left is rounding
            rest = np.linalg.qr((rest - rest @ basis[:known].T @ basis[:known]).T)[0].T
        basis[known : known + block] = rest
        projection[: known + block, last] = basis[: known + block] @ images.T
        if step == look:
            values, vectors = np.linalg.eig(projection[:known, :known])
            residuals = np.linalg.norm(projection[known : known + block, :known] @ vectors, axis=0)
            converged = residuals <= CONVERGED * np.abs(values)
            is_whole = converged[is_due(values)].all()
            if is_whole and (step == steps or converged[np.argsort(-np.abs(values))[:count]].all()):
                return values[converged], basis[:known].T @ vectors[:, converged]
            look = min(step + max(2, step // 4), steps)
    return None
