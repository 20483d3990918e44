"""The outer loop of LSTR-deflation: iterate from many starts together, and deflate each root as it appears."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.deflation import Deflation
from contdefl.roots.lstr import lstr_step
from contdefl.roots.newton import newton_step
from contdefl.roots.steps import LocalModel, Method, length, newton_steps

METHODS: dict[str, Method] = {"lstr": lstr_step, "newton": newton_step}

# Lengths are relative to the iterate's, or to this share of the start's scale if that is more.
SMALLEST_LENGTH = 1e-4
CONVERGED_STEP = 1e-8
# At a singular root the Newton step is noise, but the residual is down to rounding.
CONVERGED_RESIDUAL = 1e-14
SAME_ROOT = 1e-6
# The deflated objective has many minima that are not roots. A start is given up when this many steps have
# not brought the objective down to this share.
STALL_STEPS, STALL_SHARE = 6, 0.7
DEFLATION_RADIUS = 1.0
FIRST_RADIUS = 1.0


class Equations(NamedTuple):
    """F over a batch of points. Where it is undefined it gives NaN or infinity."""

    residual: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], tuple[Floats, Floats]]  # the residual too
    blocks: tuple[slice, ...]  # runs of equations that have the same units
    copies: Callable[[Floats], Floats] = lambda roots: roots[:0]  # the roots that these imply, by symmetry


class Outcome(IntEnum):
    RUNNING = 0
    ROOT = 1
    KNOWN_ROOT = 2
    GAVE_UP = 3
    UNDEFINED = 4  # F or its Jacobian could not be evaluated at the start


@dataclass
class Attempts:
    """A row for each start."""

    x: Floats
    scales: Floats  # the size that each unknown is expected to have
    outcome: Ints
    iterations: Ints
    misfit: Floats  # |F| / (|J| |x|) at the last iterate, without deflation
    radius: Floats
    history: Floats  # (starts, STALL_STEPS): the share of the objective that each of the last steps left


def attempt(
    equations: Equations,
    starts: Floats,
    scales: Floats,
    deflation: Deflation,
    *,
    method: str = "lstr",
    slots: int = 64,
    max_iterations: int = 60,
) -> Attempts:
    """Takes every start to its end, `slots` of them at a time. New roots are added to `deflation`."""
    count = len(starts)
    attempts = Attempts(
        x=starts.copy(),
        scales=scales,
        outcome=np.full(count, Outcome.RUNNING),
        iterations=np.zeros(count, int),
        misfit=np.full(count, np.inf),
        radius=np.full(count, FIRST_RADIUS),
        history=np.zeros((count, STALL_STEPS)),
    )
    with np.errstate(all="ignore"):
        while len(rows := np.flatnonzero(attempts.outcome == Outcome.RUNNING)[:slots]):
            _advance(attempts, rows, equations, deflation, METHODS[method], max_iterations)
    return attempts


def _advance(
    attempts: Attempts, rows: Ints, equations: Equations, deflation: Deflation, method: Method, limit: int
) -> None:
    x, scales, done = attempts.x[rows], attempts.scales[rows], attempts.iterations[rows]
    model, residual_length = _local_model(equations, deflation, x, scales)
    move = method(model, attempts.radius[rows])

    size = np.maximum(length(x / scales), SMALLEST_LENGTH)
    misfit = residual_length / size
    newton_length = length(model.newton)
    settled = (newton_length <= CONVERGED_STEP * size) & (misfit <= SAME_ROOT)
    converged = settled | (misfit <= CONVERGED_RESIDUAL)
    step = np.where(converged[:, None], np.where(settled[:, None], model.newton, 0), move.step)
    attempts.x[rows] = x + scales * step
    attempts.radius[rows], attempts.misfit[rows], attempts.iterations[rows] = move.radius, misfit, done + 1
    attempts.history[rows, done % STALL_STEPS] = move.objective

    stalled = ~(attempts.history[rows].prod(axis=1) <= STALL_SHARE)
    if method is newton_step:  # it may climb for a while and still arrive
        stalled = ~np.isfinite(move.objective)
    undefined = ~np.isfinite(newton_length)
    attempts.outcome[rows[stalled | undefined | (done + 1 >= limit)]] = Outcome.GAVE_UP
    attempts.outcome[rows[undefined & (done == 0)]] = Outcome.UNDEFINED
    for row, own_size in zip(rows[converged], size[converged], strict=True):
        root, sameness = attempts.x[row], SAME_ROOT * own_size * attempts.scales[row]
        is_new = deflation.add(root, sameness)
        attempts.outcome[row] = Outcome.ROOT if is_new else Outcome.KNOWN_ROOT
        for copy in equations.copies(root[None]) if is_new else ():
            deflation.add(copy, sameness)


def _local_model(
    equations: Equations, deflation: Deflation, x: Floats, scales: Floats
) -> tuple[LocalModel, Floats]:
    """The deflated equations in units of `scales`, and the length of the balanced residual."""
    residual, jacobian = equations.jacobian(x)
    jacobian *= scales[:, None]
    weights = balancing_weights(jacobian, equations.blocks)
    residual_length = np.where(residual.any(axis=1), length(weights * residual), 0)
    weights /= np.where(residual_length > 0, residual_length, 1)[:, None]
    residual = weights * residual
    jacobian *= weights[..., None]

    units = DEFLATION_RADIUS * scales
    jacobian += residual[..., None] * (scales * deflation.log_gradient(x, units))[:, None]
    log_factor = deflation.log_factor(x[:, None], units)

    def objective(steps: Floats) -> Floats:
        trials = x[:, None] + scales[:, None] * steps
        residuals = equations.residual(trials.reshape(-1, x.shape[1])).reshape(*trials.shape[:2], -1)
        growth = np.exp(deflation.log_factor(trials, units) - log_factor)
        return (growth * length(weights[:, None] * residuals)) ** 2

    return LocalModel(residual, jacobian, newton_steps(residual, jacobian), objective), residual_length


def balancing_weights(jacobian: Floats, blocks: tuple[slice, ...]) -> Floats:
    """Weights that give the rows of each block a mean square length of 1, whatever the block's units."""
    squares = np.vecdot(jacobian, jacobian)
    for block in blocks:
        squares[:, block] = squares[:, block].mean(axis=1, keepdims=True)
    # An overflow must not pass for a zero residual.
    return np.where(np.isfinite(squares), np.where(squares > 0, squares, 1) ** -0.5, np.nan)
