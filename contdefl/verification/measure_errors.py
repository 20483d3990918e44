"""Measures of solutions, each with an estimate of its absolute error.

A measure can be far more sensitive than the solution's values are, as a high derivative at an end is. So it
is taken again on each function that the solution could just as well be: the root in the coarser space, that
on the longer domain, the series without its last terms, and the solution moved by its rounding error.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from contdefl.arrays import EPSILON, Floats
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of
from contdefl.spectral.metric import peaks, sizes
from contdefl.verification.estimate import CUTOFF_SAFETY, solved_again, truncation_safety
from contdefl.verification.verified import Verified, heights


def measured(solutions: Verified, formulas: Sequence[Formula]) -> tuple[Floats, Floats]:
    """The values and their errors, each (rows, formulas)."""
    values, errors = np.zeros((2, len(solutions), len(formulas)))
    if len(solutions) and formulas:
        with np.errstate(all="ignore"):
            variants, weights, longer = _variants(solutions)
            for k, formula in enumerate(formulas):
                own, *others = variants.measure(formula).reshape(-1, len(solutions))
                values[:, k], errors[:, k] = (
                    own,
                    (weights * np.abs(others - own)).sum(axis=0) + 8 * EPSILON * np.abs(own),
                )
                errors[:, k] += CUTOFF_SAFETY * np.abs(longer.measure(formula) - own) if longer else 0
    return values, np.where(np.isnan(errors) & ~np.isnan(values), np.inf, errors)


def _variants(solutions: Verified) -> tuple[Expansion, Floats, Expansion | None]:
    """The solutions and then their variants in one batch, the weight of each variant, and the longer ones."""
    expansion, scales = solutions.expansion, solutions.scales
    space = geometry_of(expansion.model).space_for(expansion)
    coarse, response = (
        each.on_pieces(expansion.breaks, expansion.degrees)
        if len(each.degrees) != len(expansion.degrees)
        else each
        for each in solved_again(space.coarser(), expansion, scales)
    )
    magnitudes, condition = np.maximum(scales, sizes(expansion)), (sizes(response) / scales).max(axis=1)
    change = (peaks(expansion.combined(-1.0, coarse)) / magnitudes).max(axis=1)
    whole = (solutions.error[:, None] * heights(expansion) / magnitudes).min(axis=1)
    singular, safety = solutions.sign == 0, truncation_safety(space, expansion)
    rounding = np.where(singular, whole, np.fmin(EPSILON * condition, 30 * change))
    coarse = Expansion.join([coarse, expansion])[np.arange(len(solutions)) + len(solutions) * singular]
    along_response = expansion.combined(
        np.nan_to_num(rounding * (magnitudes / scales).max(axis=1) / condition),
        replace(response, coefficients=np.nan_to_num(response.coefficients)),
    )
    wiggle = (
        20
        * EPSILON
        * sizes(expansion)[:, : expansion.coefficients.shape[1]].reshape(
            len(solutions), -1, *[1] * (1 + expansion.variables)
        )
    )
    shifted = replace(
        expansion,
        coefficients=expansion.coefficients * (1 + 20 * EPSILON) + wiggle * (expansion.term_degrees == 0),
    )
    variants = [
        expansion,
        coarse,
        expansion.at_degrees(np.maximum(expansion.degrees - 2, 0)),
        along_response,
        shifted,
    ]
    longer = space.longer()
    weights = np.array([safety, safety, *np.full((2, len(solutions)), 2.0)])
    return Expansion.join(variants), weights, solved_again(longer, expansion, scales)[0] if longer else None
