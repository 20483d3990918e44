"""Gaussian elimination of an almost block diagonal matrix with a border, in time linear in its pieces.

Each piece owns a run of columns, and the rows with the same numbers. Those rows are of three kinds:

- a *tested* row has entries in the piece's own columns;
- a *joint* row has them there and in the piece before;
- a *dense* row, which is a condition, may have them anywhere.

Any row may have entries in the last few columns, the *border*. Past the size of x the border has further
columns, each with a dense row that defines it; that is how a nonlocal term keeps the matrix sparse.

The pieces are eliminated from left to right. Pivots are taken from all the rows that reach a piece, since a
piece's own initial or boundary value problem can be singular. Rows that are not used are carried on. What
such a row holds further right is always a combination of the joint rows of the next piece and of the dense
rows, so only the weights of that combination, its *links*, are kept.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import EPSILON, Bools, Floats, Ints
from contdefl.kernel import lanes
from contdefl.kernel.lanes import WIDTH
from contdefl.kernel.loops import add_multiple, dot, dots, largest_product, padded, put
from contdefl.roots.system import NO_INDEX


class Pattern(NamedTuple):
    starts: Ints  # (pieces + 2,): the first column of each piece and of the border, and the end
    tested: Bools  # (rows,)
    joint_rows: Ints  # (pieces + 1, joints); -1 where a piece is not joined to the one before
    dense_rows: Ints
    widest: int  # of the pieces and the border


class Matrix(NamedTuple):
    pattern: Pattern
    blocks: Floats  # (pieces, widest, widest): the tested and joint rows, in their own piece
    before: Floats  # (pieces, joints, widest): the joint rows, in the piece before
    dense: Floats  # (dense rows, columns of all pieces)
    border: Floats  # (rows, border columns)


class Factors(NamedTuple):
    """A `roots.system.Jacobian`."""

    value: Floats
    weights: Floats
    load: Floats
    matrix: Matrix
    all_weights: Floats  # with those of the rows past the size of x
    lu: Floats  # (pieces + 1, rows, own columns + links + border)
    sources: Ints  # (pieces + 1, rows): each row's number in the matrix, or -1 - its number among the carried
    heights: Ints  # (pieces + 1,)
    sign: int

    def solve(self, right_side: Floats) -> Floats:
        x = np.empty(self.matrix.pattern.starts[-1])
        _forwards(self, right_side, x)
        _backwards(self, x)
        return x[: len(right_side)]

    def times(self, vector: Floats) -> Floats:
        whole = np.zeros(len(self.all_weights))
        put(whole[: len(vector)], vector)
        if len(whole) > len(vector):
            add_multiple(whole[len(vector) :], -1.0, _product(self.matrix, whole, False)[len(vector) :])
        return _product(self.matrix, whole, False)[: len(vector)]

    def transposed_times(self, vector: Floats) -> Floats:
        whole = np.zeros(len(self.all_weights))
        put(whole[: len(vector)], vector)
        if len(whole) > len(vector):
            add_multiple(whole[len(vector) :], -1.0, _product(self.matrix, whole, True)[len(vector) :])
        return _product(self.matrix, whole, True)[: len(vector)]

    def signature(self) -> tuple[int, int]:
        return self.sign, NO_INDEX


def zero_matrix(pattern: Pattern, wanted: bool) -> Matrix:
    """One that is not `wanted` has no blocks."""
    pieces, columns, rows = (len(pattern.starts) - 2) * wanted, pattern.starts[-2], pattern.starts[-1]
    return Matrix(
        pattern,
        np.zeros((pieces, pattern.widest, pattern.widest)),
        np.zeros((pieces, pattern.joint_rows.shape[1], pattern.widest)),
        np.zeros((len(pattern.dense_rows), columns)),
        np.zeros((rows, rows - columns)),
    )


def factorise(matrix: Matrix, sizes: Floats, residual: Floats, load: Floats, orientation: int) -> Factors:
    """`sizes` are those that the entries of x are expected to have.

    The sign of det J is multiplied by `orientation`.
    """
    pattern, weights = matrix.pattern, _row_weights(matrix, sizes)
    pieces, joints, dense = len(matrix.blocks), pattern.joint_rows.shape[1], len(matrix.dense)
    first_border = joints + dense
    extra = first_border + matrix.border.shape[1]
    lu = np.zeros((pieces + 1, pattern.widest + dense, padded(pattern.widest + extra, WIDTH)))
    sources, heights = np.zeros((pieces + 1, lu.shape[1]), np.int64), np.zeros(pieces + 1, np.int64)
    names, pivot_rows = np.zeros(lu.shape[1], np.int64), np.zeros(len(weights), np.int64)
    sign, height, width = orientation, 0, 0
    for piece in range(pieces + 1):
        start, block = pattern.starts[piece], lu[piece]
        carried, left = height - width if piece else dense, width
        width, height = pattern.starts[piece + 1] - start, 0
        for k in range(carried):
            row = block[height]
            if piece:
                put(row[width : width + extra], lu[piece - 1, left + k, left:])
                sources[piece, k], names[k] = -1 - k, names[left + k]
            else:
                sources[piece, k] = names[k] = pattern.dense_rows[k]
                row[width + joints + k] = weights[names[k]]
                add_multiple(
                    row[width + first_border : width + extra], weights[names[k]], matrix.border[names[k]]
                )
            _unfold_links(matrix, piece, row, width)
            height += 1
        for k in range(width + joints if piece < pieces else 0):
            name = start + k if k < width else pattern.joint_rows[piece + 1, k - width]
            if name >= 0 and (k >= width or pattern.tested[name]):
                row = block[height]
                entries = matrix.blocks[piece, k] if k < width else matrix.before[piece + 1, k - width]
                add_multiple(row[:width], weights[name], entries)
                add_multiple(row[width + first_border : width + extra], weights[name], matrix.border[name])
                if k >= width:
                    row[k] = weights[name]
                sources[piece, height] = names[height] = name
                height += 1
        heights[piece] = height
        sign *= _eliminate(block, height, width, width + extra, sources[piece], names, sizes[start:])
        for k in range(width):
            pivot_rows[start + k] = names[k]
    size = len(residual)
    return Factors(
        residual, weights[:size], load, matrix, weights, lu, sources, heights, sign * _parity(pivot_rows)
    )


def _forwards(factors: Factors, right_side: Floats, x: Floats) -> None:
    """Solves with the lower factors. Four rows at a time, since each waits for the one before."""
    starts = factors.matrix.pattern.starts
    work = np.zeros(padded(factors.lu.shape[1], WIDTH))
    carried = np.zeros(len(work))
    for piece in range(len(factors.lu)):
        block, height, width = factors.lu[piece], factors.heights[piece], starts[piece + 1] - starts[piece]
        for row in range(height):
            source = factors.sources[piece, row]
            work[row] = carried[-1 - source] if source < 0 else 0.0
            if 0 <= source < len(right_side):
                work[row] = factors.all_weights[source] * right_side[source]
        for first in range(0, height, WIDTH):
            done = min(first, width)
            lanes.store(work, first, lanes.load(work, first) - dots(block, first, work[:done], 0))
            for row in range(first + 1, min(first + WIDTH, height)):
                for k in range(done, min(row, width)):
                    work[row] -= block[row, k] * work[k]
        put(x[starts[piece] : starts[piece + 1]], work)
        put(carried[: height - width], work[width:])


def _backwards(factors: Factors, x: Floats) -> None:
    """And then with the upper ones."""
    matrix, starts = factors.matrix, factors.matrix.pattern.starts
    pieces, joints, dense = len(matrix.blocks), matrix.pattern.joint_rows.shape[1], len(matrix.dense)
    links, work = np.zeros(joints + dense + matrix.border.shape[1]), np.zeros(factors.lu.shape[2])
    sums = np.empty(WIDTH)
    for piece in range(pieces, -1, -1):
        own, block = x[starts[piece] : starts[piece + 1]], factors.lu[piece]
        width, known = len(own), work[: len(own) + len(links)]
        known.fill(0.0)
        put(known[width:], links)
        for first in range(padded(width, WIDTH) - WIDTH, -1, -WIDTH):
            lanes.store(sums, 0, dots(block, first, known, first))
            for row in range(min(first + WIDTH, width) - 1, first - 1, -1):
                rest = own[row] - sums[row - first]
                for k in range(row + 1, min(first + WIDTH, width)):
                    rest -= block[row, k] * known[k]
                own[row] = known[row] = rest / block[row, row]
        if piece == pieces:
            put(links[joints + dense :], own)
        elif piece:
            for joint in range(joints):
                row = matrix.pattern.joint_rows[piece, joint]
                links[joint] = dot(own, matrix.blocks[piece, row - starts[piece]]) if row >= 0 else 0.0
            for row in range(dense):
                links[joints + row] += dot(own, matrix.dense[row, starts[piece] :])


def _unfold_links(matrix: Matrix, piece: int, row: Floats, width: int) -> None:
    """Writes out what a carried row holds in this piece's columns."""
    start, joints = matrix.pattern.starts[piece], matrix.pattern.joint_rows.shape[1]
    if piece == len(matrix.blocks):
        for k in range(width):
            at = width + joints + len(matrix.dense) + k
            row[k], row[at] = row[at], 0.0
        return
    for joint in range(joints):
        # An interface has no joints, but an overflow fills their columns with NaN.
        if row[width + joint] and matrix.pattern.joint_rows[piece, joint] >= 0:
            add_multiple(
                row[:width],
                row[width + joint],
                matrix.blocks[piece, matrix.pattern.joint_rows[piece, joint] - start],
            )
            row[width + joint] = 0.0
    for k in range(len(matrix.dense)):
        if row[width + joints + k]:
            add_multiple(row[:width], row[width + joints + k], matrix.dense[k, start:])


