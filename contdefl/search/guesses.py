"""The user's guesses. Each is followed by itself, on a mesh of its own and without deflation.

The first way is that of solve_bvp and bvp4c: damped Newton steps from the guess as it is typed, the first of
which puts the conditions right. LSTR follows, then both from the guess bent to meet the conditions, and then
a finer mesh, the curves that pass by the guess, and other cut-offs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.errands import complete
from contdefl.problem.guesses import Samples
from contdefl.problem.model import Guess
from contdefl.problem.symbolic.atoms import Coordinate
from contdefl.roots.attempts import REACHES, ROOT, UNDEFINED, Attempts, attempt_all
from contdefl.roots.newton import NewtonSettings
from contdefl.search.candidates import Candidates, Fate
from contdefl.search.entries import Entries
from contdefl.search.random_functions import RandomFunctions
from contdefl.search.tails import far_conditions
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import scales_of
from contdefl.spectral.space import Space, corrected
from contdefl.verification.verified import Verified

ERROR, ADAPTATIONS = 1e-3, 12  # to which a mesh holds a guess, after at most so many
NEWTON, ITERATIONS = NewtonSettings(1e-7, 50, signed=False), 50
FINER = 4  # the level among the search's degrees at which a guess gets its second chance
# After these, which are listed from the least telling, the next way is tried.
FAILURES = (Fate.UNDEFINED, Fate.NO_CONVERGENCE, Fate.FALSE_ROOT, Fate.UNDECIDED)


class Followed(NamedTuple):
    """What came of a guess."""

    fate: Fate
    last: Expansion  # the root that it led to, or the guess itself
    solution: Verified | None = None
    misfit: float = np.inf


def guess_in(space: Space, guess: Guess, point: Floats) -> Floats:
    """(1, size). An unknown that the guess leaves out is 0, and a scalar has its typical value."""
    model, inputs = space.model, space.model.numbers(point)
    given = zip(guess.scalars, model.typical_scalars, strict=True)
    scalars = np.array(
        [[typical if formula is None else formula(inputs) for formula, typical in given]], float
    )
    blank = space.expand(np.append(np.zeros(space.size - scalars.size), scalars)[None], point[None])
    random, samples = RandomFunctions(blank, 0), np.zeros(blank.samples.shape)
    places = random.coordinates(random.points)
    inputs |= {Coordinate(axis): along for axis, along in enumerate(places)}
    for position, each in enumerate(guess.unknowns):
        if each is not None:
            samples[0, position] = each.at(*places) if isinstance(each, Samples) else each(inputs)
    return space.project(blank.with_samples(samples, scalars))


def follow(guess: Guess, candidates: Candidates, entries: Entries) -> Followed:
    failures = []
    for result in _ways(guess, candidates, entries):
        if result.fate not in FAILURES:
            return result
        failures.append(result)
    return max(failures, key=lambda each: (FAILURES.index(each.fate), -each.misfit))


def _ways(guess: Guess, candidates: Candidates, entries: Entries) -> Iterator[Followed]:
    geometry, point = candidates.verifier.geometry, candidates.point
    for k, cutoff in enumerate(_cutoffs(guess, point, candidates)):
        for degree in geometry.budget.degrees[: FINER + 1 : FINER]:
            space, start = _resolved(guess, geometry.search_space(point, degree, cutoff), point, candidates)
            yield from _results(space, start, candidates)
        has_curves = not k and np.isfinite(start.coefficients).all()
        if has_curves and (solution := complete(entries.reached_from(start))):
            yield Followed(Fate.SOLUTION, solution.expansion, solution)


def _resolved(guess: Guess, even: Space, point: Floats, candidates: Candidates) -> tuple[Space, Expansion]:
    """A guess may have a layer that no even mesh shows."""
    space, function = even, even.expand(guess_in(even, guess, point), point[None])
    for _ in range(ADAPTATIONS):
        scales = scales_of(function, candidates.scales)
        if not (np.isfinite(function.coefficients).all() and space.defects(function, ERROR * scales)[0] > 1):
            break
        finer = space.adapted(function, ERROR * scales, scales[0])
        if finer is None or finer.cost > candidates.verifier.geometry.budget.dear:
            break
        space, function = finer, finer.expand(guess_in(finer, guess, point), point[None])
    space = space if space is even else space.finer() or space  # the solution is not where the guess is
    return space, space.expand(guess_in(space, guess, point), point[None])


def _results(space: Space, start: Expansion, candidates: Candidates) -> Iterator[Followed]:
    point, typed, last = start.parameters[0], space.project(start), None
    scales = np.fmax(scales_of(start, candidates.heights), 1e-2 * candidates.heights)
    for x in (typed, space.admissible(typed, point)):
        newton = corrected(space, x, point, scales, NEWTON)
        candidates.work += 3 * space.cost * newton.iterations[0]
        if newton.converged[0]:
            yield _reviewed(space, last := newton.x[0], point, candidates)
        for is_plain in (False, True):
            ended = Attempts.at(x.repeat(len(REACHES), axis=0), scales.repeat(len(REACHES), axis=0))
            ended = ended.part(slice(1 if is_plain else None))
            space.run(attempt_all, ended, point, ended.x.copy(), 0, ITERATIONS, is_plain)
            candidates.work += 2 * space.cost * ended.iterations.sum()
            for root in ended.x[ended.outcome == ROOT]:
                if last is None or np.linalg.norm((root - last) / space.units(scales[0])) > 1e-5:
                    yield _reviewed(space, last := root, point, candidates)
            if (ended.outcome == UNDEFINED).all():
                yield Followed(Fate.UNDEFINED, start)
            else:
                yield Followed(Fate.NO_CONVERGENCE, start, misfit=np.nanmin([np.inf, *ended.misfit]))


def _reviewed(space: Space, x: Floats, point: Floats, candidates: Candidates) -> Followed:
    review = complete(candidates.review(space.expand(x[None], point[None]), space))
    return Followed(review.fate, review.last, review.solution)


def _cutoffs(guess: Guess, point: Floats, candidates: Candidates) -> list[float]:
    """First one beyond which the guess meets the conditions as well as it ever does."""
    geometry = candidates.verifier.geometry
    if (natural := geometry.natural_cutoff(point)) == np.inf:
        return [natural]
    far = dict.fromkeys(condition for condition, _ in far_conditions(candidates.model))
    lengths, misses = natural * 4.0 ** np.arange(-1, 8), []
    for cutoff in lengths:
        space = geometry.search_space(point, geometry.budget.degrees[0], cutoff)
        function = space.expand(guess_in(space, guess, point), point[None])
        both = Expansion.join([function, function.combined(1e-9, function)])
        values = np.reshape([both.measure(each) for each in far], (-1, 2))
        misses.append(np.maximum(np.abs(values[:, 0]) - np.abs(np.diff(values)[:, 0]), 0))  # beyond rounding
    is_met = (np.array(misses) <= 1e-2 * np.fmax.reduce(misses)).all(axis=1)
    own = max(float(2 * lengths[is_met.argmax()]), natural)
    return [own, 8 * own, *[natural / 4] * (own == natural)]
