"""Whether each change of the index along a branch is explained by a special point."""

import numpy as np

from contdefl.analysis.arcs import Arcs
from contdefl.analysis.slots import Records, Slots
from contdefl.arrays import Ints
from contdefl.store.records import ArcKind


def unexplained_changes(records: Records, slots: Slots, axis: int) -> Ints:
    """The slots from which a passage along this axis has one."""
    reader, arcs = records.reader, Arcs(records.reader)
    index = np.where(slots.singular, -1, reader.column("solutions", "index"))
    first = index[slots.source // 2]
    last = np.where(slots.target >= 0, index[slots.target.clip(0) // 2], -1)
    starts, stops = arcs.latest(slots.source, axis)
    doubtful = (first != last) & (first >= 0) & (last >= 0)
    on_the_way = reader.column("arcs", "index")
    for record in np.flatnonzero((stops > starts) & ~slots.singular[slots.source // 2]).tolist():
        own = slice(starts[record], stops[record])
        kinds = [ArcKind.WAYPOINT, *arcs.kind[own].tolist(), ArcKind.WAYPOINT]
        doubtful[record] = not _is_explained(kinds, [first[record], *on_the_way[own].tolist(), last[record]])
    return slots.source[doubtful]


def _is_explained(kinds: list[int], indices: list[int]) -> bool:
    """A fold changes it by one, and a Hopf point by pairs. A symmetric branch point may by any number."""
    known, met = -1, list[int]()
    for kind, index in zip(kinds, indices, strict=True):
        if kind != ArcKind.WAYPOINT:
            met.append(kind)
        elif index >= 0:
            change, folds = abs(index - known), met.count(ArcKind.FOLD)
            fits = (change - folds) % 2 == 0 and (change <= folds or ArcKind.HOPF in met)
            if known >= 0 and change and not (fits or ArcKind.BRANCH_POINT in met):
                return False
            known, met = index, []
    return True
