"""From the keys of a problem to its model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sympy import Expr

from contdefl.errors import InputError
from contdefl.problem.checks import elliptic, region
from contdefl.problem.checks.conditions import check_count, check_distinct, named_interfaces
from contdefl.problem.checks.pairing import pair_equations
from contdefl.problem.checks.sides import Boundary, boundary_of
from contdefl.problem.checks.time_derivatives import check_linearisation, check_smooth_at_rest
from contdefl.problem.dynamics import linearised_model
from contdefl.problem.guesses import Samples
from contdefl.problem.language.clauses import condition_clauses, equation_clauses
from contdefl.problem.language.grammar import DECIMAL_COMMA, parse
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.language.statements import Statement
from contdefl.problem.language.translate import Translator
from contdefl.problem.model import Guess, Model
from contdefl.problem.names import lookup, printable, quoted, spelled
from contdefl.problem.symbolic.algebra import value_of
from contdefl.problem.symbolic.atoms import Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import all_atoms
from contdefl.problem.symbolic.rates import rates_in, steady
from contdefl.problem.text.keys import Keys, signature_of

TIME = "t"


def build_scope(keys: Keys) -> Scope:
    """The problem's names and its domain, with every definition read."""
    signatures = dict(zip(map(signature_of, keys.definitions), keys.definitions.values(), strict=True))
    definitions = {name: Source(text, f"the definition of {name}") for (name, _), text in signatures.items()}
    named = {name: text for name, text in keys.measures.items() if name != text}
    measures = {spelled(name): measure_source(name, text) for name, text in named.items()}
    scope = Scope(tuple(keys.domain), keys.unknowns, keys.parameters, keys.scalars, definitions, measures)
    scope.arguments = {name: arguments for name, arguments in signatures if arguments}
    scope.is_polar = keys.coordinates == "polar"
    scope.time = keys.time or ("" if scope.declared(TIME) else TIME)
    scope.domain = tuple(_ends(variable, texts, scope) for variable, texts in keys.domain.items())
    scope.ends_as_typed = tuple((printable(texts[0]), printable(texts[-1])) for texts in keys.domain.values())
    scope.interior = _interior(keys, scope)
    region.check_domain(scope)
    for name, source in definitions.items():
        if name in scope.arguments:
            parse(source)  # the rest depends on its arguments
        else:
            reader = Translator(source, scope)
            scope.read[source] = reader.definition(reader.tree)
    return scope


def measure_source(name: str, text: str) -> Source:
    return Source(text, "a measure" if name == text else f"the measure {quoted(name)}")


def build_model(keys: Keys, scope: Scope) -> Model:
    is_planar = len(scope.variables) == 2
    statements = _statements("equation", keys.equations, scope)
    typed_equations = [statement.equation() for statement in statements]
    equations, orders = pair_equations(list(map(_steady, typed_equations)), keys.unknowns)
    for statement, equation in zip(statements, typed_equations, strict=True) if is_planar else ():
        unknown = equations.index(_steady(equation))
        region.check_places(statement, equation)
        elliptic.check_equation(statement, equations[unknown], unknown, orders[unknown], scope)
    typed = [
        (s, formula) for s in _statements("condition", keys.conditions, scope) for formula in s.conditions()
    ]
    stated = [(statement, _steady(formula)) for statement, formula in typed]
    interfaces = named_interfaces(typed, scope)
    if is_planar:
        typed_conditions, roles, periodic = boundary_of(typed, orders, scope)
    else:
        typed_conditions, roles, periodic = Boundary(tuple(formula for _, formula in typed))
        check_count(keys.equations, orders, stated, interfaces, scope)
        check_distinct(stated)
    conditions = tuple(map(_steady, typed_conditions))
    points = [point for ends in scope.domain for point in (*ends, *scope.interior) if point]
    _check_scalars_are_used(keys, [*equations, *conditions, *points])
    model = Model(
        variables=scope.variables,
        unknowns=scope.unknowns,
        parameters=tuple(keys.parameters),
        scalars=tuple(scope.scalars),
        typical_scalars=tuple(keys.scalars.values()),
        domain=scope.domain,
        equations=equations,
        orders=orders,
        conditions=conditions,
        guesses=tuple(build_guess(k, guess, scope) for k, guess in enumerate(keys.guesses, 1)),
        interior=tuple(scope.interior),
        interfaces=interfaces,
        roles=roles,
        periodic=periodic,
        is_polar=scope.is_polar,
    )
    if not rates_in(*(formula.expression for formula in (*typed_equations, *typed_conditions))):
        return model
    check_smooth_at_rest([*typed_equations, *typed_conditions], scope)
    typed_equations.sort(key=lambda equation: equations.index(_steady(equation)))
    linearised = linearised_model(model, typed_equations, typed_conditions)
    check_linearisation(linearised, typed_equations)
    return replace(model, linearised=linearised)


