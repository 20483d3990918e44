"""Stores drawn by hand. A solution is given by its first Legendre coefficients: u = even + odd * t."""

from itertools import pairwise, product

import numpy as np

from contdefl import Problem, open_atlas
from contdefl.problem.grid import Box, make_grid
from contdefl.problem.problem import resolve_options
from contdefl.store.header import Header
from contdefl.store.opening import open_writer
from contdefl.store.records import (
    NEW_ROW,
    NO_ROW,
    ArcKind,
    CurveRows,
    EdgeRows,
    Findings,
    HandoverRows,
    Outcome,
    RemarkRows,
    SolutionRows,
)
from tests.store.samples import arc_rows, packed


def columns(rows, count):
    return np.array(rows, dtype=np.int64).reshape(-1, count).T


class Sketch:
    def __init__(self, axes, **keys):
        self.indices = {}  # in place of those that the signs suggest
        self.problem = Problem(
            **{
                "name": "sketch",
                "unknowns": ["u"],
                "domain": {"x": [-1, 1]},
                "parameters": dict.fromkeys(axes, 0),
                "equations": ["u'' + u^3 = 0"],
                "conditions": ["u'(-1) = 0", "u'(1) = 0"],
                "measures": {"end": "u(1)"},
                **keys,
            }
        )
        self.grid = make_grid(self.problem, axes)
        self.solutions, self.edges, self.remarks, self.handovers, self.removed = [], [], [], [], set()

    def solution(self, point, even=0.0, odd=0.0, sign=1):
        self.solutions.append((point, even, odd, sign))
        return len(self.solutions) - 1

    def edge(self, source, target, direction=1, outcome=Outcome.LINKED, arcs=(), axis=0):
        """An arc is (kind, value, even[, odd[, converged]])."""
        arcs = [(*arc, *(0.0, True)[len(arc) - 3 :]) for arc in arcs]
        self.edges.append((source, target, axis, direction, outcome, arcs))

    def chain(self, *solutions):
        for source, target in pairwise(solutions):
            self.edge(source, target)

    def write(self, path, seed=0, done=None, failed=None):
        """The seed shuffles the rows, as the order in which tasks finish does. `done` is a Box."""
        rng, problem, grid = np.random.default_rng(seed), self.problem, self.grid
        kept = [k for k in rng.permutation(len(self.solutions)).tolist() if k not in self.removed]
        row = {None: NO_ROW} | {k: NEW_ROW + place for place, k in enumerate(kept)}
        edges = [self.edges[k] for k in rng.permutation(len(self.edges))]
        edges = [edge for edge in edges if not self.removed & set(edge[:2])]
        arcs = [(source, axis, way, *arc) for source, _, axis, way, _, own in edges for arc in own]
        orbits = {}
        shapes = [(point, even, abs(odd)) for point, even, odd, _ in map(self.solutions.__getitem__, kept)]
        solutions = function_rows([self.solutions[k] for k in kept])
        solutions.index[:] = [
            self.indices.get(k, index) for k, index in zip(kept, solutions.index, strict=True)
        ]
        findings = Findings(
            solutions=solutions,
            orbit=columns(
                [orbits.setdefault(shape, row[k]) for k, shape in zip(kept, shapes, strict=True)], 1
            )[0],
            edges=EdgeRows(*columns([(row[edge[0]], row[edge[1]], *edge[2:5]) for edge in edges], 5)),
            curves=CurveRows.empty(len(grid.shape)),
            arcs=arc_rows(
                *columns([(row[arc[0]], *arc[1:4]) for arc in arcs], 4),
                value=np.array([arc[4] for arc in arcs], dtype=float),
                converged=np.array([arc[7] for arc in arcs], dtype=bool),
                solutions=function_rows([(self.solutions[arc[0]][0], *arc[5:7], 0) for arc in arcs]),
            ),
            handovers=HandoverRows(*columns([(row[each[0]], *each[1:]) for each in self.handovers], 4)),
            remarks=RemarkRows.without_values(*columns(self.remarks, 2)),
        )
        options, tiles = resolve_options(problem, eigenvalues=0), (1,) * len(grid.shape)
        header = Header(
            problem.name,
            problem.text,
            ("x",),
            ("u",),
            (),
            problem.measures,
            grid,
            options,
            tiles,
            time_derivatives=bool(problem.model.linearised),
        )
        whole = Box((0,) * len(grid.shape), grid.shape)
        with open_writer(path, header) as writer:
            writer.add(done or whole, 0, packed(header, findings))
            if failed:
                writer.add_failure(failed, 1)
            writer.commit()
            if not (done or failed):
                writer.mark_complete()
        return open_atlas(path)


