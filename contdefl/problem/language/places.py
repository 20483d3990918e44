"""Places in the domain: which of them are ends, and whether they lie inside it."""

from collections.abc import Sequence

import numpy as np
from sympy import Expr

from contdefl.problem.language.scope import Scope
from contdefl.problem.model import Domain
from contdefl.problem.symbolic.algebra import (
    Leaf,
    add,
    apply,
    atoms_of,
    fold,
    multiply,
    number,
    operation,
    substitute,
    value_of,
)
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Place, PointValue

SAME_PLACE = 1e-14  # places this close, relative to their size, are the same
BESIDE = 1e-13  # the side of a place lies this far from it, relative to its size: just clear of rounding
_PROBES = 8  # sets of parameter values at which two places are compared


def end_expression(domain: Domain, axis: int, end: End) -> Expr:
    formula = domain[axis][end]
    return number(np.inf if end else -np.inf) if formula is None else formula.expression


def as_place(expression: Expr, scope: Scope, axis: int) -> End | Formula:
    """An end or a listed point, if the expression is that point whatever the parameters and scalars."""
    place, typical = Formula(expression), scope.typical_values()
    named: dict[End | Formula, Formula] = {
        **{end: Formula(end_expression(scope.domain, axis, end)) for end in End},
        **{point: point for point in scope.interior},
    }
    probes = {}
    for seed, (atom, value) in enumerate(typical.items()):
        if any(atom in formula.atoms for formula in (place, *named.values())):
            others = np.random.default_rng(seed).uniform(-2, 2, _PROBES)
            probes[atom] = np.append(value, (value / 2 or 1) * others)
    for name, point in named.items():
        with np.errstate(all="ignore"):
            if np.isclose(place(probes), point(probes), rtol=SAME_PLACE, atol=0, equal_nan=True).all():
                return name
    return place


def is_never_inside(place: Formula, domain: Domain, axis: int) -> bool:
    """Whether a place lies outside the domain whatever the parameters."""
    value = value_of(place.expression)
    low, high = (value_of(end_expression(domain, axis, end)) for end in End)
    if value is None:
        return False
    return not np.isfinite(value) or (low is not None and value < low) or (high is not None and value > high)


def at_place(expression: Expr, place: tuple[Place, ...], domain: Domain, side: int = 0) -> Expr:
    """A function over the domain, taken at one place, or as the limit from one side of it."""
    if side:
        expression = _with_tests_nudged(expression, domain, side)
    replacements: dict[Atom, Expr] = {}
    for atom in atoms_of(expression):
        if isinstance(atom, Field):
            replacements[atom] = Leaf(PointValue(atom, place, 0 if isinstance(place[0], End) else side))
        elif isinstance(atom, Coordinate) and (part := place[atom.axis]) is not None:
            replacements[atom] = (
                end_expression(domain, atom.axis, part) if isinstance(part, End) else part.expression
            )
    return substitute(expression, replacements)


def _with_tests_nudged(expression: Expr, domain: Domain, side: int) -> Expr:
    """Makes each comparison just beside x, so that where(x < a, ...) takes the branch of that side of a."""
    x = Leaf(Coordinate(0))
    sizes = [apply("abs", end.expression) for end in domain[0] if end is not None]
    nudge = multiply(number(side * BESIDE), add(apply("abs", x), *sizes, number(1e-280)))

    def visit(node: Expr, parts: Sequence[Expr]) -> Expr:
        if operation(node) in ("step", "sign"):
            parts = [substitute(parts[0], {Coordinate(0): add(x, nudge)}), *parts[1:]]
        return apply(operation(node), *parts) if parts else node

    return fold(expression, visit)
