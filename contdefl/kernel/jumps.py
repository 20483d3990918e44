"""What Gauss's rule misses where an equation jumps inside a piece.

Let the equation jump by [F] at the root t of a switch g. To the moment against a test function T it adds

    [F] (integral of T from t to 1  -  the rule's sum of T over the nodes past t),

which makes the residual continuous as the root moves. The Jacobian gains the Dirac mass [F] T(t) dg / |g'|.
So Newton's method sees a jump that moves with the solution, before the mesh has a break there.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.kernel.elimination import Matrix
from contdefl.kernel.lanes import WIDTH
from contdefl.kernel.loops import add_multiple, dot, put
from contdefl.kernel.opcodes import COORDINATE, FIRST_FIELD
from contdefl.kernel.program import FIRST_INTEGRAND, VALUE, Program
from contdefl.kernel.state import (
    Pieces,
    State,
    Tables,
    first_entry,
    legendre_values,
    node_count,
    put_functional,
    run_tape,
    tests_on,
)

ITERATIONS = 12  # for a root between two nodes
AT_AN_END = 1e-9  # a root this near to an end of the domain is that of a condition, such as u(0) = 0


class Probe(NamedTuple):
    """For the values of a switch's tapes at one place."""

    state: State
    tape: int
    registers: Floats


class Root(NamedTuple):
    piece: int
    t: float
    next_node: int
    rise: float  # 1 if the switch rises through it, and else -1


def add_jumps(
    program: Program, tables: Tables, pieces: Pieces, state: State, residual: Floats, matrix: Matrix
) -> None:
    """An empty `matrix` is left alone."""
    values = np.zeros(pieces.first_nodes[-1])
    for switch in range(program.switches):
        tape = FIRST_INTEGRAND + 2 * program.integrals + 4 * switch
        outputs = run_tape(program, tape, state.numbers, state.registers, len(values))
        put(values, state.registers[outputs[0, 0]])
        probe, low_value = Probe(state, tape, np.zeros((program.registers, WIDTH))), np.nan
        for piece in range(len(pieces.terms)):
            first, count = pieces.first_nodes[piece], node_count(pieces, piece)
            low, low_value = -1.0, low_value if pieces.pattern.joint_rows[piece, 0] >= 0 else np.nan
            for node in range(-1, count + 1):
                if 0 <= node < count:
                    high, high_value = tables.nodes[pieces.table[piece], node], values[first + node]
                else:
                    high = -1.0 if node < 0 else 1.0
                    high_value = _switch_at(program, tables, pieces, probe, piece, high)
                # Rounding may give the two sides of a break other signs, which must not triple a root there.
                if node < 0 and _crosses(low_value, high_value) and _crosses(high_value, values[first]):
                    continue
                if _crosses(low_value, high_value):
                    t = _root(program, tables, pieces, probe, piece, (low, high, low_value, high_value))
                    root = Root(piece, t, max(node, 0), 1.0 if high_value > 0 else -1.0)
                    if 1 - abs(t) > AT_AN_END or pieces.pattern.joint_rows[piece + (t > 0), 0] >= 0:
                        _add_jump(program, tables, pieces, probe, root, residual, matrix)
                low, low_value = high, high_value


def _crosses(a: float, b: float) -> bool:
    return a <= 0 < b or b <= 0 < a


def _root(
    program: Program, tables: Tables, pieces: Pieces, probe: Probe, piece: int, bracket: tuple[float, ...]
) -> float:
    """By the Illinois method. It leaves the fields there in the probe."""
    a, b, at_a, at_b = bracket
    for _ in range(ITERATIONS):
        t = b - at_b * (b - a) / (at_b - at_a)
        at_t = _switch_at(program, tables, pieces, probe, piece, t)
        if t == b or not at_t:
            break
        a, at_a = (a, at_a / 2) if (at_t > 0) == (at_b > 0) else (b, at_b)
        b, at_b = t, at_t
    return t


def _switch_at(program: Program, tables: Tables, pieces: Pieces, probe: Probe, piece: int, t: float) -> float:
    state, registers, half = probe.state, probe.registers, probe.state.halves[piece]
    registers[COORDINATE, 0] = state.lefts[piece] + half * (1 + t)
    row = np.empty(pieces.terms[piece])
    for field in range(program.nodal_fields):
        own = state.x[first_entry(pieces, piece, program.fields[field, 0]) :]
        put_functional(row, tables, field, t)
        value = dot(row, own)
        registers[FIRST_FIELD + field, 0] = value / half ** program.fields[field, 1]
    return registers[run_tape(program, probe.tape, state.numbers, registers, 1)[0, 0], 0]


def _add_jump(
    program: Program,
    tables: Tables,
    pieces: Pieces,
    probe: Probe,
    root: Root,
    residual: Floats,
    matrix: Matrix,
) -> None:
    """The step of each equation, and the mass for each of its inputs."""
    piece, terms, half = root.piece, pieces.terms[root.piece], probe.state.halves[root.piece]
    values, integrals, trials = legendre_values(root.t, terms + 1), np.zeros(terms), np.zeros(terms)
    for n in range(terms):
        integrals[n] = ((values[n - 1] if n else 1.0) - values[n + 1]) / (2 * n + 1)
    outputs = run_tape(
        program, probe.tape + 2 + (len(matrix.blocks) > 0), probe.state.numbers, probe.registers, 1
    )
    for k in range(len(outputs)):
        size, equation, by = probe.registers[outputs[k, 0], 0], outputs[k, 1], outputs[k, 2]
        first, is_field = first_entry(pieces, piece, equation), 0 <= by < len(program.fields)
        put_functional(trials, tables, by if is_field else 0, root.t)
        for row in range(terms if abs(size) < np.inf else 0):
            test = tables.test_series[equation, row]
            moment = size / half * dot(values[:terms], test)
            if by == VALUE:
                missed = dot(integrals, test)
                for weight in tests_on(tables, pieces, piece, equation)[row, root.next_node :]:
                    missed -= weight
                residual[first + row] += root.rise * size * missed
            elif is_field:
                column = program.fields[by, 0] * terms
                target = matrix.blocks[piece, equation * terms + row, column : column + terms]
                add_multiple(target, moment / half ** program.fields[by, 1], trials)
            else:
                matrix.border[first + row, program.border[by - len(program.fields)]] += moment
