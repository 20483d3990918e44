"""A piecewise polynomial as the kernel reads it, and the values that formulas take on it.

On a piece with n terms, x holds n numbers for each unknown in turn; the scalars come last. They weigh the
basis functions of `spectral.interval.basis`, which are tabulated on [-1, 1].
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from contdefl.arrays import Floats, Ints
from contdefl.kernel.elimination import Pattern
from contdefl.kernel.lanes import WIDTH
from contdefl.kernel.loops import TILE, dot, padded, put, put_image
from contdefl.kernel.opcodes import COORDINATE, COORDINATE_ROUNDING, FIRST_FIELD, run_steps
from contdefl.kernel.program import FIRST_INTEGRAND, PLACES, Program

ANYWHERE = -1  # in place of the break at which a point value lies
OUTSIDE = 1e-12  # a place this far past an end, relative to the end's piece, is on it


class Tables(NamedTuple):
    """A table for each degree. The bases are hierarchical, so the last three serve all degrees."""

    nodes: Floats  # (tables, nodes)
    weights: Floats
    trial: Floats  # (tables, nodal fields, numbers): see `trial_on`
    tests: Floats  # (tables, equations, numbers): see `tests_on`
    series: Floats  # (fields, terms, terms): each basis function's derivative as a Legendre series
    ends: Floats  # (fields, 2, terms): its values at -1 and 1
    test_series: Floats  # (equations, terms, terms)


class Pieces(NamedTuple):
    breaks: Floats  # (pieces + 1,), while the places that move them are at `rest`
    movers: Ints  # outputs of the tape of places
    rest: Floats
    motion: Floats  # (movers, pieces + 1): how far each break goes with each
    terms: Ints  # (pieces,): the degree + 1
    table: Ints
    first_nodes: Ints  # (pieces + 1,)
    point_breaks: Ints  # for each point value, its break or ANYWHERE
    components: Ints  # (size,): the unknown or scalar that each entry of x belongs to
    lengths: Floats  # (pieces,): over which a smooth function changes there
    load: Floats  # (nodes,): the shape of the load
    pattern: Pattern


class State(NamedTuple):
    x: Floats
    numbers: Floats
    registers: Floats  # (registers, nodes), with the coordinate and the fields filled in
    lefts: Floats  # (pieces,)
    halves: Floats  # half the widths
    point_pieces: Ints  # (point values,)
    point_rows: Floats  # (point values, terms): see `put_functional`


def state_of(program: Program, tables: Tables, pieces: Pieces, x: Floats, parameters: Floats) -> State:
    count, points, nodes = len(pieces.terms), len(program.points), pieces.first_nodes[-1]
    first_point = len(parameters) + program.scalars
    numbers = np.zeros(first_point + points + program.integrals + len(program.constants))
    put(numbers[: len(parameters)], parameters)
    put(numbers[len(parameters) : first_point], x[len(x) - program.scalars :])
    put(numbers[len(numbers) - len(program.constants) :], program.constants)
    state = State(
        x,
        numbers,
        np.empty((program.registers, padded(nodes, WIDTH))),
        np.empty(count),
        np.empty(count),
        np.empty(points, np.int64),
        np.empty((points, tables.ends.shape[2])),
    )
    _fill_state(program, tables, pieces, state, first_point)
    return state


def _fill_state(program: Program, tables: Tables, pieces: Pieces, state: State, first_point: int) -> None:
    count, points, nodes = len(pieces.terms), len(program.points), pieces.first_nodes[-1]
    numbers = state.numbers
    for given in range(FIRST_FIELD + program.nodal_fields):  # stray bits could be slow to compute with
        state.registers[given, nodes:].fill(0.0)
    outputs = run_tape(program, PLACES, numbers, state.registers, 1)
    places = np.empty(len(outputs))
    for k in range(len(places)):
        places[k] = state.registers[outputs[k, 0], 0]
    for piece in range(count):
        _fill_piece(program, tables, pieces, state, places, piece)
    for point in range(points):
        numbers[first_point + point] = _point_value(program, tables, pieces, state, point, places[point])
    for integral in range(program.integrals):
        outputs = run_tape(program, FIRST_INTEGRAND + 2 * integral, numbers, state.registers, nodes)
        for piece in range(count):
            values = state.registers[outputs[0, 0], pieces.first_nodes[piece] : pieces.first_nodes[piece + 1]]
            numbers[first_point + points + integral] += state.halves[piece] * dot(
                values, tables.weights[pieces.table[piece]]
            )


def run_tape(program: Program, tape: int, numbers: Floats, registers: Floats, count: int) -> Ints:
    """Returns its outputs."""
    run_steps(program.steps[program.tapes[tape, 0] : program.tapes[tape + 1, 0]], numbers, registers, count)
    return program.outputs[program.tapes[tape, 1] : program.tapes[tape + 1, 1]]


def first_entry(pieces: Pieces, piece: int, unknown: int) -> int:
    return pieces.pattern.starts[piece] + unknown * pieces.terms[piece]


def node_count(pieces: Pieces, piece: int) -> int:
    return pieces.first_nodes[piece + 1] - pieces.first_nodes[piece]


def trial_on(tables: Tables, pieces: Pieces, piece: int, field: int) -> Floats:
    """(nodes, terms in whole tiles): a field's basis functions."""
    numbers = tables.trial[pieces.table[piece], field]
    return as_matrix(numbers, node_count(pieces, piece), padded(pieces.terms[piece], TILE))


