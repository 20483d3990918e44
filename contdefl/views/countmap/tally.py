"""How many solutions there are at the grid's points, and between them along its lines."""

from functools import cache
from typing import NamedTuple

import numpy as np

from contdefl.analysis.survey import State, Survey
from contdefl.arrays import Floats, Ints
from contdefl.stability.spectrum import ENDLESSLY_UNSTABLE
from contdefl.store.records import ArcKind
from contdefl.views.bifurcation.tracks import Stability, Track, filled_stability, read_tracks
from contdefl.views.section import Section

UNKNOWN = -1
_SAME = 1e-7  # special points nearer than this share of a step are at one place


class Steps(NamedTuple):
    """The count along one edge of the grid."""

    cuts: Floats  # both ends, and the special points between them
    counts: Ints  # between each two cuts


class Tally:
    """Of all the solutions that a section shows, or of the stable ones."""

    def __init__(self, survey: Survey, section: Section, *, only_stable: bool = False) -> None:
        self.survey, self.section, self.only_stable = survey, section, only_stable
        counts, self.without_index = survey.reader.counts, 0
        if only_stable or section.rows is not None:
            point = survey.records.point
            rows = np.arange(len(point)) if section.rows is None else section.rows
            if only_stable:
                index = survey.reader.column("solutions", "index")[rows]
                undecided = (index < 0) & ~np.isin(index, ENDLESSLY_UNSTABLE)
                self.without_index = int(section.holds_points(point[rows[undecided]]).sum())
                rows = rows[index == 0]
            counts = np.where(counts < 0, UNKNOWN, np.bincount(point[rows], minlength=survey.grid.size))
        self.counts: Ints = section.of(counts)
        self.is_trusted = section.of(survey.states) == State.DONE
        self.has_window = bool(survey.reader.problem.margins(survey.reader.options))
        self._arcs = cache(self._arcs_on)

    def steps(self, place: tuple[int, ...], along: int) -> Steps | None:
        """From a point of the section to the next along one of its axes, by the curves that were followed.

        None if the audit has doubts, or if the count changes at no located point, as at the window's edge.
        """
        ends = [place, tuple(k + (axis == along) for axis, k in enumerate(place))]
        if not all(self.is_trusted[end] for end in ends):
            return None
        low, high = self.survey.grid.values[self.section.axes[along]][place[along] : place[along] + 2]
        arcs, special = self._arcs(place[:along] + place[along + 1 :], along)
        arcs, same = arcs[(arcs[:, 0] < high) & (arcs[:, 1] > low)], _SAME * (high - low)
        inner = special[(special > low + same) & (special < high - same)]
        cuts = np.array([low, *inner[np.diff(inner, prepend=-np.inf) > same], high])
        stations = np.unique([*cuts, *arcs[:, :2].clip(low, high).ravel()])
        probes = ((stations[:-1] + stations[1:]) / 2)[np.diff(stations) > 2 * same]
        crossed = (arcs[:, :1] < probes) & (probes < arcs[:, 1:2])
        found = np.where(crossed[arcs[:, 2] < 0].any(axis=0), UNKNOWN, crossed[arcs[:, 2] > 0].sum(axis=0))
        seen = [set(found[np.searchsorted(cuts, probes) == k].tolist()) for k in range(1, len(cuts))]
        for own, end, value in zip((seen[0], seen[-1]), ends, (low, high), strict=True):
            if not (np.abs(special - value) <= same).any():
                own.discard(UNKNOWN)
                own.add(int(self.counts[end]))
        known = [own - {UNKNOWN} for own in seen]
        if any(len(own) > 1 for own in known):
            return None
        return Steps(cuts, np.array([min(own, default=UNKNOWN) for own in known]))

    def _arcs_on(self, others: tuple[int, ...], along: int) -> tuple[Floats, Floats]:
        """Each stretch between two stations of a grid line, and the special points in order.

        A stretch is its lower end, its upper end, and 1 if it counts, 0 if not, or -1 if that is not known.
        """
        section = self.section
        fixed = dict(zip(section.axes[:along] + section.axes[along + 1 :], others, strict=True))
        (tracks,) = read_tracks(self.survey, [section.fixing(fixed)], [])
        special = [track.parameter[(track.kind != ArcKind.WAYPOINT) & track.in_window] for track in tracks]
        arcs = [self._stretches(track) for track in tracks]
        return np.concatenate([np.empty((0, 3)), *arcs]), np.unique(np.concatenate([[], *special]))

    def _stretches(self, track: Track) -> Floats:
        weights = np.ones(len(track.parameter) - 1)
        if self.only_stable:
            stability = filled_stability(track.stability, track.kind != ArcKind.WAYPOINT)
            pairs = np.sort([stability[:-1], stability[1:]], axis=0)
            is_clear = (pairs[1] != Stability.UNKNOWN) & (pairs[0] + pairs[1] != Stability.UNSTABLE)
            weights = np.where(is_clear, pairs[1] == Stability.STABLE, -1)
        weights = weights * (track.in_window[:-1] & track.in_window[1:])
        return np.column_stack([*np.sort([track.parameter[:-1], track.parameter[1:]], axis=0), weights])


def staircase(tally: Tally, edges: Floats) -> Steps:
    """Along one axis. A step lies at its special point, and where there is none, at the edge of the cell."""
    counts, values = tally.counts.tolist(), tally.survey.grid.values[tally.section.axes[0]]
    cuts, levels = [values[0] if tally.is_trusted[0] and len(values) > 1 else edges[0]], counts[:1]
    for k in range(len(values) - 1):
        steps = tally.steps((k,), 0)
        if steps is not None and len({*steps.counts.tolist(), *counts[k : k + 2]}) > 1:
            for cut, level in zip(steps.cuts, [*steps.counts.tolist(), counts[k + 1]], strict=True):
                if level != levels[-1]:
                    cuts.append(cut)
                    levels.append(level)
        else:
            cuts.append(edges[k + 1])
            levels.append(counts[k + 1])
    cuts.append(values[-1] if tally.is_trusted[-1] and len(values) > 1 else edges[-1])
    return Steps(np.array(cuts), np.array(levels))
