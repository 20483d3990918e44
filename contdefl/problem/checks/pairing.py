"""Which equation belongs to which unknown, and so how many conditions a problem needs."""

from collections.abc import Sequence

import numpy as np

from contdefl.errors import InputError
from contdefl.problem.names import counted
from contdefl.problem.symbolic.atoms import Field
from contdefl.problem.symbolic.formula import Formula


def pair_equations(
    equations: Sequence[Formula], unknowns: Sequence[str]
) -> tuple[tuple[Formula, ...], tuple[int, ...]]:
    """The equation and the order of each unknown.

    The pairing with the highest sum of orders gives the number of constants in the general solution
    (Jacobi's bound). The equations are sorted first, so that a tie does not depend on how they were listed.
    """
    if len(equations) != len(unknowns):
        raise InputError(
            f"The problem has {counted(len(equations), 'equation')} for {counted(len(unknowns), 'unknown')} "
            f"({', '.join(unknowns)}). Give one equation for each unknown function; an unknown number goes "
            "under `scalars`."
        )
    equations = sorted(equations, key=repr)
    orders = np.full((len(unknowns), len(equations)), -np.inf)
    for column, equation in enumerate(equations):
        for atom in equation.atoms:
            if isinstance(atom, Field):
                orders[atom.unknown, column] = max(orders[atom.unknown, column], sum(atom.derivative))
    for name, row in zip(unknowns, orders, strict=True):
        if row.max() < 0:
            raise InputError(
                f"The unknown {name} is in no equation. If it is a number, put it under `scalars`."
            )
    if orders.max() == 0:
        raise InputError("The equations have no derivative. Write derivatives as u'' or u_xx.")
    columns = [0] if len(unknowns) == 1 else _best_columns(orders)
    return tuple(equations[k] for k in columns), tuple(int(orders[j, k]) for j, k in enumerate(columns))


def _best_columns(orders: np.ndarray) -> list[int]:
    from scipy.optimize import linear_sum_assignment  # slow to import, and only systems need it

    try:
        return linear_sum_assignment(-orders)[1].tolist()
    except ValueError:
        raise InputError(
            "The equations cannot each be paired with an unknown of their own: some of them hold fewer "
            "unknowns than there are equations. Check the names in them."
        ) from None
