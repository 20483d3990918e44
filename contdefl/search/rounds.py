"""The search at one parameter point: rounds of starts and curves, until another is unlikely to find more."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.errands import errand, together
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.candidates import Candidates
from contdefl.search.curves import Curves
from contdefl.search.discrete import Discrete
from contdefl.search.endings import Ending, report
from contdefl.search.entries import Entries
from contdefl.search.freed import freed_for
from contdefl.search.guesses import Followed, follow
from contdefl.search.heights import natural_heights
from contdefl.search.homotopy import by_homotopy
from contdefl.search.multistart import Multistart
from contdefl.search.report import SearchReport
from contdefl.search.schedule import Resolution, Schedule
from contdefl.search.symmetry import symmetries
from contdefl.search.tails import has_slow_neighbours
from contdefl.search.unseen import ENOUGH, UNSETTLED, chance_of_more, rounds_for
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of, moved_to
from contdefl.verification.verified import Verified

CURVES_SHARE = 1 / 6  # of the limit of work, that the curves may take before the starts have their turn again
HOMOTOPY_WORK = 0.05  # as a rule
TAILS_TESTED = 3  # solutions


class Progress(NamedTuple):
    """After a round."""

    solutions: int
    iterations: int
    unseen: float


class Found(NamedTuple):
    solutions: list[Verified]  # each a batch of one
    report: SearchReport
    guesses: list[Followed]


async def search(
    problem: Problem,
    point: Floats,
    options: Options,
    rng: Generator,
    *,
    known: Sequence[Verified] = (),
    hints: Sequence[Expansion] = (),
    patience: float = 1.0,
    watch: Callable[[Progress], None] | None = None,
) -> Found:
    """The solutions inside the window that are not `known`: verified, distinct, and with their copies.

    `hints` are solutions at other parameters, which are tried first. `patience` multiplies the options'
    effort; 0.05 is one small round. The same `rng` gives the same answer.
    """
    geometry_of(problem.model, options.max_degree).prepare(point)
    rounds = _Rounds(problem, point, options, rng, known, options.effort * patience, watch)
    ending = await rounds.run([moved_to(hint, point) for hint in hints], patience >= 1)
    candidates = rounds.candidates
    has_tails = patience >= 1 and any(map(has_slow_neighbours, candidates.solutions[:TAILS_TESTED]))
    told = report(ending, candidates, rounds.unseen, has_tails)
    return Found(candidates.found, told, rounds.guesses)


class _Rounds:
    def __init__(
        self,
        problem: Problem,
        point: Floats,
        options: Options,
        rng: Generator,
        known: Sequence[Verified],
        effort: float,
        watch: Callable[[Progress], None] | None,
    ) -> None:
        self._rng, self._effort, self._watch = rng, effort, watch
        geometry = geometry_of(problem.model, options.max_degree)
        self._budget, degree = geometry.budget, geometry.budget.degrees[0]
        first = Discrete(geometry.search_space(point, degree, geometry.natural_cutoff(point)), degree, point)
        natural, self._plain = natural_heights(first), first.blank
        scalars = np.abs(first.typical_scalars) + (first.typical_scalars == 0)
        scales, heights = (np.append(each, scalars) for each in (np.minimum(*natural), natural.nonlinear))
        group = symmetries(problem.model, point)
        self.candidates = Candidates(problem, point, options, known, group, scales, heights)
        self._schedule = Schedule(self.candidates, effort)
        self._multistart = Multistart(self.candidates, self._schedule, natural, rng)
        self._curves = Curves(self.candidates, effort)
        self._entries = Entries(self.candidates, self._curves)
        self._limit = self._budget.work * effort
        self.guesses: list[Followed] = []

    @property
    def unseen(self) -> float:
        candidates, schedule = self.candidates, self._schedule
        if candidates.is_settled:
            return 0.0
        rarity = candidates.frequencies.rarity(candidates.orbits)
        return chance_of_more(rarity, self._curves.unexplored(), schedule.rounds, schedule.resolutions)

    async def run(self, hints: Sequence[Expansion], follows_guesses: bool) -> Ending:
        candidates = self.candidates
        if follows_guesses and candidates.room > 0:
            hints = [*self._follow_guesses(), *hints]
        while candidates.room > 0:
            await self._round(hints)
            hints = ()
            if self._watch:
                self._watch(Progress(len(candidates.found), candidates.evidence.iterations, self.unseen))
            if self._has_done_enough() or candidates.work >= self._limit:
                break
        if candidates.is_full:
            return Ending.FULL
        if not candidates.evidence.was_evaluated and not candidates.solutions:
            return Ending.UNEVALUABLE
        if not self._has_done_enough() and self.unseen > UNSETTLED:
            return Ending.OUT_OF_WORK
        return Ending.TOO_FINE if self._schedule.has_outgrown_its_degrees() else Ending.QUIET

    def _has_done_enough(self) -> bool:
        """A light search is one round, and leaves the curves alone."""
        return self._schedule.is_light or self.unseen <= ENOUGH / self._effort

    async def _round(self, hints: Sequence[Expansion]) -> None:
        """The rounds that are due anyway run together. If one finds something, they count as that one."""
        candidates, schedule = self.candidates, self._schedule
        resolutions = schedule.next_resolutions(hints, self._rounds_due())
        done = await together(self._starts(resolution, hints) for resolution in resolutions)
        fruitful = [resolution for resolution, finds in zip(resolutions, done, strict=True) if finds]
        for resolution in fruitful[:1] or resolutions:
            schedule.record(resolution, has_found=bool(fruitful))
        if schedule.is_light:
            return
        if not candidates.model.is_linear:
            await self._curves.follow(until=min(candidates.work + CURVES_SHARE * self._limit, self._limit))
        if schedule.rounds == 1 and (candidates.evidence.undecided or not candidates.is_settled):
            await self._follow_homotopy()
        if not candidates.is_settled and (self._has_done_enough() or schedule.is_stuck):
            await self._multistart.judge_rough_roots()

    def _rounds_due(self) -> int:
        """If they find nothing. They will meet the rare solutions again, which halves the need or better."""
        candidates, schedule = self.candidates, self._schedule
        if not (schedule.rounds and candidates.solutions) or self._curves.unexplored():
            return 1
        rarity = candidates.frequencies.rarity(candidates.orbits) / 2
        due = rounds_for(ENOUGH / self._effort, rarity, schedule.resolutions) - schedule.rounds
        affordable = int((self._limit / candidates.work - 1) * schedule.rounds)
        return max(min(due, affordable, schedule.resolutions), 1)

    async def _starts(self, resolution: Resolution, hints: Sequence[Expansion]) -> int:
        """And the curves by their near miss. Returns the number of finds of the starts."""
        candidates, is_first = self.candidates, not self._schedule.rounds
        finds, near_miss = await self._multistart.round(resolution, hints)
        if not (self._schedule.is_light or candidates.model.is_linear or (is_first and candidates.solutions)):
            await self._entries.at_random(near_miss, self._rng)
        return finds

    def _follow_guesses(self) -> list[Expansion]:
        """Returns the guesses that led to no solution. Their layers shape the first round."""
        candidates = self.candidates
        guesses = candidates.problem.guesses(candidates.options)
        self.guesses = [follow(guess, candidates, self._entries) for guess in guesses]
        for orbit in candidates.orbits:
            candidates.frequencies.note_given(orbit)
        failed = (each.last for each in self.guesses if each.solution is None)
        return [each for each in failed if np.isfinite(each.coefficients).all()]

    async def _follow_homotopy(self) -> None:
        candidates = self.candidates
        is_needed = candidates.evidence.was_evaluated and not self._curves.reach_the_easy_problem
        if self._budget.has_cheap_layers and is_needed:
            last, work = await errand(HOMOTOPY_WORK, by_homotopy, self._plain, candidates.scales)
            candidates.work += work
            freed = freed_for(candidates.model)
            if last and not last.parameters[0, freed.diffusion]:
                if solution := (await candidates.review(freed.lowered(last))).solution:
                    candidates.frequencies.note_given(candidates.orbit_of(solution))
            elif last and not candidates.solutions:
                await self._entries.go_on_from(last)
