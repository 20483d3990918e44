"""The conditions on an interval: how many a problem needs, in all and at each interior point."""

import re
from collections.abc import Sequence

from contdefl.errors import InputError
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.statements import Statement
from contdefl.problem.names import counted, printable
from contdefl.problem.symbolic.algebra import negate
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue, all_atoms

Stated = Sequence[tuple[Statement, Formula]]


def named_interfaces(conditions: Stated, scope: Scope) -> tuple[Formula, ...]:
    """The interior points that a condition names one-sidedly. There the user gives all the conditions."""
    named = set()
    for statement, condition in conditions:
        for value in _point_values(condition):
            if value.side and value.place[0] not in scope.interior:
                raise statement.error(
                    "a one-sided value needs an interior point here. List that point between the ends, "
                    f"as in domain = {{ {scope.variables[0]} = [0, 0.4, 1] }}.",
                    value,
                )
            named |= {value.place[0]} if value.side else set()
    return tuple(point for point in scope.interior if point in named)


def check_count(
    equations: Sequence[str],
    orders: Sequence[int],
    conditions: Stated,
    interfaces: Sequence[Formula],
    scope: Scope,
) -> None:
    values = [_point_values(condition) for _, condition in conditions]
    for point in interfaces:
        _check_interface(point, sum(orders), values, scope)
    needed, given = sum(orders) * (1 + len(interfaces)) + len(scope.scalars), len(conditions)
    if given == needed:
        return
    reasons = [f"{name} is of order {order}" for name, order in zip(scope.unknowns, orders, strict=True)]
    reasons += [f"{_name_of(point, scope)} needs {sum(orders)}" for point in interfaces]
    reasons += [f"the scalar {name} needs 1" for name in scope.scalars]
    if given < needed:
        cure = f"Add {needed - given}. At a singular end, such as a sphere's centre, one is often u'(0) = 0."
    elif any(re.search(r"\^\(\d\)", text) for text in equations):
        cure = f"Remove {given - needed}. Or is u^(4), which is a power, meant to be u''''?"
    else:
        cure = f"Remove {given - needed}, or declare an unknown number under `scalars` for each extra one."
    raise InputError(
        f"The problem needs {counted(needed, 'condition')} ({'; '.join(reasons)}), but has {given}. {cure}"
    )


def check_distinct(conditions: Stated) -> None:
    seen = set()
    for statement, condition in conditions:
        if condition.expression in seen:
            raise statement.error("it repeats an earlier condition. Check its place and its primes.")
        seen |= {condition.expression, negate(condition.expression)}


def _check_interface(point: Formula, needed: int, values: Sequence[list[PointValue]], scope: Scope) -> None:
    """Each scalar may take one more of its conditions, as the place of a free boundary does."""
    naming = [own for own in values if any(value.place == (point,) for value in own)]
    joining = [
        own for own in naming if all(value.place == (point,) for value in own) and any(v.side for v in own)
    ]
    if len(naming) >= needed and len(joining) <= needed + len(scope.scalars):
        return
    given = len(naming) if len(naming) < needed else len(joining)
    u, at = scope.unknowns[0], printable(scope.interior[point])
    cure = f"Give them all, those of continuity too, as in {u}({at}-) = {u}({at}+)."
    raise InputError(
        f"At {_name_of(point, scope)} the problem needs {counted(needed, 'condition')} (the sum of the "
        f"orders), but has {given}. {cure if given < needed else f'Remove {given - needed}.'}"
    )


def _point_values(condition: Formula) -> list[PointValue]:
    return [atom for atom in all_atoms(condition.expression) if isinstance(atom, PointValue)]


def _name_of(point: Formula, scope: Scope) -> str:
    return f"the interior point {scope.variables[0]} = {printable(scope.interior[point])}"
