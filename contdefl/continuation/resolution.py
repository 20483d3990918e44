"""Keep a curve resolved while the solution on it changes: the pieces follow its layers as they move."""

from dataclasses import replace

import numpy as np

from contdefl.arrays import EPSILON
from contdefl.continuation.curve import Curve, CurvePoint
from contdefl.spectral.metric import distance
from contdefl.spectral.space import Space
from contdefl.verification.estimate import LEAST_DEFECT, adapted_to
from contdefl.verification.refinement import LOOSEST

# On the way, a curve only has to be right in kind: its special points and its end are refined afterwards.
ALLOWED_ERROR = 1e2  # times the tolerance
MARGIN = 1e-3  # a new space is this much better than it has to be, so that it lasts some steps
REFINEMENTS = 6
LONGEST = 12  # doublings of the cut-off along one curve


class Refiner:
    def __init__(self, curve: Curve, start: CurvePoint, tolerance: float) -> None:
        self.tolerance, self.lengthenings = max(tolerance, 1e-11), 0
        # A rough solution is never resolved, and only must not get worse.
        self._allowed = max(
            min(ALLOWED_ERROR * self.tolerance, LOOSEST), 30 * _defect(curve, start), curve.space.slack
        )

    def needed(self, curve: Curve, here: CurvePoint, there: CurvePoint, landed: bool = False) -> Curve | None:
        """The curve itself if it resolves the step, or else a finer one; None if there is none.

        A step may have `landed` on a special point. Spaces then differ by chance, and verification decides.
        """
        defect, condition = _defect(curve, there), max(1, curve.condition(there))
        share = self._allowed * min(MARGIN, 10 / condition)
        if defect > self._allowed:
            return _adapted(curve, [there, here], share)
        is_on_special = landed and defect <= LEAST_DEFECT and EPSILON * condition > LOOSEST
        is_doubtful = max(defect, EPSILON) * condition > self._allowed and not is_on_special
        # Below the least defect it is rounding that moves the curve, and no space helps.
        within = self._allowed if defect > LEAST_DEFECT else LOOSEST
        if is_doubtful and (finer := curve.space.finer()) and not _agree(curve, finer, there, within):
            return (
                _adapted(curve, [there, here], min(MARGIN * defect, share)) if defect > LEAST_DEFECT else None
            )
        if (longer := curve.space.longer()) and not _agree(curve, longer, there, LOOSEST):
            self.lengthenings += 1
            return curve.in_space(longer) if self.lengthenings <= LONGEST else None
        return curve

    def realigned(self, curve: Curve, point: CurvePoint) -> Curve | None:
        """With the breaks back at the kinks that the solution has moved; None if they are there."""
        solution = curve.expansion(point.z)
        if not curve.space.slack or curve.space.fits(solution, curve.scales_at(solution))[0]:
            return None
        return _adapted(curve, [point], 10 * MARGIN * self._allowed)

    def better(self, curve: Curve, *points: CurvePoint) -> Curve | None:
        """A curve on the way to the tolerance at these points, or past it."""
        adapted = _adapted(curve, list(points), MARGIN * self.tolerance)
        space = adapted.space if adapted else curve.space.finer()  # a special point can settle before u does
        return curve.in_space(space.longer() or space) if space else None


def _agree(curve: Curve, space: Space, point: CurvePoint, within: float) -> bool:
    finer = replace(curve, space=space, counts_modes=False)
    moved = finer.take_over(point, curve, precision=within)
    if (
        moved is None
        or moved.signature[0] != point.signature[0]
        or abs(moved.value - point.value) > within * curve.range_at(point.z)
    ):
        return False
    solution = curve.expansion(point.z)
    return bool(distance(finer.expansion(moved.z), solution, curve.scales_at(solution))[0] <= within)


def _defect(curve: Curve, point: CurvePoint) -> float:
    solution = curve.expansion(point.z)
    scales = curve.scales_at(solution)
    return float(
        max(curve.space.defects(solution, scales)[0], (curve.space.hidden_errors(solution) / scales).max())
    )


def _adapted(curve: Curve, points: list[CurvePoint], share: float) -> Curve | None:
    """Never a curve in the same space: if the coefficients ask for nothing, every degree is raised."""
    space, solutions = curve.space, curve.expansion(*(point.z for point in points))
    responses = space.direction(np.array([point.response[:-1] for point in points]), solutions)
    scales = curve.scales_at(solutions)
    is_short = (
        space.defects(solutions, share * scales).max() > 1 or not space.fits(solutions[0], scales[:1])[0]
    )
    adapted = adapted_to(space, solutions, responses, share * scales, scales) if is_short else space
    adapted = space.finer() if adapted is space else adapted
    return curve.in_space(adapted) if adapted else None
