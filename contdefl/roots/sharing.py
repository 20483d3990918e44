"""One Newton step from each of many starts along a path, where neighbours share a Jacobian.

A residual and a solve cost a fraction of a factorisation. So only the *leaders* among the rows are
linearised. A row between two of them steps with the nearer one's factors, if the two agree.
"""

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.roots.newton import Corrections
from contdefl.roots.system import Jacobian, System
from contdefl.roots.vectors import length, length_in, plus, put

ALIKE = 0.15  # how far the steps by two leaders' factors may differ, as a share of their length


def step_all(system: System, roots: Corrections, leaders: Ints) -> None:
    """`leaders` ascend from the first row to the last. Of the results only x and the response are wanted."""
    earlier = _lead(system, roots, 0)
    for k in range(1, len(leaders)):
        first, last = leaders[k - 1], leaders[k]
        later, are_alike = _lead(system, roots, last), False
        if last > first + 1:
            step, units = later.solve(later.value), system.units(roots.scales[last])
            gap = length_in(plus(earlier.solve(later.value), -1.0, step), units)
            are_alike = gap <= ALIKE * length_in(step, units)
        for row in range(first + 1, last):
            if are_alike:
                share = (row - first) / (last - first)
                residual = system.residual(roots.x[row], roots.parameters[row])
                _step(roots, row, (earlier if share < 0.5 else later).solve(residual))
                change = plus(roots.response[last], -1.0, roots.response[first])
                put(roots.response[row], plus(roots.response[first], share, change))
            else:
                _lead(system, roots, row)
        earlier = later


def _lead(system: System, roots: Corrections, row: int) -> Jacobian:
    jacobian = system.linearise(roots.x[row], roots.parameters[row], roots.scales[row])
    _step(roots, row, jacobian.solve(jacobian.value))
    put(roots.response[row], jacobian.solve(jacobian.load))
    return jacobian


def _step(roots: Corrections, row: int, backwards: Floats) -> None:
    roots.converged[row] = length(backwards) < np.inf
    put(roots.x[row], plus(roots.x[row], -1.0, backwards))
