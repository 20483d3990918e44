"""What Gauss's rule misses where an equation jumps inside a piece.

Let the equation jump by [F] at the root t of a switch g. To the moment against a test function T it adds

    [F] (integral of T from t to 1  -  the rule's sum of T over the nodes past t),

which makes the residual continuous as the root moves. The Jacobian gains the Dirac mass [F] T(t) dg / |g'|.
So Newton's method sees a jump that moves with the solution, before the mesh has a break there.
"""

import numpy as np

from contdefl.arrays import Floats
from contdefl.kernel.elimination import Matrix
from contdefl.kernel.loops import add_multiple, dot, put
from contdefl.kernel.opcodes import COORDINATE, FIRST_FIELD
from contdefl.kernel.program import FIRST_INTEGRAND, VALUE, Program
from contdefl.kernel.state import (
    Pieces,
    State,
    Tables,
    first_entry,
    functional,
    legendre_values,
    run_tape,
    tests_on,
)

ITERATIONS = 12  # of the Illinois method, between two nodes
AT_AN_END = 1e-9  # a root this near to an end of the domain is that of a condition, such as u(0) = 0


def add_jumps(
    program: Program, tables: Tables, pieces: Pieces, state: State, residual: Floats, matrix: Matrix
) -> None:
    """An empty `matrix` is left alone."""
    tests, point = np.zeros(pieces.first_nodes[-1]), np.zeros((program.registers, 1))
    joined = pieces.pattern.joint_rows[:, 0]
    for switch in range(program.switches):
        tape = FIRST_INTEGRAND + 2 * program.integrals + 4 * switch
        put(tests, state.registers[run_tape(program, tape, state.numbers, state.registers, len(tests))[0, 0]])
        low_value = np.nan
        for piece in range(len(pieces.terms)):
            first = pieces.first_nodes[piece]
            count = pieces.first_nodes[piece + 1] - pieces.first_nodes[piece]
            low, low_value = -1.0, low_value if joined[piece] >= 0 else np.nan
            for node in range(-1, count + 1):
                if 0 <= node < count:
                    high, high_value = tables.nodes[pieces.table[piece], node], tests[first + node]
                else:
                    high = -1.0 if node < 0 else 1.0
                    high_value = _switch_at(program, tables, pieces, state, tape, piece, high, point)
                if low_value <= 0 < high_value or high_value <= 0 < low_value:
                    a, b, at_a, at_b = low, high, low_value, high_value
                    for _ in range(ITERATIONS):
                        t = b - at_b * (b - a) / (at_b - at_a)
                        at_t = _switch_at(program, tables, pieces, state, tape, piece, t, point)
                        if t == b or not at_t:
                            break
                        a, at_a = (a, at_a / 2) if (at_t > 0) == (at_b > 0) else (b, at_b)
                        b, at_b = t, at_t
                    if 1 - abs(t) > AT_AN_END or joined[piece + (t > 0)] >= 0:
                        outputs = run_tape(
                            program, tape + 2 + (len(matrix.blocks) > 0), state.numbers, point, 1
                        )
                        rise = 1.0 if high_value > 0 else -1.0
                        for k in range(len(outputs)):
                            value = point[outputs[k, 0], 0]
                            if abs(value) < np.inf and outputs[k, 2] == VALUE:
                                _add_step(
                                    tables,
                                    pieces,
                                    piece,
                                    outputs[k, 1],
                                    t,
                                    max(node, 0),
                                    rise * value,
                                    residual,
                                )
                            elif abs(value) < np.inf:
                                _add_mass(
                                    program,
                                    tables,
                                    pieces,
                                    state,
                                    piece,
                                    outputs[k, 1],
                                    outputs[k, 2],
                                    t,
                                    value,
                                    matrix,
                                )
                low, low_value = high, high_value


def _switch_at(
    program: Program,
    tables: Tables,
    pieces: Pieces,
    state: State,
    tape: int,
    piece: int,
    t: float,
    point: Floats,
) -> float:
    """Leaves the fields at t in the registers `point`."""
    half = state.halves[piece]
    point[COORDINATE, 0] = state.lefts[piece] + half * (1 + t)
    for field in range(program.nodal_fields):
        own = state.x[first_entry(pieces, piece, program.fields[field, 0]) :]
        value = dot(functional(tables, field, t, pieces.terms[piece]), own)
        point[FIRST_FIELD + field, 0] = value / half ** program.fields[field, 1]
    return point[run_tape(program, tape, state.numbers, point, 1)[0, 0], 0]


def _add_step(
    tables: Tables,
    pieces: Pieces,
    piece: int,
    equation: int,
    t: float,
    next_node: int,
    jump: float,
    residual: Floats,
) -> None:
    terms = pieces.terms[piece]
    values, integrals = legendre_values(t, terms + 1), np.zeros(terms)
    for n in range(terms):
        integrals[n] = ((values[n - 1] if n else 1.0) - values[n + 1]) / (2 * n + 1)
    for row in range(terms):
        missed = dot(integrals, tables.test_series[equation, row])
        for weight in tests_on(tables, pieces, piece, equation)[row, next_node:]:
            missed -= weight
        residual[first_entry(pieces, piece, equation) + row] += jump * missed


def _add_mass(
    program: Program,
    tables: Tables,
    pieces: Pieces,
    state: State,
    piece: int,
    equation: int,
    by: int,
    t: float,
    mass: float,
    matrix: Matrix,
) -> None:
    terms, half, fields = pieces.terms[piece], state.halves[piece], len(program.fields)
    values = legendre_values(t, terms)
    for row in range(terms):
        moment = mass / half * dot(values, tables.test_series[equation, row])
        if by < fields:
            column = program.fields[by, 0] * terms
            target = matrix.blocks[piece, equation * terms + row, column : column + terms]
            add_multiple(target, moment / half ** program.fields[by, 1], functional(tables, by, t, terms))
        else:
            matrix.border[first_entry(pieces, piece, equation) + row, program.border[by - fields]] += moment
