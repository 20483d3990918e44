"""Between verified solutions and the rows of a store."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.formula import Formula
from contdefl.spectral.expansion import Expansion
from contdefl.store.records import SolutionRows
from contdefl.verification.sizes import flat_coefficients
from contdefl.verification.verified import Verified


def from_rows(model: Model, rows: SolutionRows, parameters: Floats) -> Iterator[tuple[Ints, Verified]]:
    """For each degree, the positions of its rows and their solutions."""
    degrees = rows.degree.astype(np.int64)
    sizes = len(model.unknowns) * (degrees + 1) ** len(model.variables)
    starts = np.cumsum(sizes) - sizes
    for degree in np.unique(degrees).tolist():
        own = np.flatnonzero(degrees == degree)
        flat = rows.coefficients[starts[own, None] + np.arange(sizes[own[0]])]
        coefficients = flat.reshape(len(own), len(model.unknowns), *[degree + 1] * len(model.variables))
        expansion = Expansion(model, coefficients, rows.scalars[own], parameters[own], rows.domain[own])
        whole = (column[own].astype(np.int64) for column in (rows.sign, rows.index))
        yield own, Verified.without_slopes(expansion, degrees[own], rows.error[own], rows.blur[own], *whole)


def to_rows(points: Ints, solutions: Verified, measures: Sequence[Formula]) -> SolutionRows:
    """For solutions that all have one degree."""
    expansion = solutions.expansion
    measured = np.array([expansion.measure(formula) for formula in measures]).reshape(
        len(measures), len(points)
    )
    return SolutionRows(
        point=points,
        degree=solutions.degree,
        domain=expansion.domain,
        error=solutions.error,
        blur=solutions.blur,
        sign=solutions.sign,
        index=solutions.index,
        order_key=solutions.order_key,
        scalars=expansion.scalars,
        measures=measured.T,
        coefficients=flat_coefficients(expansion).ravel(),
    )


def joined(parts: Sequence[SolutionRows]) -> SolutionRows:
    columns = (field.name for field in fields(SolutionRows))
    return SolutionRows(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in columns})
