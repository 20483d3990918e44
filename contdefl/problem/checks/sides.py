"""The conditions in two variables: those along each side, those that make sides periodic, and the others.

On a side an unknown of order 2 has one condition. One of order 4 has two, as a plate has: one for its
deflection or its shear, and one for its slope or its moment.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from contdefl.errors import InputError
from contdefl.problem.checks.conditions import Stated, check_distinct
from contdefl.problem.checks.region import check_places_are_fixed
from contdefl.problem.language.inspection import side_values
from contdefl.problem.language.places import at_place
from contdefl.problem.language.scope import Scope
from contdefl.problem.language.statements import Statement
from contdefl.problem.model import Role, along
from contdefl.problem.names import counted
from contdefl.problem.symbolic.algebra import Leaf, atoms_of, substitute
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.problem.symbolic.identities import cancels
from contdefl.problem.symbolic.rates import steady, time_order

Side = tuple[int, End]  # the axis across it, and its end of that


class Boundary(NamedTuple):
    """See the members of `Model` with these names."""

    conditions: tuple[Formula, ...]
    roles: tuple[Role, ...] = ()
    periodic: tuple[int, ...] = ()


def boundary_of(conditions: Stated, orders: Sequence[int], scope: Scope) -> Boundary:
    """Along a side, its own value is put in for the variable that is fixed there."""
    by_sides: dict[tuple[Side, ...], list[tuple[Statement, Formula]]] = {}
    for statement, condition in conditions:
        check_places_are_fixed(statement, condition)
        by_sides.setdefault(_sides_of(statement, condition, scope), []).append((statement, condition))
    _check_scalars(others := by_sides.get((), []), scope)
    periodic, placed = list[int](), list[tuple[Role, Formula]]()
    for axis in (0, 1):
        joining, is_turn = (
            by_sides.get(((axis, End.LOW), (axis, End.HIGH)), []),
            axis and scope.is_whole_turn,
        )
        sides = [(axis, end) for end in End if axis or end or not scope.is_disc]
        if joining or is_turn:
            _check_periodic(joining, axis, () if is_turn else orders, scope)
            for statement, _ in (each for side in sides for each in by_sides.get((side,), [])):
                raise statement.error(
                    f"{scope.variables[axis]} is periodic, so it has no sides. Remove this condition."
                    + " All unknowns must be periodic if one is." * (len(orders) > 1)
                )
            periodic.append(axis)
        else:
            placed += [
                each for side in sides for each in _with_roles(by_sides.get((side,), []), side, orders, scope)
            ]
    roles = tuple(role for role, _ in placed)
    return Boundary(tuple(formula for _, formula in (*placed, *others)), roles, tuple(periodic))


def _sides_of(statement: Statement, condition: Formula, scope: Scope) -> tuple[Side, ...]:
    """None for a condition between numbers."""
    rule = f"A condition holds along one whole side, as in {_example((0, End.HIGH), scope)}"
    sides, atoms = set[Side](), atoms_of(condition.expression)
    for value in side_values(condition.expression):
        axis = int(value.place[0] is None)
        if not isinstance(end := value.place[axis], End) or value not in atoms:
            raise statement.error(f"this place is not a side. {rule}.", value)
        sides.add((axis, end))
    for atom in atoms:
        if isinstance(atom, Field) or (isinstance(atom, Coordinate) and not sides):
            raise statement.error(
                f"this is not a value on a side. {rule}, or is between numbers, as in integral(u) = 1.", atom
            )
    if len({axis for axis, _ in sides}) > 1:
        raise statement.error(f"it joins two sides that are not opposite. {rule}.")
    return tuple(sorted(sides))


def _check_periodic(joining: Stated, axis: int, orders: Sequence[int], scope: Scope) -> None:
    if scope.is_polar and not axis:
        raise joining[0][0].error("the radius cannot be periodic. Give a condition on each rim.")
    given = set()
    for statement, condition in joining:
        values = side_values(condition.expression)
        low = Role(axis, End.LOW, 0, 0).place
        if not cancels(substitute(condition.expression, {v: Leaf(replace(v, place=low)) for v in values})):
            raise statement.error(
                "a condition that joins two sides must be periodic, with the same expression on both, as in "
                f"{_periodic_example(Field(0, (0, 0)), axis, scope)}. Where the sides differ by a step, "
                "subtract a linear function from the unknown; where they differ in sign, double the domain."
            )
        given.add(
            max((value.field for value in values), key=lambda field: (field.derivative[axis], repr(field)))
        )
    needed = (Field(j, along(axis, k)) for j, order in enumerate(orders) for k in range(order))
    if missing := [_periodic_example(field, axis, scope) for field in needed if field not in given]:
        raise InputError(
            "Between periodic sides each unknown must agree, and so must its lower derivatives across them. "
            f"Add {' and '.join(missing)}."
        )


def _with_roles(
    conditions: Stated, side: Side, orders: Sequence[int], scope: Scope
) -> Iterator[tuple[Role, Formula]]:
    """Each condition goes to an unknown that has room for it, and to the highest derivative that it can."""
    slots = [(j, k) for j, order in enumerate(orders) for k in range(order // 2)]
    _check_count(conditions, len(slots), side, orders, scope)
    placed = [
        Formula(at_place(each.expression, Role(*side, 0, 0).place, scope.domain)) for _, each in conditions
    ]
    ranks = np.full((len(slots), len(slots)), -np.inf)
    for column, ((statement, _), condition) in enumerate(zip(conditions, placed, strict=True)):
        for role in _possible_roles(statement, condition, side, orders, scope):
            slot = (role.unknown, min(role.order, orders[role.unknown] - 1 - role.order))
            ranks[slots.index(slot), column] = role.order
    columns = _assignment(ranks)
    if columns is None:
        raise InputError(_on_clash(side, [orders[j] for j, _ in slots], scope))
    for row, column in enumerate(columns):
        role, condition = Role(*side, slots[row][0], int(ranks[row, column])), placed[column]
        _check_fits(conditions[column][0], condition, role, orders[role.unknown], scope)
        yield role, condition


def _check_fits(statement: Statement, condition: Formula, role: Role, order: int, scope: Scope) -> None:
    for rate in filter(time_order, side_values(condition.expression)):
        if (times := rate.field.derivative[role.axis]) >= role.order:  # each place would have its own mode
            higher = scope.field_name(Field(role.unknown, along(role.axis, times + 1)))
            raise statement.error(
                f"on a side, a time derivative can stand only beside {higher}, or a still higher derivative."
            )
    if order > 2 and role.order < 2 and not is_explicit(role, condition):
        name = scope.field_name(role.value.field)
        raise statement.error(
            f"for an unknown of order 4, a condition on {name} must give it outright, from the variables "
            f"and parameters alone. Solve it for {name}."
        )


def is_explicit(role: Role, condition: Formula) -> bool:
    """Whether it gives its value from the variables and the parameters alone."""
    others = (condition.atoms - {role.value}) | condition.derivative(role.value).atoms
    return all(isinstance(atom, Coordinate | Parameter) for atom in others)


def _possible_roles(
    statement: Statement, condition: Formula, side: Side, orders: Sequence[int], scope: Scope
) -> list[Role]:
    values = side_values(steady(condition.expression))
    highest = {
        value.field.unknown: value for value in sorted(values, key=lambda v: v.field.derivative[side[0]])
    }
    roles = [Role(*side, j, value.field.derivative[side[0]]) for j, value in highest.items() if orders[j]]
    for role in roles:
        if role.order >= orders[role.unknown]:
            name, value = scope.unknowns[role.unknown], highest[role.unknown]
            raise statement.error(
                f"{scope.field_name(value.field)} is of too high an order: the equation for {name} is of "
                f"order {orders[role.unknown]}, and a condition can hold only lower derivatives across its "
                "side.",
                value,
            )
    if possible := [role for role in roles if role.value in values]:
        return possible
    if roles:
        name, across = scope.unknowns[roles[0].unknown], scope.variables[side[0]]
        raise statement.error(
            f"this is a derivative along the side. Give {name} itself there, or {name}_{across}.",
            highest[roles[0].unknown],
        )
    raise statement.error("every unknown that needs a condition drops out of it on this side.")


def _assignment(ranks: np.ndarray) -> list[int] | None:
    if len(ranks) == 1:
        return [0]
    from scipy.optimize import linear_sum_assignment  # slow to import, and only systems and plates need it

    try:
        return linear_sum_assignment(-ranks)[1].tolist()
    except ValueError:
        return None


def _check_count(conditions: Stated, needed: int, side: Side, orders: Sequence[int], scope: Scope) -> None:
    check_distinct(conditions)
    if len(conditions) > needed:
        which = "a second condition" if needed == 1 else "one condition too many"
        raise conditions[needed][0].error(f"this is {which} on {_name(side, scope)}, which takes {needed}.")
    if len(conditions) < needed:
        named = {value.field.unknown for _, each in conditions for value in side_values(each.expression)}
        unknown = next((j for j, order in enumerate(orders) if order and j not in named), None)
        reasons = "; ".join(f"{u} is of order {n}" for u, n in zip(scope.unknowns, orders, strict=True) if n)
        example = "" if unknown is None else f", such as {_example(side, scope, unknown)}"
        raise InputError(
            f"Each side needs {counted(needed, 'condition')} ({reasons}), but there "
            f"{'are' if len(conditions) > 1 else 'is'} {len(conditions) or 'none'} on {_name(side, scope)}. "
            f"Add {needed - len(conditions)}{example}."
        )


def _on_clash(side: Side, orders: Sequence[int], scope: Scope) -> str:
    cure = (
        "One of order 4 takes one on its value or its third derivative across the side, and one on its first "
        "or its second."
        if 4 in orders
        else "Where one has two and another none, as a stream function and its vorticity do, eliminate the "
        "second, and write one equation of order 4."
    )
    return f"On {_name(side, scope)}, not every unknown can get a condition of its own. {cure}"


def _check_scalars(conditions: Stated, scope: Scope) -> None:
    check_distinct(conditions)
    if len(conditions) < len(scope.scalars):
        given = "is 1" if len(conditions) == 1 else f"are {len(conditions) or 'none'}"
        raise InputError(
            f"Each of the scalars ({', '.join(scope.scalars)}) needs a condition between numbers, such as "
            f"integral({scope.unknowns[0]}) = 1, but there {given}. "
            f"Add {len(scope.scalars) - len(conditions)}."
        )
    for statement, condition in conditions[len(scope.scalars) :]:
        atoms: frozenset[Atom] = condition.atoms
        if scope.is_disc and any(isinstance(atom, PointValue) and atom.place[0] is End.LOW for atom in atoms):
            raise statement.error(
                "the centre of a disc takes no condition, since every solution is regular there. Remove it."
            )
        raise statement.error(
            "this is not a value on a side, and no scalar is left for it to fix. Make it hold along a whole "
            "side, or declare an unknown number under `scalars`."
        )


def _place_text(side: Side, scope: Scope) -> str:
    axis, end = side
    return ", ".join(
        scope.ends_as_typed[axis][end] if k == axis else name for k, name in enumerate(scope.variables)
    )


def _example(side: Side, scope: Scope, unknown: int = 0) -> str:
    return f"{scope.unknowns[unknown]}({_place_text(side, scope)}) = 0"


def _periodic_example(field: Field, axis: int, scope: Scope) -> str:
    return " = ".join(f"{scope.field_name(field)}({_place_text((axis, end), scope)})" for end in End)


def _name(side: Side, scope: Scope) -> str:
    return f"the side where {scope.variables[side[0]]} is {'highest' if side[1] else 'lowest'}"
