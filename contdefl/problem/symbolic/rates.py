"""Time derivatives: how they are taken, and what is left of an expression in a steady state."""

from collections.abc import Callable
from dataclasses import replace

from sympy import Expr

from contdefl.problem.symbolic.algebra import ZERO, Leaf, atoms_of, substitute
from contdefl.problem.symbolic.atoms import Atom, Field, FieldRate, Scalar, ScalarRate
from contdefl.problem.symbolic.calculus import differentiate
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue, all_atoms


def time_order(atom: Atom) -> int:
    inner = atom.field if isinstance(atom, PointValue) else atom
    return inner.order if isinstance(inner, FieldRate | ScalarRate) else 0


def rates_in(*expressions: Expr) -> list[Atom]:
    return list(filter(time_order, all_atoms(*expressions)))


def with_time_order(atom: Atom, order: int) -> Atom:
    """The same field, point value or scalar, differentiated in time so often."""
    match atom:
        case PointValue(field):
            rate = with_time_order(field, order)
            assert isinstance(rate, Field)
            return replace(atom, field=rate)
        case Field(unknown, derivative):
            return FieldRate(unknown, derivative, order) if order else Field(unknown, derivative)
        case Scalar(position):
            return ScalarRate(position, order) if order else Scalar(position)
    raise TypeError(atom)


def time_derivative(expression: Expr) -> Expr:
    """At fixed places, and over a fixed domain."""

    def of_atom(atom: Atom) -> Expr:
        if isinstance(atom, Integral):
            return Leaf(Integral(Formula(time_derivative(atom.integrand.expression))))
        evolves = isinstance(atom, Field | Scalar | PointValue)
        return Leaf(with_time_order(atom, time_order(atom) + 1)) if evolves else ZERO

    return differentiate(expression, of_atom)


def steady(expression: Expr) -> Expr:
    return rewritten(expression, lambda atom: ZERO if time_order(atom) else Leaf(atom))


def rewritten(expression: Expr, rewrite: Callable[[Atom], Expr]) -> Expr:
    """With each atom replaced, inside integrals too."""

    def of_atom(atom: Atom) -> Expr:
        if not isinstance(atom, Integral):
            return rewrite(atom)
        integrand = Formula(rewritten(atom.integrand.expression, rewrite))
        return ZERO if integrand.is_zero else Leaf(Integral(integrand))

    changed = {atom: new for atom in atoms_of(expression) if (new := of_atom(atom)) != Leaf(atom)}
    return substitute(expression, changed) if changed else expression
