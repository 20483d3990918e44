"""Tracks in, the strokes and marks of a diagram out."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.store.records import ArcKind
from contdefl.views.bifurcation.scale import Scale, measure_scale
from contdefl.views.bifurcation.spline import smooth
from contdefl.views.bifurcation.tracks import Stability, Track, filled_stability
from contdefl.views.section import Section, runs

_MARGIN = 0.02  # of the parameter's range


class Stroke(NamedTuple):
    """A stretch of one stability. A solution that is joined to no other is a stroke of one point."""

    branch: int
    stability: Stability
    x: Floats
    y: Floats


class Mark(NamedTuple):
    kind: ArcKind
    converged: bool
    x: float
    y: float  # of no meaning for an escape


class Diagram(NamedTuple):
    across: Scale
    up: Scale
    strokes: list[Stroke]
    marks: list[Mark]
    off_scale: list[int]  # branches with a curve that is nowhere in the frame


def lay_out(line: Section, tracks: Sequence[Track], measure: int = 0, up: Scale | None = None) -> Diagram:
    (axis,) = line.axes
    values, log = line.grid.values[axis], line.grid.log[axis]
    ends = Scale(values[0], values[-1], log).value(np.array([-_MARGIN, 1 + _MARGIN]))
    across = Scale(float(ends[0]), float(ends[1]), log)
    up = up or measure_scale(tracks, measure, log)

    strokes: list[Stroke] = []
    marks, off_scale = [], set()
    for track in tracks:
        y = track.measures[measure]
        drawn = np.isfinite(up.fraction(y)) & (track.kind != ArcKind.ESCAPE)
        for start, stop in runs(drawn):
            strokes += _strokes(track, measure, slice(start, stop), across, up)
        if drawn.any() and (y[drawn].min() > up.high or y[drawn].max() < up.low):
            off_scale.add(track.branch)
        for k in np.flatnonzero((drawn & (track.kind != ArcKind.WAYPOINT)) | (track.kind == ArcKind.ESCAPE)):
            height = float(y[k]) if drawn[k] else 0.0
            marks.append(Mark(ArcKind(track.kind[k]), bool(track.converged[k]), track.parameter[k], height))
    return Diagram(across, up, strokes, list(dict.fromkeys(marks)), sorted(off_scale))


def _strokes(track: Track, measure: int, part: slice, across: Scale, up: Scale) -> Iterator[Stroke]:
    x, y, key = track.parameter[part], track.measures[measure, part], track.key[part]
    special = track.kind[part] != ArcKind.WAYPOINT
    stability = filled_stability(track.stability[part], special)
    if len(x) == 1:
        yield Stroke(track.branch, Stability(stability[0]), x, y)
        return

    heights = up.fraction(y)
    hidden = key * (min(np.ptp(heights), 1) or 0.1) / (np.ptp(key) or 1) / 2
    smooth_x, smooth_y, places = smooth(across.fraction(x), heights, hidden, special)
    smooth_x, smooth_y = across.value(smooth_x), up.value(smooth_y)
    stations = np.flatnonzero(places % 1 == 0)
    smooth_x[stations], smooth_y[stations] = x, y

    # Each piece takes after the nearer station, or after the other one if that is a special point.
    middles = (places[:-1] + places[1:]) / 2
    nearer = np.round(middles).astype(int)
    styles = stability[np.where(special[nearer], 2 * middles.astype(int) + 1 - nearer, nearer)]
    cuts = np.union1d(np.flatnonzero(np.diff(styles)) + 1, [0, *stations[special], len(styles)])
    for start, stop in pairwise(cuts):
        # Mirror images can lie on each other. Drawn the same way, their dashes do not fill each other's gaps.
        way = 1 if smooth_x[start] <= smooth_x[stop] else -1
        own = slice(start, stop + 1)
        yield Stroke(track.branch, Stability(styles[start]), smooth_x[own][::way], smooth_y[own][::way])
