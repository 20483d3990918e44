"""Vectors, as expressions that are linear in the unit vectors. So sums and multiples come for free."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sympy import Expr

from contdefl.problem.symbolic.algebra import ONE, ZERO, Leaf, add, fold, multiply, operation, substitute
from contdefl.problem.symbolic.atoms import Atom

SCALAR, VECTOR, NEITHER = range(3)


@dataclass(frozen=True)
class UnitVector(Atom):
    """Along one variable. Only what is typed has these; no model does."""

    axis: int


def vector_of(parts: Iterable[Expr]) -> Expr:
    return add(*(multiply(part, Leaf(UnitVector(axis))) for axis, part in enumerate(parts)))


def components(vector: Expr, count: int) -> list[Expr]:
    return [
        substitute(vector, {UnitVector(other): ONE if other == axis else ZERO for other in range(count)})
        for axis in range(count)
    ]


def kind_of(expression: Expr) -> int:
    def visit(node: Expr, kinds: Sequence[int]) -> int:
        if isinstance(node, Leaf):
            return VECTOR if isinstance(node.atom, UnitVector) else SCALAR
        if not any(kinds):
            return SCALAR
        is_sum = operation(node) == "add" and set(kinds) == {VECTOR}
        return VECTOR if is_sum or (operation(node) == "multiply" and sum(kinds) == VECTOR) else NEITHER

    return fold(expression, visit)
