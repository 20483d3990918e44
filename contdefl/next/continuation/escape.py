"""Tell when a branch goes to infinity, and at which value of the parameter."""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.next.continuation.curve import Curve, CurvePoint
from contdefl.next.spectral.metric import sobolev_norms

SETTLED = 1e-9  # relative to the parameter's scale
VAST = 1e4  # growth by this factor, with a limit that has settled
OVERFLOWING = 1e14
HUGE, E_FOLDS = 100, 30  # so does this growth, if this many e-folds more would not reach an end
CRAWLING = 1e-2  # of the edge, from one cut-off to the next
SUGGESTIVE = 3.0  # growth that counts as evidence where the branch can be followed no further


class Escape(NamedTuple):
    value: float
    converged: bool


class EscapeWatch:
    """Watches the drift, which is the parameter's change for each e-fold growth of the solution.

    On the way to infinity the drift dies away. If the solution grows like a power, the drift is proportional
    to the distance that is left, so a secant to zero drift gives the limit.
    """

    def __init__(self, low: float, high: float, units: Floats) -> None:
        self._units = units
        self._low, self._high = low, high
        self._scale = max(abs(low), abs(high), high - low)
        self._first_size = self._size = self._value = self._drift = self._limit = self._change = np.nan
        self._smallest = np.inf
        self._lengthened_at: list[float] = []

    def observe(self, curve: Curve, point: CurvePoint, *, hurried: bool) -> Escape | None:
        """`hurried` settles for a rough limit, if that lies safely between the grid values."""
        value, settled, change = point.value, SETTLED * self._scale, 1e-4 * curve.unit(point.tangent)
        norms = sobolev_norms(curve.expansion(point.z, point.z + change, point.z - change))
        size, ahead, behind = np.linalg.norm(norms / self._units, axis=1)
        drift = 2 * change[-1] * size / (ahead - behind) if ahead > behind else np.nan
        if not abs(drift) <= np.fmax(abs(self._drift), settled):
            self._first_size, limit = size, np.nan
        elif abs(drift) <= 1e-3 * settled:
            limit = value
        else:
            limit = value - drift * (value - self._value) / (drift - self._drift)
        self._change, self._smallest = abs(limit - self._limit), min(self._smallest, size)
        self._size, self._value, self._drift, self._limit = size, value, drift, limit

        grown = size / self._first_size if self._first_size else np.nan
        standing = abs(drift) <= settled and grown >= 1.5
        if self._change <= settled and (standing or grown >= VAST) and self._is_on_edge(SETTLED):
            return Escape(self._clipped(), converged=True)
        safely_inside = grown >= SUGGESTIVE and self._is_on_edge(-10 * self._change / self._scale)
        if grown > OVERFLOWING or (hurried and (safely_inside or self._is_too_slow(3 * HUGE))):
            return self.at_dead_end()
        return None

    def observe_lengthening(self, value: float) -> Escape | None:
        """On a half-line a layer can move off to infinity: ever less change needs a longer cut-off."""
        values = self._lengthened_at
        if value not in values[-1:]:
            values.append(value)
        if len(values) < 3:
            return None
        earlier, last = np.diff(values[-3:])
        if not (abs(last) < CRAWLING * (self._high - self._low) and 0 < last / earlier < 0.7):
            return None
        self._limit = value + last**2 / (earlier - last)
        return Escape(self._clipped(), converged=False) if self._is_on_edge(SETTLED) else None

    def at_dead_end(self) -> Escape | None:
        """The likely escape of a branch that no degree resolves any further."""
        doubt = 10 * self._change / self._scale
        if self._size >= SUGGESTIVE * self._first_size and doubt < 0.1 and self._is_on_edge(doubt):
            return Escape(self._clipped(), converged=False)
        return Escape(self._value, converged=False) if self._is_too_slow(HUGE) else None

    def _is_too_slow(self, growth: float) -> bool:
        """Just after a fold the drift is not dying yet, but it may be too slow ever to reach the grid."""
        ahead = self._high - self._value if self._drift > 0 else self._value - self._low
        return self._size >= growth * self._smallest and E_FOLDS * abs(self._drift) < ahead

    def _is_on_edge(self, slack: float) -> bool:
        return self._low - slack * self._scale <= self._limit <= self._high + slack * self._scale

    def _clipped(self) -> float:
        for end in (self._low, self._high):
            if abs(self._limit - end) <= SETTLED * self._scale:
                return end
        return float(np.clip(self._limit, self._low, self._high))
