"""The curves along grid lines, with the numbers that a diagram needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from contdefl.analysis.survey import Survey
from contdefl.arrays import Bools, Floats, Ints
from contdefl.stability.spectrum import ENDLESSLY_UNSTABLE
from contdefl.store.records import ArcKind
from contdefl.views.section import Section, runs


class Stability(IntEnum):
    UNKNOWN = -1
    STABLE = 0
    UNSTABLE = 1


@dataclass(frozen=True)
class Track:
    """One curve's stations, in order along its arc. An escape can only be the first or the last."""

    branch: int
    parameter: Floats
    measures: Floats  # (measures, stations)
    key: Floats  # moves with the solution even where a measure stands still
    stability: Ints
    kind: Ints  # ArcKind, which is WAYPOINT for every regular solution
    converged: Bools
    on_grid: Bools
    in_window: Bools


def read_tracks(survey: Survey, lines: Sequence[Section], measures: Sequence[str]) -> list[list[Track]]:
    """The tracks on each line. All are read together, so that each chunk of the store is read once."""
    by_line = [line.curves(survey) for line in lines]
    ids = np.concatenate([np.empty(0, np.int64), *(curve.ids for curves in by_line for curve in curves)])
    library, special = survey.library, survey.special
    parameters = library.parameters(ids)
    values = np.array([library.measure(text, ids) for text in measures]).reshape(len(measures), len(ids))
    key, index, sign = (library.column(name, ids) for name in ("order_key", "index", "sign"))

    number = special.number_of(ids)
    kind = np.append(special.kind, ArcKind.WAYPOINT)[number]
    converged = np.append(special.converged, True)[number]
    # An escape that was met again later is no special point, but its function is still not at its parameter.
    arcs = np.flatnonzero(ids >= library.first_arc)
    escapes = survey.reader.column("arcs", "kind", ids[arcs] - library.first_arc) == ArcKind.ESCAPE
    kind[arcs[escapes]] = ArcKind.ESCAPE
    singular = (kind != ArcKind.WAYPOINT) | ((sign == 0) & (ids < library.first_arc))
    stability = np.where(singular, Stability.UNKNOWN, np.sign(index) + 2 * np.isin(index, ENDLESSLY_UNSTABLE))

    in_window = library.are_in_window(ids) | (kind == ArcKind.ESCAPE)
    values[:, ~in_window] = np.nan

    tracks: list[list[Track]] = []
    own = slice(0, 0)
    for curves in by_line:
        tracks.append([])
        for curve in curves:
            own = slice(own.stop, own.stop + len(curve.ids))
            track = Track(
                branch=curve.branch,
                parameter=parameters[own, survey.grid.positions[curve.axis]],
                measures=values[:, own],
                key=key[own],
                stability=stability[own],
                kind=kind[own],
                converged=converged[own],
                on_grid=curve.on_grid,
                in_window=in_window[own],
            )
            tracks[-1].append(track)
    return tracks


def filled_stability(stability: Ints, special: Bools) -> Ints:
    """A waypoint without an index takes a neighbour's, but never from across a special point."""
    filled = stability.copy()
    for start, stop in runs((stability == Stability.UNKNOWN) & ~special):
        neighbours = stability[max(start - 1, 0) : stop + 1]
        filled[start:stop] = neighbours.max()
    return filled
