"""The range of a diagram's measure, chosen so that a branch that blows up leaves the frame."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.store.records import ArcKind
from contdefl.views.bifurcation.tracks import Track
from contdefl.views.section import unwarped

_LOG_RATIO = 100  # on a log grid, positive measures that spread this far get a log axis too
_OUTLIER = 6  # times the spread of the bulk; a range that reaches further beyond it is cut...
_KEPT = 0.3  # ...to this many
_FAR_SPECIAL = 20  # times that spread
_ROOM_TO_RISE = 0.4  # of the range, for a branch on its way to infinity
_WITHIN_SIGHT = 5  # times the size of the others: such a branch is shown if it comes this near
_SQUASHED = 0.04  # of the largest size: a stretch of a branch that stays below this is flattened...
_VARIES, _NOISE = 0.05, 1e-8  # ...if it varies by this share of its own size, and that is more than rounding
_MANY_SQUASHED = 0.15  # of the solutions
_MARGIN = 0.05
_CONSTANT = 1e-9  # relative spread that is only rounding


class Scale(NamedTuple):
    low: float
    high: float
    log: bool  # both ends then have one sign
    linear_width: float = 0.0  # if not 0, it is linear within about this of 0 and logarithmic beyond

    def fraction(self, values: Floats) -> Floats:
        """Where the values lie, from 0 at `low` to 1 at `high`."""
        low, high = self._warped(np.array([self.low, self.high]))
        return (self._warped(values) - low) / (high - low)

    def value(self, fractions: Floats) -> Floats:
        low, high = self._warped(np.array([self.low, self.high]))
        places = low + fractions * (high - low)
        if self.linear_width:
            return self.linear_width * np.sinh(places)
        return unwarped(places, np.sign(self.low) * self.log)

    def _warped(self, values: Floats) -> Floats:
        sign = np.sign(self.low) if self.log else 1
        return (
            np.arcsinh(values / self.linear_width)
            if self.linear_width
            else sign * _warp(sign * values, self.log)
        )


def unflattened(scale: Scale, tracks: Sequence[Track], measure: int) -> Scale:
    """A scale that is logarithmic for large values, if on this one they would squash many small ones."""
    size, shown, squashed = max(-scale.low, scale.high), [], []
    for track in tracks:
        values = track.measures[measure]
        is_shown = track.on_grid & (scale.low <= values) & (values <= scale.high)
        shown.append(values[is_shown])
        special = np.flatnonzero(track.kind != ArcKind.WAYPOINT)
        for start, stop in pairwise([0, *special, len(values)]):
            stretch = np.abs(values[start : stop + 1])
            is_small = _NOISE * size < stretch.max() < _SQUASHED * size
            if is_small and np.ptp(stretch) > _VARIES * stretch.max():
                squashed.append(values[start:stop][is_shown[start:stop]])
    every, small = _joined(shown), np.abs(_joined(squashed))
    if scale.log or not small.any() or len(small) < _MANY_SQUASHED * len(every):
        return scale
    marked = _joined([track.measures[measure, track.kind != ArcKind.WAYPOINT] for track in tracks])
    every = _joined([every, marked[(scale.low <= marked) & (marked <= scale.high)]])
    log = bool(every.min() > small.max() / _LOG_RATIO)
    tight = Scale(every.min(), every.max(), log, 0.0 if log else small.max() / 2)
    low, high = tight.value(np.array([-_MARGIN, 1 + _MARGIN]))
    return tight._replace(low=low, high=high)


def measure_scale(tracks: Sequence[Track], measure: int, log_grid: bool) -> Scale:
    drawn = [np.isfinite(track.measures[measure]) & (track.kind != ArcKind.ESCAPE) for track in tracks]
    every = _joined([track.measures[measure, mask] for track, mask in zip(tracks, drawn, strict=True)])
    if not every.size:
        return Scale(0, 1, False)
    log = bool(log_grid and 0 < _LOG_RATIO * every.min() < every.max())

    bulk, tame, tails, special = [], [], [], []
    for track, mask in zip(tracks, drawn, strict=True):
        values = _warp(track.measures[measure], log)
        escaping = _escaping(track, values)
        tame.append(values[mask & ~escaping])
        special.append(values[mask & (track.kind != ArcKind.WAYPOINT)])
        bulk.append(_quartiles(values[mask & ~escaping & track.on_grid]))
        tails.append(values[mask & escaping & track.on_grid])

    every = _warp(every, log)
    low, high = _without_outliers(_joined(tame), _with_special_points(_joined(bulk), _joined(special)))
    if any(tail.size for tail in tails) or np.isnan(low):
        low, high = _with_tails(low, high, [tail for tail in tails if tail.size] or [every])
    room = _ROOM_TO_RISE * (high - low)
    low, high = max(low - room * (every.min() < low), every.min()), min(high + room, every.max())
    margin = (abs(high) or 1) / 2 if _is_constant(low, high) else _MARGIN * (high - low)
    low, high = map(math.exp if log else float, (low - margin, high + margin))
    return Scale(low, high, log)


def _escaping(track: Track, values: Floats) -> Bools:
    """The stations from which the measure runs straight to an escape, with no special point on the way."""
    escaping = np.zeros(len(values), dtype=bool)
    for order in (slice(None), slice(None, None, -1)):
        kind = track.kind[order]
        if kind[0] == ArcKind.ESCAPE:
            with np.errstate(invalid="ignore"):
                way = np.sign(np.diff(values[order][1:]))
            stops = np.append(way != way[:1], False) | (kind[1:] != ArcKind.WAYPOINT)
            escaping[order][1:] |= np.cumsum(stops) == 0
    return escaping


def _with_special_points(bulk: Floats, special: Floats) -> Floats:
    """They stay in the frame, except for one that lies far along the way to infinity."""
    if bulk.size and not _is_constant(bulk.min(), bulk.max()):
        special = special[np.abs(special - np.median(bulk)) <= _FAR_SPECIAL * np.ptp(bulk)]
    return _joined([bulk, special])


def _without_outliers(values: Floats, bulk: Floats) -> tuple[float, float]:
    """A blow-up just off the grid leaves no escape, only a few values far from all the rest."""
    if not values.size:
        return np.nan, np.nan
    low, high = values.min(), values.max()
    if bulk.size and not _is_constant(bulk.min(), bulk.max()):
        spread = np.ptp(bulk)
        low = bulk.min() - _KEPT * spread if low < bulk.min() - _OUTLIER * spread else low
        high = bulk.max() + _KEPT * spread if high > bulk.max() + _OUTLIER * spread else high
    return low, high


def _with_tails(low: float, high: float, tails: list[Floats]) -> tuple[float, float]:
    """The range, widened to the foot of each escaping branch that comes near."""
    if np.isnan(low) or high - low <= _CONSTANT * max(np.abs(tail).max() for tail in tails):
        ends = _joined([np.array([low, high]), *tails])  # there is nothing to flatten
        return _without_outliers(ends[np.isfinite(ends)], _joined(list(map(_quartiles, tails))))
    middle, size = (low + high) / 2, max(high - low, abs(low), abs(high))
    feet = np.array([tail[np.abs(tail - middle).argmin()] for tail in tails])
    feet = feet[np.abs(feet - middle) <= _WITHIN_SIGHT * size]
    return feet.min(initial=low), feet.max(initial=high)


def _quartiles(values: Floats) -> Floats:
    quarter = (len(values) - 1) // 4
    return np.sort(values)[[quarter, -1 - quarter]] if values.size else values


def _is_constant(low: float, high: float) -> bool:
    return high - low <= _CONSTANT * max(abs(low), abs(high))


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *parts])


def _warp(values: Floats, log: bool) -> Floats:
    with np.errstate(all="ignore"):
        return np.log(values) if log else values
