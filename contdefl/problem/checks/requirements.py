"""The window: inequalities as margins, which are at least 0 where they hold.

Sides that agree to within the solver's error count as equal. They meet `<=` and `>=`, so min(u) >= 0 keeps a
solution that touches 0. They fail `<` and `>`, so max(u) > 0 drops u = 0 whatever its rounding errors.
"""

from collections.abc import Iterator

import numpy as np
from sympy import Expr

from contdefl.problem.language.statements import Statement
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import (
    ONE,
    Leaf,
    add,
    apply,
    atoms_of,
    multiply,
    negate,
    number,
    substitute,
    subtract,
)
from contdefl.problem.symbolic.atoms import Field, Parameter
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Extremum, PointValue, all_atoms

_SLACK = (1e-12, 1e-6)  # the relative slack is the tolerance, kept within these


def margins_of(statement: Statement, model: Model, tolerance: float) -> Iterator[Formula]:
    for left, sign, right in statement.inequalities():
        excess = subtract(right, left) if "<" in sign else subtract(left, right)
        slack = _slack(excess, model, tolerance)
        if sign in ("<=", ">="):
            yield Formula(add(excess, slack))
        elif sign == "!=":
            yield Formula(subtract(apply("abs", excess), slack))
        elif _is_ruled_out(excess, model):
            raise statement.error(
                f"a condition makes the two sides equal, so no solution meets it. Write `{sign}=`."
            )
        else:
            yield Formula(subtract(excess, slack))


def _slack(excess: Expr, model: Model, tolerance: float) -> Expr:
    solved = {Leaf(atom) for atom in atoms_of(excess) if not isinstance(atom, Parameter)}
    if not solved:
        return number(np.finfo(float).tiny)
    fields = [atom.field if isinstance(atom, PointValue) else atom for atom in all_atoms(excess)]
    plain = (0,) * len(model.variables)
    unknowns = {Leaf(Field(field.unknown, plain)) for field in fields if isinstance(field, Field)}
    sizes = {Leaf(Extremum("max", Formula(apply("abs", unknown)))) for unknown in unknowns}
    scale = add(ONE, *sizes, *(apply("abs", leaf) for leaf in solved - sizes))
    return multiply(number(np.clip(tolerance, *_SLACK)), scale)


def _is_ruled_out(excess: Expr, model: Model) -> bool:
    """Whether it is of the form min(u) > c or max(u) < c, while a condition sets u to c somewhere."""
    extrema = [atom for atom in atoms_of(excess) if isinstance(atom, Extremum)]
    if len(extrema) != 1:
        return False
    extremum = extrema[0]
    if Formula(excess).derivative(extremum).expression != (ONE if extremum.kind == "min" else -ONE):
        return False
    for condition in model.conditions:
        for atom in condition.atoms:
            if isinstance(atom, PointValue) and Leaf(atom.field) == extremum.argument.expression:
                there = substitute(excess, {extremum: Leaf(atom)})
                if condition.expression in (there, negate(there)):
                    return True
    return False
