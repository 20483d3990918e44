"""The window: only solutions that meet every requirement count."""

import numpy as np

from contdefl.arrays import Bools
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.spectral.expansion import Expansion
from contdefl.verification.sizes import root_mean_squares

# Refining a root is taken to move a margin by no more than this many times what coarsening it does.
_DOUBT = 10


def inside(problem: Problem, options: Options, expansion: Expansion) -> Bools:
    """A requirement that has no value is not met."""
    met = np.ones(len(expansion), bool)
    for margin in problem.margins(options):
        met &= expansion.measure(margin) >= 0
    return met


def may_be_inside(problem: Problem, options: Options, roots: Expansion) -> Bools:
    """For roots that are not refined yet: false only where they are clearly outside."""
    possible = np.ones(len(roots), bool)
    for margin in problem.margins(options):
        value = roots.measure(margin)
        coarser = roots.at_degree(3 * roots.degree // 4).measure(margin)
        doubt = _DOUBT * np.abs(value - coarser) + 0.02 * root_mean_squares(roots).max(axis=1)
        possible &= ~(value < -doubt)
    return possible
