"""One round of LSTR with deflation: a batch of starts at one resolution, and what becomes of their roots."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats, Ints
from contdefl.errands import Crew, errand, together
from contdefl.roots.attempts import GAVE_UP, REACHES, ROOT, Attempts
from contdefl.roots.deflation import NO_ROOT
from contdefl.search.candidates import Candidates
from contdefl.search.discrete import Discrete
from contdefl.search.guesses import guess_in
from contdefl.search.heights import Heights, natural_heights
from contdefl.search.schedule import Resolution, Schedule
from contdefl.search.stage import Stage
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Space
from contdefl.verification.nullspace import ILL_CONDITIONED

NEAR_ROOT = 1e-5  # the misfit below which a start that was given up may have met a continuum
# A root with this share in its last terms waits for a round in a finer space, which starts from it. Most such
# roots are false, and a few are the shadow of a thin layer.
ROUGH = 0.05
JUDGED_AT_ONCE = 3
NEAR_MISSES = 12  # that are tested against the window
DRAWING = 0.01  # the least work of making starts

Drawn = TypeVar("Drawn")


class _RoughRoot(NamedTuple):
    root: Expansion
    resolution: Resolution
    roughness: float


class Multistart:
    """`heights` are those at the natural cut-off."""

    def __init__(self, candidates: Candidates, schedule: Schedule, heights: Heights, rng: Generator) -> None:
        self._point, self._candidates, self._schedule, self._rng = candidates.point, candidates, schedule, rng
        self._model, self._geometry, self._heights = candidates.model, candidates.verifier.geometry, heights
        self._stages: dict[Resolution, tuple[Stage, int]] = {}
        self._rough: list[_RoughRoot] = []

    async def round(self, resolution: Resolution, hints: Sequence[Expansion]) -> tuple[int, Expansion | None]:
        """Returns how many solutions it added, and a near miss."""
        candidates, stage = self._candidates, self._stage(resolution, hints)
        orbits = [candidates.orbit_of(solution) for solution in candidates.solutions]
        roots, settling = await stage.stand_ins(candidates.solutions)
        fixed, (random, parents) = await Crew(
            [self._fixed_starts(stage, resolution, hints), self._random_starts(stage, roots)]
        ).finish()
        starts = np.vstack([*fixed, random])
        ended = await stage.attempt(starts, candidates.options.method, self._schedule.max_iterations)
        candidates.work += stage.discrete.space.cost * (settling + 2 * ended.iterations.sum())
        candidates.evidence.note_attempts(ended, lambda row: stage.discrete.expand(ended.x[[row]]))
        finds = await self._review(self._sort_out(stage, resolution, ended), stage.discrete.space)
        if self._schedule.is_light:
            return finds, None
        await self._count_frequencies(stage, ended, parents, orbits)
        return finds, self._near_miss(stage, ended)

    async def judge_rough_roots(self) -> None:
        """The few that are likeliest to be solutions."""
        self._rough.sort(key=lambda each: each.roughness)
        taken, self._rough = self._rough[:JUDGED_AT_ONCE], self._rough[JUDGED_AT_ONCE:]
        await self._review([each.root for each in taken])

    async def _review(self, roots: list[Expansion], space: Space | None = None) -> int:
        candidates = self._candidates
        if candidates.model.is_linear:  # the first that is decided settles it
            reviews = [await candidates.review(root, space) for root in roots if not candidates.is_settled]
        else:
            reviews = await together(candidates.review(root, space) for root in roots)
        return sum(review.finds for review in reviews)

    def _stage(self, resolution: Resolution, hints: Sequence[Expansion]) -> Stage:
        """It is made anew when a solution with new layers has changed the space."""
        known = [*(each.expansion for each in self._candidates.solutions), *hints]
        stage, count = self._stages.get(resolution, (None, -1))
        if stage is None or count != len(known):
            space = self._schedule.space(resolution, known)
            if stage is None or space.size > stage.discrete.space.size:
                discrete = Discrete(space, resolution.degree, self._point, self._candidates.symmetries)
                is_natural = resolution.cutoff == self._geometry.natural_cutoff(self._point)
                heights = self._heights if is_natural else natural_heights(discrete)
                stage = Stage(discrete, heights, self._geometry.budget)
            self._stages[resolution] = stage, len(known)
        return stage

    async def _fixed_starts(
        self, stage: Stage, resolution: Resolution, hints: Sequence[Expansion]
    ) -> list[Floats]:
        """In the order in which they are tried: guesses, leads and hints, and simple shapes."""
        discrete, is_first, starts = stage.discrete, not stage.has_run, []
        stage.has_run = True
        guesses = self._candidates.problem.guesses(self._candidates.options) if is_first else ()
        for guess in guesses:  # once with each setting that the starts take turns with
            x = discrete.space.admissible(guess_in(discrete.space, guess, self._point), self._point)
            starts.append(x.repeat(len(REACHES), axis=0))
        leads = self._take_rough_roots(resolution)
        if is_first:  # a cut-off that is too short may push a solution out of the window
            length = np.ptp(discrete.blank.breaks)
            leads += [each for each in self._candidates.leads if np.ptp(each.breaks) < length / 1.5]
        starts += map(discrete.project, [*leads, *hints])
        if is_first:
            starts.append(discrete.plain)
        if is_first and self._geometry.budget.first_modes and not self._schedule.is_light:
            starts.append(stage.starts.plateaus())
            if len(self._stages) == 1:
                starts.append(
                    await self._drawn(stage, 4 * self._geometry.budget.first_modes, stage.starts.simplest)
                )
        return starts

    async def _random_starts(self, stage: Stage, roots: Floats) -> tuple[Floats, Ints]:
        discrete, others = stage.discrete, self._candidates.leads[: len(roots) // 3 if len(roots) else None]
        parents = np.vstack([roots, *map(discrete.project, others)])
        parents = np.where(np.isfinite(parents).all(axis=1, keepdims=True), parents, discrete.plain)
        count = self._schedule.starts(discrete.space)
        return await self._drawn(stage, count, stage.starts.random, count, parents)

    async def _drawn(self, stage: Stage, count: int, draw: Callable[..., Drawn], *arguments: Any) -> Drawn:
        """An errand has a random stream of its own."""
        work = DRAWING + 2 * count * stage.discrete.space.cost
        return await errand(work, draw, self._rng.spawn(1)[0], *arguments)

    def _take_rough_roots(self, resolution: Resolution) -> list[Expansion]:
        """Those that this resolution sees more sharply."""
        taken, left = list[_RoughRoot](), list[_RoughRoot]()
        for each in self._rough:
            degree, cutoff, _ = each.resolution
            (taken if degree < resolution.degree and cutoff == resolution.cutoff else left).append(each)
        self._rough = left
        return [each.root for each in taken]

    def _sort_out(self, stage: Stage, resolution: Resolution, ended: Attempts) -> list[Expansion]:
        """The roots to verify, simplest first. That is dear, and is spared a continuum and rough roots."""
        candidates, discrete = self._candidates, stage.discrete
        is_root = ended.outcome == ROOT
        near = np.flatnonzero(is_root | ((ended.outcome == GAVE_UP) & (ended.misfit < NEAR_ROOT)))
        if len(singular := near[stage.conditions(ended.x[near]) > ILL_CONDITIONED] if len(near) else near):
            candidates.suspect_continuum(discrete.expand(ended.x[singular]))
            is_root[singular] &= not candidates.continuum
        if not is_root.any():
            return []
        roots = discrete.expand(ended.x[is_root])
        roughness = stage.roughness(roots)
        wanted = candidates.wanted(roots, roughness <= ROUGH)
        if (roughness > np.where(wanted, ROUGH, ROUGH**3)).any():
            self._schedule.note_fine_roots(resolution.degree)
        rough = (roughness > ROUGH) & (not self._model.is_linear)
        self._rough += [
            _RoughRoot(roots[row], resolution, roughness[row]) for row in np.flatnonzero(wanted & rough)
        ]
        candidates.set_aside(roots[wanted & rough])
        rows = np.flatnonzero(wanted & ~rough)
        return [roots[row] for row in rows[np.argsort(candidates.complexity(roots[rows]), kind="stable")]]

    async def _count_frequencies(
        self, stage: Stage, ended: Attempts, parents: Ints, orbits: list[int]
    ) -> None:
        """The random starts come last. One that was made from a solution is no trial for that solution."""
        candidates = self._candidates
        await stage.stand_ins(candidates.solutions)
        for solution, rows in zip(stage.solutions_met(ended)[-len(parents) :], parents.tolist(), strict=True):
            own = [orbits[row] for row in rows if 0 <= row < len(orbits)]
            if solution and candidates.orbit_of(solution) not in own:
                candidates.frequencies.note_start(candidates.orbit_of(solution))

    def _near_miss(self, stage: Stage, ended: Attempts) -> Expansion | None:
        """One of the smooth iterates that were given up away from every root; inside the window if it can be.

        Those with small residuals are likelier to be picked.
        """
        rows = np.flatnonzero((ended.outcome == GAVE_UP) & (ended.met == NO_ROOT) & np.isfinite(ended.misfit))
        if not len(rows):
            return None
        iterates = stage.discrete.expand(ended.x[rows[np.argsort(ended.misfit[rows])]])
        smooth = np.flatnonzero(stage.roughness(iterates) < ROUGH)
        order = smooth[np.argsort(np.arange(1, len(smooth) + 1) * self._rng.random(len(smooth)))]
        picks = [iterates[row] for row in order[:NEAR_MISSES]]
        inside = (each for each in picks if not self._candidates.shortfalls(each).any())
        return next(chain(inside, picks), None)
