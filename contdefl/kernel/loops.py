"""The innermost loops. Each runs over the length of its first row, and the others may be longer."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.kernel.lanes import (
    WIDTH,
    Lanes,
    larger,
    largest,
    load,
    load_some,
    spread,
    store,
    store_some,
    total,
    totals,
)

TILE = 2 * WIDTH  # the columns of a product that are summed at once


def padded(count: int, multiple: int) -> int:
    return (count + multiple - 1) // multiple * multiple


def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    whole = _in_lanes(target)
    for k in range(0, whole, WIDTH):
        store(target, k, load(target, k) + factor * load(source, k))
    if whole < len(target):
        store_some(target, whole, load_some(target, whole) + factor * load_some(source, whole))


def add_scaled_rows(target: Floats, factor: float, scales: Floats, source: Floats) -> None:
    """The rows are whole tiles."""
    for row in range(len(target)):
        scale = factor * scales[row]
        for low in range(0, target.shape[1], TILE):
            for k in (low, low + WIDTH):
                store(target, (row, k), load(target, (row, k)) + scale * load(source, (row, k)))


def largest_product(a: Floats, b: Floats) -> float:
    """In size."""
    whole, sizes = _in_lanes(a), spread(0.0)
    for k in range(0, whole, WIDTH):
        sizes = larger(sizes, load(a, k) * load(b, k))
    return largest(larger(sizes, load_some(a, whole) * load_some(b, whole)))


def dots(matrix: Floats, a: int, vector: Floats, start: int) -> Lanes:
    """Of the vector, from `start` on, with row a and the next three. Those are finite in whole lanes."""
    last, whole = len(matrix) - 1, _in_lanes(vector)
    b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
    by_a = by_b = by_c = by_d = spread(0.0)
    rest = load_some(vector, whole)
    for k in range(start, len(vector), WIDTH):
        lanes = load(vector, k) if k < whole else rest
        by_a, by_b = by_a + lanes * load(matrix, (a, k)), by_b + lanes * load(matrix, (b, k))
        by_c, by_d = by_c + lanes * load(matrix, (c, k)), by_d + lanes * load(matrix, (d, k))
    return totals(by_a, by_b, by_c, by_d)


def put_image(target: Floats, factor: float, matrix: Floats, vector: Floats) -> None:
    """factor * matrix @ vector, where the matrix may be larger both ways."""
    whole = _in_lanes(target)
    for row in range(0, whole, WIDTH):
        store(target, row, factor * dots(matrix, row, vector, 0))
    if whole < len(target):
        store_some(target, whole, factor * dots(matrix, whole, vector, 0))


def put_product(target: Floats, left: Floats, right: Floats) -> None:
    """left @ right, where `left` may be larger both ways, and the rows of `right` are whole tiles."""
    last = len(target) - 1
    for a in range(0, len(target), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        of_a, of_b, of_c, of_d = left[a], left[b], left[c], left[d]
        for low in range(0, target.shape[1], TILE):
            a_low = a_high = b_low = b_high = c_low = c_high = d_low = d_high = spread(0.0)
            for k in range(len(right)):
                lows, highs = load(right, (k, low)), load(right, (k, low + WIDTH))
                a_low, a_high = a_low + of_a[k] * lows, a_high + of_a[k] * highs
                b_low, b_high = b_low + of_b[k] * lows, b_high + of_b[k] * highs
                c_low, c_high = c_low + of_c[k] * lows, c_high + of_c[k] * highs
                d_low, d_high = d_low + of_d[k] * lows, d_high + of_d[k] * highs
            _store_tile(target, a, low, a_low, a_high)
            _store_tile(target, b, low, b_low, b_high)
            _store_tile(target, c, low, c_low, c_high)
            _store_tile(target, d, low, d_low, d_high)


def _store_tile(target: Floats, row: int, low: int, lows: Lanes, highs: Lanes) -> None:
    if low + TILE <= target.shape[1]:
        store(target, (row, low), lows)
        store(target, (row, low + WIDTH), highs)
    else:
        store_some(target, (row, low), lows)
        store_some(target, (row, low + WIDTH), highs)


def _in_lanes(row: Floats) -> int:
    return len(row) & -WIDTH


LONG = (add_scaled_rows, put_image, put_product)  # they repay a call, and need the registers to themselves


# These stand in for their namesakes in `roots.vectors`, which NumPy runs faster and Numba compiles slowly.


def dot(a: Floats, b: Floats) -> float:
    whole = _in_lanes(a)
    sums = load_some(a, whole) * load_some(b[: len(a)], whole)
    for k in range(0, whole, WIDTH):
        sums += load(a, k) * load(b, k)
    return total(sums)


def length_in(vector: Floats, units: Floats) -> float:
    whole, squares = _in_lanes(vector), spread(0.0)
    for k in range(0, whole, WIDTH):
        shares = load(vector, k) / load(units, k)
        squares += shares * shares
    rest = 0.0
    for k in range(whole, len(vector)):
        rest += (vector[k] / units[k]) ** 2
    return np.sqrt(total(squares) + rest)


def weighted_length(weights: Floats, vector: Floats) -> float:
    squares = spread(0.0)
    for k in range(0, len(vector), WIDTH):
        lanes = load_some(weights, k) * load_some(vector, k)
        squares += lanes * lanes
    return np.sqrt(total(squares))


def plus(a: Floats, factor: float, b: Floats) -> Floats:
    result = np.empty(padded(len(a), WIDTH))
    for k in range(0, len(a), WIDTH):
        store(result, k, load_some(a, k) + factor * load_some(b, k))
    return result[: len(a)]


def scaled(factor: float, vector: Floats) -> Floats:
    result = np.empty(padded(len(vector), WIDTH))
    for k in range(0, len(vector), WIDTH):
        store(result, k, factor * load_some(vector, k))
    return result[: len(vector)]


def product(a: Floats, b: Floats) -> Floats:
    result = np.empty(padded(len(a), WIDTH))
    for k in range(0, len(a), WIDTH):
        store(result, k, load_some(a, k) * load_some(b, k))
    return result[: len(a)]


def quotient(a: Floats, b: Floats) -> Floats:
    result = np.empty(padded(len(a), WIDTH))
    for k in range(0, len(a), WIDTH):
        store(result, k, load_some(a, k) / load_some(b, k))
    return result[: len(a)]


def put(target: Floats, values: Floats) -> None:
    whole = _in_lanes(target)
    for k in range(0, whole, WIDTH):
        store(target, k, load(values, k))
    if whole < len(target):
        store_some(target, whole, load_some(values, whole))


def squared_distances(points: Floats, x: Floats, units: Floats) -> Floats:
    squares, inverses = np.empty(len(points)), np.zeros(padded(len(x), WIDTH))
    for k in range(len(x)):
        inverses[k] = 1 / units[k]
    for row in range(len(points)):
        sums = spread(0.0)
        for k in range(0, len(x), WIDTH):
            gaps = (load_some(points, (row, k)) - load_some(x, k)) * load(inverses, k)
            sums += gaps * gaps
        squares[row] = total(sums)
    return squares


def weighted_gap(weights: Floats, points: Floats, x: Floats) -> Floats:
    gap = np.empty(padded(len(x), WIDTH))
    for k in range(0, len(x), WIDTH):
        sums = spread(0.0)
        for row in range(len(points)):
            sums += weights[row] * (load_some(points, (row, k)) - load_some(x, k))
        store(gap, k, sums)
    return gap[: len(x)]