def _eliminate(
    block: Floats, height: int, width: int, end: int, sources: Ints, names: Ints, sizes: Floats
) -> int:
    """Eliminates the first `width` columns with partial pivoting.

    Returns the product of the pivots' signs.
    """
    sign, rest = 1, np.empty(block.shape[1])
    for column in range(width):
        best, size = column, abs(block[column, column])
        for row in range(column + 1, height):
            if abs(block[row, column]) > size:
                best, size = row, abs(block[row, column])
        for k in range(0, end, WIDTH):
            chosen = lanes.load(block, (best, k))
            lanes.store(block, (best, k), lanes.load(block, (column, k)))
            lanes.store(block, (column, k), chosen)
            lanes.store(rest, k, chosen)
        sources[best], sources[column] = sources[column], sources[best]
        names[best], names[column] = names[column], names[best]
        if block[column, column] == 0:  # as a rounding error, so that a zero residual still gives a zero step
            block[column, column] = EPSILON / sizes[column]
        pivot, first = block[column, column], (column + 1) // WIDTH * WIDTH
        sign *= 1 if 0 < pivot < np.inf else -1 if -np.inf < pivot < 0 else 0
        for k in range(first, column + 1):
            rest[k] = 0.0
        for row in range(column + 1, height):
            if block[row, column]:
                multiple = block[row, column] / pivot
                for k in range(first, end, WIDTH):
                    lanes.store(block, (row, k), lanes.load(block, (row, k)) - multiple * lanes.load(rest, k))
                block[row, column] = multiple
    return sign


