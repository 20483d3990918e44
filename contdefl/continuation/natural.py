"""Natural continuation: carry solutions to many values of one parameter, each in one call of the kernel.

A run keeps its source's mesh. It ends where that mesh no longer does, or at a step that may have passed a
singular point; `arclength` takes over from there. Runs on one mesh are verified as one batch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.roots.newton import NO_PLANE, Corrections
from contdefl.roots.predictor import TANGENT_NOISE, is_one_arc, march
from contdefl.spectral.metric import distance
from contdefl.spectral.space import Space
from contdefl.stability.analyser import Analyser
from contdefl.verification.estimate import RESPONSE_ERROR, STRICTNESS, Estimate
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified

ITERATIONS = 8  # a step that needs more is too long
SECONDS_IN_A_RUN = 0.02  # what may be marched in vain
WASTEFUL = 1e-3  # a mesh that uses less of the allowed error is worth coarsening
STAYED = 0.05  # refinement may move a root by this share of the step that led to it
HEADROOM = 0.3  # the share of the wanted error that a new mesh is meant to begin with
SPARE_ROWS = 3  # that `march` needs: one for the source, and two for the latest roots


class Steps(NamedTuple):
    """Solutions of some runs, each run's in their order."""

    runs: Ints  # for each solution, the row of its source
    solutions: Verified


class Reached(NamedTuple):
    steps: list[Steps]
    next_spaces: dict[int, Space]  # for the runs that have outgrown theirs


class Runs:
    """For each source the roots at the first so many of its `values`, each on the branch of the one before.

    The sources share a mesh.
    """

    def __init__(self, verifier: Verifier, sources: Verified, axis: int, values: Sequence[Floats]) -> None:
        expansion, axes = sources.expansion, verifier.axes
        self._verifier, self._sources = verifier, sources
        self._space = space = verifier.geometry.space_for(expansion)
        values = [each[: max(1, int(SECONDS_IN_A_RUN / space.cost))] for each in values]
        owners = np.repeat(np.arange(len(values)), [len(each) + SPARE_ROWS for each in values])
        roots = Corrections.at(
            space.project(expansion)[owners], expansion.parameters[owners], sources.scales[owners], axes
        )
        aim, first, reached = verifier.aim._replace(iterations=ITERATIONS, thrifty=True), 0, list[int]()
        for each in values:
            own = roots.part(slice(first, first + len(each) + SPARE_ROWS))
            own.parameters[1:-2, axes.positions[axis]] = each
            reached += range(first + 1, first + space.run(march, own, aim, axes, NO_PLANE, axis))
            first += len(own.x)
        rows = np.array(reached, np.int64)
        self._roots, self._runs = roots.part(rows), owners[rows]

    def glimpses(self) -> Steps:
        """The roots, taken to be as accurate as their sources. That will do to recognise a solution."""
        roots = self._space.expand(self._roots.x, self._roots.parameters)
        return Steps(self._runs, self._sources[self._runs].moved(roots))

    def solutions(self, analyser: Analyser | None = None) -> Reached:
        """As far as they can be verified, and have their source's sign and index."""
        steps, next_spaces = self._verified() if len(self._runs) else Reached([], {})
        if analyser:  # it stops at the first change of the index, so it takes one run at a time
            steps = [Steps(runs[rows], batch[rows]) for runs, batch in steps for rows in _each_run(runs)]
        kept, has_ended = list[Steps](), np.zeros(len(self._sources), bool)
        for runs, solutions in steps:
            if has_ended[runs[0]]:
                continue
            if analyser:
                solutions = analyser.analysed(solutions, while_index=int(self._sources.index[runs[0]]))
            is_alike = self._are_like_their_sources(runs, solutions)
            has_ended[runs[~is_alike]] = True
            if len(leading := np.flatnonzero(_leading(is_alike, runs))):
                kept.append(Steps(runs[leading], solutions if is_alike.all() else solutions[leading]))
        return Reached(kept, {run: space for run, space in next_spaces.items() if not has_ended[run]})

    def _are_like_their_sources(self, runs: Ints, solutions: Verified) -> Bools:
        """False for the rows that the analysis has left out at the end."""
        own, sources = runs[: len(solutions)], self._sources
        is_alike = (solutions.sign == sources.sign[own]) & (solutions.index == sources.index[own])
        return np.append(is_alike, np.zeros(len(runs) - len(own), bool))

    def _verified(self) -> Reached:
        """A root is refined by itself if its run can go no further otherwise, or ends on a wasteful mesh."""
        verifier, runs = self._verifier, self._runs
        estimate = Estimate(self._space, self._roots, self._sources.scales[runs], verifier.tolerance)
        is_good, refined, next_spaces = _leading(estimate.is_final, runs), list[Steps](), dict[int, Space]()
        is_wasteful = (estimate.truncation < WASTEFUL * estimate.wanted).all(axis=1)
        for own in _each_run(runs):
            row, space = min(own.start + int(is_good[own].sum()), own.stop - 1), None
            if not is_good[row]:
                space = estimate.adapted(
                    row, _strictness(estimate, row) * estimate.wanted[[row]], RESPONSE_ERROR
                )
                if row > own.start and space and space is not self._space:
                    next_spaces[int(runs[row])] = space
                    continue
            elif not (is_wasteful[row] and (space := estimate.cheaper(row, _strictness(estimate, row)))):
                continue
            is_good[row] = False
            if solution := self._refined(estimate, row, row == own.start, space or self._space):
                refined.append(Steps(runs[[row]], solution))
        good = np.flatnonzero(is_good)
        plain = [Steps(runs[good], estimate.verified(good, verifier.axes))] if len(good) else []
        return Reached(plain + refined, next_spaces)

    def _refined(self, estimate: Estimate, row: int, is_first: bool, space: Space) -> Verified | None:
        start, source = estimate.solutions[row], self._sources[self._runs[row]]
        before = source.expansion if is_first else estimate.solutions[row - 1]
        scales = source.scales[0] if is_first else estimate.scales[row - 1]
        refined = self._verifier.verify(start, scales, trusted=True, space=space).solution
        if refined is None:
            return None
        moved, travelled = (distance(start, each, refined.scales)[0] for each in (refined.expansion, before))
        return refined if moved <= STAYED * travelled + refined.radius[0] + source.radius[0] else None


