"""The Legendre-Galerkin equations on pieces: their residual, and their exact Jacobian.

The residual has the layout of x. For an equation of order m on a piece, entry n >= m is its moment against
the (n - m)-th test function, and entry n < m is the jump of the n-th derivative from the piece before. Where
no piece is joined on, and in the scalars' places, stand the conditions. In that order the Jacobian of the
initial value problem u^(m) = 0 is triangular with a positive diagonal. So the sign of det J is the same on
every mesh, once that of the leading coefficients is taken out for each further piece.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.kernel.elimination import Factors, Matrix, factorise, zero_matrix
from contdefl.kernel.jumps import add_jumps
from contdefl.kernel.loops import (
    TILE,
    add_multiple,
    add_scaled_rows,
    dot,
    largest_product,
    padded,
    put,
    put_image,
    put_product,
)
from contdefl.kernel.program import CONDITIONS, EQUATIONS, FIRST_INTEGRAND, VALUE, Program
from contdefl.kernel.state import (
    Pieces,
    State,
    Tables,
    first_entry,
    node_count,
    run_tape,
    state_of,
    tests_on,
    trial_on,
)
from contdefl.roots.newton import DIFFERENCE


class Equations(NamedTuple):
    """A `roots.system.System`."""

    program: Program
    tables: Tables
    pieces: Pieces

    def nearest_copies(self, roots: Floats, x: Floats, parameters: Floats, units: Floats) -> Floats:
        return roots

    def units(self, scales: Floats) -> Floats:
        """Every piece counts alike, however thin, so a length in these units sees the layers."""
        units, factor = np.zeros(len(self.pieces.components)), np.sqrt(len(self.pieces.terms))
        for k in range(len(units)):
            units[k] = scales[self.pieces.components[k]] * (
                factor if k < self.pieces.pattern.starts[-2] else 1.0
            )
        return units

    def residual(self, x: Floats, parameters: Floats) -> Floats:
        program, tables, pieces = self.program, self.tables, self.pieces
        state, residual = state_of(program, tables, pieces, x, parameters), np.zeros(len(x))
        _fill_residual(self, state, residual, False)
        if program.switches:
            add_jumps(program, tables, pieces, state, residual, zero_matrix(pieces.pattern, False))
        return residual

    def linearise(self, x: Floats, parameters: Floats, scales: Floats) -> Factors:
        program, tables, pieces = self.program, self.tables, self.pieces
        state, matrix = state_of(program, tables, pieces, x, parameters), zero_matrix(pieces.pattern, True)
        residual, load, sizes = np.zeros(len(x)), np.zeros(len(x)), np.zeros(len(matrix.border))
        gradients, gains = _gradients(self, state, scales)
        _fill_conditions(self, state, gradients, gains, matrix, load)
        outputs = _fill_residual(self, state, residual, True)
        smooth = _mend_slopes(state.registers, outputs[len(program.orders) :], pieces.first_nodes[-1])
        orientation = 1 if smooth else 0
        put(sizes[: len(x)], self.units(scales))
        for piece in range(len(pieces.terms)):
            _fill_block(self, state, outputs, piece, matrix)
            _fill_load(self, state, outputs, piece, scales, gains, load)
            _grade_sizes(self, state, outputs, piece, scales, sizes)
            if piece:
                orientation *= _principal_sign(self, state, outputs, piece)
        if program.switches:
            add_jumps(program, tables, pieces, state, residual, matrix)
        for k in range(program.scalars, len(gradients)):
            if program.border[k] >= 0:
                sizes[pieces.pattern.starts[-2] + program.border[k]] = (
                    largest_product(gradients[k], sizes) or 1.0
                )
        for scalar in program.moving:  # it stretches the pieces too, which a difference takes in
            entry, step = len(x) - program.scalars + scalar, DIFFERENCE * scales[len(program.orders) + scalar]
            moved, column = np.zeros(len(x)), np.zeros(len(matrix.border))
            put(moved, x)
            for side in (-1.0, 1.0):
                moved[entry] = x[entry] + side * step
                add_multiple(column[: len(x)], side / (2 * step), self.residual(moved, parameters))
            for row in range(len(column)):
                matrix.border[row, scalar] = column[row]
        return factorise(matrix, sizes, residual, load, orientation)


def _fill_residual(equations: Equations, state: State, residual: Floats, with_partials: bool) -> Ints:
    """Returns the outputs of the equations, which stay in the registers."""
    program, tables, pieces = equations.program, equations.tables, equations.pieces
    outputs = run_tape(program, CONDITIONS, state.numbers, state.registers, 1)
    for k in range(len(outputs)):
        residual[pieces.pattern.dense_rows[k]] = state.registers[outputs[k, 0], 0]
    outputs = run_tape(
        program, EQUATIONS + with_partials, state.numbers, state.registers, pieces.first_nodes[-1]
    )
    for piece in range(len(pieces.terms)):
        for i in range(len(program.orders)):
            values = _on_piece(pieces, state.registers[outputs[i, 0]], piece)
            _put_moments(equations, piece, i, values, residual)
        for joint in range(len(program.joint_fields)):
            row = pieces.pattern.joint_rows[piece, joint]
            if row >= 0:
                field = program.joint_fields[joint]
                for side in range(2):
                    start = first_entry(pieces, piece - side, program.fields[field, 0])
                    value = dot(state.x[start : start + pieces.terms[piece - side]], tables.ends[field, side])
                    residual[row] += (
                        (1 - 2 * side) * value / state.halves[piece - side] ** program.fields[field, 1]
                    )
    return outputs


def _on_piece(pieces: Pieces, values: Floats, piece: int) -> Floats:
    return values[pieces.first_nodes[piece] : pieces.first_nodes[piece + 1]]


def _put_moments(equations: Equations, piece: int, equation: int, values: Floats, target: Floats) -> None:
    pieces, order = equations.pieces, equations.program.orders[equation]
    start, tests = first_entry(pieces, piece, equation), tests_on(equations.tables, pieces, piece, equation)
    put_image(target[start + order : start + pieces.terms[piece]], 1.0, tests[order:], values)


def _mend_slopes(registers: Floats, outputs: Ints, count: int) -> bool:
    """Takes a slope that does not exist, as that of sqrt(u) at 0, for zero. Returns whether all exist."""
    smooth = True
    for k in range(len(outputs)):
        slopes = registers[outputs[k, 0]]
        for node in range(count):
            if not abs(slopes[node]) < np.inf:
                slopes[node], smooth = 0.0, False
    return smooth


def _fill_block(equations: Equations, state: State, outputs: Ints, piece: int, matrix: Matrix) -> None:
    """The sum over k of tests diag(dF/du^(k)) trial_k for each equation and unknown, and the joints."""
    program, tables, pieces = equations.program, equations.tables, equations.pieces
    terms, fields, start = pieces.terms[piece], len(program.fields), pieces.pattern.starts[piece]
    summed = np.zeros((node_count(pieces, piece), padded(terms, TILE)))
    for k in range(len(program.orders), len(outputs)):
        slopes, i, by = _on_piece(pieces, state.registers[outputs[k, 0]], piece), outputs[k, 1], outputs[k, 2]
        tests = tests_on(tables, pieces, piece, i)
        if by >= fields:
            for row in range(program.orders[i], terms):
                moment = dot(slopes, tests[row])
                matrix.border[start + i * terms + row, program.border[by - fields]] = moment
            continue
        j, stretch = program.fields[by, 0], (1 / state.halves[piece]) ** program.fields[by, 1]
        add_scaled_rows(summed, stretch, slopes, trial_on(tables, pieces, piece, by))
        following = outputs[k + 1, 2] if k + 1 < len(outputs) and outputs[k + 1, 1] == i else fields
        if following >= fields or program.fields[following, 0] != j:
            rows = matrix.blocks[piece, i * terms + program.orders[i] : (i + 1) * terms]
            put_product(rows[:, j * terms : (j + 1) * terms], tests[program.orders[i] :], summed)
            if k + 1 < len(outputs):
                summed.fill(0.0)
    for joint in range(len(program.joint_fields)):
        row = pieces.pattern.joint_rows[piece, joint]
        if row >= 0:
            field = program.joint_fields[joint]
            for side in range(2):
                entries = matrix.before[piece, joint] if side else matrix.blocks[piece, row - start]
                first = program.fields[field, 0] * pieces.terms[piece - side]
                stretch = 1 / state.halves[piece - side]
                own = entries[first : first + pieces.terms[piece - side]]
                add_multiple(
                    own, (1 - 2 * side) * stretch ** program.fields[field, 1], tables.ends[field, side]
                )


def _principal_sign(equations: Equations, state: State, outputs: Ints, piece: int) -> int:
    """That of the determinant of a piece's initial value problem, with only the highest derivatives.

    With the unknowns eliminated from the lowest order up, each pivot stands once for each test function.
    """
    program, pieces, orders = equations.program, equations.pieces, equations.program.orders
    middle = (pieces.first_nodes[piece] + pieces.first_nodes[piece + 1]) // 2
    leading, sign = np.zeros((len(orders), len(orders))), 1
    for k in range(len(orders), len(outputs)):
        i, by = outputs[k, 1], outputs[k, 2]
        if by < len(program.fields) and program.fields[by, 1] == orders[program.fields[by, 0]]:
            leading[i, program.fields[by, 0]] = state.registers[outputs[k, 0], middle]
    for order in range(orders.max() + 1):
        for j in range(len(orders)):
            if orders[j] == order and leading[j, j]:
                sign *= -1 if leading[j, j] < 0 and (pieces.terms[piece] - order) % 2 else 1
                for i in range(len(orders)):
                    if i != j:
                        add_multiple(leading[i], -leading[i, j] / leading[j, j], leading[j])
    return sign


def _field_size(equations: Equations, scales: Floats, piece: int, field: int) -> float:
    """That of a field whose unknown changes smoothly by its scale."""
    fields = equations.program.fields
    return scales[fields[field, 0]] / equations.pieces.lengths[piece] ** fields[field, 1]


def _fill_load(
    equations: Equations, state: State, outputs: Ints, piece: int, scales: Floats, gains: Floats, load: Floats
) -> None:
    """The load's shape, times the size that the equation's terms have at each node."""
    program, pieces = equations.program, equations.pieces
    shape, fields = _on_piece(pieces, pieces.load, piece), len(program.fields)
    values = np.zeros(len(shape))
    for k in range(len(program.orders), len(outputs)):
        slopes, i, by = _on_piece(pieces, state.registers[outputs[k, 0]], piece), outputs[k, 1], outputs[k, 2]
        size = _generic(i) * (
            _field_size(equations, scales, piece, by) if by < fields else gains[by - fields]
        )
        for node in range(len(values)):
            values[node] += size * shape[node] * abs(slopes[node])
        if k + 1 == len(outputs) or outputs[k + 1, 1] != i:
            _put_moments(equations, piece, i, values, load)
            values.fill(0.0)


def _grade_sizes(
    equations: Equations, state: State, outputs: Ints, piece: int, scales: Floats, sizes: Floats
) -> None:
    """On a piece that spans the share t of the length over which solutions change, term n is of size t^n.

    Rows are weighed by these sizes before pivoting. Without them a thin piece would lose its derivatives.
    """
    program, pieces = equations.program, equations.pieces
    middle, width = (pieces.first_nodes[piece] + pieces.first_nodes[piece + 1]) // 2, 2 * state.halves[piece]
    share, leading = width / pieces.lengths[piece], np.zeros(len(program.orders))
    for lower in range(2):
        for k in range(len(program.orders), len(outputs)):
            i, by = outputs[k, 1], outputs[k, 2]
            if by < len(program.fields):
                j, gap = program.fields[by, 0], program.orders[i] - program.fields[by, 1]
                term = abs(state.registers[outputs[k, 0], middle]) * scales[j] * width**gap
                if i == j and not gap:
                    leading[i] = term
                elif lower and gap > 0 and term > leading[i] * share**gap:
                    share = (term / leading[i]) ** (1 / gap)
    for j in range(len(program.orders)):
        start, factor = first_entry(pieces, piece, j), 1.0
        for n in range(1, pieces.terms[piece]):
            factor *= min(share, 1.0) if n <= program.orders[j] else 1.0
            sizes[start + n] = max(factor * sizes[start + n], abs(state.x[start + n]))


def _gradients(equations: Equations, state: State, scales: Floats) -> tuple[Floats, Floats]:
    """For each functional its gradient by x, and how much it changes when x changes by its scales."""
    program, tables, pieces = equations.program, equations.tables, equations.pieces
    size, fields, first_integral = len(state.x), len(program.fields), program.scalars + len(program.points)
    gradients, gains = np.zeros((len(program.border), size)), np.zeros(len(program.border))
    for k in range(program.scalars):
        gradients[k, size - program.scalars + k], gains[k] = 1.0, scales[len(program.orders) + k]
    for point in range(len(program.points)):
        piece, field = state.point_pieces[point], program.points[point, 0]
        start = first_entry(pieces, piece, program.fields[field, 0])
        row = gradients[program.scalars + point, start : start + pieces.terms[piece]]
        add_multiple(row, (1 / state.halves[piece]) ** program.fields[field, 1], state.point_rows[point])
        gains[program.scalars + point] = _field_size(equations, scales, piece, field)
    for own in range(first_integral, len(gains)):
        tape = FIRST_INTEGRAND + 2 * (own - first_integral) + 1
        outputs = run_tape(program, tape, state.numbers, state.registers, pieces.first_nodes[-1])[1:]
        _mend_slopes(state.registers, outputs, pieces.first_nodes[-1])
        for k in range(len(outputs)):
            by, total = outputs[k, 2], 0.0
            for piece in range(len(pieces.terms)):
                slopes = _on_piece(pieces, state.registers[outputs[k, 0]], piece)
                table, half = pieces.table[piece], state.halves[piece]
                gain = _field_size(equations, scales, piece, by) if by < fields else gains[by - fields]
                for node in range(len(slopes)):
                    weight = half * tables.weights[table, node] * slopes[node]
                    total += weight
                    gains[own] += abs(weight) * gain
                    if by < fields:
                        start = first_entry(pieces, piece, program.fields[by, 0])
                        row = gradients[own, start : start + pieces.terms[piece]]
                        add_multiple(
                            row,
                            weight / half ** program.fields[by, 1],
                            trial_on(tables, pieces, piece, by)[node],
                        )
            if by >= fields:
                add_multiple(gradients[own], total, gradients[by - fields])
    return gradients, gains


def _fill_conditions(
    equations: Equations, state: State, gradients: Floats, gains: Floats, matrix: Matrix, load: Floats
) -> None:
    """The dense rows: the conditions, then `column - functional = 0` for the border's other columns."""
    program, rows, columns = equations.program, matrix.pattern.dense_rows, matrix.dense.shape[1]
    outputs = run_tape(program, CONDITIONS + 1, state.numbers, state.registers, 1)
    for k in range(len(outputs)):
        if outputs[k, 2] != VALUE:
            slope, i = state.registers[outputs[k, 0], 0], outputs[k, 1]
            by = outputs[k, 2] - len(program.fields)
            add_multiple(matrix.dense[i], slope, gradients[by])
            add_multiple(matrix.border[rows[i], : program.scalars], slope, gradients[by, columns:])
            load[rows[i]] += _generic(len(program.orders) + i) * abs(slope) * gains[by]
    for by in range(program.scalars, len(gradients)):
        column = program.border[by]
        if column >= 0:
            add_multiple(matrix.dense[len(rows) - matrix.border.shape[1] + column], -1.0, gradients[by])
            add_multiple(matrix.border[columns + column, : program.scalars], -1.0, gradients[by, columns:])
            matrix.border[columns + column, column] = 1.0


def _generic(k: int) -> float:
    """Numbers of size about 1, with no pattern that a problem's symmetry could share."""
    fraction = np.sqrt(2.0) * (k + 1) ** 2 % 1
    return fraction + 0.6 if fraction < 0.5 else -fraction - 0.1
