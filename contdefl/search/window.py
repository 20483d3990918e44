"""The window: only solutions that meet every requirement count."""

from dataclasses import replace

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.options import Options
from contdefl.problem.problem import Problem
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import measure

# Refining a root is taken to move a margin by no more than this many times what coarsening it does, and what
# a change of its size by this share does.
_DOUBT, _SHARE = 10, 0.02


def inside(problem: Problem, options: Options, expansion: Expansion) -> Bools:
    """A requirement that has no value is not met."""
    met = np.ones(len(expansion), bool)
    for margin in problem.margins(options):
        met &= measure(expansion, margin) >= 0
    return met


def may_be_inside(problem: Problem, options: Options, roots: Expansion) -> Bools:
    """For roots that are not refined yet: false only where they are clearly outside."""
    possible = np.ones(len(roots), bool)
    for margin in problem.margins(options):
        constants = np.abs(roots.samples).max(axis=2).reshape(len(roots), -1, *[1] * (1 + roots.variables))
        raised = replace(roots, coefficients=constants * (roots.term_degrees == 0) + 0 * roots.coefficients)
        variants = [
            roots,
            roots.at_degrees(3 * roots.degrees // 4),
            roots.combined(_SHARE, roots),
            roots.combined(_SHARE, raised),
        ]
        value, coarser, *moved = Expansion.join(variants).measure(margin).reshape(len(variants), -1)
        possible &= ~(value < -_DOUBT * np.abs(value - coarser) - np.abs(moved - value).sum(axis=0))
    return possible


def shortfalls(problem: Problem, options: Options, root: Expansion) -> Floats:
    """For each margin, by how much one function misses it: 0 if it does not, and infinite without a value."""
    margins = np.array([root.measure(margin)[0] for margin in problem.margins(options)] or [0.0])
    return np.where(np.isnan(margins), np.inf, np.maximum(-margins, 0))


def is_nearer(shortfalls: Floats, others: Floats) -> bool:
    """Margins have different units, so only one that is missed by less, and none by more, decides."""
    return bool((shortfalls <= others).all() and (shortfalls < 0.999 * others).any())