class Sketches(NamedTuple):
    """Of solutions, each (rows, components, points), with their scales and radii."""

    values: Floats
    response: Floats
    tangent: Floats
    scales: Floats
    radius: Floats


def are_on_one_arc(a: Sketches, b: Sketches, step: Floats) -> Bools:
    """The test that `march` makes of each step, for solutions that were found apart. Row by row."""
    scales = np.maximum(a.scales, b.scales)[..., None] * np.sqrt(a.values.shape[2])

    def length(sketches: Floats) -> Floats:
        return np.sqrt(((sketches / scales) ** 2).sum(axis=(1, 2)))

    chord = b.values - a.values
    from_a, from_b = (step[:, None, None] * each.tangent - chord for each in (a, b))
    alignment = (a.response * b.response / scales**2).sum(axis=(1, 2)) / (
        length(a.response) * length(b.response)
    )
    bend, noise = np.maximum(length(from_a), length(from_b)), a.radius + b.radius + TANGENT_NOISE
    return is_one_arc(length(chord), bend, length(from_a + from_b) / 2, alignment, noise)


def _strictness(estimate: Estimate, row: int) -> float:
    """The defect to allow. One that proves small beside the root's error has to be smaller still."""
    wanted = estimate.wanted[[row]]
    defect = estimate.space.defects(estimate.solutions[row], wanted)[0]
    allowed = HEADROOM * defect / (estimate.truncation[row] / wanted).max()
    return float(np.clip(np.nan_to_num(allowed, nan=STRICTNESS), 1e-4 * STRICTNESS, STRICTNESS))


def _each_run(runs: Ints) -> list[slice]:
    starts = np.flatnonzero(np.diff(runs, prepend=-1)).tolist()
    return list(map(slice, starts, [*starts[1:], len(runs)]))


def _leading(flags: Bools, runs: Ints) -> Bools:
    """Whether each is set, and so are all before it in its run."""
    failures = np.append(0, np.cumsum(~flags))
    return failures[1:] == failures[runs.searchsorted(runs)]
