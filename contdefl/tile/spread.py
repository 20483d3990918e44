"""Carry every new solution along every grid edge, until the fate of each on each edge is known.

An edge out of the box is followed here first, since the branch may turn back within it. If it gets across,
it is handed over, and the box on the other side follows it again and records the link.
"""

import numpy as np

from contdefl.arrays import Ints
from contdefl.continuation.edges import Follower
from contdefl.continuation.natural import Sketches, are_on_one_arc, gets_across, natural_steps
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
    table, rows = visit.table, np.array([row])
    ahead = visit.grid.neighbours(
        table["point"][row], heading.axis, heading.direction * np.arange(1, LONGEST_RUN + 1)
    )
    # A run goes as far as the box does, and as far as points have fewer solutions than its own.
    own = table.counts(table["point"][rows])[0] or np.inf
    lacking = (
        table.holds(ahead) & (table.counts(ahead) < own) & (np.isfinite(own) | (table.counts(ahead) == 0))
    )
    points = ahead[: max(1, np.logical_and.accumulate(lacking).sum())]
    values = visit.grid.parameters(points)[:, visit.grid.positions[heading.axis]]
    if not table["sign"][row]:
        follow_edge(visit, follower, row, heading)
    elif table.holds(points[:1])[0]:
        if not _take_steps(
            visit,
            row,
            heading,
            points,
            natural_steps(visit.verifier, table.solution(row), heading.axis, values),
        ):
            follow_edge(visit, follower, row, heading)
    elif gets_across(visit.verifier, table.solution(row), heading.axis, values[0]):
        visit.hand_over(rows, heading)
    else:
        follow_edge(visit, follower, row, heading)


def _take_steps(visit: Visit, row: int, heading: Heading, points: Ints, batches: list[Verified]) -> bool:
    chain = [np.array([row])]
    for batch in batches:
        chain.append(visit.admit(points[: len(batch)], batch))
        points = points[len(batch) :]
    rows = np.concatenate(chain)
    # A branch may leave the window and come back, and its edges from known rows may be settled already.
    due = rows[:-1] != NONE
    due[1:] &= visit.table["open"][(rows[1:-1], *heading.slot)]
    visit.record(rows[:-1][due], rows[1:][due], heading, Outcome.LINKED)
    return bool(batches)


def _link_neighbours(visit: Visit, rows: Ints, heading: Heading) -> None:
    """Links solutions to those at the next point that their tangents lead to, without solving again."""
    table = visit.table
    positions, targets = table.pairs(visit.ahead(rows, heading))
    sources = rows[positions]
    likely = table["open"][(targets, *heading.back.slot)] & (table["sign"][sources] != 0)
    for name in ("sign", "index", "cutoffs"):
        likely &= (
            (table[name][sources] == table[name][targets])
            .reshape(len(likely), -1 if len(likely) else 1)
            .all(axis=1)
        )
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