def function_rows(rows):
    point, even, odd, sign = np.array(rows, dtype=float).reshape(-1, 4).T
    count = len(point)
    return SolutionRows(
        point=point.astype(int),
        degree=np.ones(count, dtype=int),
        domain=np.tile([-1.0, 1.0], (count, 1, 1)),
        error=np.full(count, 1e-12),
        blur=np.full(count, 1e-12),
        sign=sign.astype(int),
        index=(sign < 0).astype(int),
        order_key=even + 0.618 * odd,
        scalars=np.zeros((count, 0)),
        measures=(even + odd)[:, None],
        coefficients=np.stack([even, odd], axis=1).ravel(),
        scales=np.ones((count, 1)),
        measure_errors=np.zeros((count, 1)),
        eigenvalues=np.empty((count, 0, 3)),
        circle=np.zeros(count, dtype=int),
        pieces=np.zeros(count, dtype=int),
        piece_ends=np.empty((0, 2)),
        piece_degree=np.empty(0, dtype=int),
        piece_coefficients=np.empty(0),
    )


def pitchfork(name="a", **keys):
    """u (a - u^2) = 0, with the branch point between the second and the third of six values."""
    values = [-1.5, -0.5, 1, 4, 9, 16]
    sketch = Sketch({name: values}, **keys)
    trunk = [sketch.solution(point, sign=1 if value < 0 else -1) for point, value in enumerate(values)]
    sides = [[sketch.solution(point, odd=side * (point - 1)) for point in range(2, 6)] for side in (-1, 1)]
    for chain in (trunk[:2], trunk[2:], *sides):
        sketch.chain(*chain)
    sketch.edge(trunk[1], trunk[2], arcs=[(ArcKind.BRANCH_POINT, 0, 0)])
    turn = [(ArcKind.WAYPOINT, 0.25, 0, 0.5), (ArcKind.BRANCH_POINT, 1e-9, 0, 3e-5)]
    sketch.edge(sides[1][0], sides[0][0], -1, Outcome.MERGED, turn)
    return sketch, trunk, sides


def cusp(a_values, b_values, mirrored=False):
    """u^3 - a u = b, for b other than 0. It folds on the curve 4 a^3 = 27 b^2."""
    sketch = Sketch({"a": a_values, "b": b_values})
    for odd in (1, -1) if mirrored else (0,):
        rows = {}
        for point, (a, b) in enumerate(product(a_values, b_values)):
            roots = [u.real for u in np.roots([1, 0, -a, -b]) if abs(u.imag) < 1e-9]
            rows[a, b] = [(u, a, b, sketch.solution(point, u, odd, np.sign(3 * u * u - a))) for u in roots]
        for a in a_values:
            turns = [side * np.sqrt(a / 3) for side in (-1, 1) if a > 0]
            line = [(u, b, row) for b in b_values for u, _, _, row in rows[a, b]]
            _thread(sketch, 1, b_values, line, [(u, u**3 - a * u) for u in turns], odd)
        for b, side in product(b_values, (-1, 1)):
            line = [(u, a, row) for a in a_values for u, _, _, row in rows[a, b] if u * side > 0]
            _thread(sketch, 0, a_values, line, [(np.cbrt(-b / 2), 3 * np.cbrt(b / 2) ** 2)], odd)
    return sketch


def _thread(sketch, axis, values, line, folds, odd):
    """Record the curve through the (u, parameter, solution) of `line`, along which u grows."""
    for (u, here, source), (next_u, there, target) in pairwise(sorted(line)):
        arcs = [(ArcKind.FOLD, value, at, odd) for at, value in folds if u < at < next_u]
        if all(min(values) < arc[1] < max(values) for arc in arcs):
            direction = np.sign(there - here or arcs[0][1] - here)
            sketch.edge(
                source, target, direction, Outcome.FOLDED if here == there else Outcome.LINKED, arcs, axis
            )
