"""Places in the domain: which of them are ends, and whether they lie inside it."""

from collections.abc import Mapping, Sequence

import numpy as np
from sympy import Expr

from contdefl.arrays import Floats
from contdefl.errors import InputError
from contdefl.problem.atoms import Atom, Coordinate, End, Field, Parameter, PointValue
from contdefl.problem.formula import Formula
from contdefl.problem.language.inspection import all_atoms
from contdefl.problem.model import Domain, Model
from contdefl.problem.symbolic.algebra import Leaf, atoms_of, number, substitute, value_of

Place = End | Formula | None
_ROUNDING = 1e-14  # places this close, relative to their size, are the same
_PROBES = 8  # sets of parameter values at which two places are compared


def end_expression(domain: Domain, axis: int, end: End) -> Expr:
    formula = domain[axis][end]
    return number(np.inf if end else -np.inf) if formula is None else formula.expression


def as_place(expression: Expr, domain: Domain, axis: int, defaults: Sequence[float]) -> End | Formula:
    """An end, if the expression of the parameters is that end whatever their values."""
    place, ends = Formula(expression), [Formula(end_expression(domain, axis, end)) for end in End]
    probes = {}
    for atom in place.atoms | ends[0].atoms | ends[1].atoms:
        assert isinstance(atom, Parameter)
        default, rng = defaults[atom.position], np.random.default_rng(atom.position)
        probes[atom] = np.append(default, np.multiply(default / 2 or 1, rng.uniform(-2, 2, _PROBES)))
    for end in End:
        with np.errstate(all="ignore"):
            if np.isclose(place(probes), ends[end](probes), rtol=_ROUNDING, atol=0, equal_nan=True).all():
                return end
    return place


def is_never_inside(place: Formula, domain: Domain, axis: int) -> bool:
    """Whether a place lies outside the domain whatever the parameters."""
    value = value_of(place.expression)
    low, high = (value_of(end_expression(domain, axis, end)) for end in End)
    if value is None:
        return False
    return not np.isfinite(value) or (low is not None and value < low) or (high is not None and value > high)


def at_place(expression: Expr, place: tuple[Place, ...], domain: Domain) -> Expr:
    """A function over the domain, taken at one place."""
    replacements: dict[Atom, Expr] = {}
    for atom in atoms_of(expression):
        if isinstance(atom, Field):
            replacements[atom] = Leaf(PointValue(atom, place))
        elif isinstance(atom, Coordinate) and (part := place[atom.axis]) is not None:
            replacements[atom] = (
                end_expression(domain, atom.axis, part) if isinstance(part, End) else part.expression
            )
    return substitute(expression, replacements)


def check_places(model: Model, values: Sequence[float | Floats]) -> None:
    """Refuses parameters at which the domain is empty, or does not hold the place of a condition."""
    inputs = {Parameter(k): value for k, value in enumerate(values)}
    atoms = all_atoms(*(condition.expression for condition in model.conditions))
    for axis, variable in enumerate(model.variables):
        ends = [Formula(end_expression(model.domain, axis, end)) for end in End]
        low, high = (end(inputs) for end in ends)
        fine = low < high
        for end in filter(None, model.domain[axis]):
            fine = fine & np.isfinite(end(inputs))
        if failure := first_failure(fine, ends, model, inputs):
            (low_end, high_end), where = failure
            raise InputError(
                f"The domain of {variable} is empty or undefined{where}: it runs from {low_end:g} to "
                f"{high_end:g}. The lower end comes first, and must be below the upper one."
            )
        for place in (atom.place[axis] for atom in atoms if isinstance(atom, PointValue)):
            if not isinstance(place, Formula):
                continue
            at = place(inputs)
            with np.errstate(all="ignore"):
                fine = (low <= at + _ROUNDING * abs(at)) & (at - _ROUNDING * abs(at) <= high)
            if failure := first_failure(fine, [place, *ends], model, inputs):
                (outside, low_end, high_end), where = failure
                raise InputError(
                    f"A condition at {variable} = {outside:.12g} is outside the domain [{low_end:.12g}, "
                    f"{high_end:.12g}]{where}. Change the parameters, or the place."
                )


def first_failure(
    fine: object, formulas: list[Formula], model: Model, inputs: Mapping[Parameter, float | Floats]
) -> tuple[list[float], str] | None:
    """Where `fine` is first false: the formulas' values, and a phrase that names the parameters."""
    passed = np.asarray(fine)
    if passed.all():
        return None
    index = np.unravel_index(passed.argmin(), passed.shape)
    used = [atom for atom in inputs if any(atom in formula.atoms for formula in formulas)]
    point = {atom: np.broadcast_to(inputs[atom], passed.shape)[index] for atom in used}
    named = ", ".join(f"{model.parameters[atom.position]} = {value:g}" for atom, value in point.items())
    return [float(formula(point)) for formula in formulas], f" at {named}" if named else ""
