"""The outer loop of LSTR-deflation: iterate from many starts at once, and deflate each root as it appears."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.deflation import Deflation
from contdefl.roots.linear import Products, from_matrices, from_products
from contdefl.roots.lstr import lstr_step
from contdefl.roots.newton import newton_step
from contdefl.roots.steps import LocalModel, Method, length

METHODS: dict[str, Method] = {"lstr": lstr_step, "newton": newton_step}
FIRST_RADIUS = {"lstr": 0.3, "newton": 1.0}  # all lengths are in units of the start's scales

# These are relative to the iterate's length, or to SMALLEST_LENGTH if that is more.
SMALLEST_LENGTH = 1e-4
CONVERGED_STEP = 1e-8
CONVERGED_MISFIT = 1e-14  # at a singular root the Newton step is noise, but the residual is down to rounding
SAME_ROOT = 1e-6

# The deflated objective has many minima that are not roots. A start is given up when this many steps have
# not brought the objective down to this share.
STALL_STEPS, STALL_SHARE = 4, 0.5
LATE, LATE_SHARE = 20, 0.05  # from this iteration on, it has to be converging

# No one setting suits all roots, so the starts take turns with these. A long reach of deflation keeps
# iterates from known roots, but hides their close neighbours. A Newton step within the free length is taken
# even if the residual rises, which carries an iterate along a curved valley where a trust region crawls.
REACHES = (0.3, 0.3, 0.2, 0.01)
FREE_LENGTHS = (0.01, 0.7, 0.1, 0.4)


class Equations(NamedTuple):
    """F over a batch of points. Where it is undefined it gives NaN or infinity."""

    residual: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], tuple[Floats, Floats]]  # the residual too
    blocks: tuple[slice, ...]  # runs of equations that have the same units
    copies: Callable[[Floats], Floats] = lambda roots: roots[:0]  # the roots that these imply, by symmetry
    products: Callable[[Floats], Products] | None = None  # used in place of `jacobian`, if that is too large


class Outcome(IntEnum):
    RUNNING = 0
    ROOT = 1
    KNOWN_ROOT = 2
    GAVE_UP = 3
    UNDEFINED = 4  # F or its Jacobian could not be evaluated at the start


class Attempts:
    """A row for each start. `scales` are the sizes that its unknowns are expected to have."""

    def __init__(self, starts: Floats, scales: Floats, method: str, reaches: tuple[float, ...]) -> None:
        count = len(starts)
        self.x, self.scales = starts.copy(), scales
        self.outcome = np.full(count, Outcome.RUNNING)
        self.iterations = np.zeros(count, int)
        self.misfit = np.full(count, np.inf)  # |F| / (|J| |x|) at the last iterate, without deflation
        self._step = METHODS[method]
        self._radius = np.full(count, FIRST_RADIUS[method])
        self._reach, self._free_length = np.resize(reaches, count), np.resize(FREE_LENGTHS, count)
        self._shortest = np.full(count, np.inf)  # of the Newton steps so far
        self._progress = np.zeros((count, STALL_STEPS))  # the share of the objective that each last step left

    def advance(self, rows: Ints, equations: Equations, deflation: Deflation) -> None:
        """One iteration of these rows."""
        x, scales, done = self.x[rows], self.scales[rows], self.iterations[rows]
        model, residual_length = _local_model(equations, deflation, x, scales, self._reach[rows])
        step, self._radius[rows], progress = self._step(model, self._radius[rows])

        newton_length = length(model.newton)
        free = newton_length < self._free_length[rows]
        step[free] = model.newton[free]
        progress[free] = np.minimum(1, newton_length / self._shortest[rows])[free] ** 2

        size = np.maximum(length(x / scales), SMALLEST_LENGTH)
        misfit = residual_length / size
        settled = (newton_length <= CONVERGED_STEP * size) & (misfit <= SAME_ROOT)
        converged = settled | (misfit <= CONVERGED_MISFIT)
        step[converged & ~settled] = 0
        self.x[rows] = x + scales * step
        self.misfit[rows], self.iterations[rows] = misfit, done + 1
        self._shortest[rows] = np.fmin(self._shortest[rows], newton_length)
        self._progress[rows, done % STALL_STEPS] = progress

        stalled = ~(self._progress[rows].prod(axis=1) <= np.where(done < LATE, STALL_SHARE, LATE_SHARE))
        if self._step is newton_step:  # it may climb for a while and still arrive
            stalled = ~np.isfinite(progress)
        undefined = ~np.isfinite(newton_length)
        self.outcome[rows[stalled | undefined]] = Outcome.GAVE_UP
        self.outcome[rows[undefined & (done == 0)]] = Outcome.UNDEFINED
        for row, own_size in zip(rows[converged], size[converged], strict=True):
            root, sameness = self.x[row], SAME_ROOT * own_size * self.scales[row]
            is_new = deflation.add(root, sameness)
            self.outcome[row] = Outcome.ROOT if is_new else Outcome.KNOWN_ROOT
            for copy in equations.copies(root[None]) if is_new else ():
                deflation.add(copy, sameness)


def attempt(
    equations: Equations,
    starts: Floats,
    scales: Floats,
    deflation: Deflation,
    *,
    method: str = "lstr",
    slots: int = 64,
    max_iterations: int = 60,
    reaches: tuple[float, ...] = REACHES,
) -> Attempts:
    """Takes every start to its end, `slots` of them at a time. New roots are added to `deflation`."""
    attempts = Attempts(starts, scales, method, reaches)
    outcome = attempts.outcome
    with np.errstate(all="ignore"):
        while len(rows := np.flatnonzero(outcome == Outcome.RUNNING)[:slots]):
            attempts.advance(rows, equations, deflation)
            outcome[(outcome == Outcome.RUNNING) & (attempts.iterations >= max_iterations)] = Outcome.GAVE_UP
    return attempts


def _local_model(
    equations: Equations, deflation: Deflation, x: Floats, scales: Floats, reach: Floats
) -> tuple[LocalModel, Floats]:
    """The deflated equations in units of `scales`, and the length of the balanced residual."""
    units = reach[:, None] * scales
    pull = scales * deflation.log_gradient(x, units)
    if equations.products:
        linear = from_products(equations.products(x), scales, pull)
    else:
        linear = from_matrices(*equations.jacobian(x), equations.blocks, scales, pull)
    log_factor = deflation.log_factor(x[:, None], units)

    def objective(steps: Floats) -> Floats:
        trials = x[:, None] + scales[:, None] * steps
        residuals = equations.residual(trials.reshape(-1, x.shape[1])).reshape(*trials.shape[:2], -1)
        growth = np.exp(deflation.log_factor(trials, units) - log_factor)
        return (growth * length(linear.weights[:, None] * residuals)) ** 2

    return LocalModel(linear.gradient, linear.curvature, linear.newton, objective), linear.residual_length
