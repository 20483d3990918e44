"""Keep a curve resolved while the solution on it changes: the pieces follow its layers as they move."""

import numpy as np

from contdefl.arrays import EPSILON
from contdefl.next.continuation.curve import Curve, CurvePoint
from contdefl.next.spectral.metric import distance
from contdefl.next.spectral.space import Space
from contdefl.next.verification.estimate import adapted_to

# On the way, a curve only has to be right in kind: its special points and its end are refined afterwards.
ALLOWED_ERROR = 1e-5
MARGIN = 1e-2  # a new space is this much better than it has to be, so that it lasts some steps
SAFETY = 1e2  # a defect times the condition number that is this much smaller needs no test
REFINEMENTS = 6
LONGEST = 12  # doublings of the cut-off along one curve


class Refiner:
    def __init__(self, curve: Curve, start: CurvePoint, tolerance: float) -> None:
        self.tolerance, self.lengthenings = max(tolerance, 1e-11), 0
        # A rough solution is never resolved, and only must not get worse.
        self._allowed = max(ALLOWED_ERROR, 30 * _defect(curve, start))

    def needed(self, curve: Curve, here: CurvePoint, there: CurvePoint) -> Curve | None:
        """The curve itself if it resolves the step, or else a finer one; None if there is none."""
        defect, condition = (
            _defect(curve, there),
            curve.relative(there.response, there.z) / (curve.units / curve.sizes_at(there.z)).min(),
        )
        if defect > self._allowed:
            return _adapted(curve, [there, here], MARGIN * self._allowed)
        is_doubtful = SAFETY * max(defect, EPSILON) * max(1, condition) > self._allowed
        if is_doubtful and (finer := curve.space.finer()) and not self._agree(curve, finer, there):
            return _adapted(curve, [there, here], MARGIN * defect) if defect > EPSILON else None
        if (longer := curve.space.longer()) and not self._agree(curve, longer, there):
            self.lengthenings += 1
            return curve.in_space(longer) if self.lengthenings <= LONGEST else None
        return curve

    def better(self, curve: Curve, *points: CurvePoint) -> Curve | None:
        """A curve on the way to the tolerance at these points, or past it."""
        space = _adapted(curve, list(points), MARGIN * self.tolerance)
        return space and space.in_space(space.space.longer() or space.space)

    def _agree(self, curve: Curve, space: Space, point: CurvePoint) -> bool:
        finer = curve.in_space(space)
        moved = finer.take_over(point, curve, precision=self._allowed / 10)
        if moved is None or abs(moved.value - point.value) > self._allowed * curve.range_at(point.z):
            return False
        solution = curve.expansion(point.z)
        return bool(
            distance(finer.expansion(moved.z), solution, curve.scales_at(solution))[0] <= self._allowed
        )


def _defect(curve: Curve, point: CurvePoint) -> float:
    solution = curve.expansion(point.z)
    return float(curve.space.defects(solution, curve.scales_at(solution))[0])


def _adapted(curve: Curve, points: list[CurvePoint], share: float) -> Curve | None:
    """Never a curve in the same space: if the coefficients ask for nothing, every degree is raised."""
    space, solutions = curve.space, curve.expansion(*(point.z for point in points))
    responses, scales = (
        space.direction(np.array([point.response[:-1] for point in points]), solutions),
        curve.scales_at(solutions),
    )
    is_short = (
        space.defects(solutions, share * scales).max() > 1 or not space.fits(solutions[0], scales[:1])[0]
    )
    adapted = adapted_to(space, solutions, responses, share * scales, scales) if is_short else space
    adapted = space.finer() if adapted is space else adapted
    return curve.in_space(adapted) if adapted else None