def _steady(formula: Formula) -> Formula:
    return Formula(steady(formula.expression))


def _statements(kind: str, texts: Sequence[str], scope: Scope) -> list[Statement]:
    labels = [f"the {kind}"] if len(texts) == 1 else [f"{kind} {k + 1}" for k in range(len(texts))]
    split = equation_clauses if kind == "equation" else condition_clauses
    clauses = (clause for source in map(Source, texts, labels) for clause in split(source, scope))
    return [Statement(source, scope, location) for source, location in clauses]


def _point(variable: str, text: str, scope: Scope) -> Expr:
    return Statement(Source(text, f"the domain of {variable}"), scope).end()


def _ends(variable: str, texts: tuple[str, ...], scope: Scope) -> tuple[Formula | None, Formula | None]:
    low, high = (_point(variable, text, scope) for text in (texts[0], texts[-1]))
    lowest, highest = value_of(low), value_of(high)
    if (-math.inf if lowest is None else lowest) >= (math.inf if highest is None else highest):
        raise InputError(
            f"The domain of {variable} is empty: it runs from {quoted(texts[0])} to {quoted(texts[-1])}. "
            "The lower end comes first, and must be below the upper one."
        )
    return None if lowest == -math.inf else Formula(low), None if highest == math.inf else Formula(high)


def _interior(keys: Keys, scope: Scope) -> dict[Formula, str]:
    listed = [(variable, text) for variable, texts in keys.domain.items() for text in texts[1:-1]]
    if listed and len(scope.variables) > 1:
        raise InputError(f"With two variables the domain of {listed[0][0]} must be two ends. {DECIMAL_COMMA}")
    points = {Formula(_point(variable, text, scope)): text for variable, text in listed}
    if len(points) < len(listed):
        raise InputError(f"The domain of {listed[0][0]} lists a point twice. {DECIMAL_COMMA}")
    return points


def _check_scalars_are_used(keys: Keys, formulas: Sequence[Formula]) -> None:
    atoms = all_atoms(*(formula.expression for formula in formulas))
    for position, name in enumerate(keys.scalars):
        if Scalar(position) not in atoms:
            raise InputError(f"The scalar {name} is in no equation or condition. Use it, or remove it.")


def build_guess(number: int, texts: Mapping[str, str | Samples], scope: Scope) -> Guess:
    names, formulas = (*scope.unknowns, *scope.scalars), dict[str, Any]()
    for typed, text in texts.items():
        name = lookup(typed, names)
        if name is None:
            raise InputError(f"Guess {number} is for {typed}, but only {', '.join(names)} can be guessed.")
        if isinstance(text, str):
            statement = Statement(Source(text, f"guess {number} for {name}"), scope)
            formulas[name] = statement.guess(is_scalar=name in scope.scalars)
        else:
            formulas[name] = text
    return Guess(tuple(map(formulas.get, scope.unknowns)), tuple(map(formulas.get, scope.scalars)))
