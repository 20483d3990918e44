"""Tell when a branch goes to infinity, and at which value of the parameter.

The *drift* d is the parameter's change for each e-fold growth of the solution. On the way to infinity it dies
away. If the solution grows like a power of 1 / (p - limit), then d is a smooth function of p, and the limit
is its root. A cubic through four points of the path estimates that, and the change from one
estimate to the next is its doubt. A branch escapes if the solution has grown much and the doubt is small.

On a half-line a layer can move off to infinity instead. Then ever less change of p needs a longer cut-off.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import EPSILON, Floats
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.spectral.metric import sobolev_norms

SETTLED = 1e-9  # the doubt of a limit that has converged, relative to the parameter's scale
NOISY, ROUGHLY = 1e-6, 2e-5  # as the drift's share of rounding nears the first, the second doubt will do
VAST = 1e4  # the growth that it takes besides: a branch may still level off
OVERFLOWING = 1e14
SUGGESTIVE = 3.0  # growth that counts as evidence where the branch can be followed no further
HUGE, E_FOLDS = 100, 30  # so does this growth, if this many e-folds more would not reach an end
CRAWLING = 1e-2  # of the edge, from one cut-off to the next
APART = 1.3  # the least growth between the points of a cubic, which would otherwise magnify their noise


class Escape(NamedTuple):
    value: float
    converged: bool


class _Sample(NamedTuple):
    size: float
    value: float
    drift: float


class EscapeWatch:
    def __init__(self, low: float, high: float, units: Floats) -> None:
        self._low, self._high, self._units = low, high, units
        self._scale = max(abs(low), abs(high), high - low)
        self._last, self._smallest = _Sample(np.nan, np.nan, np.nan), np.inf
        self._samples: list[_Sample] = []  # since the drift began to die away
        self._limits: list[float] = []
        self._limit, self._doubt = np.nan, np.inf  # the best so far
        self._lengthened_at: list[float] = []

    def observe(self, curve: Curve, point: CurvePoint, *, hurried: bool) -> Escape | None:
        """`hurried` settles for a rough limit, if that lies safely between the grid values."""
        change = 1e-4 * curve.unit(point.tangent)
        norms = sobolev_norms(curve.expansion(point.z, point.z + change, point.z - change))
        size, ahead, behind = np.linalg.norm(norms / self._units, axis=1)
        rounding, before = EPSILON * curve.condition(point), self.at_dead_end()
        doubt, latest = self._doubt, self._samples[-1:]
        self._record(
            _Sample(size, point.value, 2 * change[-1] * size / (ahead - behind) if ahead > behind else np.nan)
        )
        is_spoilt = rounding > NOISY and doubt < ROUGHLY**0.5 * self._scale and self._doubt >= doubt
        will_do = rounding > NOISY / 10 and self._doubt <= ROUGHLY * self._scale
        if before and self._samples[-1:] != latest and (is_spoilt or will_do):
            return self.at_dead_end() or before
        settled = SETTLED * self._scale
        is_standing = abs(self._last.drift) <= settled and self._grown >= 1.5
        is_steady = len(self._limits) > 1 and np.ptp(self._limits[-3:]) <= settled
        if is_steady and (is_standing or self._grown >= VAST) and self._is_on_edge(settled):
            return Escape(self._clipped(), converged=True)
        is_inside = self._grown >= SUGGESTIVE and self._is_on_edge(-10 * self._doubt)
        if self._grown > OVERFLOWING or (hurried and (is_inside or self._is_too_slow(3 * HUGE))):
            return self.at_dead_end()
        return None

    def observe_lengthening(self, value: float) -> Escape | None:
        values = self._lengthened_at
        if value not in values[-1:]:
            values.append(value)
        if len(values) < 3:
            return None
        earlier, last = np.diff(values[-3:])
        if not (abs(last) < CRAWLING * (self._high - self._low) and 0 < last / earlier < 0.7):
            return None
        self._limit = value + last**2 / (earlier - last)
        return Escape(self._clipped(), converged=False) if self._is_on_edge(SETTLED * self._scale) else None

    def at_dead_end(self) -> Escape | None:
        """The likely escape of a branch that can be followed no further."""
        if (
            self._grown >= SUGGESTIVE
            and self._doubt < 0.01 * self._scale
            and self._is_on_edge(10 * self._doubt)
        ):
            return Escape(self._clipped(), converged=False)
        return Escape(self._last.value, converged=False) if self._is_too_slow(HUGE) else None

    @property
    def _grown(self) -> float:
        return self._last.size / self._samples[0].size if self._samples else np.nan

    def _record(self, sample: _Sample) -> None:
        self._last, self._smallest, settled = sample, min(self._smallest, sample.size), SETTLED * self._scale
        samples = self._samples
        if (
            samples
            and samples[-1].size < sample.size < APART * samples[-1].size
            and abs(sample.drift) > settled
        ):
            return
        is_dying = samples and (abs(sample.drift) <= settled or 0 < sample.drift / samples[-1].drift < 1)
        if not is_dying:
            self._samples, self._limits, self._limit, self._doubt = [sample], [], np.nan, np.inf
            return
        samples.append(sample)
        self._limits.append(
            sample.value if abs(sample.drift) <= 1e-3 * settled else _at_no_drift(samples[-4:])
        )
        changes = np.abs(np.diff(self._limits[-3:]))
        # Later estimates are better until rounding spoils them, or until the branch levels off.
        if len(changes) and not (
            self._doubt < changes.max() and abs(self._limits[-1] - self._limit) < abs(sample.drift)
        ):
            self._limit, self._doubt = self._limits[-1], float(changes.max())

    def _is_too_slow(self, growth: float) -> bool:
        """Just after a fold the drift is not dying yet, but it may be too slow ever to reach the grid."""
        size, value, drift = self._last
        return size >= growth * self._smallest and E_FOLDS * abs(drift) < (
            self._high - value if drift > 0 else value - self._low
        )

    def _is_on_edge(self, slack: float) -> bool:
        return self._low - slack <= self._limit <= self._high + slack

    def _clipped(self) -> float:
        for end in (self._low, self._high):
            if abs(self._limit - end) <= SETTLED * self._scale:
                return end
        return float(np.clip(self._limit, self._low, self._high))


def _at_no_drift(samples: list[_Sample]) -> float:
    """The root of the polynomial d(p) through the samples that lies near that of their last secant."""
    _, values, drifts = np.array(samples).T
    secant = values[-1] - drifts[-1] * (values[-1] - values[-2]) / (drifts[-1] - drifts[-2])
    shares = (values - values[-1]) / (secant - values[-1])
    if not (np.isfinite(shares).all() and (np.diff(shares) > 1e-3).all()):
        return float(secant)
    roots = np.roots(np.linalg.solve(np.vander(shares), drifts))
    share = min(
        [*roots[(roots.imag == 0) & (np.abs(roots - 1) < 1)].real] or [1], key=lambda root: abs(root - 1)
    )
    return float(values[-1] + share * (secant - values[-1]))
