"""Keep a curve resolved while the solution on it changes."""

from collections.abc import Iterator

import numpy as np

from contdefl.continuation.curve import Curve, Station
from contdefl.problem.options import Options
from contdefl.verification.cutoffs import shifted
from contdefl.verification.ladder import ladder_for
from contdefl.verification.sizes import distance

# On the way, a curve only has to be right in kind: its special points and its end are refined afterwards.
ALLOWED_ERROR = 1e-5
SAFETY = 1e3  # a tail times its amplification that is this much smaller needs no test
ROUNDING_TAIL = 3e-17  # with less, it is rounding that moves the curve, and no degree helps
REFINEMENTS = 4
LONGEST = 64  # cut-off, in those at the start


class Refiner:
    def __init__(self, curve: Curve, start: Station, options: Options) -> None:
        self.tolerance = max(options.tolerance, 1e-11)
        self._ladder = ladder_for(curve.gauge.system.model, options.max_degree)
        self._first_cutoff = curve.resolution.cutoff
        self._doubtful = False  # once a step has needed the test, all do
        # A rough solution is never resolved, and only must not get worse.
        self._allowed = max(ALLOWED_ERROR, 30 * self._tail(curve, start))

    def needed(self, curve: Curve, station: Station) -> Curve | None:
        """The curve itself if it resolves this station, or else a finer one; None if there is none."""
        tail, cutoff = self._tail(curve, station), curve.resolution.cutoff
        amplification = curve.relative(station.response, station.z)
        if tail > self._allowed:
            return self.higher(curve)
        self._doubtful |= SAFETY * max(tail, ROUNDING_TAIL) * max(1, amplification) > self._allowed
        if self._doubtful and (higher := self.higher(curve)) and not self._agree(curve, higher, station):
            return higher if tail > ROUNDING_TAIL else None
        if np.isfinite(cutoff):
            longer = curve.at(curve.resolution._replace(cutoff=shifted(cutoff, 1)))
            if not self._agree(curve, longer, station):
                return longer if cutoff < LONGEST * self._first_cutoff else None
        return curve

    def higher(self, curve: Curve) -> Curve | None:
        degree = self._ladder.above(curve.resolution.degree)
        return (
            curve.at(curve.resolution._replace(degree=degree)) if degree > curve.resolution.degree else None
        )

    def finer_curves(self, curve: Curve) -> Iterator[Curve]:
        degree, cutoff = curve.resolution
        for _ in range(REFINEMENTS):
            if degree >= self._ladder.top:
                return
            degree, cutoff = self._ladder.above(degree), shifted(cutoff, 1)
            yield curve.at(curve.resolution._replace(degree=degree, cutoff=cutoff))

    def cost(self, curve: Curve) -> float:
        """Of one step, in steps at a low degree."""
        return max(1, (2 * curve.resolution.degree / self._ladder.patient) ** 2.5)

    def is_dear(self, curve: Curve) -> bool:
        return curve.resolution.degree >= self._ladder.patient

    def _tail(self, curve: Curve, station: Station) -> float:
        return float(self._ladder.tails(curve.expansion(station.z[None]), curve.resolution.degree)[0])

    def _agree(self, curve: Curve, finer: Curve, station: Station) -> bool:
        moved = finer.take_over(station, curve, precision=self._allowed / 10)
        if moved is None or abs(moved.value - station.value) > self._allowed * curve.range_at(station.z):
            return False
        return bool(
            distance(finer.expansion(moved.z[None]), curve.expansion(station.z[None]))[0] <= self._allowed
        )
