"""From the keys of a problem to its model."""

import math
import re
from collections.abc import Mapping, Sequence

from contdefl.errors import InputError
from contdefl.problem.checks import rectangle_class
from contdefl.problem.checks.pairing import pair_equations
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.source import Source
from contdefl.problem.language.statements import Statement
from contdefl.problem.language.translate import Translator
from contdefl.problem.model import Guess, Model
from contdefl.problem.names import counted, lookup, quoted, spelled
from contdefl.problem.symbolic.algebra import negate, value_of
from contdefl.problem.symbolic.atoms import Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import all_atoms
from contdefl.problem.text.keys import Keys


def build_scope(keys: Keys) -> Scope:
    """The problem's names and its domain, with every definition read."""
    definitions = {name: Source(text, f"the definition of {name}") for name, text in keys.definitions.items()}
    named = {name: text for name, text in keys.measures.items() if name != text}
    measures = {spelled(name): measure_source(name, text) for name, text in named.items()}
    scope = Scope(
        tuple(keys.domain), keys.unknowns, keys.parameters, tuple(keys.scalars), definitions, measures
    )
    scope.domain = tuple(_ends(variable, texts, scope) for variable, texts in keys.domain.items())
    for source in definitions.values():
        reader = Translator(source, scope)
        scope.read[source] = reader.expression(reader.tree)
    return scope


def measure_source(name: str, text: str) -> Source:
    return Source(text, "a measure" if name == text else f"the measure {quoted(name)}")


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
    if (-math.inf if lowest is None else lowest) >= (math.inf if highest is None else highest):
        raise InputError(
            f"The domain of {variable} is empty: it runs from {quoted(texts[0])} to {quoted(texts[1])}. "
            "The lower end comes first, and must be below the upper one."
        )
    return None if lowest == -math.inf else Formula(low), None if highest == math.inf else Formula(high)


def _check_count(keys: Keys, orders: Sequence[int], given: int) -> None:
    needed = sum(orders) + len(keys.scalars)
    if given == needed:
        return
    reasons = [f"{name} is of order {order}" for name, order in zip(keys.unknowns, orders, strict=True)]
    reasons += [f"the scalar {name} needs 1" for name in keys.scalars]
    if given < needed:
        cure = f"Add {needed - given}. At a singular end, such as a sphere's centre, one is often u'(0) = 0."
    elif any(re.search(r"\^\(\d\)", text) for text in keys.equations):
        cure = f"Remove {given - needed}. Or is u^(4), which is a power, meant to be u''''?"
    else:
        cure = f"Remove {given - needed}, or declare an unknown number under `scalars` for each extra one."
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
    names, formulas = scope.unknowns + scope.scalars, {}
    for typed, text in texts.items():
        name = lookup(typed, names)
        if name is None:
            raise InputError(f"Guess {number} is for {typed}, but only {', '.join(names)} can be guessed.")
        statement = Statement(Source(text, f"guess {number} for {name}"), scope)
        formulas[name] = statement.guess(is_scalar=name in scope.scalars)
    return Guess(tuple(map(formulas.get, scope.unknowns)), tuple(map(formulas.get, scope.scalars)))
