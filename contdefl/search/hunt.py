"""The search at one parameter point: rounds of starts, until the evidence says that no more will be found."""

import time
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.roots.attempts import Outcome
from contdefl.search.endings import Ending, report
from contdefl.search.ledger import Ledger, complexity
from contdefl.search.schedule import Schedule
from contdefl.search.settings import iteration_cost, settings_for
from contdefl.search.solution import SearchReport
from contdefl.search.stage import Stage
from contdefl.search.symmetry import symmetries
from contdefl.search.verified import Verified
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution

NEAR_ROOT = 1e-5  # the misfit below which a start that was given up may have met a continuum
TRACE = None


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
) -> Catch:
    """The solutions inside the window that are not `known`: verified, distinct, and with their copies.

    `hints` are solutions at other parameters, which are tried first. `patience` multiplies the options'
    effort; 0.05 is one small round. The same `rng` gives the same answer.
    """
    began = time.perf_counter()
    with np.errstate(all="ignore"):
        search = _Search(problem, parameters, options, rng, known or Verified.none(problem.model), patience)
        ending = search.run(hints)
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
        self.model, self.point, self.options, self.rng = problem.model, point, options, rng
        self.effort = options.effort * patience
        self.settings = settings_for(self.model)
        self.symmetries = symmetries(self.model, point)
        self.ledger = Ledger(problem, options, known, self.symmetries)
        self.schedule = Schedule(self.model, options)
        self.stages: dict[Resolution, Stage] = {}
        self.attempts = self.iterations = 0
        self.work = 0.0
        self.evaluated = False

    def run(self, hints: Expansion | None) -> Ending:
        ledger = self.ledger
        rounds = last_find = 0
        while ledger.room > 0:
            resolution = self.schedule.next(ledger.solutions)
            finds = self._round(resolution, hints if not rounds else None)
            self.schedule.record(resolution, finds)
            rounds += 1
            last_find = rounds if finds else last_find
            if rounds - last_find >= self._quiet_rounds(last_find):
                break
            if self.work + ledger.work > self.settings.work * self.effort:
                return Ending.OUT_OF_WORK
        if ledger.is_full:
            return Ending.FULL
        return Ending.QUIET if self.evaluated or len(ledger.solutions) else Ending.UNEVALUABLE

    def _quiet_rounds(self, last_find: int) -> float:
        """The more there was to find, and the longer that took, the longer a silence has to last."""
        solutions = len(self.ledger.solutions)
        if not solutions:
            return self.effort * 11
        return self.effort * (self.settings.quiet_rounds + min(solutions, 40) / 4 + last_find)

    def _round(self, resolution: Resolution, hints: Expansion | None) -> int:
        is_new = resolution not in self.stages
        if is_new:
            self.stages[resolution] = Stage(discretise(self.model, resolution), self.point, self.symmetries)
        stage, ledger = self.stages[resolution], self.ledger
        stage.deflate_solutions(ledger.solutions.expansion)

        cost = iteration_cost(stage.system.size)
        thinning = (self.settings.degrees[0] / stage.degree) ** (0.5 * len(self.model.variables))
        count = ceil(self.settings.starts * thinning * min(1, 5 * self.effort))
        starts = [stage.starts.given()] if is_new else []
        if hints is not None and len(hints):
            starts.append(stage.pack(hints))
        starts.append(stage.starts.random(self.rng, count, stage.fitted(self._parents())))
        ended = stage.attempt(np.concatenate(starts), self.options.method, 60 if self.effort > 0.2 else 16)

        self.attempts += len(ended.x)
        self.iterations += int(ended.iterations.sum())
        self.work += cost * ended.iterations.sum()
        self.evaluated |= bool((ended.outcome != Outcome.UNDEFINED).any())
        roots = (
            stage.unpack(ended.x[ended.outcome == Outcome.ROOT])
            if (ended.outcome == Outcome.ROOT).any()
            else None
        )
        finds = ledger.review(roots) if roots else 0
        if (near := (ended.outcome == Outcome.GAVE_UP) & (ended.misfit < NEAR_ROOT)).any():
            ledger.suspect_continuum(stage.unpack(ended.x[near]))
        if TRACE:
            TRACE(self, stage, ended, finds)
        return finds

    def _parents(self) -> Expansion:
        """The solutions, simplest first, and a few other roots."""
        solutions, leads = self.ledger.solutions.expansion, self.ledger.leads
        solutions = solutions[np.argsort(complexity(solutions), kind="stable")]
        return Expansion.join([solutions, leads[: len(solutions) // 3 if len(solutions) else None]])
