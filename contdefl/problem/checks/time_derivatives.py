"""The time derivatives that a problem can have."""

from collections.abc import Sequence

import numpy as np

from contdefl.errors import InputError
from contdefl.problem.checks.pairing import pair_equations
from contdefl.problem.language.scope import Scope
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import nodes, operation
from contdefl.problem.symbolic.calculus import partial_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.rates import rates_in, time_order
from contdefl.problem.symbolic.switches import pointwise_expressions

_ABOUT_REST = np.array([0, -1e-300, 1e-300])


def check_smooth_at_rest(formulas: Sequence[Formula], scope: Scope) -> None:
    """A value and a slope must be continuous where the rates are 0, as those of u_t*abs(u_t) are."""
    typical = scope.typical_values()
    for formula in map(Formula, pointwise_expressions(formulas)):
        generic = np.random.default_rng(0).uniform(0.2, 0.9, len(formula.atoms))
        state = {atom: typical.get(atom) or each for atom, each in zip(formula.atoms, generic, strict=True)}
        rates = list(filter(time_order, formula.atoms))
        for rate in rates:
            about = {**state, **dict.fromkeys(rates, 0.0), rate: _ABOUT_REST}
            with np.errstate(all="ignore"):
                both = (formula, Formula(partial_derivative(formula.expression, rate)))
                values = np.array([each(about) + _ABOUT_REST for each in both])
            if not np.allclose(values, values[:, :1], atol=1e-20, equal_nan=True):
                raise InputError(
                    "A term has a jump or a kink where its time derivative is 0, as sign(u_t) and abs(u_t) "
                    "have, so a steady state has no growth rates. Smooth it, as in tanh(u_t/0.01)."
                )


def check_linearisation(linearised: Model, equations: Sequence[Formula]) -> None:
    """`equations` are those that were typed."""
    if rates_in(*(equation.expression for equation in equations)) and sum(
        pair_equations(equations, linearised.unknowns)[1]
    ) > sum(linearised.orders):
        raise InputError(
            "A time derivative acts on a higher derivative than the steady equations have, so the dynamics "
            "need more conditions than the steady problem can take. Lower that term's order in space."
        )
    expressions = pointwise_expressions((*linearised.equations, *linearised.conditions))
    if not any(operation(node) == "increment" for node in nodes(*expressions)):
        raise InputError(
            "The time derivatives drop out of the linearised problem, as u_t^2 does, so it has no growth "
            "rates. Give one of them a coefficient that does not vanish in a steady state."
        )
