"""The basis along one axis: polynomials on [-1, 1] in which stiffness and mass are both diagonal."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import eigh

from contdefl.arrays import Floats
from contdefl.spectral.legendre import differentiate, gauss, hats_and_bubbles, node_count, vandermonde


@lru_cache(maxsize=32)
def closed_rule(degree: int) -> tuple[Floats, Floats]:
    """Gauss nodes and weights, between the two ends with weight 1.

    On the product of two such rules, one sum integrates over the square and along its four sides.
    """
    nodes, weights = gauss(node_count(degree))
    return np.concatenate([[-1], nodes, [1]]), np.concatenate([[1], weights, [1]])


def legendre_masses(degree: int) -> Floats:
    return 1 / (np.arange(degree + 1) + 0.5)


class Modes:
    """The Galerkin eigenfunctions of -d^2/dx^2, smoothest first and orthonormal in L^2.

    They vanish at an end that is `fixed`. At a free end, the outward slope is -spring times the value.
    """

    def __init__(self, degree: int, fixed: tuple[bool, bool], springs: tuple[float, float] = (0, 0)) -> None:
        self.degree, self.fixed = degree, fixed
        free = ~np.array(fixed)
        basis = np.delete(hats_and_bubbles(degree), np.flatnonzero(fixed), axis=0)
        slopes, masses = differentiate(basis), legendre_masses(degree)
        mass = basis * masses @ basis.T
        energy = mass + slopes * masses @ slopes.T
        energy[np.diag_indices(free.sum())] += np.array(springs)[free]
        # Posed for the reciprocals, the problem gives the smooth modes to full precision.
        reciprocals, vectors = (part[..., ::-1] for part in eigh(mass, energy))
        functions = (vectors / np.sqrt(reciprocals)).T @ basis
        just_inside = vandermonde(-1 + 1 / degree**2, degree)
        self.functions = functions * np.where(functions @ just_inside < 0, -1, 1)[:, None]
        self.eigenvalues = 1 / reciprocals - 1

    def __len__(self) -> int:
        return len(self.functions)

    @cached_property
    def duals(self) -> tuple[Floats, Floats]:
        """The inner products of L_0 ... L_degree with each mode, and with its derivative."""
        masses = legendre_masses(self.degree)
        return self.functions * masses, differentiate(self.functions) * masses

    @cached_property
    def at_nodes(self) -> tuple[Floats, ...]:
        """(modes, nodes): the values and the first two derivatives on the closed rule."""
        return tuple(self.functions @ table for table in legendre_at_nodes(self.degree))


modes_for = lru_cache(maxsize=32)(Modes)


@lru_cache(maxsize=32)
def legendre_at_nodes(degree: int) -> tuple[Floats, ...]:
    """(degree + 1, nodes): the values and two derivatives of L_0 ... L_degree on the closed rule."""
    values = np.ascontiguousarray(vandermonde(closed_rule(degree)[0], degree).T)
    return values, *(differentiate(np.eye(degree + 1), times) @ values for times in (1, 2))
