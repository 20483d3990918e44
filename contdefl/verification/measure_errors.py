"""Measures of solutions, each with an estimate of its absolute error.

A measure can be far more sensitive than the solution's values are, as a high derivative at an end is. So it
is taken again on each function that the solution could just as well be: the roots in coarser spaces, those
on longer domains, the series without its last terms, and the solution moved by its rounding error.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from contdefl.arrays import EPSILON, Floats
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.geometry import geometry_of, measure
from contdefl.spectral.metric import peaks, sizes
from contdefl.spectral.space import Space
from contdefl.verification.comparisons import on_longer_domains, solved_again
from contdefl.verification.estimate import WEIGHTS, cutoff_error, truncation_safety
from contdefl.verification.verified import Verified, heights

ROUNDING = 20 * EPSILON  # of the coefficients, and of the values


def measured(
    solutions: Verified, formulas: Sequence[Formula], with_errors: bool = True
) -> tuple[Floats, Floats]:
    """The values and their errors, each (rows, formulas)."""
    values, errors = np.full((2, len(solutions), len(formulas)), np.nan)
    if not (len(solutions) and formulas):
        return values, errors
    expansion = solutions.expansion

    def taken(functions: Expansion) -> Floats:
        return np.column_stack([measure(functions, formula) for formula in formulas])

    values = taken(expansion)
    if not with_errors:
        return values, errors
    with np.errstate(all="ignore"):
        space, errors = geometry_of(expansion.model).space_for(expansion), 8 * EPSILON * np.abs(values)
        for weight, variant in _variants(space, solutions):
            errors += np.reshape(weight, (-1, 1)) * np.abs(taken(variant) - values)
        if longer := [*map(taken, on_longer_domains(space, expansion, solutions.scales))]:
            errors += cutoff_error(*np.abs(np.diff([values, *longer], axis=0)))
    return values, np.where(np.isnan(errors) & ~np.isnan(values), np.inf, errors)


def _variants(space: Space, solutions: Verified) -> Iterator[tuple[Floats | float, Expansion]]:
    """Each with its weight."""
    expansion, scales, singular = solutions.expansion, solutions.scales, solutions.sign == 0
    response, *coarse = solutions.probes or _probes(space, solutions)
    safety, rows = truncation_safety(space, expansion), np.arange(len(solutions))
    for weight, each in zip(WEIGHTS, coarse, strict=False):  # at a singular root they are noise
        yield weight * safety, Expansion.join([each, expansion])[rows + len(rows) * singular]
    yield safety, expansion.at_degrees(np.maximum(expansion.degrees - 2, 0))

    size = sizes(expansion)
    magnitudes, condition = np.maximum(scales, size), (sizes(response) / scales).max(axis=1)
    change = (peaks(expansion.combined(-1.0, coarse[0])) / magnitudes).max(axis=1)
    whole = (solutions.error[:, None] * heights(expansion) / magnitudes).min(axis=1)
    rounding = np.where(singular, whole, np.fmin(EPSILON * condition, 30 * change))
    multiple = np.nan_to_num(rounding * (magnitudes / scales).max(axis=1) / condition)
    yield (
        2.0,
        expansion.combined(multiple, replace(response, coefficients=np.nan_to_num(response.coefficients))),
    )
    lift = size[:, : len(expansion.model.unknowns), *[None] * (1 + expansion.variables)]
    wiggle = ROUNDING * (expansion.coefficients + lift * (expansion.term_degrees == 0))
    yield 2.0, replace(expansion, coefficients=expansion.coefficients + wiggle)


def _probes(space: Space, solutions: Verified) -> list[Expansion]:
    """See `Verified.probes`."""
    expansion = solutions.expansion
    coarse, responses = zip(
        *(solved_again(each, expansion, solutions.scales) for each in space.coarser()), strict=True
    )
    return [
        each
        if len(each.degrees) == len(expansion.degrees)
        else each.on_pieces(expansion.breaks, expansion.degrees)
        for each in (responses[-1], *coarse)
    ]
