"""The outer loop of LSTR-deflation: iterate from each start in turn, and deflate each root as it appears.

Lengths are in the units of the start's scales. In those units, and with the weighted residual scaled to
length 1, the deflated Jacobian is J + F pull^T, where pull is the gradient of log m.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.deflation import NO_ROOT, log_factor, log_gradient, root_near
from contdefl.roots.lstr import ACCEPT_ABOVE, dogleg, next_radius
from contdefl.roots.system import Jacobian, System
from contdefl.roots.vectors import (
    dot,
    length,
    length_in,
    plus,
    product,
    put,
    quotient,
    scaled,
    weighted_length,
)

ROOT, KNOWN_ROOT, GAVE_UP, UNDEFINED = range(4)  # the last: F or J has no value at the start

FIRST_RADIUS = 0.3
RETRIES = 5  # of a rejected step, at smaller radii and with the same Jacobian
# These are relative to the iterate's size.
CONVERGED_STEP = 1e-8
CONVERGED_MISFIT = 1e-14  # at a singular root the Newton step is noise, but the residual is down to rounding
SAME_ROOT = 1e-6
SMALLEST_SIZE = 1e-4
MET = 0.1  # of its length: a Newton step that lands this near a root would find it, but for deflation

# The deflated objective has many minima that are not roots. A start is given up when this many steps have
# not brought the objective down to this share.
STALL_STEPS, STALL_SHARE = 4, 0.5
LATE, LATE_SHARE = 20, 0.05  # from this iteration on, it has to be converging

# No one setting suits all roots, so the starts take turns with these. A long reach of deflation keeps
# iterates from known roots, but hides their close neighbours. A Newton step within the free length is taken
# even if the residual rises, which carries an iterate along a curved valley where a trust region crawls.
REACHES = (0.3, 0.3, 0.2, 0.01)
FREE_LENGTHS = (0.01, 0.7, 0.1, 0.4)


class Attempts(NamedTuple):
    """A row for each start. `attempt_all` moves x, and fills in the last four."""

    x: Floats  # (starts, size)
    scales: Floats  # (starts, unknowns)
    reach: Floats
    free_length: Floats
    outcome: Ints
    iterations: Ints
    met: Ints  # the first deflated root that Newton's own step led to, or NO_ROOT
    misfit: Floats  # |F| / (|J| |x|) at the last iterate, without deflation

    @staticmethod
    def at(starts: Floats, scales: Floats, reaches: tuple[float, ...] = REACHES) -> "Attempts":
        count = len(starts)
        settings = (np.resize(np.array(each, float), count) for each in (reaches, FREE_LENGTHS))
        results = (
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.full(count, NO_ROOT),
            np.zeros(count),
        )
        return Attempts._make([np.array(starts, order="C"), np.array(scales, order="C"), *settings, *results])

    def part(self, rows: slice) -> "Attempts":
        """A view of some rows."""
        return Attempts._make(column[rows] for column in self)


def attempt_all(
    system: System, attempts: Attempts, parameters: Floats, roots: Floats, known: int, limit: int, plain: bool
) -> int:
    """Takes every start to its end, in up to `limit` iterations, and returns the new number of known roots.

    The first `known` rows of `roots` are deflated, and the others are room for new ones. `plain` replaces the
    dogleg by Newton's step, cut to a length of 1 and taken whether or not the residual falls.
    """
    for row in range(len(attempts.x)):
        size = _attempt(system, attempts, row, parameters, roots[:known], limit, plain)
        if attempts.outcome[row] == ROOT:
            within = scaled(SAME_ROOT * size, system.units(attempts.scales[row]))
            copies = system.nearest_copies(roots[:known], attempts.x[row], parameters, within)
            if root_near(copies, attempts.x[row], within) != NO_ROOT:
                attempts.outcome[row] = KNOWN_ROOT
            else:
                put(roots[known], attempts.x[row])
                known += 1
    return known


def _attempt(
    system: System, attempts: Attempts, row: int, parameters: Floats, known: Floats, limit: int, plain: bool
) -> float:
    """Iterates from one start, and returns the size of the last iterate."""
    x, units = attempts.x[row], system.units(attempts.scales[row])
    reach = scaled(attempts.reach[row], units)
    radius, shortest, size = FIRST_RADIUS, np.inf, 1.0
    shares = np.zeros(STALL_STEPS)  # of the objective, that each of the last steps left
    attempts.outcome[row] = GAVE_UP
    for done in range(limit):
        jacobian = system.linearise(x, parameters, attempts.scales[row])
        balanced, magnitude = weighted_length(jacobian.weights, jacobian.value), length_in(x, units)
        size = max(min(magnitude, 1.0), SMALLEST_SIZE * max(magnitude, 1.0))
        attempts.iterations[row], attempts.misfit[row] = done + 1, balanced / size
        if not balanced < np.inf:
            attempts.outcome[row] = GAVE_UP if done else UNDEFINED
            break
        if balanced <= CONVERGED_MISFIT * max(magnitude, SMALLEST_SIZE):
            attempts.outcome[row] = ROOT
            break
        roots = system.nearest_copies(known, x, parameters, units)
        pull = product(units, log_gradient(roots, x, reach))
        undeflated = quotient(jacobian.solve(jacobian.value), units)
        newton = scaled(-1 / (1 + dot(pull, undeflated)), undeflated)  # by Sherman and Morrison's formula
        newton_length = length(newton)
        if not newton_length < np.inf:
            break
        if attempts.met[row] == NO_ROOT:
            landing = plus(x, -1.0, product(units, undeflated))
            attempts.met[row] = root_near(roots, landing, scaled(MET * min(length(undeflated), 1.0), units))
        if plain or newton_length < attempts.free_length[row]:
            step, share = scaled(min(1 / newton_length, 1.0), newton), min(newton_length / shortest, 1.0) ** 2
        else:
            weights = scaled(1 / balanced, jacobian.weights)
            gradient, curvature = _descent(jacobian, weights, units, pull)
            here, step, share = log_factor(roots, x, reach), scaled(0.0, newton), 1.0
            for _ in range(RETRIES):
                trial, fall = dogleg(gradient, curvature, newton, radius)
                there = plus(x, 1.0, product(units, trial))
                growth = np.exp(log_factor(roots, there, reach) - here)
                left = (growth * weighted_length(weights, system.residual(there, parameters))) ** 2
                radius = next_radius(radius, length(trial), (1 - left) / fall)
                if (1 - left) / fall >= ACCEPT_ABOVE and left < 1:
                    step, share = trial, left
                    break
        put(x, plus(x, 1.0, product(units, step)))
        if newton_length <= CONVERGED_STEP * size and balanced <= SAME_ROOT * size:
            attempts.outcome[row] = ROOT
            break
        shortest, shares[done % STALL_STEPS] = min(shortest, newton_length), share
        if not plain and shares.prod() > (STALL_SHARE if done < LATE else LATE_SHARE):
            break
    return size


def _descent(jacobian: Jacobian, weights: Floats, units: Floats, pull: Floats) -> tuple[Floats, float]:
    """The gradient g of the deflated objective, and the curvature along it."""
    residual = product(weights, jacobian.value)
    gradient = plus(pull, 1.0, product(units, jacobian.transposed_times(product(weights, residual))))
    slope = plus(product(weights, jacobian.times(product(units, gradient))), dot(pull, gradient), residual)
    return gradient, dot(slope, slope)
