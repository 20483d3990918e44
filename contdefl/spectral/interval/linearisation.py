"""The coefficients of the linearised equations along a solution, and the rates of their local modes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Floats
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.linearisation import partials_along


def coefficients_along(solutions: Expansion, places: Floats) -> Floats:
    """(derivative, batch, equation, unknown, place): dF_i / du_j^(k), at places that are (batch, place)."""
    partials, count = list(partials_along(solutions, [places])), len(solutions.model.unknowns)
    highest = max(field.derivative[0] for _, field, _ in partials)
    terms = np.zeros((highest + 1, len(solutions), count, count, places.shape[1]))
    for i, field, values in partials:
        terms[field.derivative[0], :, i, field.unknown] = values
    return terms


def local_rates(solution: Expansion, places: Floats) -> NDArray[Any]:
    """(places, modes): the r of the modes exp(r x) of the equations, frozen there; 0 where that fails."""
    orders = np.array(solution.model.orders)
    terms = np.moveaxis(coefficients_along(solution, places[None])[:, 0], -1, 0)
    firsts, size = np.cumsum(orders) - orders, int(orders.sum())
    # As a first-order system for the derivatives below each order: mass y' = stiffness y.
    mass, stiffness = (np.tile(np.eye(size, k=shift), (len(places), 1, 1)) for shift in (0, 1))
    rows = (firsts + orders - 1)[orders > 0]
    mass[:, rows] = stiffness[:, rows] = 0
    for j in np.flatnonzero(orders):
        mass[:, rows, firsts[j] + orders[j] - 1] = terms[:, orders[j], orders > 0, j]
        stiffness[:, rows, firsts[j] : firsts[j] + orders[j]] = -terms[:, : orders[j], orders > 0, j].mT
    failed = ~(np.abs(np.linalg.slogdet(mass)[1]) < np.inf)
    mass[failed], stiffness[failed] = np.eye(size), 0
    matrices = np.linalg.solve(mass, stiffness)
    return np.linalg.eigvals(np.where(np.isfinite(matrices).all(axis=(1, 2), keepdims=True), matrices, 0))
