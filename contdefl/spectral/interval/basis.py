"""The trial and test functions of one piece, on [-1, 1], and their tables for the kernel.

For an unknown of order m the trial functions are L_0 ... L_(2m-1), which take up the conditions, and then the
m-fold integrals of L_m, L_(m+1), ... Those vanish m-fold at both ends, and are the paper's basis. The
principal part is nearly diagonal in them, and raising the degree only appends functions.

A single piece is tested as in the paper, against (1 - t^2)^a P_k^(a,a) with a = m // 2. Several pieces are
tested against plain Legendre polynomials, which makes the values at the breaks far more accurate than the
rest, so that an error does not spread.
"""

from functools import lru_cache
from math import prod

import numpy as np

from contdefl.arrays import Floats
from contdefl.kernel.lanes import WIDTH
from contdefl.kernel.loops import TILE, padded
from contdefl.kernel.program import compile_model
from contdefl.kernel.state import Tables, as_matrix
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Field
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


def tables_for(model: Model, degrees: tuple[int, ...], alone: bool) -> Tables:
    compiled = compile_model(model)
    return _tables(model.orders, compiled.fields, compiled.program.nodal_fields, degrees, alone)


@lru_cache(maxsize=24)
def _tables(
    orders: tuple[int, ...], fields: tuple[Field, ...], nodal: int, degrees: tuple[int, ...], alone: bool
) -> Tables:
    top = max(degrees)
    series = np.array([differentiate(trial_functions(top, orders[f.unknown]), *f.derivative) for f in fields])
    test_series = np.array([test_functions(top, order, alone) for order in orders])
    most_terms, most_nodes = padded(top + 1, TILE), padded(node_count(top), WIDTH)
    nodes, weights = np.zeros((2, len(degrees), most_nodes))
    trial = _aligned_zeros(len(degrees), nodal, most_nodes * most_terms)
    tests = _aligned_zeros(len(degrees), len(orders), most_terms * most_nodes)
    for table, degree in enumerate(degrees):
        count, terms = node_count(degree), degree + 1
        nodes[table, :count], weights[table, :count] = gauss(count)
        values = gauss_vandermonde(count, top)
        for numbers, functions in zip(trial[table], series, strict=False):
            as_matrix(numbers, count, padded(terms, TILE))[:, :terms] = values @ functions[:terms].T
        for numbers, functions in zip(tests[table], test_series, strict=True):
            weighted = functions[:terms] @ values.T * weights[table, :count]
            as_matrix(numbers, terms, padded(count, WIDTH))[:, :count] = weighted
    ends = vandermonde(np.array([-1.0, 1.0]), top) @ series.mT
    return Tables(nodes, weights, trial, tests, series, np.ascontiguousarray(ends), test_series)


def _aligned_zeros(*shape: int) -> Floats:
    """So that no load of lanes straddles two lines of the cache."""
    room = np.zeros(prod(shape) + WIDTH)
    return room[-room.ctypes.data // room.itemsize % WIDTH :][: prod(shape)].reshape(shape)