def tests_on(tables: Tables, pieces: Pieces, piece: int, equation: int) -> Floats:
    """(terms, nodes in whole lanes): test functions times weights; zero below the equation's order."""
    numbers = tables.tests[pieces.table[piece], equation]
    return as_matrix(numbers, pieces.terms[piece], padded(node_count(pieces, piece), WIDTH))


def as_matrix(numbers: Floats, rows: int, columns: int) -> Floats:
    """The first of them, which then lie in few lines of the cache. It is quicker than `reshape`."""
    return as_strided(numbers, shape=(rows, columns), strides=(columns * numbers.itemsize, numbers.itemsize))


def legendre_values(t: float, count: int) -> Floats:
    values = np.zeros(count)
    below, value = 0.0, 1.0
    for n in range(count):
        values[n], below, value = value, value, ((2 * n + 1) * t * value - n * below) / (n + 1)
    return values


def put_functional(row: Floats, tables: Tables, field: int, t: float) -> None:
    """A field's basis functions at t, on [-1, 1]."""
    if abs(t) == 1:
        put(row, tables.ends[field, int(t > 0)])
    else:
        values = legendre_values(t, len(row))
        for n in range(len(row)):
            row[n] = dot(values, tables.series[field, n])


def _fill_piece(
    program: Program, tables: Tables, pieces: Pieces, state: State, places: Floats, piece: int
) -> None:
    # The width is moved by itself, since a difference of two moved breaks would be noisy.
    left, width = pieces.breaks[piece], pieces.breaks[piece + 1] - pieces.breaks[piece]
    for k in range(len(pieces.movers)):
        shift = places[pieces.movers[k]] - pieces.rest[k]
        left += shift * pieces.motion[k, piece]
        width += shift * (pieces.motion[k, piece + 1] - pieces.motion[k, piece])
    half = width / 2 if width > 0 else np.nan
    state.lefts[piece], state.halves[piece] = left, half
    table, first, count = pieces.table[piece], pieces.first_nodes[piece], node_count(pieces, piece)
    for node in range(count):
        offset = half * (1 + tables.nodes[table, node])
        state.registers[COORDINATE, first + node] = left + offset
        state.registers[COORDINATE_ROUNDING, first + node] = offset - ((left + offset) - left)
    for field in range(program.nodal_fields):
        start = first_entry(pieces, piece, program.fields[field, 0])
        own, stretch = state.x[start : start + pieces.terms[piece]], (1 / half) ** program.fields[field, 1]
        values = state.registers[FIRST_FIELD + field, first : first + count]
        put_image(values, stretch, trial_on(tables, pieces, piece, field), own)


def _point_value(
    program: Program, tables: Tables, pieces: Pieces, state: State, point: int, place: float
) -> float:
    field, at = program.points[point, 0], pieces.point_breaks[point]
    if at == ANYWHERE:
        piece = 0
        while piece + 1 < len(state.lefts) and place > state.lefts[piece + 1]:
            piece += 1
        t = (place - state.lefts[piece]) / state.halves[piece] - 1
        t = t if abs(t) <= 1 + OUTSIDE else np.nan
    elif at == 0 or program.points[point, 1] > 0:
        piece, t = at, -1.0
    else:
        piece, t = at - 1, 1.0
    row = state.point_rows[point, : pieces.terms[piece]]
    put_functional(row, tables, field, t)
    state.point_pieces[point] = piece
    value = dot(row, state.x[first_entry(pieces, piece, program.fields[field, 0]) :])
    return (1 / state.halves[piece]) ** program.fields[field, 1] * value
