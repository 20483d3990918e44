"""The conditions: the polynomials that make a start meet the linear ones, and whether a root meets them."""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.errors import InputError
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.mesh import GAP
from contdefl.spectral.measures.points import derivative_of, pieces_at
from contdefl.spectral.measures.quantities import Quantities
from contdefl.spectral.metric import tails

DEPENDENT = 1e-11  # the singular value, among rows of size 1, that counts as zero
BENT = 1e-3  # the share of a function that its last terms may have


def corrections(model: Model, point: Floats, segments: Floats, degree: int) -> tuple[Ints, Expansion]:
    """The linear conditions, and for each a function that raises it by 1 and leaves the others alone.

    The functions are polynomials between the breaks `segments`. Conditions that depend on the others are left
    out.
    """
    linear = _linear_conditions(model)
    # The answer is the same wherever the weights and the places are.
    used = [atom.position for atom in _inputs(model) if isinstance(atom, Parameter)]
    values = tuple(np.where(np.isin(np.arange(len(point)), used), point, 0).tolist())
    return _corrections(
        model, values, tuple(segments.tolist()), min(len(linear) + max(model.orders) + 1, degree) + 1
    )


@lru_cache(maxsize=256)
def _corrections(
    model: Model, values: tuple[float, ...], walls: tuple[float, ...], terms: int
) -> tuple[Ints, Expansion]:
    linear, point = _linear_conditions(model), np.array(values, float)
    segments, scalars = np.array(walls), np.array(model.typical_scalars, float)
    count = terms * len(model.unknowns) * (len(segments) - 1)
    coefficients = np.moveaxis(np.eye(count).reshape(count, terms, len(model.unknowns), -1), 1, -1)
    others = (np.tile(each, (count, 1)) for each in (segments, scalars, point))
    basis = Expansion(model, coefficients, np.full(len(segments) - 1, terms - 1), *others)
    quantities, numbers = Quantities(basis), model.numbers(point, scalars)
    rows = np.array(
        [sum(weight(numbers) * quantities[value] for value, weight in parts) for parts in linear.values()]
    ).reshape(-1, count)
    sizes = np.abs(rows).max(axis=1, initial=0)
    usable = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    balanced = rows[usable] / sizes[usable, None]
    columns = _independent_columns(balanced)
    independent = _independent_columns(balanced[:, columns].T)
    weights = np.linalg.inv(balanced[np.ix_(independent, columns)]).T
    if columns and any(len(parts) > 1 for parts in linear.values()):
        # A Robin condition's terms may nearly cancel on the lowest polynomials, which then come out huge.
        more = list(range(min(max(columns) + 1 + count // terms, count)))
        spread = np.linalg.pinv(balanced[np.ix_(independent, more)]).T
        columns, weights = (
            (more, spread) if np.abs(weights).max() > 5 * np.abs(spread).max() else (columns, weights)
        )
    weights, functions = weights / sizes[usable[independent], None], basis[: len(independent)]
    chosen = np.array(list(linear), np.int64)[usable[independent]]
    return chosen, Expansion(
        model,
        np.tensordot(weights, coefficients[columns], 1),
        basis.degrees,
        functions.breaks,
        0 * functions.scalars,
        functions.parameters,
    )


def are_met_nearby(solutions: Expansion, scales: Floats) -> Bools:
    """Whether each value that a condition names is resolved in its piece, and the linear conditions hold.

    At a singular point a condition can be impossible, as u'(0) = 1 is in polar coordinates. Then the thinnest
    piece bends to meet it, and the rest converges to the solution of another problem.
    """
    model, quantities, rows = solutions.model, Quantities(solutions), np.arange(len(solutions))
    met, allowed = np.ones(len(solutions), bool), dict[PointValue, Floats]()
    lengths = solutions.breaks[:, -1] - solutions.breaks[:, 0]
    for value in {atom for each in model.conditions for atom in each.atoms if isinstance(atom, PointValue)}:
        j, (times,) = value.field.unknown, value.field.derivative
        series = solutions.with_coefficients(derivative_of(solutions, [times], slice(j, j + 1)))
        piece = pieces_at(solutions.breaks, quantities.place(value, 0)[:, None], value.side)[:, 0]
        least = scales[:, j] / lengths**times
        allowed[value] = BENT * (np.abs(series.coefficients[rows, 0, piece]).sum(axis=1) + least)
        met &= tails(series, GAP + times)[rows, 0, piece] <= allowed[value]
    for position, parts in _linear_conditions(model).items():
        slack = sum(np.abs(weight(quantities)) * allowed[value] for value, weight in parts)
        met &= np.abs(model.conditions[position](quantities)) <= slack
    return met


def check_independence(model: Model, chosen: Ints) -> None:
    """A condition that only some values of the parameters make dependent is no mistake."""
    if len(chosen) < len(_linear_conditions(model)) and not _inputs(model):
        raise InputError(
            "The conditions are not independent: one of them repeats or contradicts the others. "
            "Replace it with a condition that says something new."
        )


@lru_cache(maxsize=32)
def _inputs(model: Model) -> frozenset[Atom]:
    """What the weights and places of the linear conditions depend on."""
    pairs = [pair for parts in _linear_conditions(model).values() for pair in parts]
    formulas = [
        each for value, weight in pairs for each in (weight, *value.place) if isinstance(each, Formula)
    ]
    return frozenset(atom for formula in formulas for atom in formula.atoms)


def _independent_columns(matrix: Floats) -> list[int]:
    """The first that span the others."""
    chosen, rest = list[int](), matrix.copy()
    while len(chosen) < len(matrix) and (left := np.linalg.norm(rest, axis=0) > DEPENDENT).any():
        chosen.append(int(left.argmax()))
        unit = rest[:, chosen[-1]] / np.linalg.norm(rest[:, chosen[-1]])
        for _ in range(2):
            rest -= np.outer(unit, unit @ rest)
    return chosen


@lru_cache(maxsize=32)
def _linear_conditions(model: Model) -> dict[int, list[tuple[PointValue, Formula]]]:
    """By position, each with its point values and their weights."""
    linear = {}
    for position, condition in enumerate(model.conditions):
        values = sorted((atom for atom in condition.atoms if isinstance(atom, PointValue)), key=repr)
        weights = [condition.derivative(value) for value in values]
        # A jump, such as sign(u(0)), has no slope but is not linear.
        constant = all(
            not weight.is_zero and all(isinstance(atom, Parameter) for atom in weight.atoms)
            for weight in weights
        )
        if values and constant and all(isinstance(atom, PointValue | Parameter) for atom in condition.atoms):
            linear[position] = list(zip(values, weights, strict=True))
    return linear
