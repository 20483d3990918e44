"""Solve roots again at rising degrees, until each has converged or shown that it will not."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution, System
from contdefl.verification.ladder import Ladder
from contdefl.verification.levels import Change, Level, responses_agree, rounding_error, tail_and_decay
from contdefl.verification.newton import Correction, correct
from contdefl.verification.sensitivity import Axis, norms
from contdefl.verification.sizes import peaks
from contdefl.verification.verified import Verified

LOOSEST = 1e-5  # a looser tolerance would let false roots through
BELIEVED = 1e-3  # a root that misses the tolerance is still a solution once its shape changes this little
FAIR_ERROR = 5e-3  # above this, higher degrees are worth their cost even if they will miss the tolerance
WANDERING = 1e-2  # a relative change above this that does not shrink is a strike
STRIKES = 3
ROUGH_DECAY = 0.2  # of the coefficients from rung to rung; analytic functions do better
SAME_RESPONSE = 0.03
NO_TAIL, NOISY_TAIL = 1e-15, 1e-13  # coefficients below these are rounding; the second if they do not decay
SMOOTH_DEGREE = 4
SINGULAR_BLUR = 1e-6
ERROR_FLOOR = 9e-16  # the rounding of terms of size 1, however small the solution

# A true solution's Sobolev norm settles from rung to rung, unless a rectangle has jumps in its corners.
ENERGY_GROWTH = {1: 1.05, 2: np.inf}
PEAK_GROWTH = 1.02


class Verdict(IntEnum):
    SOLUTION = 0  # it converges, although its error may be above the tolerance
    SPURIOUS = 1
    TOO_FINE = 2  # the highest degree, or double precision, does not decide it


class Aim(NamedTuple):
    tolerance: float
    ladder: Ladder
    axes: tuple[Axis, ...]
    trusted: bool  # the starts lie next to verified solutions, so their degrees need no witness


class Decided(NamedTuple):
    rows: Ints
    solutions: Verified
    verdict: Ints


@dataclass
class _History:
    rows: Ints
    peak: Floats  # the last changes
    relative: Floats
    strikes: Floats

    def __getitem__(self, kept: Bools) -> "_History":
        return _History(*(column[kept] for column in vars(self).values()))


def climb(start: Expansion, resolution: Resolution, aim: Aim) -> Iterator[Decided]:
    """Yield each row of `start` once, as it is decided."""
    model, count = start.model, len(start)
    past = _History(np.arange(count), np.full(count, np.inf), np.full(count, np.inf), np.zeros(count))
    lower = None
    while len(past.rows):
        system = discretise(model, resolution)
        root = correct(system, system.pack(start), start.parameters, tolerance=aim.tolerance, axes=aim.axes)
        upper = Level.of(root, aim.axes)
        if lower is None:
            below = discretise(model, resolution._replace(degree=aim.ladder.below(resolution.degree)))
            lower = Level.one_step_on(below, root, upper.expansion)
        solutions, verdict, decided = _judge(lower, upper, root, past, aim)
        if decided.any():
            yield Decided(
                past.rows[decided], solutions if decided.all() else solutions[decided], verdict[decided]
            )
        # Where Newton's method failed, the next rung starts from the same function as this one did.
        both = Expansion.join([start, upper.expansion]) if not decided.all() else start
        start = both[(np.arange(len(start)) + len(start) * upper.solved)[~decided]]
        lower, past = upper[~decided], past[~decided]
        resolution = resolution._replace(degree=aim.ladder.above(resolution.degree))


def _judge(
    lower: Level, upper: Level, root: Correction, past: _History, aim: Aim
) -> tuple[Verified, Ints, Bools]:
    """The solutions as they stand, the verdicts, and the rows for which those are final. Updates `past`."""
    ladder, degree, tolerance = aim.ladder, upper.expansion.degree, min(aim.tolerance, LOOSEST)
    compared, singular = lower.solved & upper.solved, root.sign == 0
    changes = Change.between(lower.expansion, upper.expansion, upper.values)
    change = Change(*(np.where(compared, size, np.inf) for size in changes))
    tail, decay = tail_and_decay(upper.expansion, lower.expansion.degree)
    at_rounding = tail <= np.where(decay > ROUGH_DECAY, NOISY_TAIL, NO_TAIL)
    decay = np.where(at_rounding, 0, decay)

    # The change is the lower rung's error. With slow decay the upper rung's is no smaller, and it is erratic.
    erratic = (decay > ROUGH_DECAY) & np.isfinite(past.peak)
    truncation = (1.5 + 10 * decay) * np.maximum(change.peak, np.where(erratic, 0.3 * past.peak, 0))
    rounding = rounding_error(root, upper)
    error = np.where(compared, truncation + rounding + ERROR_FLOOR, np.inf)

    # Another root may lie as near as 1 / amplification, and the two have to be told apart.
    wanted = np.clip(1e-3 / root.amplification, min(1e-12, tolerance), tolerance)
    accurate = (truncation <= wanted) & ((error <= tolerance) | (truncation <= rounding))
    if not aim.trusted and (accurate & ~singular).any():
        unseen = np.where(accurate & ~singular, _witness(root, upper, ladder), 0)
        accurate &= unseen <= np.maximum(tolerance, 10 * rounding)
        error = np.maximum(error, 2 * unseen)
    linear_part = responses_agree(lower, upper, SAME_RESPONSE) | singular
    at_top, patient = degree >= ladder.top, degree >= ladder.patient

    stalled = at_rounding & (change.peak > 0.3 * past.peak)
    at_best = error * decay ** ((ladder.top - degree) / (degree - lower.expansion.degree))
    hopeless = patient & (at_best > tolerance) & ((error <= FAIR_ERROR) | (at_best > error / 100))
    given_up = compared & (at_top | stalled | hopeless)
    believed = accurate | (
        given_up & _settled(lower, upper, change, given_up & ~accurate & (error > tolerance))
    )
    believed |= given_up & (error <= tolerance)
    is_solution = believed & (linear_part | patient)

    wandering = compared & (change.relative > WANDERING) & (change.relative > 0.8 * past.relative)
    if wandering.any():
        wandering[wandering] = _data_are_resolved(upper.expansion[wandering], root.system, ladder)
    past.strikes += np.where(upper.solved, wandering, STRIKES / 2)
    past.peak, past.relative = change.peak, np.where(compared, change.relative, past.relative)
    spurious = ((past.strikes >= STRIKES) | (at_top & ~upper.solved)) & ~root.drowned
    verdict = np.where(is_solution, Verdict.SOLUTION, np.where(spurious, Verdict.SPURIOUS, Verdict.TOO_FINE))

    size = np.minimum(1, np.abs(upper.values).max(axis=(1, 2)))
    blur = 10 * (change.mean + rounding) + 1e-10 * size + np.where(singular, SINGULAR_BLUR, 1e-14)
    index = np.where(responses_agree(lower, upper, 10 * SAME_RESPONSE), root.index, -1)
    degrees = np.full(len(error), degree)
    solutions = Verified(upper.expansion, degrees, error, blur, root.sign, index, upper.slopes)
    return solutions, verdict, is_solution | spurious | root.drowned | at_top


def _witness(root: Correction, upper: Level, ladder: Ladder) -> Floats:
    """The change at a much higher degree, whose nodes may meet a narrow feature that all others missed."""
    resolution = root.system.resolution
    degree = max(ladder.witness, ladder.above(resolution.degree))
    if degree <= resolution.degree:
        return np.zeros(len(root.x))
    fine = Level.one_step_on(
        discretise(root.system.model, resolution._replace(degree=degree)), root, upper.expansion
    )
    return np.nan_to_num(Change.between(upper.expansion, fine.expansion, upper.values).peak, nan=np.inf)


def _data_are_resolved(roots: Expansion, system: System, ladder: Ladder) -> Bools:
    """Whether the nodes see all of the equation's coefficients. Until they do, true solutions wander too."""
    degree = int(ladder.at_least(max(ladder.witness, 2 * system.resolution.degree)))
    smooth, fine = (
        roots.at_degree(SMOOTH_DEGREE),
        discretise(system.model, system.resolution._replace(degree=degree)),
    )
    here, there = (norms(each.residual(each.pack(smooth), roots.parameters)) for each in (system, fine))
    return ~(np.abs(here - there) > SAME_RESPONSE * there)


def _settled(lower: Level, upper: Level, change: Change, asked: Bools) -> Bools:
    """Whether a root that misses the tolerance has a limit. A false one's spikes grow with the degree."""
    variables = len(upper.expansion.model.variables)
    settled = (
        asked
        & (change.relative <= BELIEVED)
        & (upper.energy <= ENERGY_GROWTH[variables] * lower.energy + 1e-8)
    )
    if (spiky := settled & (change.peak > PEAK_GROWTH - 1)).any():
        old, new = (peaks(level.expansion[spiky]).max(axis=1) for level in (lower, upper))
        settled[spiky] = new <= PEAK_GROWTH * old
    return settled
