"""Places in the domain: which of them are ends, and whether they lie inside it."""

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from contdefl.problem.model import Domain
from contdefl.problem.symbolic.algebra import Leaf, atoms_of, number, substitute, value_of
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Place, PointValue

SAME_PLACE = 1e-14  # places this close, relative to their size, are the same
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
            if np.isclose(place(probes), ends[end](probes), rtol=SAME_PLACE, atol=0, equal_nan=True).all():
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
