"""Where a formula is not smooth: at the roots of its switching functions.

`abs(g)`, `max(a, b)` and `min(a, b)` have a kink where g or a - b changes sign, and `sign`, `heaviside` and
the comparisons of `where` may jump there. g and -g are one switch.
"""

from collections.abc import Iterable, Sequence

from sympy import Expr

from contdefl.problem.symbolic.algebra import (
    apply,
    atoms_of,
    describe,
    fold,
    negate,
    nodes,
    number,
    operands,
    operation,
    subtract,
)
from contdefl.problem.symbolic.atoms import Coordinate, Field
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, all_atoms

_JUMPS, _KINKS = ("step", "sign"), ("abs", "maximum", "minimum")


def all_switches(formulas: Iterable[Formula]) -> list[Formula]:
    """Those of kinks and of jumps."""
    return _switches(pointwise_expressions(formulas), _JUMPS + _KINKS)


def pointwise_expressions(formulas: Iterable[Formula]) -> list[Expr]:
    """Theirs, and those inside their integrals."""
    expressions = [formula.expression for formula in formulas]
    inner = (atom.integrand.expression for atom in all_atoms(*expressions) if isinstance(atom, Integral))
    return [*expressions, *inner]


def jump_switches(formulas: Iterable[Formula]) -> list[Formula]:
    return _switches([formula.expression for formula in formulas], _JUMPS)


def jump_across(formula: Formula, switch: Formula) -> Formula:
    """The formula where the switch is just above 0, less that where it is just below."""

    def on_side(side: int) -> Expr:
        signs = {switch.expression: number(side), negate(switch.expression): number(-side)}

        def visit(node: Expr, parts: Sequence[Expr]) -> Expr:
            if operation(node) in _JUMPS and operands(node)[0] in signs:
                parts = [signs[operands(node)[0]], *parts[1:]]
            return node if tuple(parts) == operands(node) else apply(operation(node), *parts)

        return fold(formula.expression, visit)

    return Formula(subtract(on_side(1), on_side(-1)))


def _switches(expressions: Sequence[Expr], operations: tuple[str, ...]) -> list[Formula]:
    found = []
    for node in nodes(*expressions):
        if operation(node) in operations:
            test = subtract(*operands(node)) if operation(node).endswith("imum") else operands(node)[0]
            if any(isinstance(atom, Field | Coordinate) for atom in atoms_of(test)):
                found.append(Formula(min(test, negate(test), key=describe)))
    return list(dict.fromkeys(found))
