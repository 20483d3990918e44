"""Carry every new solution along every grid edge, until the fate of each on each edge is known.

An edge out of the box is followed here first, since the branch may turn back within it. If it gets across,
it is handed over, and the box on the other side follows it again and records the link.
"""

import numpy as np

from contdefl.arrays import Ints
from contdefl.continuation.follow import Follower
from contdefl.continuation.joins import Look, joins
from contdefl.continuation.leap import gets_across, leap
from contdefl.store.records import Outcome
from contdefl.tile.journeys import travel
from contdefl.tile.visit import Visit, Way

FIRST_LEAP = 32  # grid values
LONGEST_LEAP = 512
LEAP_ENTRIES = 2**21  # coefficients in one batch of leaps


def spread(visit: Visit, follower: Follower) -> None:
    while visit.table["open"].any():
        for way in visit.ways:
            _sweep(visit, follower, way)


def receive(visit: Visit, follower: Follower, sources: Ints, way: Way) -> None:
    """Finish edges that come in from other boxes."""
    regular = visit.table["sign"][sources] != 0
    stuck = _leap(visit, sources[regular], np.ones(regular.sum(), dtype=np.int64), way)[0]
    for source in (*stuck.tolist(), *sources[~regular].tolist()):
        travel(visit, follower, source, way)


def _sweep(visit: Visit, follower: Follower, way: Way) -> None:
    """Settle every open edge in one direction, and those that this opens."""
    table, longest = visit.table, FIRST_LEAP
    while len(rows := visit.open_rows(way)):
        visit.close(rows[visit.ahead(rows, way) < 0], way)
        _confirm(visit, visit.open_rows(way), way)
        rows = visit.open_rows(way)
        regular = table["sign"][rows] != 0
        # Edges out of the box wait for the others, so that they make one batch.
        if len(staying := rows[regular & table.holds(visit.ahead(rows, way))]):
            stuck, farthest = _leap(visit, staying, _leap_lengths(visit, staying, way, longest), way)
            longest = int(np.clip(2 * farthest, 4, LONGEST_LEAP))
        else:
            stuck = _send(visit, rows[regular], way)
        for row in (*stuck.tolist(), *rows[~regular].tolist()):
            if table["open"][(row, *way.slot)]:  # its partner at a fold may have settled it meanwhile
                travel(visit, follower, row, way)


def _send(visit: Visit, rows: Ints, way: Way) -> Ints:
    """Hand over the rows that plainly get out of the box, and return the others."""
    axis, across = visit.axes[way.axis], np.zeros(len(rows), dtype=bool)
    values = visit.grid.parameters(visit.ahead(rows, way))[:, axis.position]
    for batch in _batches(visit, rows, np.ones(len(rows), dtype=np.int64)):
        across[batch] = gets_across(visit.table.take(rows[batch]), values[batch], axis, visit.options)
    visit.hand_over(rows[across], way)
    return rows[~across]


def _confirm(visit: Visit, rows: Ints, way: Way) -> None:
    """Link solutions to those at the next point that their tangents lead to, without solving again."""
    table = visit.table
    positions, targets = table.pairs(visit.ahead(rows, way))
    sources = rows[positions]
    likely = table["open"][(targets, *way.back.slot)] & (table["sign"][sources] == table["sign"][targets])
    likely &= table["cutoff"][sources] == table["cutoff"][targets]
    sources, targets = sources[likely], targets[likely]
    if not len(sources):
        return

    def look(rows: Ints) -> Look:
        response, tangent = table["slopes"][rows, 0], table["slopes"][rows, 1 + way.axis]
        return Look(
            table["values"][rows],
            response,
            tangent,
            *(table[name][rows] for name in ("sign", "index", "blur")),
        )

    values = table["parameters"][:, visit.axes[way.axis].position]
    with np.errstate(all="ignore"):
        joined = joins(look(sources), look(targets), values[targets] - values[sources])
    sources, targets = sources[joined], targets[joined]
    alone = (np.bincount(sources)[sources] == 1) & (np.bincount(targets)[targets] == 1)
    visit.record(sources[alone], targets[alone], way, Outcome.LINKED)


def _leap_lengths(visit: Visit, rows: Ints, way: Way, longest: int) -> Ints:
    """As far as the box goes, and as far as points have fewer solutions than the row's own."""
    table, points = visit.table, visit.table["point"][rows]
    ahead = visit.grid.neighbours(points[:, None], way.axis, way.direction * np.arange(1, longest + 1))
    lacking = table.holds(ahead) & (table.counts(ahead) < table.counts(points)[:, None])
    lengths = np.maximum(np.cumprod(lacking, axis=1).sum(axis=1), 1)
    return np.where(table["leapt"][(rows, *way.slot)], 1, lengths)


def _leap(visit: Visit, rows: Ints, lengths: Ints, way: Way) -> tuple[Ints, int]:
    """The rows that could not take one step, and the most steps that any took."""
    table, grid = visit.table, visit.grid
    table["leapt"][(rows, *way.slot)] = True
    moved, farthest = np.zeros(len(rows), dtype=bool), 0
    for batch in _batches(visit, rows, lengths):
        points = table["point"][rows[batch]]
        here = np.unravel_index(points, grid.shape)[way.axis]
        indices = here[:, None] + way.direction * np.arange(1, lengths[batch].max() + 1)
        values = grid.values[way.axis].take(indices, mode="clip")
        for landed in leap(
            table.take(rows[batch]), values, lengths[batch], visit.axes[way.axis], visit.axes, visit.options
        ):
            sources = rows[batch[landed.source]]
            arrived = grid.neighbours(points[landed.source], way.axis, way.direction * landed.steps)
            targets = visit.admit(arrived, landed.solutions)
            visit.record(sources[landed.linked], targets[landed.linked], way, Outcome.LINKED)
            moved[batch[landed.source[landed.linked | (landed.steps > 1)]]] = True
            farthest = max(farthest, int(landed.steps.max(initial=0)))
    return rows[~moved], farthest


def _batches(visit: Visit, rows: Ints, lengths: Ints) -> list[Ints]:
    """Positions in `rows`, in groups of one degree and bounded memory."""
    model, degrees = visit.problem.model, visit.table["degree"][rows]
    batches: list[Ints] = []
    for degree in np.unique(degrees).tolist():
        own = np.flatnonzero(degrees == degree)
        entries = np.cumsum(lengths[own]) * len(model.unknowns) * (degree + 1) ** len(model.variables)
        batches += np.split(own, np.flatnonzero(np.diff(entries // LEAP_ENTRIES)) + 1)
    return batches