def _row_weights(matrix: Matrix, sizes: Floats) -> Floats:
    pattern = matrix.pattern
    largest, border_sizes = np.zeros(len(sizes)), sizes[pattern.starts[-2] :]
    for piece in range(len(matrix.blocks)):
        start, stop = pattern.starts[piece], pattern.starts[piece + 1]
        for row in range(start, stop):
            largest[row] = largest_product(sizes[start:stop], matrix.blocks[piece, row - start])
        for joint in range(pattern.joint_rows.shape[1]):
            row = pattern.joint_rows[piece, joint]
            if row >= 0:
                earlier = largest_product(
                    sizes[pattern.starts[piece - 1] : start], matrix.before[piece, joint]
                )
                largest[row] = max(largest[row], earlier)
    for k in range(len(matrix.dense)):
        largest[pattern.dense_rows[k]] = largest_product(matrix.dense[k], sizes)
    for row in range(len(largest)):
        entry = max(largest[row], largest_product(border_sizes, matrix.border[row]))
        # An overflow must not pass for a zero residual.
        largest[row] = 1.0 if entry == 0 else 1 / entry if entry < np.inf else np.nan
    return largest


def _product(matrix: Matrix, vector: Floats, transposed: bool) -> Floats:
    pattern, result = matrix.pattern, np.zeros(len(vector))
    for piece in range(len(matrix.blocks)):
        start, stop = pattern.starts[piece], pattern.starts[piece + 1]
        for row in range(start, stop):
            _add_row(
                result, vector, row, start, matrix.blocks[piece, row - start, : stop - start], transposed
            )
        for joint in range(pattern.joint_rows.shape[1]):
            row = pattern.joint_rows[piece, joint]
            if row >= 0:
                earlier = pattern.starts[piece - 1]
                _add_row(
                    result, vector, row, earlier, matrix.before[piece, joint, : start - earlier], transposed
                )
    for k in range(len(matrix.dense)):
        _add_row(result, vector, pattern.dense_rows[k], 0, matrix.dense[k], transposed)
    for row in range(len(vector) if matrix.border.shape[1] else 0):
        _add_row(result, vector, row, pattern.starts[-2], matrix.border[row], transposed)
    return result


def _add_row(
    result: Floats, vector: Floats, row: int, column: int, entries: Floats, transposed: bool
) -> None:
    if transposed:
        add_multiple(result[column : column + len(entries)], vector[row], entries)
    else:
        result[row] += dot(entries, vector[column:])


def _parity(permutation: Ints) -> int:
    """Its sign. Sorts it."""
    sign = 1
    for k in range(len(permutation)):
        while permutation[k] != k:
            other = permutation[k]
            permutation[k], permutation[other], sign = permutation[other], other, -sign
    return sign
