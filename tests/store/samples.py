"""Made-up findings, for tests of the store that need no solver."""

from dataclasses import replace

import numpy as np

from contdefl.problem.files import load_problem
from contdefl.problem.grid import Box, make_grid
from contdefl.problem.problem import resolve_options
from contdefl.store.header import Header
from contdefl.store.opening import open_writer
from contdefl.store.parcels import pack
from contdefl.store.records import (
    NEW_ROW,
    ArcRows,
    CurveRows,
    EdgeRows,
    Findings,
    HandoverRows,
    RemarkRows,
    Shape,
    SolutionRows,
)

NONE = np.empty(0, np.int64)


def header_for(problem="channel", parameters=None, tiles=None, **options):
    problem = load_problem(problem)
    grid, model = make_grid(problem, parameters or {"alpha": "0:2:3", "Re": "-4:-1:4"}), problem.model
    return Header(
        problem.name,
        problem.text,
        model.variables,
        model.unknowns,
        model.scalars,
        problem.measures,
        grid,
        resolve_options(problem, **options),
        tiles or (1,) * len(grid.shape),
    )


def whole(header):
    return Box((0,) * len(header.grid.shape), header.grid.shape)


def solution_rows(header, points, seed=0, degrees=(3, 9)):
    rng, count, variables = np.random.default_rng(seed), len(points), len(header.variables)
    degree = rng.integers(*degrees, count)
    pieces = rng.choice([0, 0, 2, 3], count) * (variables == 1)
    piece_degree = rng.integers(2, 5, pieces.sum())
    return SolutionRows(
        point=np.array(points, np.int64),
        degree=degree,
        domain=np.tile([0.0, 1.0], (count, variables, 1)),
        error=1e-12 * rng.random(count),
        blur=1e-12 * rng.random(count),
        sign=rng.choice([-1, 1], count),
        index=rng.integers(-1, 3, count),
        order_key=rng.random(count),
        scalars=rng.random((count, len(header.scalars))),
        measures=rng.random((count, len(header.measures))),
        coefficients=rng.normal(size=len(header.unknowns) * int(((degree + 1) ** variables).sum())),
        scales=1 + rng.random((count, len(header.unknowns) + len(header.scalars))),
        measure_errors=1e-12 * rng.random((count, len(header.measures))),
        eigenvalues=rng.normal(size=(count, header.eigenvalues, 3)),
        circle=np.zeros(count, np.int64),
        pieces=pieces,
        piece_ends=np.array([(k / each, (k + 1) / each) for each in pieces for k in range(each)]).reshape(
            -1, 2
        ),
        piece_degree=piece_degree,
        piece_coefficients=rng.normal(size=len(header.unknowns) * int((piece_degree + 1).sum())),
    )


def arc_rows(source, axis, direction, kind, value, converged, solutions):
    """On edges, and with no Hopf point among them."""
    none = np.full(len(value), np.nan)
    return ArcRows(source, axis, direction, kind, value, converged, none, 0 * axis, none, solutions)


def findings_at(header, points, seed=0, degrees=(3, 9), **tables):
    """One made-up solution at each of the points; other tables are empty unless given."""
    empty = Findings(
        solutions=solution_rows(header, points, seed, degrees),
        orbit=NEW_ROW + np.arange(len(points)),
        edges=EdgeRows(NONE, NONE, NONE, NONE, NONE),
        arcs=ArcRows.empty(solution_rows(header, [])),
        curves=CurveRows.empty(len(header.grid.shape)),
        handovers=HandoverRows(NONE, NONE, NONE, NONE),
        remarks=RemarkRows.without_values(NONE, NONE),
    )
    return replace(empty, **tables)


def packed(header, findings):
    return pack(findings, header.grid, Shape.of(header))


def write_store(location, header, *findings):
    """A complete store, in which each of the findings is a visit to the whole grid."""
    with open_writer(location, header) as writer:
        for step, found in enumerate(findings):
            writer.add(whole(header), step, packed(header, found))
        writer.commit()
        writer.mark_complete()
    return location


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
