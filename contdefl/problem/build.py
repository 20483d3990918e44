"""From the keys of a problem to its model."""

import re
from collections.abc import Mapping, Sequence

from contdefl.errors import InputError
from contdefl.problem import rectangle_class
from contdefl.problem.algebra import negate, value_of
from contdefl.problem.atoms import Scalar
from contdefl.problem.formula import Formula
from contdefl.problem.grammar import NAME
from contdefl.problem.inspection import all_atoms
from contdefl.problem.keys import Keys
from contdefl.problem.model import Guess, Model
from contdefl.problem.names import counted, known_name, spelled
from contdefl.problem.pairing import pair_equations
from contdefl.problem.scope import CONSTANTS, Scope
from contdefl.problem.source import Source
from contdefl.problem.statements import Statement
from contdefl.problem.translate import Translator


def build_scope(keys: Keys) -> Scope:
    """The problem's names and its domain, with every definition read."""
    scope = Scope(tuple(keys.domain), keys.unknowns, keys.parameters, tuple(keys.scalars))
    for name, text in keys.definitions.items():
        scope.shorthands[name] = Source(text, f"the definition of {name}")
    for name, text in keys.measures.items():
        if re.fullmatch(NAME, name) and not scope.declared(name) and spelled(name) not in CONSTANTS:
            if spelled(text) != spelled(name):
                scope.shorthands[spelled(name)] = Source(text, f"the measure {name}")
    scope.domain = tuple(_ends(variable, texts, scope) for variable, texts in keys.domain.items())
    for name, source in scope.shorthands.items():
        if name not in scope.meanings:
            reader = Translator(source, scope)
            scope.meanings[name] = reader.expression(reader.tree)
    return scope


def build_model(keys: Keys, scope: Scope) -> Model:
    on_rectangle = len(scope.variables) == 2
    if on_rectangle:
        rectangle_class.check_declarations(scope)
    statements = _statements("equation", keys.equations, scope)
    equations, orders = pair_equations([statement.equation() for statement in statements], keys.unknowns)
    if on_rectangle:
        rectangle_class.check_equation(statements[0], equations[0], scope)
    stated = [
        (s, formula) for s in _statements("condition", keys.conditions, scope) for formula in s.conditions()
    ]
    if on_rectangle:
        conditions = rectangle_class.by_side(stated, scope)
    else:
        conditions = tuple(formula for _, formula in stated)
        _check_count(keys, orders, len(conditions))
        _check_distinct(stated)
    _check_scalars_are_used(keys, [*equations, *conditions])
    return Model(
        variables=scope.variables,
        unknowns=scope.unknowns,
        parameters=tuple(keys.parameters),
        scalars=scope.scalars,
        typical_scalars=tuple(keys.scalars.values()),
        domain=scope.domain,
        equations=equations,
        orders=orders,
        conditions=conditions,
        guesses=tuple(_guess(k, guess, scope) for k, guess in enumerate(keys.guesses, 1)),
    )


def _statements(kind: str, texts: Sequence[str], scope: Scope) -> list[Statement]:
    labels = [f"the {kind}"] if len(texts) == 1 else [f"{kind} {k + 1}" for k in range(len(texts))]
    return [Statement(Source(text, label), scope) for text, label in zip(texts, labels, strict=True)]


def _ends(variable: str, texts: tuple[str, str], scope: Scope) -> tuple[Formula | None, Formula | None]:
    low, high = (Statement(Source(text, f"the domain of {variable}"), scope).end() for text in texts)
    lowest, highest = value_of(low), value_of(high)
    if (
        lowest == float("inf")
        or highest == -float("inf")
        or (None not in (lowest, highest) and lowest >= highest)
    ):
        raise InputError(
            f"The domain of {variable} is empty: it runs from {texts[0]} to {texts[1]}. "
            "The lower end comes first, and must be below the upper one."
        )
    return None if lowest == -float("inf") else Formula(low), None if highest == float("inf") else Formula(
        high
    )


def _check_count(keys: Keys, orders: Sequence[int], given: int) -> None:
    needed = sum(orders) + len(keys.scalars)
    if given == needed:
        return
    reasons = [
        f"{order} for {name}, of order {order}" for name, order in zip(keys.unknowns, orders, strict=True)
    ]
    reasons += [f"1 for the scalar {name}" for name in keys.scalars]
    cure = (
        f"Remove {given - needed}, or declare an unknown number under `scalars` for each extra one."
        if given > needed
        else f"Add {needed - given}. At a singular end, such as the centre of a sphere, that is often u'(0) = 0."
    )
    raise InputError(
        f"The problem needs {counted(needed, 'condition')} ({'; '.join(reasons)}), but has {given}. {cure}"
    )


def _check_distinct(conditions: Sequence[tuple[Statement, Formula]]) -> None:
    seen = set()
    for statement, condition in conditions:
        if condition.expression in seen:
            raise statement.error("it repeats an earlier condition. Check its place and its primes.")
        seen |= {condition.expression, negate(condition.expression)}


def _check_scalars_are_used(keys: Keys, formulas: Sequence[Formula]) -> None:
    atoms = all_atoms(*(formula.expression for formula in formulas))
    for position, name in enumerate(keys.scalars):
        if Scalar(position) not in atoms:
            raise InputError(f"The scalar {name} is in no equation or condition. Use it, or remove it.")


def _guess(number: int, texts: Mapping[str, str], scope: Scope) -> Guess:
    formulas = {}
    for typed, text in texts.items():
        name = known_name("guessed name", typed, scope.unknowns + scope.scalars)
        statement = Statement(Source(text, f"guess {number} for {name}"), scope)
        formulas[name] = statement.guess(is_scalar=name in scope.scalars)
    return Guess(tuple(map(formulas.get, scope.unknowns)), tuple(map(formulas.get, scope.scalars)))
