"""The time derivatives that a problem can have."""

from collections.abc import Sequence

from contdefl.errors import InputError
from contdefl.problem.checks.pairing import pair_equations
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import nodes, operation
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, all_atoms
from contdefl.problem.symbolic.rates import rates_in


def check_linearisation(linearised: Model, equations: Sequence[Formula]) -> None:
    """`equations` are those that were typed."""
    if rates_in(*(equation.expression for equation in equations)) and sum(
        pair_equations(equations, linearised.unknowns)[1]
    ) > sum(linearised.orders):
        raise InputError(
            "A time derivative acts on a higher derivative than the steady equations have, so the dynamics "
            "need more conditions than the steady problem can take. Lower that term's order in space."
        )
    expressions = [formula.expression for formula in (*linearised.equations, *linearised.conditions)]
    expressions += [
        each.integrand.expression for each in all_atoms(*expressions) if isinstance(each, Integral)
    ]
    if not any(operation(node) == "increment" for node in nodes(*expressions)):
        raise InputError(
            "The time derivatives drop out of the linearised problem, as u_t^2 does, so it has no growth "
            "rates. Give one of them a coefficient that does not vanish in a steady state."
        )
