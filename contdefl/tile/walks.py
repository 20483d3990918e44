"""The errands that carry solutions along an axis by natural steps. The sources of one share a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.continuation.natural import Runs, Steps
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.search.window import inside
from contdefl.spectral.space import Space
from contdefl.stability.analyser import analyser_for
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified, by_mesh


def glimpse(verifier: Verifier, sources: Verified, axis: int, values: Sequence[Floats]) -> Steps:
    return Runs(verifier, sources, axis, values).glimpses()


def walk(
    problem: Problem,
    options: Options,
    verifier: Verifier,
    sources: Verified,
    axis: int,
    values: Sequence[Floats],
) -> tuple[list[Steps], Bools]:
    """The solutions at the first so many of each source's values, and whether its next step has failed."""
    analyser, found = analyser_for(problem.model, options), list[Steps]()
    walkers = [_Walker(number, own) for number, own in enumerate(values)]
    rounds = [(walkers, sources)]
    while rounds:
        for members, starts in rounds:
            runs = Runs(verifier, starts, axis, [walker.values for walker in members])
            steps, next_spaces = runs.solutions(analyser)
            numbers = np.array([walker.number for walker in members])
            found += [Steps(numbers[own], solutions) for own, solutions in steps]
            for run, walker in enumerate(members):
                walker.take(steps, run, next_spaces.get(run))
        going = [each for each in walkers if each.start and inside(problem, options, each.start.expansion)[0]]
        onward = [walker.start for walker in going if walker.start]
        rounds = [
            ([going[k] for k in group], Verified.join([onward[k] for k in group]))
            for group in by_mesh(onward)
        ]
    return found, np.array([walker.is_blocked for walker in walkers])


@dataclass
class _Walker:
    number: int
    values: Floats  # those still ahead
    start: Verified | None = None  # of its next run
    fallback: Verified | None = None  # its latest solution, while that run tries another mesh
    is_blocked: bool = False

    def take(self, steps: list[Steps], run: int, next_space: Space | None) -> None:
        """What has come of its run."""
        own = [(solutions, rows) for runs, solutions in steps if len(rows := np.flatnonzero(runs == run))]
        self.values = self.values[sum(len(rows) for _, rows in own) :]
        if not (own and len(self.values)):
            self.start, self.fallback = None if own else self.fallback, None
            self.is_blocked = not (own or self.start)
            return
        solutions, rows = own[-1]
        self.start, self.fallback = (latest := solutions.bare()[rows[-1]]), None
        if next_space:
            moved = next_space.expand(next_space.project(latest.expansion), latest.expansion.parameters)
            self.start, self.fallback = latest.moved(moved), latest
