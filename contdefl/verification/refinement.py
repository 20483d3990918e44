"""From a root of the discrete equations to a verified solution, or to a rejection.

One loop does it: correct, estimate the errors, and adapt the space. A true solution settles. A false root
fails to converge on a finer mesh, keeps wandering, or drifts outwards with the cut-off.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.options import Options
from contdefl.roots.newton import NO_AXES, ONE_STEP, Axes, Corrections, NewtonSettings
from contdefl.spectral.circles import upright
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import SIGNIFICANT, distance, gaps, scales_of, sizes
from contdefl.spectral.space import Space, corrected, residuals_of
from contdefl.verification.comparisons import solved_again
from contdefl.verification.estimate import ON_THE_RIM, RESPONSE_ERROR, STRICTNESS, Estimate
from contdefl.verification.nullspace import FLAT, ReducedEquation
from contdefl.verification.verified import Verified

LOOSEST = 1e-5  # a looser tolerance would let false roots through
BELIEVED = 1e-3  # a root that misses the tolerance is still a solution once it changes this little
WANDERING = 1e-2  # a change above this that does not shrink is a strike
STRIKES = 4  # a failure of Newton's method counts as half of them
PATIENCE, GROWTH = 3, 1.5  # rounds, in spaces this much larger, that do not halve the error: rounding has won
ROUNDS = 150  # grading towards a singular end, and moving a cut-off out, each gain a fixed factor in one
OVERHEAD = 2e-3  # of a round, in the units of `Space.cost`


class Verdict(IntEnum):
    SOLUTION = 0  # it converges, although its error may be above the tolerance
    SPURIOUS = 1
    UNDECIDED = 2  # the finest space, or double precision, does not decide it


class Refined(NamedTuple):
    verdict: Verdict
    solution: Verified | None
    last: Expansion  # the latest root
    work: float


class Verifier:
    """Its solutions carry a tangent for each of `axes`."""

    def __init__(self, model: Model, options: Options, axes: Axes = NO_AXES) -> None:
        self.geometry, self.axes = geometry_of(model, _top_degree(model, options)), axes
        self.tolerance = min(options.tolerance, LOOSEST)
        self.aim = NewtonSettings(max(1e-2 * min(self.tolerance, 1e-7), 1e-14))

    @staticmethod
    def usual_work(space: Space) -> float:
        """Of verifying a root of this space."""
        return 8 * OVERHEAD + 50 * space.cost

    def verify(
        self,
        start: Expansion,
        inherited: Floats,
        *,
        trusted: bool = False,
        space: Space | None = None,
        rounds: int = ROUNDS,
    ) -> Refined:
        """`start` is one function near a root.

        A `trusted` one lies next to a solution that was verified on its mesh.
        """
        with np.errstate(all="ignore"):
            start = upright(start, scales_of(start, inherited))
            space = space or self.geometry.space_for(start)
            refined = _Refinement(self, start, inherited, trusted).run(space, rounds)
            if self.geometry.budget.has_wiggly_roots:
                return self._unwiggled(refined, inherited, rounds)
            return refined

    def _unwiggled(self, rough: Refined, inherited: Floats, rounds: int) -> Refined:
        """A root may be a smooth solution but for a wiggle in a corner. Its first terms lead there."""
        if rough.solution and rough.solution.error[0] <= self.tolerance:
            return rough
        start = rough.last.at_degrees(self.geometry.budget.degrees[0])
        smooth = _Refinement(self, start, inherited, False).run(self.geometry.space_for(start), rounds)
        is_better = smooth.solution and smooth.solution.error[0] <= self.tolerance
        return (smooth if is_better else rough)._replace(work=rough.work + smooth.work)


def _top_degree(model: Model, options: Options) -> int | None:
    """A polynomial of the user's degree is compared with a solution that is at least as sharp."""
    is_high = len(model.variables) > 1 and (options.degree or 0) > geometry_of(model).budget.degrees[-1]
    return options.max_degree or (options.degree if is_high else None)


