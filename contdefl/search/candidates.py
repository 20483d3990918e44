"""What came of a search's roots: which were solutions, which of those are new, and which were not."""

from collections.abc import Sequence

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.invariance import Symmetry
from contdefl.search.symmetry import copies
from contdefl.search.window import inside, may_be_inside
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes, sobolev_norms
from contdefl.spectral.space import Space
from contdefl.verification.continuum import lies_on_continuum
from contdefl.verification.nullspace import ReducedEquation
from contdefl.verification.refinement import Verdict, Verifier
from contdefl.verification.verified import Verified

LEADS = 16  # unlisted roots that are remembered


class Candidates:
    """Each solution is a batch of one.

    `scales` are those that a component inherits if it has none of its own.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        known: Sequence[Verified],
        symmetries: tuple[Symmetry, ...],
        scales: Floats,
        heights: Floats,
    ) -> None:
        self._problem, self._options, self._symmetries = problem, options, symmetries
        self.model, self.verifier = problem.model, Verifier(problem.model, options)
        self._scales, self._heights = scales, heights
        self._known, self.found = list(known), list[Verified]()
        self._complexities: dict[Verified, float] = {}
        self.shapes = len(known) // (1 + len(symmetries))  # about the number of orbits
        self.outside = self.rough = self.rejected = self.undecided = 0
        self.leads: list[Expansion] = []  # the latest roots that are not listed; others may lie near them
        self.continuum = False
        self.work = 0.0
        for solution in known if symmetries and self.room > 0 else ():
            self._list(solution)

    @property
    def solutions(self) -> list[Verified]:
        return self._known + self.found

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
            wanted &= self.complexity(roots) < 1.05 * max(self._complexities[each] for each in self.found)
        self._remember(roots[~wanted])
        return wanted

    def set_aside(self, roots: Expansion) -> None:
        """Notes roots that are too rough to stand for a solution in their space."""
        self.rough += len(roots)
        self._remember(roots)

    def review(self, root: Expansion, space: Space | None = None) -> int:
        """Verifies one root, lists a solution with its copies and twins, and returns how many were new."""
        verdict, solution, last, work = self.verifier.verify(root, self._scales, space=space)
        self.work += work
        if solution is not None:
            return self._list_with_twins(solution)
        self._remember(root)
        self.suspect_continuum(last if verdict == Verdict.UNDECIDED else root)
        if not self.continuum:
            self.rejected += 1
            # A root that swells as the mesh is refined is false, even if rounding ended its refinement.
            swollen = (
                not self.model.is_linear and (sizes(last) > 2 * np.maximum(sizes(root), self._scales)).any()
            )
            self.undecided += bool(
                verdict == Verdict.UNDECIDED and not swollen and inside(self._problem, self._options, last)[0]
            )
        return 0

    def suspect_continuum(self, near_roots: Expansion) -> None:
        """Discretisation breaks a continuum up, so its members may show only as false or near roots."""
        if not self.continuum and len(near_roots):
            near_roots = near_roots[inside(self._problem, self._options, near_roots)]
            self.continuum = lies_on_continuum(near_roots, self._heights, self.verifier.geometry)

    def complexity(self, expansion: Expansion) -> Floats:
        """What "simplest first" goes by: the size of the scalars if there are any, or else a Sobolev norm."""
        unknowns = len(self.model.unknowns)
        if self.model.scalars:
            return np.abs(expansion.scalars / self._heights[unknowns:]).sum(axis=1)
        return np.linalg.norm(sobolev_norms(expansion) / self._heights, axis=1)

    def _list_with_twins(self, solution: Verified) -> int:
        finds, pending = 0, [solution]
        while pending:
            solution = pending.pop()
            finds += (listed := self._list(solution))
            if listed and solution.sign[0] and not self.model.is_linear:
                space, expansion = self.verifier.geometry.space_for(solution.expansion), solution.expansion
                reduced = ReducedEquation(
                    space, space.project(expansion)[0], expansion.parameters[0], solution.scales[0]
                )
                twins = (
                    self.verifier.verify(start, solution.scales[0], space=space).solution
                    for start in reduced.twins()
                )
                pending += [twin for twin in twins if twin is not None]
        return finds

    def _list(self, solution: Verified) -> int:
        """Adds it and its copies, keeps the simplest if they are too many, and counts those that are new."""
        if solution not in self._known and solution.is_among(self.solutions):
            return 0
        orbit = [
            each
            for each in (solution, *copies(solution))
            if inside(self._problem, self._options, each.expansion)[0]
        ]
        new = [each for each in orbit if not each.is_among(self.solutions)]
        if not new or self._is_in_continuum(new[0]):
            return 0
        self.shapes += 1
        self._complexities |= dict.fromkeys(new, float(self.complexity(solution.expansion)[0]))
        simplest = set(sorted(self.found + new, key=self._complexities.__getitem__)[: self.room])
        self.found = [each for each in self.found + new if each in simplest]
        return len(simplest.intersection(new))

    def _remember(self, roots: Expansion) -> None:
        self.leads = [*(roots[row] for row in range(min(len(roots), LEADS))), *self.leads][:LEADS]

    def _is_in_continuum(self, solution: Verified) -> bool:
        if solution.sign[0] and solution.error[0] <= self._options.tolerance:
            return False
        member = lies_on_continuum(solution.expansion, self._heights, self.verifier.geometry)
        self.continuum |= member
        return member
