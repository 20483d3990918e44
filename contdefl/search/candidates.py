"""What came of a search's roots: which were solutions, which of those are new, and which were not."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.evidence import Evidence
from contdefl.search.examination import Examined, examine
from contdefl.search.invariance import Symmetry
from contdefl.search.symmetry import copies
from contdefl.search.unseen import Frequencies
from contdefl.search.window import inside, is_nearer, may_be_inside, shortfalls
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes, sobolev_norms
from contdefl.spectral.space import Space
from contdefl.verification.continuum import lies_on_continuum
from contdefl.verification.refinement import Verdict, Verifier
from contdefl.verification.verified import Verified

LEADS = 16  # unlisted roots that are remembered


class Fate(StrEnum):
    """Of a start."""

    SOLUTION = "solution"
    OUTSIDE = "outside_window"
    PAST_THE_LIMIT = "max_solutions"
    CONTINUUM = "continuum"
    UNDECIDED = "undecided"
    FALSE_ROOT = "false_root"
    NO_CONVERGENCE = "no_convergence"
    UNDEFINED = "could_not_evaluate"


class Review(NamedTuple):
    fate: Fate
    last: Expansion  # the root, as far as it was refined
    solution: Verified | None = None  # as it is listed
    finds: int = 0  # the solutions that it added to the list
    work: float = 0.0


class Candidates:
    """Each solution is a batch of one.

    `scales` are those that a component inherits if it has none of its own, and `heights` those at which the
    equations turn nonlinear.
    """

    def __init__(
        self,
        problem: Problem,
        point: Floats,
        options: Options,
        known: Sequence[Verified],
        symmetries: tuple[Symmetry, ...],
        scales: Floats,
        heights: Floats,
    ) -> None:
        self.problem, self.point, self.options, self.symmetries = problem, point, options, symmetries
        self.model, self.verifier = problem.model, Verifier(problem.model, options)
        self.scales, self.heights = scales, heights
        self._known, self.found = list(known), list[Verified]()
        self._complexities: dict[Verified, float] = {}
        self._orbits = {solution: orbit for orbit, solution in enumerate(known)}
        self.shapes = len(known) // (1 + len(symmetries))  # about the number of orbits
        self.finds, self.evidence = 0, Evidence()
        self.leads: list[Expansion] = []  # the latest roots that are not listed; others may lie near them
        self.continuum = False
        self.work = 0.0
        for orbit, solution in enumerate(known if symmetries and self.room > 0 else ()):
            if self._orbits[solution] == orbit:  # and not that of an earlier copy
                self._list(solution, copies(solution))
        self.frequencies = Frequencies(given=self._orbits.values())

    @property
    def solutions(self) -> list[Verified]:
        return self._known + self.found

    @property
    def room(self) -> int:
        return self.options.max_solutions - len(self._known)

    @property
    def is_full(self) -> bool:
        return len(self.found) >= self.room

    @property
    def is_settled(self) -> bool:
        """Linear equations have no second solution, and refine to the same root from any start."""
        return self.model.is_linear and bool(self.solutions or self.continuum or self.evidence.undecided)

    @property
    def orbits(self) -> set[int]:
        return {self._orbits[solution] for solution in self.solutions}

    def orbit_of(self, solution: Verified) -> int:
        return self._orbits[solution]

    def shortfalls(self, root: Expansion) -> Floats:
        return shortfalls(self.problem, self.options, root)

    def wanted(self, roots: Expansion, are_smooth: Bools | bool = True) -> Bools:
        """The roots that could join the list, themselves or as a copy, if they prove to be solutions.

        Of the others only the smooth ones tell of solutions, and are worth remembering.
        """
        images = [roots, *(symmetry.apply(roots) for symmetry in self.symmetries)]
        wanted = np.any([may_be_inside(self.problem, self.options, image) for image in images], axis=0)
        for row in np.flatnonzero(~wanted & are_smooth):
            self._note_outside(roots[row])
        if self.is_full:
            wanted &= self.complexity(roots) < 1.05 * max(self._complexities[each] for each in self.found)
        self._remember(roots[~wanted & are_smooth])
        return wanted

    def set_aside(self, roots: Expansion) -> None:
        """Notes roots that are too rough to stand for a solution in their space."""
        self.evidence.rough += len(roots)
        self._remember(roots)

    async def review(self, root: Expansion, space: Space | None = None) -> Review:
        """Verifies one root, and lists a solution with its copies and twins."""
        examined = await examine(self.verifier, root, self.scales, space)
        verdict, solution, last, work = examined.refined
        self.work += work
        if solution is not None:
            finds = await self._list_with_twins(examined)
            return self._review_of(solution)._replace(finds=finds, work=work)
        self._remember(root)
        self.suspect_continuum(last if verdict == Verdict.UNDECIDED else root)
        if self.continuum:
            return Review(Fate.CONTINUUM, last, work=work)
        # A root that swells as the mesh is refined is false, even if rounding ended its refinement.
        swollen = not self.model.is_linear and (sizes(last) > 2 * np.maximum(sizes(root), self.scales)).any()
        is_open = verdict == Verdict.UNDECIDED and not swollen
        self.evidence.rejected += 1
        self.evidence.undecided += bool(is_open and inside(self.problem, self.options, last)[0])
        return Review(Fate.UNDECIDED if is_open else Fate.FALSE_ROOT, last, work=work)

    def suspect_continuum(self, near_roots: Expansion) -> None:
        """Discretisation breaks a continuum up, so its members may show only as false or near roots."""
        if not self.continuum and len(near_roots):
            near_roots = near_roots[inside(self.problem, self.options, near_roots)]
            self.continuum = lies_on_continuum(near_roots, self.heights, self.verifier.geometry)

    def complexity(self, expansion: Expansion) -> Floats:
        """What "simplest first" goes by: the size of the scalars if there are any, or else a Sobolev norm."""
        unknowns = len(self.model.unknowns)
        if self.model.scalars:
            return np.abs(expansion.scalars / self.heights[unknowns:]).sum(axis=1)
        return np.linalg.norm(sobolev_norms(expansion) / self.heights, axis=1)

    def _review_of(self, solution: Verified) -> Review:
        if listed := solution.among(self.solutions):
            return Review(Fate.SOLUTION, solution.expansion, listed)
        if not inside(self.problem, self.options, solution.expansion)[0]:
            self._note_outside(solution.expansion)
            return Review(Fate.OUTSIDE, solution.expansion)
        return Review(Fate.PAST_THE_LIMIT if self.is_full else Fate.CONTINUUM, solution.expansion)

    def _note_outside(self, root: Expansion) -> None:
        evidence, nearest = self.evidence, self.evidence.nearest_outside
        evidence.outside += 1
        if nearest is None or is_nearer(self.shortfalls(root), self.shortfalls(nearest)):
            evidence.nearest_outside = root

    async def _list_with_twins(self, examined: Examined) -> int:
        solution = examined.refined.solution
        if solution is None or solution.is_among(self.solutions):
            return 0
        finds = self._list(solution, examined.copies)
        for start in examined.twins if finds else ():
            finds += await self._list_with_twins(await examine(self.verifier, start, solution.scales[0]))
        return finds

    def _list(self, solution: Verified, its_copies: list[Verified]) -> int:
        """Adds them, keeps the simplest if they are too many, and counts those that are new."""
        orbit = [
            each for each in (solution, *its_copies) if inside(self.problem, self.options, each.expansion)[0]
        ]
        listed = [each.among(self.solutions) for each in orbit]
        new = [each for each, same in zip(orbit, listed, strict=True) if same is None]
        label = min((self._orbits[same] for same in listed if same), default=len(self._orbits))
        self._orbits |= {same or each: label for each, same in zip(orbit, listed, strict=True)}
        if not new or self._is_in_continuum(new[0]):
            return 0
        self.shapes += 1
        self._complexities |= dict.fromkeys(new, float(self.complexity(solution.expansion)[0]))
        simplest = set(sorted(self.found + new, key=self._complexities.__getitem__)[: self.room])
        self.found = [each for each in self.found + new if each in simplest]
        self.finds += (count := len(simplest.intersection(new)))
        return count

    def _remember(self, roots: Expansion) -> None:
        self.leads = [*(roots[row] for row in range(min(len(roots), LEADS))), *self.leads][:LEADS]

    def _is_in_continuum(self, solution: Verified) -> bool:
        if solution.sign[0] and solution.error[0] <= self.options.tolerance:
            return False
        member = lies_on_continuum(solution.expansion, self.heights, self.verifier.geometry)
        self.continuum |= member
        return member
