"""The trial and test functions of one piece, on [-1, 1], and their tables for the kernel.

For an unknown of order m the trial functions are L_0 ... L_(2m-1), which take up the conditions, and then the
m-fold integrals of L_m, L_(m+1), ... Those vanish m-fold at both ends, and are the paper's basis. The
principal part is nearly diagonal in them, and raising the degree only appends functions.

A single piece is tested as in the paper, against (1 - t^2)^a P_k^(a,a) with a = m // 2. Several pieces are
tested against plain Legendre polynomials, which makes the values at the breaks far more accurate than the
rest, so that an error does not spread.
"""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats
from contdefl.kernel.program import compile_model
from contdefl.kernel.state import Tables
from contdefl.problem.model import Model
from contdefl.spectral.legendre import (
    differentiate,
    gauss,
    gauss_vandermonde,
    integrated_basis,
    mean_squares,
    node_count,
    vandermonde,
)


@lru_cache(maxsize=64)
def trial_functions(degree: int, order: int) -> Floats:
    """(terms, terms), lower triangular: rows of Legendre series, normalised with their slopes."""
    rows = np.vstack([np.eye(degree + 1)[: 2 * order], integrated_basis(degree, order)[order:]])
    squares = mean_squares(rows) + mean_squares(differentiate(rows)) * (order > 0)
    return rows / np.sqrt(squares)[:, None]


@lru_cache(maxsize=64)
def to_trial_functions(degree: int, order: int) -> Floats:
    """The inverse of `trial_functions`. The weights of the integrals are read off the m-th derivative."""
    functions, inverse = trial_functions(degree, order), np.zeros((degree + 1, degree + 1))
    low = min(2 * order, degree + 1)
    leading = np.diagonal(differentiate(functions, order), -order)[order:]
    inverse[:, low:] = differentiate(np.eye(degree + 1), order)[:, order : degree + 1 - order] / leading
    inverse[:, :low] = (np.eye(degree + 1)[:, :low] - inverse[:, low:] @ functions[low:, :low]) / np.diagonal(
        functions
    )[:low]
    return inverse


def test_functions(degree: int, order: int, alone: bool) -> Floats:
    """(terms, terms): row n >= order is the Legendre series of the (n - order)-th."""
    half, rows = order // 2 * alone, np.zeros((degree + 1, degree + 1))
    tests = (-1) ** half * integrated_basis(degree - order + 2 * half, half)[half:]
    rows[order:, : tests.shape[1]] = tests
    return rows


@lru_cache(maxsize=24)
def tables_for(model: Model, degrees: tuple[int, ...], alone: bool) -> Tables:
    compiled, top = compile_model(model), max(degrees)
    series = np.array(
        [differentiate(trial_functions(top, model.orders[f.unknown]), *f.derivative) for f in compiled.fields]
    )
    test_series = np.array([test_functions(top, order, alone) for order in model.orders])
    nodes, weights = np.zeros((2, len(degrees), node_count(top)))
    nodal, room = series[: compiled.program.nodal_fields], (top + 1) * node_count(top)
    trial, tests = (np.zeros((len(degrees), len(each) * room)) for each in (nodal, test_series))
    for table, degree in enumerate(degrees):
        count = node_count(degree)
        nodes[table, :count], weights[table, :count] = gauss(count)
        values = gauss_vandermonde(count, top).T
        for target, matrices in (
            (trial, nodal @ values),
            (tests, test_series @ values * weights[table, :count]),
        ):
            target[table, : len(matrices) * (degree + 1) * count] = matrices[:, : degree + 1].ravel()
    ends = vandermonde(np.array([-1.0, 1.0]), top) @ series.mT
    return Tables(nodes, weights, trial, tests, series, np.ascontiguousarray(ends), test_series)
