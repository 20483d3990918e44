"""The coefficients of the linearised equations along a solution, and the rates of their local modes."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field
from contdefl.problem.symbolic.formula import Bundle
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.measures.points import values_at
from contdefl.spectral.measures.quantities import Quantities


def coefficients_along(solutions: Expansion, places: Floats) -> Floats:
    """(derivative, batch, equation, unknown, place): dF_i / du_j^(k), at places that are (batch, place)."""
    model, (positions, partials) = solutions.model, _partials(solutions.model)
    fields, quantities = dict[tuple[int, ...], Floats](), Quantities(solutions)

    def value_of(atom: Atom) -> Floats:
        if isinstance(atom, Field):
            if atom.derivative not in fields:
                fields[atom.derivative] = values_at(solutions, atom.derivative, [places])
            return fields[atom.derivative][:, atom.unknown]
        return places if isinstance(atom, Coordinate) else quantities[atom][:, None]

    count, highest = len(model.unknowns), max(k for k, _, _ in positions)
    terms = np.zeros((highest + 1, len(solutions), count, count, places.shape[1]))
    for (k, i, j), value in zip(
        positions, partials({atom: value_of(atom) for atom in partials.atoms}), strict=True
    ):
        terms[k, :, i, j] = value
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


@lru_cache(maxsize=32)
def _partials(model: Model) -> tuple[list[tuple[int, int, int]], Bundle]:
    pairs = [
        (i, atom)
        for i, equation in enumerate(model.equations)
        for atom in equation.atoms
        if isinstance(atom, Field)
    ]
    positions = [(atom.derivative[0], i, atom.unknown) for i, atom in pairs]
    return positions, Bundle(model.equations[i].derivative(atom) for i, atom in pairs)
