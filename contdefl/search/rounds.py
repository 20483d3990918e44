"""The search at one parameter point: rounds of starts, until the evidence says that no more will be found."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.roots.attempts import GAVE_UP, REACHES, ROOT, UNDEFINED, Attempts
from contdefl.search.candidates import Candidates
from contdefl.search.discrete import Discrete
from contdefl.search.endings import Ending, report
from contdefl.search.guesses import resolved_guesses
from contdefl.search.heights import natural_heights
from contdefl.search.homotopy import by_homotopy
from contdefl.search.schedule import Resolution, Schedule
from contdefl.search.solution import SearchReport
from contdefl.search.stage import Stage
from contdefl.search.symmetry import symmetries
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of, moved_to
from contdefl.verification.nullspace import ILL_CONDITIONED
from contdefl.verification.verified import Verified

NEAR_ROOT = 1e-5  # the misfit below which a start that was given up may have met a continuum
# A root with this share in its last terms waits for a round in a finer space, which starts from it. Most such
# roots are false, and a few are the shadow of a thin layer.
ROUGH = 0.05
JUDGED_AT_ONCE = 3

Watch = Callable[[int, int], None]  # is told the solutions and the iterations so far, after each round


class Found(NamedTuple):
    solutions: list[Verified]  # each a batch of one
    report: SearchReport


class _RoughRoot(NamedTuple):
    root: Expansion
    resolution: Resolution
    roughness: float


def search(
    problem: Problem,
    point: Floats,
    options: Options,
    rng: Generator,
    *,
    known: Sequence[Verified] = (),
    hints: Sequence[Expansion] = (),
    patience: float = 1.0,
    watch: Watch | None = None,
) -> Found:
    """The solutions inside the window that are not `known`: verified, distinct, and with their copies.

    `hints` are solutions at other parameters, which are tried first. `patience` multiplies the options'
    effort; 0.05 is one small round. The same `rng` gives the same answer.
    """
    with np.errstate(all="ignore"):
        geometry_of(problem.model, options.max_degree).prepare(point)
        began = time.perf_counter()
        rounds = _Rounds(problem, point, options, rng, known, patience)
        ending = rounds.run([moved_to(hint, point) for hint in hints], watch)
    seconds = time.perf_counter() - began
    return Found(
        rounds.candidates.found,
        report(ending, rounds.candidates, options, rounds.attempts, rounds.iterations, seconds),
    )


class _Rounds:
    def __init__(
        self,
        problem: Problem,
        point: Floats,
        options: Options,
        rng: Generator,
        known: Sequence[Verified],
        patience: float,
    ) -> None:
        self._model, self._point, self._method, self._rng = problem.model, point, options.method, rng
        self._geometry = geometry = geometry_of(problem.model, options.max_degree)
        self._symmetries, degree = symmetries(problem.model, point), geometry.budget.degrees[0]
        self._first = Discrete(
            geometry.search_space(point, degree, geometry.natural_cutoff(point)), degree, point
        )
        self._heights = natural_heights(self._first)
        scalars = np.abs(self._first.typical_scalars) + (self._first.typical_scalars == 0)
        self._scales = np.concatenate([np.minimum(*self._heights), scalars])
        heights = np.concatenate([self._heights.nonlinear, scalars])
        self.candidates = Candidates(problem, options, known, self._symmetries, self._scales, heights)
        self._schedule = Schedule(point, options.effort * patience, self.candidates, self._scales)
        self._work_limit = geometry.budget.work * options.effort * patience
        self._stages: dict[Resolution, tuple[Stage, int]] = {}
        self._rough: list[_RoughRoot] = []
        self._evaluated = False
        self.attempts = self.iterations = 0

    def run(self, hints: Sequence[Expansion], watch: Watch | None) -> Ending:
        candidates, schedule = self.candidates, self._schedule
        if not schedule.is_light:
            hints = [*resolved_guesses(self._first, self._scales, self._geometry.budget.dear), *hints]
        while candidates.room > 0:
            resolution, is_first = schedule.next_resolution(hints), not self.attempts
            schedule.record(resolution, self._round(resolution, hints))
            is_open = candidates.undecided or not self._is_settled()
            if is_first and is_open and self._evaluated and not schedule.is_light:
                schedule.record(None, self._follow_homotopy())
            if schedule.wants_rough_roots_judged() and not self._is_settled():
                schedule.record(None, self._judge_rough_roots())
            hints = ()
            if watch:
                watch(len(candidates.found), self.iterations)
            if self._is_settled() or schedule.has_gone_quiet() or candidates.work > self._work_limit:
                break
        if candidates.is_full:
            return Ending.FULL
        if not self._evaluated and not candidates.solutions:
            return Ending.UNEVALUABLE
        if not (schedule.has_gone_quiet() or self._is_settled()):
            return Ending.OUT_OF_WORK
        return Ending.TOO_FINE if schedule.has_outgrown_its_degrees() else Ending.QUIET

    def _is_settled(self) -> bool:
        """Linear equations have no second solution, and refine to the same root from any start."""
        candidates = self.candidates
        return self._model.is_linear and bool(
            candidates.solutions or candidates.continuum or candidates.undecided
        )

    def _round(self, resolution: Resolution, hints: Sequence[Expansion]) -> int:
        """Runs one batch of starts, and returns the number of new solutions."""
        candidates, stage = self.candidates, self._stage(resolution, hints)
        roots, settling = stage.stand_ins(candidates.solutions)
        ended = stage.attempt(
            self._starts(stage, resolution, hints, roots), self._method, self._schedule.max_iterations
        )
        self.attempts += len(ended.x)
        self.iterations += int(ended.iterations.sum())
        candidates.work += stage.discrete.space.cost * (settling + 2 * ended.iterations.sum())
        self._evaluated |= bool((ended.outcome != UNDEFINED).any())
        return self._sort_out(stage, resolution, ended)

    def _stage(self, resolution: Resolution, hints: Sequence[Expansion]) -> Stage:
        """It is made anew when a solution with new layers has changed the space."""
        known = [*(each.expansion for each in self.candidates.solutions), *hints]
        stage, count = self._stages.get(resolution, (None, -1))
        if stage is None or count != len(known):
            space = self._schedule.space(resolution, known)
            if stage is None or space.size > stage.discrete.space.size:
                discrete = Discrete(space, resolution.degree, self._point, self._symmetries)
                is_natural = resolution.cutoff == self._geometry.natural_cutoff(self._point)
                heights = self._heights if is_natural else natural_heights(discrete)
                stage = Stage(discrete, heights, self._geometry.budget)
            self._stages[resolution] = stage, len(known)
        return stage

    def _starts(
        self, stage: Stage, resolution: Resolution, hints: Sequence[Expansion], roots: Floats
    ) -> Floats:
        """In the order in which they are tried: guesses, leads and hints, fixed shapes, and random ones."""
        discrete, is_first, starts = stage.discrete, not stage.has_run, []
        if is_first and self._model.guesses:  # once with each setting that the starts take turns with
            starts.append(discrete.guesses().repeat(len(REACHES), axis=0))
        leads = self._take_rough_roots(resolution)
        if is_first:  # a cut-off that is too short may push a solution out of the window
            length = np.ptp(discrete.blank.breaks)
            leads += [each for each in self.candidates.leads if np.ptp(each.breaks) < length / 1.5]
        starts += map(discrete.project, [*leads, *hints])
        if is_first:
            starts.append(discrete.plain)
        if is_first and self._geometry.budget.first_modes and not self._schedule.is_light:
            starts.append(stage.starts.plateaus())
            starts += [] if self.attempts else [stage.starts.simplest(self._rng)]
        others = self.candidates.leads[: len(roots) // 3 if len(roots) else None]
        parents = np.vstack([roots, *map(discrete.project, others)])
        parents, count = parents[np.isfinite(parents).all(axis=1)], self._schedule.starts(discrete.space)
        return np.vstack([*starts, stage.starts.random(self._rng, count, parents)])

    def _take_rough_roots(self, resolution: Resolution) -> list[Expansion]:
        """Those that this resolution sees more sharply."""
        taken, left = list[_RoughRoot](), list[_RoughRoot]()
        for each in self._rough:
            degree, cutoff, _ = each.resolution
            (taken if degree < resolution.degree and cutoff == resolution.cutoff else left).append(each)
        self._rough = left
        return [each.root for each in taken]

    def _sort_out(self, stage: Stage, resolution: Resolution, ended: Attempts) -> int:
        """Verification is dear, so it is spared the members of a continuum, and rough roots."""
        candidates, discrete = self.candidates, stage.discrete
        is_root = ended.outcome == ROOT
        near = np.flatnonzero(is_root | ((ended.outcome == GAVE_UP) & (ended.misfit < NEAR_ROOT)))
        if len(singular := near[stage.conditions(ended.x[near]) > ILL_CONDITIONED] if len(near) else near):
            candidates.suspect_continuum(discrete.expand(ended.x[singular]))
            is_root[singular] &= not candidates.continuum
        if not is_root.any():
            return 0
        roots = discrete.expand(ended.x[is_root])
        roughness, wanted = stage.roughness(roots), candidates.wanted(roots)
        if (roughness > np.where(wanted, ROUGH, ROUGH**3)).any():
            self._schedule.note_fine_roots(resolution.degree)
        rough = (roughness > ROUGH) & (not self._model.is_linear)
        self._rough += [
            _RoughRoot(roots[row], resolution, roughness[row]) for row in np.flatnonzero(wanted & rough)
        ]
        candidates.set_aside(roots[wanted & rough])
        rows, finds = np.flatnonzero(wanted & ~rough), 0
        for row in rows[np.argsort(candidates.complexity(roots[rows]), kind="stable")]:
            finds += 0 if self._is_settled() else candidates.review(roots[row], discrete.space)
        return finds

    def _judge_rough_roots(self) -> int:
        """The few that are likeliest to be solutions."""
        self._rough.sort(key=lambda each: each.roughness)
        taken, self._rough = self._rough[:JUDGED_AT_ONCE], self._rough[JUDGED_AT_ONCE:]
        return sum(self.candidates.review(each.root) for each in taken)

    def _follow_homotopy(self) -> int:
        start, work = by_homotopy(self._geometry, self._first.blank, self._scales)
        self.candidates.work += work
        return self.candidates.review(start) if start else 0
