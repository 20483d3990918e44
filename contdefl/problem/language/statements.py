"""The kinds of text in a problem, and what each may depend on."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from lark import Token
from sympy import Expr

from contdefl.errors import InputError
from contdefl.problem.language.clauses import Location
from contdefl.problem.language.grammar import sides_and_signs
from contdefl.problem.language.inspection import has_finite_constants, side_values
from contdefl.problem.language.point_values import place_of, value_at
from contdefl.problem.language.products import IMPLIED, is_a
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.language.translate import Translator
from contdefl.problem.symbolic.algebra import atoms_of, subtract
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter, Scalar
from contdefl.problem.symbolic.domains import with_domain_of
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Extremum, Place, PointValue, all_atoms
from contdefl.problem.symbolic.rates import rates_in, steady


class Statement:
    """One text of a problem, to be read as one kind of thing."""

    def __init__(self, source: Source, scope: Scope, location: Location | None = None) -> None:
        self._reader, self._scope, self._location = Translator(source, scope), scope, location
        self._sides, self._signs = sides_and_signs(self._reader.tree)

    def error(self, message: str, atom: Atom | None = None) -> InputError:
        """The error, pointing at where the atom is written if that is known."""
        return self._reader.error(message, self._reader.origins.get(atom) if atom else None)

    def equation(self) -> Formula:
        if len(self._signs) > 1:
            raise self._reader.error(
                "an equation has one `=`. Give each equation on its own.", self._signs[1]
            )
        self._reader.is_equation = True
        (expression,) = self._differences("An equation")
        self._refuse_extrema(expression, "an equation")
        atoms = atoms_of(expression)
        if not any(isinstance(atom, Field) for atom in atoms):
            raise self.error("there is no unknown function in it. A relation between numbers is a condition.")
        self._check_steady_part(expression, (Field,))
        return Formula(expression)

    def conditions(self) -> list[Formula]:
        """One for each `=`: u(0) = u(1) = 0 is two."""
        for side in self._sides[1:-1]:
            for times in (part for part in getattr(side, "children", ()) if is_a(part, IMPLIED)):
                raise self._reader.error(
                    "put a comma here to part two conditions, or `*` for a product.", times
                )
        expressions = [self._located(each) for each in self._differences("A condition")]
        for expression in expressions:
            atoms = all_atoms(expression)
            self._refuse_extrema(expression, "a condition")
            if len(self._scope.variables) == 1:
                self._check_single(expression)
            if not any(isinstance(atom, Field | PointValue | Scalar) for atom in atoms):
                raise self.error("it says nothing about an unknown or a scalar.")
            self._check_steady_part(expression, (Field, PointValue, Scalar))
        return [Formula(expression) for expression in expressions]

    def measure(self) -> Formula:
        expression = self._reader.expression(self._reader.tree)
        self._refuse_rates(expression)
        self._check_single(expression)
        return Formula(expression)

    def inequalities(self) -> Iterator[tuple[Expr, Token, Expr]]:
        """Each link of a chain such as 0 < u(0) <= 2."""
        if not self._signs:
            raise self.error("a requirement is an inequality, such as min(u) >= 0.")
        sides = [self._reader.expression(side) for side in self._sides]
        for side in sides:
            self._refuse_rates(side)
            self._check_single(side)
        for sign, (left, right) in zip(self._signs, pairwise(sides), strict=True):
            if sign in ("=", "=="):
                raise self._reader.error("a requirement is an inequality. An equality is a condition.", sign)
            yield left, sign, right

    def end(self) -> Expr:
        expression = self._reader.end(self._reader.tree)
        self._allow(expression, (Parameter, Scalar), "it may hold only numbers, parameters and scalars.")
        return expression

    def guess(self, *, is_scalar: bool) -> Formula:
        expression = self._reader.expression(self._reader.tree)
        if is_scalar:
            self._allow(expression, (Parameter,), "a scalar's guess may hold only numbers and parameters.")
        self._allow(expression, (Parameter, Coordinate), "a guess may hold only variables and parameters.")
        return Formula(expression)

    def _differences(self, kind: str) -> list[Expr]:
        for sign in self._signs:
            if sign not in ("=", "=="):
                raise self._reader.error(
                    f"this is an inequality, which goes in `require`. {kind} has `=`.", sign
                )
        *sides, last = (self._reader.expression(side) for side in self._sides)
        return [with_domain_of([side, last], subtract(side, last)) for side in sides] or [last]

    def _located(self, expression: Expr) -> Expr:
        if self._location is None or not any(isinstance(atom, Field) for atom in atoms_of(expression)):
            return expression
        axis, value = self._location
        place: list[Place] = [None] * len(self._scope.variables)
        if isinstance(value, Source):
            reader = Translator(value, self._scope)
            place[axis] = place_of(reader, reader.tree, axis)
        else:
            place[axis] = value
        return value_at(self._reader, expression, place, self._reader.tree)

    def _check_steady_part(self, expression: Expr, kinds: tuple[type, ...]) -> None:
        if rates := rates_in(expression):
            left = steady(expression)
            if not (has_finite_constants(left) and any(isinstance(atom, kinds) for atom in all_atoms(left))):
                raise self.error(
                    "without its time derivatives it says nothing about the unknowns, so it fixes no steady "
                    "state. Say what holds in one instead.",
                    rates[0],
                )

    def _refuse_rates(self, expression: Expr) -> None:
        for rate in rates_in(expression):
            raise self.error("time derivatives belong in equations and conditions. Here they are 0.", rate)

    def _refuse_extrema(self, expression: Expr, kind: str) -> None:
        for atom in all_atoms(expression):
            if isinstance(atom, Extremum):
                raise self.error(
                    f"max and min over the domain belong in `measures` and `require`, not in {kind}. "
                    "The larger of two values is max(a, b).",
                    atom,
                )

    def _allow(self, expression: Expr, kinds: tuple[type, ...], message: str) -> None:
        self._refuse_rates(expression)
        for atom in atoms_of(expression):
            if not isinstance(atom, kinds):
                raise self.error(message, atom)

    def _check_single(self, expression: Expr) -> None:
        """Refuses a function where one number is needed."""
        scope, atoms = self._scope, atoms_of(expression)
        for value in side_values(expression):
            raise self.error(
                "a value along a line cannot stand here. Give a number for each variable.", value
            )
        for atom in atoms:
            if isinstance(atom, Field):
                name, place = scope.field_name(atom), ", ".join("0" for _ in scope.variables)
                extremes = "" if self._signs[:1] == ["="] else f", min({name}), max({name})"
                cure = f"Write, say, {name}({place}){extremes} or integral({name})."
                raise self.error(f"{name} is a function, but a number is needed. {cure}", atom)
        for atom in atoms:
            if isinstance(atom, Coordinate):
                raise self.error(f"{scope.variables[atom.axis]} has no one value here. Write a number.", atom)
