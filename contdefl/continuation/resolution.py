"""Keep a curve resolved while the solution on it changes."""

from collections.abc import Iterator

import numpy as np

from contdefl.continuation.curve import Curve, Station
from contdefl.problem.options import Options
from contdefl.search.cutoffs import shifted
from contdefl.search.ladder import ladder_for
from contdefl.search.sizes import beyond, distance, upper_bounds

# On the way, a curve only has to be right in kind: its special points and its end are refined afterwards.
TAIL_OVER_TOLERANCE = 100
LARGEST_TAIL = 1e-5
CUTOFF_EFFECT = 1e-5
REFINEMENTS = 4
LONGEST = 64  # cut-off, in those at the start


class Refiner:
    def __init__(self, curve: Curve, start: Station, options: Options) -> None:
        self.tolerance = max(options.tolerance, 1e-11)
        self._ladder = ladder_for(curve.gauge.system.model, options.max_degree)
        self._first_cutoff = curve.resolution.cutoff
        # A rough solution is never resolved, and only must not get worse.
        self._allowed = max(
            min(TAIL_OVER_TOLERANCE * self.tolerance, LARGEST_TAIL), 10 * self.tail(curve, start)
        )

    def tail(self, curve: Curve, station: Station) -> float:
        expansion = curve.expansion(station.z[None])
        sizes = np.maximum(1, upper_bounds(expansion)[:, : len(expansion.model.unknowns)])
        return float((beyond(expansion, self._ladder.below(expansion.degree)) / sizes).max())

    def needed(self, curve: Curve, station: Station) -> Curve | None:
        """The curve itself if it resolves this station, or else a finer one; None if there is none."""
        degree, cutoff = resolution = curve.resolution
        if self.tail(curve, station) > self._allowed:
            return (
                curve.at(resolution._replace(degree=self._ladder.above(degree)))
                if degree < self._ladder.top
                else None
            )
        if np.isfinite(cutoff):
            longer = curve.at(resolution._replace(cutoff=shifted(cutoff, 1)))
            moved = longer.take_over(station, curve)
            allowed = max(CUTOFF_EFFECT, self._allowed)
            if (
                not moved
                or distance(longer.expansion(moved.z[None]), curve.expansion(station.z[None]))[0] > allowed
            ):
                return longer if cutoff < LONGEST * self._first_cutoff else None
        return curve

    def finer_curves(self, curve: Curve) -> Iterator[Curve]:
        degree, cutoff = curve.resolution
        for _ in range(REFINEMENTS):
            if degree >= self._ladder.top:
                return
            degree, cutoff = self._ladder.above(degree), shifted(cutoff, 1)
            yield curve.at(curve.resolution._replace(degree=degree, cutoff=cutoff))

    def cost(self, curve: Curve) -> float:
        """Of one step, in steps at a low degree."""
        return max(1, (2 * curve.resolution.degree / self._ladder.patient) ** 2)
