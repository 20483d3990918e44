"""Which function of the equations has no value, where their residual has none."""

import numpy as np

from contdefl.problem.symbolic.algebra import Leaf, atoms_of, nodes, operation
from contdefl.problem.symbolic.atoms import Coordinate, Field
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral
from contdefl.spectral.expansion import Expansion

_CAUSES = {
    "power": "a fractional power of a negative number, or an overflow",
    "reciprocal": "a division by zero",
    "sqrt": "`sqrt` of a negative number",
    **{name: f"`{name}` of a number that is not positive" for name in ("log", "log2", "log10")},
    **{name: f"an overflow in `{name}`" for name in ("exp", "expm1", "sinh", "cosh")},
    **dict.fromkeys(("add", "multiply"), "an overflow"),
}


def why_undefined(function: Expansion) -> str:
    """In words: the innermost term that has no value somewhere on this function. Empty if all have one."""
    model = function.model
    formulas = (*model.equations, *model.conditions * (function.variables == 1))
    for node in nodes(*(formula.expression for formula in formulas)):
        if name := operation(node):
            varies = any(isinstance(atom, Coordinate | Field) for atom in atoms_of(node))
            if not np.isfinite(
                function.measure(Formula(Leaf(Integral(Formula(node))) if varies else node))[0]
            ):
                return _CAUSES.get(name, f"`{name}` of a number outside its domain")
    return ""
