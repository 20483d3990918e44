"""A mesh as the kernel reads it."""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.kernel.elimination import Pattern
from contdefl.kernel.program import compile_model
from contdefl.kernel.state import ANYWHERE, Pieces, Tables
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import End
from contdefl.problem.symbolic.functionals import Place
from contdefl.spectral.interval.drift import Drift
from contdefl.spectral.interval.mesh import Mesh, core_of, distances_out
from contdefl.spectral.legendre import node_count


def motion_of(mesh: Mesh, anchors: Floats) -> Floats:
    """(anchors, breaks): how far each break goes with each anchor. Between two, the pieces stretch evenly."""
    return np.array([np.interp(mesh.breaks, anchors, hat) for hat in np.eye(len(anchors))]).reshape(
        -1, len(mesh.breaks)
    )


def pieces_of(
    model: Model, mesh: Mesh, anchors: Floats, reach: float, tables: Tables, table: Ints, drift: Drift | None
) -> Pieces:
    """`reach` is the length over which solutions change, where the domain gives none."""
    compiled, count, at_anchors = compile_model(model), len(mesh.degrees), mesh.nearest_break(anchors)
    breaks: dict[Place, int] = {End.LOW: 0, End.HIGH: count}
    breaks.update(zip(model.anchors, at_anchors.tolist(), strict=True))
    moving = [k for k, anchor in enumerate(model.anchors) if anchor.atoms]
    rest, motion = anchors[moving], motion_of(mesh, anchors)[moving] if moving else np.empty((0, count + 1))
    if drift:
        moving.append(len(anchors) + drift.position)
        rest, motion = np.append(rest, drift.rest), np.vstack([motion, drift.speeds_at(mesh.breaks)])
    interfaces = tuple(breaks[place] for place in model.interfaces)
    pattern, components, first_nodes, is_node = _structure(
        model, mesh.degrees.tobytes(), interfaces, tables.nodes.shape[1]
    )
    places = (mesh.breaks[:-1, None] + mesh.widths[:, None] * (1 + tables.nodes[table]) / 2)[is_node]
    low, high = core_of(anchors)
    if None in model.domain[0]:
        lengths = np.maximum(
            np.maximum(*(distances_out(anchors, ends) for ends in (mesh.breaks[:-1], mesh.breaks[1:]))), reach
        )
        shares = np.arctan((places - (low + high) / 2) / reach) / 1.5
    else:
        lengths, shares = np.full(count, high - low), (2 * places - low - high) / (high - low)
    return Pieces(
        breaks=np.array(mesh.breaks),
        movers=len(compiled.points) + np.array(moving, np.int64),
        rest=rest,
        motion=motion,
        terms=mesh.degrees + 1,
        table=table,
        first_nodes=first_nodes,
        point_breaks=np.array([breaks.get(point.place[0], ANYWHERE) for point in compiled.points], np.int64),
        components=components,
        lengths=lengths,
        load=np.exp(0.9 * shares)
        - 0.8 * np.sin(4.3 * shares + 1) ** 2,  # smooth, and has a part in every mode
        pattern=pattern,
    )


@lru_cache(maxsize=256)
def _structure(
    model: Model, degrees: bytes, interfaces: tuple[int, ...], most_nodes: int
) -> tuple[Pattern, Ints, Ints, Bools]:
    """The pattern, the components of x, each piece's first node, and which of a table's nodes it has."""
    terms, unknowns = np.frombuffer(degrees, np.int64) + 1, len(model.unknowns)
    program = compile_model(model).program
    border = int(program.border.max(initial=-1)) + 1
    starts = np.cumsum([0, *(unknowns * terms), border])
    owners, orders = program.fields[program.joint_fields].T
    slots = starts[:-2, None] + terms[:, None] * owners + orders
    tested = np.arange(starts[-1]) < starts[-2]
    tested[slots] = False
    joint_rows = np.vstack([slots, np.full(len(orders), -1)])
    joint_rows[[0, *interfaces]] = -1
    dense_rows = np.concatenate([slots[[0, *interfaces]].ravel(), np.arange(starts[-2], starts[-1])])
    pattern = Pattern(starts, tested, joint_rows, dense_rows, int(np.diff(starts).max()))
    components = np.repeat(np.tile(np.arange(unknowns), len(terms)), np.repeat(terms, unknowns))
    counts = node_count(terms - 1)
    components = np.append(components, unknowns + np.arange(program.scalars))
    return pattern, components, np.cumsum([0, *counts]), np.arange(most_nodes) < counts[:, None]
