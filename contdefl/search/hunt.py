"""The search at one parameter point: rounds of starts, until the evidence says that no more will be found."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.roots.attempts import REACHES, Attempts, Outcome
from contdefl.search.coarse import ROUGH, CoarseRoots
from contdefl.search.endings import Ending, report
from contdefl.search.guesses import guessed
from contdefl.search.ledger import Ledger
from contdefl.search.posed import Posed
from contdefl.search.schedule import Schedule
from contdefl.search.settings import iteration_cost, settings_for
from contdefl.search.solution import SearchReport
from contdefl.search.stage import Stage
from contdefl.search.symmetry import symmetries
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution
from contdefl.verification.verified import Verified

NEAR_ROOT = 1e-5  # the misfit below which a start that was given up may have met a continuum

Watch = Callable[[int, int], None]  # is told the solutions and the iterations so far, after each round


class Catch(NamedTuple):
    found: Verified
    report: SearchReport


def hunt(
    problem: Problem,
    parameters: Floats,
    options: Options,
    rng: Generator,
    *,
    known: Verified | None = None,
    hints: Expansion | None = None,
    patience: float = 1.0,
    watch: Watch | None = None,
) -> Catch:
    """The solutions inside the window that are not `known`: verified, distinct, and with their copies.

    `hints` are solutions at other parameters, which are tried first. `patience` multiplies the options'
    effort; 0.05 is one small round. The same `rng` gives the same answer.
    """
    began = time.perf_counter()
    with np.errstate(all="ignore"):
        search = _Search(problem, parameters, options, rng, known or Verified.none(problem.model), patience)
        ending = search.run(hints, watch)
    seconds = time.perf_counter() - began
    return Catch(
        search.ledger.found,
        report(ending, search.ledger, options, search.attempts, search.iterations, seconds),
    )


class _Search:
    def __init__(
        self,
        problem: Problem,
        point: Floats,
        options: Options,
        rng: Generator,
        known: Verified,
        patience: float,
    ) -> None:
        self._model, self._point, self._method, self._rng = problem.model, point, options.method, rng
        self._symmetries = symmetries(problem.model, point)
        self.ledger = Ledger(problem, options, known, self._symmetries)
        self._schedule = Schedule(problem.model, point, options, options.effort * patience, self.ledger)
        self._work_limit = settings_for(problem.model).work * options.effort * patience
        self._stages: dict[Resolution, Stage] = {}
        self._coarse = CoarseRoots()
        self._evaluated = False
        self.attempts = self.iterations = 0

    def run(self, hints: Expansion | None, watch: Watch | None) -> Ending:
        ledger, schedule = self.ledger, self._schedule
        while ledger.room > 0:
            resolution = schedule.next_resolution(hints)
            schedule.record(resolution, self._round(self._stage(resolution), hints))
            hints = None
            if schedule.wants_coarse_roots_judged() and (coarse := self._coarse.take_smoothest()):
                schedule.record_late_finds(sum(ledger.review(root) for root in coarse))
            if watch:
                watch(len(ledger.found), self.iterations)
            if schedule.has_gone_quiet() or ledger.work > self._work_limit:
                break
        if ledger.is_full:
            return Ending.FULL
        if not self._evaluated and not len(ledger.solutions):
            return Ending.UNEVALUABLE
        if not schedule.has_gone_quiet():
            return Ending.OUT_OF_WORK
        return Ending.TOO_FINE if schedule.has_outgrown_its_degrees() else Ending.QUIET

    def _stage(self, resolution: Resolution) -> Stage:
        if resolution not in self._stages:
            self._stages[resolution] = Stage(
                Posed(discretise(self._model, resolution), self._point, self._symmetries)
            )
        return self._stages[resolution]

    def _round(self, stage: Stage, hints: Expansion | None) -> int:
        """Runs one batch of starts, and returns the number of new solutions."""
        ledger = self.ledger
        settling = stage.deflate_solutions(ledger.solutions.expansion)
        ended = stage.attempt(self._starts(stage, hints), self._method, self._schedule.max_iterations)

        self.attempts += len(ended.x)
        self.iterations += int(ended.iterations.sum())
        ledger.work += iteration_cost(self._model, stage.posed.degree) * (settling + ended.iterations.sum())
        self._evaluated |= bool((ended.outcome != Outcome.UNDEFINED).any())
        return self._sort_out(stage, ended)

    def _starts(self, stage: Stage, hints: Expansion | None) -> Floats:
        posed, resolution = stage.posed, stage.posed.system.resolution
        leads = self._coarse.take_below(resolution) + ([hints] if hints else [])
        starts = [posed.pack(lead) for lead in leads]
        if not stage.has_run:
            if self._model.guesses:  # once with each setting that the starts take turns with
                starts.insert(
                    0, posed.pack(guessed(self._model, self._point, resolution)).repeat(len(REACHES), axis=0)
                )
            starts.append(stage.starts.plain)
            if settings_for(self._model).first_modes and not self._schedule.is_light:
                starts.append(stage.starts.plateaus())
                if not self.attempts:
                    starts.append(stage.starts.simplest(self._rng))
        starts.append(
            stage.starts.random(self._rng, self._schedule.starts(posed.degree), self.ledger.parents())
        )
        return np.concatenate(starts)

    def _sort_out(self, stage: Stage, ended: Attempts) -> int:
        """Verification is dear, so it is spared the members of a continuum, and rough roots."""
        ledger, roots = self.ledger, ended.x[ended.outcome == Outcome.ROOT]
        near = ended.x[(ended.outcome == Outcome.GAVE_UP) & (ended.misfit < NEAR_ROOT)]
        if len(near := near[stage.is_singular(near)]):
            ledger.suspect_continuum(stage.posed.unpack(near))
        if (singular := stage.is_singular(roots)).any():
            ledger.suspect_continuum(stage.posed.unpack(roots[singular]))
            roots = roots[~(singular & ledger.continuum)]
        if not len(roots):
            return 0
        expansion, roughness = stage.posed.unpack(roots), stage.roughness(roots)
        wanted, rough = ledger.wanted(expansion), roughness > ROUGH
        if (roughness > np.where(wanted, ROUGH, ROUGH**4)).any():
            self._schedule.note_fine_roots(stage.posed.degree)
        self._coarse.add(expansion[wanted & rough], roughness[wanted & rough])
        ledger.set_aside(expansion[wanted & rough])
        return ledger.review(expansion[wanted & ~rough])
