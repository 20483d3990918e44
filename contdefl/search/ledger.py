"""What one search has learnt: which roots were solutions, which of those are new, and which were not."""

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.continuum import lies_on_continuum
from contdefl.search.copies import copies
from contdefl.search.exact import exact_solutions
from contdefl.search.invariance import Symmetry
from contdefl.search.settings import refinement_cost
from contdefl.search.twins import likely_twins
from contdefl.search.window import inside, may_be_inside
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import differentiate
from contdefl.verification.climb import Verdict
from contdefl.verification.refine import verify
from contdefl.verification.sizes import root_mean_squares
from contdefl.verification.verified import Verified

LEADS = 16  # unlisted roots that are remembered


class Ledger:
    def __init__(
        self, problem: Problem, options: Options, known: Verified, symmetries: tuple[Symmetry, ...]
    ) -> None:
        self._problem, self._options, self._symmetries = problem, options, symmetries
        self._known, self.found = known, Verified.none(problem.model)
        self.solutions = known  # the known and the found
        self.shapes = len(known) // (1 + len(symmetries))  # about the number of orbits
        self.outside = self.rough = self.rejected = self.undecided = 0
        self._leads = known.expansion[:0]  # the latest roots that are not listed; others may lie near them
        self.continuum = False
        self.work = 0.0
        for symmetry in symmetries if len(known) and self.room > 0 else ():
            images = copies(known, symmetry)
            self._list(images[images.matches(self.solutions) < 0])

    @property
    def room(self) -> int:
        return self._options.max_solutions - len(self._known)

    @property
    def is_full(self) -> bool:
        return len(self.found) >= self.room

    def wanted(self, roots: Expansion) -> Bools:
        """The roots that could join the list, themselves or as a copy, if they prove to be solutions."""
        images = [roots, *(symmetry.apply(roots) for symmetry in self._symmetries)]
        wanted = np.any([may_be_inside(self._problem, self._options, image) for image in images], axis=0)
        self.outside += int((~wanted).sum())
        if self.is_full:
            wanted &= complexity(roots) < 1.05 * complexity(self.found.expansion).max()
        self._remember(roots[~wanted])
        return wanted

    def set_aside(self, roots: Expansion) -> None:
        """Notes roots that are too rough to stand for a solution at their degree."""
        self.rough += len(roots)
        self._remember(roots)

    def review(self, roots: Expansion) -> int:
        """Verifies roots of one degree, lists the solutions among them, and returns how many were new."""
        if not len(roots):
            return 0
        verified, verdict = verify(
            roots, roots.degree, self._options.tolerance, top_degree=self._options.max_degree
        )
        self.work += refinement_cost(verified)
        failed = verdict != Verdict.SOLUTION
        solutions = Verified.join([verified[~failed], exact_solutions(roots[failed])])
        self.suspect_continuum(roots[failed])
        if not self.continuum:
            self.rejected += len(roots) - len(solutions)
            # A root that swells as the degree grows is false, even if rounding ended its refinement.
            swollen = root_mean_squares(verified.expansion).max(axis=1) > 2 * root_mean_squares(roots).max(
                axis=1
            )
            undecided = verified.expansion[(verdict == Verdict.TOO_FINE) & ~swollen]
            self.undecided += int(inside(self._problem, self._options, undecided).sum())
        self._remember(roots[failed])
        return self._list_with_twins(solutions)

    def _list_with_twins(self, solutions: Verified) -> int:
        finds = 0
        while len(new := solutions[solutions.matches(self.solutions) < 0]) and (listed := self._list(new)):
            finds += listed
            starts = Expansion.join([likely_twins(new[[row]]) for row in new.distinct()])
            twins, verdict = verify(
                starts, starts.degree, self._options.tolerance, top_degree=self._options.max_degree
            )
            solutions = twins[verdict == Verdict.SOLUTION]
        return finds

    def parents(self) -> Expansion:
        """What new starts are made from: the solutions, and a few other roots."""
        count = len(self.solutions)
        return Expansion.join([self.solutions.expansion, self._leads[: count // 3 if count else None]])

    def suspect_continuum(self, near_roots: Expansion) -> None:
        """Discretisation breaks a continuum up, so its members may show only as false or near roots."""
        if not self.continuum and len(near_roots):
            self.continuum = lies_on_continuum(near_roots[inside(self._problem, self._options, near_roots)])

    def _remember(self, roots: Expansion) -> None:
        if len(roots):
            self._leads = Expansion.join([roots, self._leads])[:LEADS]

    def _list(self, solutions: Verified) -> int:
        """Adds the new ones with their copies, keeps the simplest if they are too many, and counts them."""
        if not len(solutions):
            return 0
        before = self.found
        for row in np.argsort(complexity(solutions.expansion), kind="stable"):
            orbit = self._orbit(solutions[[row]])
            orbit = orbit[inside(self._problem, self._options, orbit.expansion)]
            orbit = orbit[orbit.matches(self.solutions) < 0]
            if len(orbit) and not self._is_in_continuum(orbit[:1]):
                self.found = Verified.join([self.found, orbit])
                self.solutions = Verified.join([self._known, self.found])
                self.shapes += 1
        ranks = complexity(self.found.expansion).astype(np.float32)  # rounded, so that copies tie
        simplest = np.sort(np.argsort(ranks, kind="stable")[: self.room])
        if len(simplest) < len(self.found):
            self.found = self.found[simplest]
            self.solutions = Verified.join([self._known, self.found])
        return int((simplest >= len(before)).sum())

    def _orbit(self, solution: Verified) -> Verified:
        if not self._symmetries:
            return solution
        orbit = Verified.join([solution, *(copies(solution, symmetry) for symmetry in self._symmetries)])
        return orbit[orbit.distinct()]

    def _is_in_continuum(self, solution: Verified) -> bool:
        if solution.sign[0] and solution.error[0] <= self._options.tolerance:
            return False
        member = (self.continuum and not solution.sign[0]) or lies_on_continuum(solution.expansion)
        self.continuum |= member
        return member


def complexity(expansion: Expansion) -> Floats:
    """What "simplest first" goes by: the size of the scalars if there are any, or else a Sobolev norm."""
    if expansion.model.scalars:
        units = [typical or 1 for typical in expansion.model.typical_scalars]
        return np.abs(expansion.scalars / units).sum(axis=1)
    coefficients = expansion.coefficients
    axes = range(2, coefficients.ndim)
    slopes = (differentiate(coefficients.swapaxes(axis, -1)) for axis in axes)
    squares = coefficients**2 + sum(slope**2 for slope in slopes)
    for _ in axes:
        squares = squares @ (1 / (2 * np.arange(expansion.degree + 1) + 1))
    return np.sqrt(squares.sum(axis=1))
