"""Carry every new solution along every grid edge, until the fate of each on each edge is known.

An edge out of the box is followed here first, since the branch may turn back within it. If it gets across,
it is handed over, and the box on the other side follows it again and records the link.
"""

import numpy as np

from contdefl.arrays import Ints
from contdefl.continuation.edges import Follower
from contdefl.continuation.natural import Run, Sketches, are_on_one_arc
from contdefl.store.records import Outcome
from contdefl.tile.passages import follow_edge
from contdefl.tile.table import NONE
from contdefl.tile.visit import Heading, Visit
from contdefl.verification.verified import Verified

LONGEST_RUN = 512  # grid values


def spread(visit: Visit, follower: Follower) -> None:
    while visit.table["open"].any():
        for heading in visit.headings:
            while len(rows := visit.open_rows(heading)):
                visit.close(rows[visit.ahead(rows, heading) < 0], heading)
                _link_neighbours(visit, visit.open_rows(heading), heading)
                for row in visit.open_rows(heading).tolist():
                    if visit.table["open"][(row, *heading.slot)]:  # its partner at a fold may have settled it
                        carry(visit, follower, row, heading)


def carry(visit: Visit, follower: Follower, row: int, heading: Heading) -> None:
    """Settles one edge, by natural steps if they do. One end of the edge may lie in another box."""
    table, grid, rows = visit.table, visit.grid, np.array([row])
    ahead = grid.neighbours(table["point"][row], heading.axis, heading.direction * np.arange(1, LONGEST_RUN))
    source, counts, held = table.solution(row), table.counts(ahead), table.holds(ahead)

    def run_to(points: Ints) -> Run:
        return Run(
            visit.verifier, source, heading.axis, grid.parameters(points)[:, grid.positions[heading.axis]]
        )

    own = table.counts(table["point"][rows])[0]  # 0 in another box
    if not source.sign[0]:
        return follow_edge(visit, follower, row, heading)
    if not held[0] or counts[0] >= max(1, own):  # nothing new is likely
        if not (step := run_to(ahead[:1])):
            return follow_edge(visit, follower, row, heading)
        if not held[0]:
            return visit.hand_over(rows, heading)
        (known,) = arrivals = table.find(ahead[:1], step.glimpse())
        if known != NONE and all(table[name][known] == table[name][row] for name in ("sign", "index")):
            return visit.record(rows, arrivals, heading, Outcome.LINKED)
    # A run goes as far as the box does, and stops short of a point that may well have this solution.
    points = ahead[: np.logical_and.accumulate(held & (counts <= max(counts[0], own - 1))).sum()]
    if batches := run_to(points).solutions():
        return _take_steps(visit, row, heading, points, batches)
    return follow_edge(visit, follower, row, heading)


def _take_steps(visit: Visit, row: int, heading: Heading, points: Ints, batches: list[Verified]) -> None:
    chain = [np.array([row])]
    for batch in batches:
        chain.append(visit.admit(points[: len(batch)], batch))
        points = points[len(batch) :]
    rows = np.concatenate(chain)
    # A branch may leave the window and come back, and its edges from known rows may be settled already.
    due = rows[:-1] != NONE
    due[1:] &= visit.table["open"][(rows[1:-1], *heading.slot)]
    visit.record(rows[:-1][due], rows[1:][due], heading, Outcome.LINKED)


def _link_neighbours(visit: Visit, rows: Ints, heading: Heading) -> None:
    """Links solutions to those at the next point that their tangents lead to, without solving again."""
    table = visit.table
    positions, targets = table.pairs(visit.ahead(rows, heading))
    sources = rows[positions]
    likely = table["open"][(targets, *heading.back.slot)] & (table["sign"][sources] != 0)
    for name in ("sign", "index", "cutoffs"):
        alike = table[name][sources] == table[name][targets]
        likely &= alike.all(axis=tuple(range(1, alike.ndim)))
    sources, targets = sources[likely], targets[likely]
    if not len(sources):
        return
    ends = [
        Sketches(
            table["values"][each],
            table["slopes"][each, 0],
            table["slopes"][each, 1 + heading.axis],
            table["scales"][each],
            table["radius"][each],
        )
        for each in (sources, targets)
    ]
    low, high = (
        visit.grid.parameters(table["point"][each])[:, visit.grid.positions[heading.axis]]
        for each in (sources, targets)
    )
    with np.errstate(all="ignore"):
        joined = are_on_one_arc(ends[0], ends[1], high - low)
    sources, targets = sources[joined], targets[joined]
    alone = (np.bincount(sources)[sources] == 1) & (np.bincount(targets)[targets] == 1)
    visit.record(sources[alone], targets[alone], heading, Outcome.LINKED)
