"""The linearised dynamics of a problem with time derivatives, as one more steady model.

A perturbation v e^(σt) of a steady solution obeys (J + σ M + σ² N) v = 0. The *linearised model* has the
steady model's roots and the Jacobian J + a M + b N, where a and b are two more parameters. So whatever can
solve the steady problem can shift and invert. Its extra terms are `increment`s, whose value is 0.

Its places stand still: the scalars that move them are further parameters there. A value at a moving place
gains its slope times the place's increment instead, and so the modes are those at fixed x.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sympy import Expr

from contdefl.problem.language.places import at_place, end_expression
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import (
    ONE,
    ZERO,
    Leaf,
    add,
    apply,
    atoms_of,
    multiply,
    negate,
    substitute,
)
from contdefl.problem.symbolic.atoms import Atom, End, Parameter, Scalar
from contdefl.problem.symbolic.calculus import partial_derivative, total_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue
from contdefl.problem.symbolic.rates import rewritten, steady, time_order, with_time_order


def linearised_model(model: Model, equations: Sequence[Formula], conditions: Sequence[Formula]) -> Model:
    """The formulas are those of the steady model, in its order, with their time derivatives."""
    writer = _Writer(model)
    return replace(
        model,
        parameters=(*model.parameters, "σ", "σ²", *model.scalars),
        domain=tuple((low and writer.fixed(low), high and writer.fixed(high)) for low, high in model.domain),
        equations=tuple(map(writer.linearised, equations)),
        conditions=tuple(map(writer.linearised, conditions)),
        guesses=(),
        interior=tuple(map(writer.fixed, model.interior)),
        interfaces=tuple(map(writer.fixed, model.interfaces)),
    )


class _Writer:
    def __init__(self, model: Model) -> None:
        self._model, first = model, len(model.parameters)
        self._factors = {order: Leaf(Parameter(first + order - 1)) for order in (1, 2)}
        self._held: dict[Atom, Expr] = {
            Scalar(k): Leaf(Parameter(first + 2 + k)) for k in range(len(model.scalars))
        }

    def fixed(self, place: Formula) -> Formula:
        return Formula(substitute(place.expression, self._held))

    def linearised(self, formula: Formula) -> Formula:
        whole = add(steady(formula.expression), *self._increments(formula.expression))
        return Formula(rewritten(whole, self._at_fixed_place))

    def _at_fixed_place(self, atom: Atom) -> Expr:
        if isinstance(atom, PointValue):
            place = tuple(self.fixed(each) if isinstance(each, Formula) else each for each in atom.place)
            return Leaf(replace(atom, place=place))
        return Leaf(atom)

    def _increments(self, expression: Expr) -> Iterator[Expr]:
        for atom in atoms_of(expression):
            changes = list(self._changes(atom))
            if changes and (weight := steady(partial_derivative(expression, atom))) != ZERO:
                yield from (apply("increment", of, multiply(weight, factor)) for of, factor in changes)

    def _changes(self, atom: Atom) -> Iterator[tuple[Expr, Expr]]:
        """What the steady model's Jacobian misses of an atom's change: multiples of other changes."""
        if order := time_order(atom):
            yield Leaf(with_time_order(atom, 0)), self._factors[order]
        elif isinstance(atom, PointValue) and (place := atom.place[0]) is not None:
            slope = total_derivative(Leaf(atom.field), 0)
            yield from self._motion(place, at_place(slope, atom.place, self._model.domain, atom.side))
        elif isinstance(atom, Integral):
            if (inner := add(*self._increments(atom.integrand.expression))) != ZERO:
                yield Leaf(Integral(Formula(inner))), ONE
            sides: list[tuple[End | Formula, int]] = [(End.LOW, 1), (End.HIGH, -1)]
            sides += [(point, side) for point in self._model.interior for side in (-1, 1)]
            for end, side in sides if len(self._model.variables) == 1 else ():
                value = at_place(steady(atom.integrand.expression), (end,), self._model.domain, side)
                yield from self._motion(end, negate(value) if side > 0 else value)

    def _motion(self, place: End | Formula, factor: Expr) -> Iterator[tuple[Expr, Expr]]:
        at = end_expression(self._model.domain, 0, place) if isinstance(place, End) else place.expression
        if any(isinstance(atom, Scalar) for atom in atoms_of(at)):
            yield at, factor