class _Refinement:
    def __init__(self, verifier: Verifier, start: Expansion, inherited: Floats, trusted: bool) -> None:
        self._verifier, self._last, self._inherited, self._trusted = verifier, start, inherited, trusted
        self._best: Estimate | None = None
        self._strictness, self._response_error = STRICTNESS, RESPONSE_ERROR
        self._strikes = self._work = self._stalls = 0.0
        self._last_change, self._last_drift = np.inf, np.full(2, np.inf)
        self._last_inner_excess = np.inf
        self._first_scales = scales_of(start, inherited)

    def run(self, space: Space | None, rounds: int) -> Refined:
        for _ in range(rounds):
            if space is None or self._strikes >= STRIKES or self._stalls >= PATIENCE:
                break
            estimate = self._estimate(space)
            if self._best and self._best.is_final[0] and not (estimate and estimate.is_final[0]):
                break  # a cheaper space was tried, and does not do
            if estimate is None:
                self._strikes += STRIKES / 2
                space = space.finer()
            elif estimate.is_final[0] and (unseen := self._unseen_by(estimate)):
                space = unseen
            else:
                space = self._economical(estimate) if estimate.is_final[0] else self._next_space(estimate)
        return self._conclusion()

    def _estimate(self, space: Space) -> Estimate | None:
        start, verifier = self._last, self._verifier
        x, scales = space.project(start), scales_of(start, self._inherited)
        # A short step that fails to shrink is taken for rounding only after damping has failed too.
        for aim in (verifier.aim._replace(noise=verifier.aim.error), verifier.aim):
            roots = corrected(space, x, start.parameters, scales, aim, verifier.axes)
            self._work += OVERHEAD + space.cost * (3 * roots.iterations[0] + 12)
            if roots.converged[0] or not roots.noise[0] <= 10 * verifier.aim.noise:
                break
        if not roots.converged[0]:
            return None
        self._work += space.cost_of_signs(roots)
        self._sharpen(space, roots)
        for _ in range(space.clearing_steps):
            roots.x[:] = corrected(space, roots.x, roots.parameters, scales, ONE_STEP).x
        estimate = Estimate(space, roots, self._inherited, verifier.tolerance)
        self._last = estimate.solutions
        return estimate if estimate.is_steady[0] else None

    def _sharpen(self, space: Space, roots: Corrections) -> None:
        """Far below its scales a root may only seem to have converged, so it is corrected in its own."""
        own = sizes(space.expand(roots.x, roots.parameters))
        if ((own > 0) & (own < SIGNIFICANT * roots.scales)).any():
            scales, aim = np.where(own > 0, own, roots.scales), self._verifier.aim._replace(signed=False)
            again = corrected(space, roots.x, roots.parameters, scales, aim)
            roots.x[again.converged] = again.x[again.converged]

    def _unseen_by(self, estimate: Estimate) -> Space | None:
        """The witness, if it finds what the estimate missed."""
        witness = None if self._trusted or not estimate.sign[0] else estimate.space.witness()
        if witness is None:
            return None
        change = gaps(estimate.solutions, solved_again(witness, estimate.solutions, estimate.scales)[0])
        self._trusted = bool((change <= 2 * estimate.wanted + estimate.rounding).all())
        estimate.truncation = np.maximum(estimate.truncation, 1.5 * change)
        return None if self._trusted else witness

    def _economical(self, estimate: Estimate) -> Space | None:
        self._best = estimate
        return estimate.cheaper(0, self._strictness, self._response_error)

    def _next_space(self, estimate: Estimate) -> Space | None:
        self._keep_score(estimate)
        space = estimate.space
        wanted = np.maximum(estimate.wanted, 1e-2 * np.minimum(estimate.cutoff, estimate.scales))
        excess = (estimate.truncation / wanted).max()
        # Where the coefficients look small enough and the error is not, they have to be smaller still.
        defect = space.defects(estimate.solutions, self._strictness * wanted)[0]
        if excess > 1 and defect <= 1:
            self._strictness *= max(defect, 1e-3) * max(0.5 / excess, 1e-3)
        elif excess > 1 and self._stalls:  # then the pieces that look worst are not the cause
            self._strictness *= np.clip(0.5 / excess, 1e-3, 0.1)
        if estimate.is_accurate[0] and not estimate.is_linear_part_resolved[0]:
            self._response_error = max(self._response_error / 10, 1e-13)
        adapted = estimate.adapted(0, self._strictness * wanted, self._response_error)
        if excess > 1 and defect <= 1 and adapted and adapted.size <= space.size:
            adapted = space.finer()
        if adapted is None and space.rim and (self._gains_inside(estimate) or self._is_too_early(estimate)):
            return space.finer()
        if not estimate.has_all_modes[0] and (adapted is None or adapted.size <= space.size):
            return space.finer()
        is_short = (estimate.cutoff > estimate.wanted).any() and (
            estimate.cutoff >= estimate.truncation
        ).any()
        return adapted.longer() if adapted and is_short else adapted

    def _gains_inside(self, estimate: Estimate) -> bool:
        """Where no space will do beside rough data, the inside is refined for as long as that pays."""
        excess, last = estimate.inner_excess[0], self._last_inner_excess
        if not (excess < last / 2 and estimate.inner_share[0] < ON_THE_RIM):
            return False
        self._last_inner_excess, self._stalls = excess, 0
        self._best = estimate if estimate.has_a_limit(BELIEVED)[0] else self._best
        return bool(excess > 1)

    def _is_too_early(self, estimate: Estimate) -> bool:
        """To give up. Until a space follows the problem's narrow terms, its errors promise nothing."""
        is_far = estimate.inner_share[0] * estimate.share(estimate.truncation)[0] > BELIEVED
        is_driven = estimate.solutions.model.is_linear or (estimate.truncation > estimate.visible).any()
        return bool(is_far and (is_driven or not estimate.space.resolves_terms(self._last.parameters[0])))

    def _keep_score(self, estimate: Estimate) -> None:
        """Counts the strikes against the root, and the rounds in which nothing was gained."""
        model, point = estimate.solutions.model, estimate.solutions.parameters[0]
        change = estimate.share(estimate.truncation)[0]
        moved = estimate.share(estimate.visible)[0]
        wanders = moved > max(WANDERING, 0.8 * self._last_change) and not model.is_linear
        if wanders and estimate.space.resolves_terms(point):
            self._strikes += 1
        self._last_change = change
        # A drifting root may grow with the cut-off, or fade. Its drift must die away against both measures.
        drift = np.array([(estimate.cutoff / self._first_scales).max(), estimate.share(estimate.cutoff)[0]])
        if drift[1] > max(BELIEVED, change):
            self._strikes += 4 / 3 * bool((drift > 0.85 * self._last_drift).any())
            self._last_drift = drift
        best = self._best
        if best is None or _error(estimate) < _error(best) / 2:
            self._best, self._stalls = estimate, 0
        elif _error(best) <= BELIEVED:
            # A split may set the error back for a round or two; that is no sign of rounding yet.
            has_grown = estimate.space.size >= GROWTH * best.space.size
            self._stalls += (
                1 if has_grown and not (estimate.is_accurate[0] or self._may_gain(estimate)) else 0.25
            )
            self._best = estimate if estimate.is_accurate[0] or _disagree(best, estimate) else best
        elif estimate.has_a_limit(BELIEVED)[0]:  # beside rough data only the mean error falls
            self._best = estimate

    def _may_gain(self, estimate: Estimate) -> bool:
        """Far above rounding a setback is no stall, while finer spaces are cheap to try."""
        is_cheap = estimate.space.cost < self._verifier.geometry.budget.dear / 10
        return is_cheap and bool(estimate.share(estimate.truncation)[0] > LOOSEST)

    def _is_made_by_its_mesh(self, singular: Estimate) -> bool:
        """A singular root's error is read off its coefficients, but any error moves it along the null vector.

        So a finer space must have a root beside it, or at least hold its equations there to rounding.
        """
        if (finer := singular.space.finer()) is None:
            return False
        x, point, scales = finer.project(singular.solutions), singular.solutions.parameters, singular.scales
        if not abs(ReducedEquation(finer, x[0], point[0], scales[0]).offset()) > 10 * FLAT:
            return False
        root = corrected(finer, x, point, scales, self._verifier.aim)
        moved = distance(finer.expand(root.x, point), singular.solutions, scales)[0]
        return not (root.converged[0] and moved <= BELIEVED)

    def _conclusion(self) -> Refined:
        best = self._best
        if self._strikes >= STRIKES and not (best and (best.is_accurate[0] or _error(best) <= LOOSEST)):
            return Refined(Verdict.SPURIOUS, None, self._last, self._work)
        if (
            best is None
            or not np.isfinite(best.rounding).all()
            or not best.space.meets_conditions(best.solutions, best.scales)[0]
            or not (best.is_accurate[0] or best.has_a_limit(BELIEVED)[0])
        ):
            return Refined(Verdict.UNDECIDED, None, self._last, self._work)
        if not best.sign[0] and (_lies_on_a_pole(best) or self._is_made_by_its_mesh(best)):
            return Refined(Verdict.SPURIOUS, None, self._last, self._work)
        return Refined(
            Verdict.SOLUTION, best.verified(slice(1), self._verifier.axes), best.solutions, self._work
        )


def _lies_on_a_pole(singular: Estimate) -> bool:
    """Newton's method can creep towards a 0/0 of the equations. There the residual is small, and no root."""
    space, roots = singular.space, singular.roots
    is_zero = (sizes(singular.solutions) <= singular.rounding)[0]
    x = np.where(is_zero[space.components], 0, roots.x)
    return not np.isfinite(residuals_of(space, x, roots.parameters)).all()


def _error(estimate: Estimate) -> float:
    """A space that misses a jump or a narrow term has an error that its estimate does not show."""
    fits = estimate.space.fits(estimate.solutions, estimate.scales)[0]
    return float(estimate.share(estimate.truncation + estimate.cutoff)[0]) + (not fits) * WANDERING


def _disagree(earlier: Estimate, later: Estimate) -> bool:
    """By more than both their errors. Then that of the coarser one was small by chance."""
    errors = sum(each.truncation + each.cutoff + each.rounding for each in (earlier, later))
    return bool((gaps(earlier.solutions, later.solutions) > errors).any())
