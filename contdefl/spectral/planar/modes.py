"""The basis along one variable: functions in which an energy and the mass are both diagonal.

The energy is that of a membrane for an unknown of order 2, and that of a plate for one of order 4. The modes
come smoothest first, and are orthonormal in the mass.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space, qr, solve_triangular, svd

from contdefl.arrays import Floats
from contdefl.spectral import fourier
from contdefl.spectral.legendre import integrated_basis, vandermonde
from contdefl.spectral.planar.axes import Axis, axis_at, legendre_at

Fixed = tuple[tuple[int, int], ...]  # the ends, each with a derivative, at which all modes vanish


class Support(NamedTuple):
    """How the modes of one unknown are held along one variable."""

    order: int
    fixed: Fixed
    springs: tuple[float, float] = (0.0, 0.0)  # each, times its end's squared value, adds to the energy


class Modes:
    """Along a straight variable. `functions` holds their Legendre coefficients, a row for each."""

    eigenvalues: Floats
    functions: Floats

    def __init__(self, axis: Axis, support: Support) -> None:
        self.axis, self.support = axis, support
        self.at_nodes, self.duals = cache(self._at_nodes), lru_cache(maxsize=3)(self._duals)
        self.eigenvalues, self.functions = self._eigenpairs()

    def overlaps(self, others: "Modes") -> Floats:
        """(others, own): the rotation between two sets of modes of one space."""
        return others.at_nodes(0) * self._masses @ self.at_nodes(0).mT

    @property
    def _masses(self) -> Floats:
        return np.pad(self.axis.weights[1:-1], 1)

    def _eigenpairs(self) -> tuple[Floats, Floats]:
        return self._diagonalised(self._end_values(), wavenumber=0)

    def _strains(self, tables: Sequence[Floats], wavenumber: int) -> list[Floats]:
        """The energy is the integral of their squares. `tables` holds values and two derivatives.

        A plate's includes the slope's, which tells its rigid motions apart.
        """
        return list(tables[1 : 1 + self.support.order // 2])

    def _at_nodes(self, derivative: int) -> Floats:
        return self.functions @ self.axis.at_nodes(derivative)

    def _duals(self, degree: int) -> Floats:
        """(2, modes, degree + 1): their products with the Legendre polynomials, in mass and in energy."""
        return self._products(self.functions, 0, degree)

    def _end_values(self) -> list[Floats]:
        return [self.axis.at_nodes(derivative)[:, -end] for end, derivative in self.support.fixed]

    def _diagonalised(self, constraints: list[Floats], wavenumber: int) -> tuple[Floats, Floats]:
        """As singular values of the energy's factor, which keeps the smooth modes of a plate accurate."""
        degree, half = self.axis.degree, self.support.order // 2
        basis = np.vstack([np.eye(half, degree + 1), integrated_basis(degree, half)])
        if constraints:
            rows = np.array(constraints) @ basis.T
            basis = null_space(rows / np.linalg.norm(rows, axis=1, keepdims=True), 0).T @ basis
        mass, energy = (basis @ each for each in self._factors(wavenumber))
        triangle = qr(np.hstack([mass, energy]).T, mode="r")[0][: len(basis)]
        vectors, values, _ = svd(solve_triangular(triangle, mass, trans="T"), full_matrices=False)
        functions = (solve_triangular(triangle, vectors) / values).T @ basis
        # A smooth mode has no zero this near to the upper end, whatever the degree.
        signs = np.where(functions @ vandermonde(1 - 1 / degree**2, degree) < 0, -1, 1)
        return np.maximum(1 / values**2 - 1, 0), functions * signs[:, None]

    def _factors(self, wavenumber: int) -> tuple[Floats, Floats]:
        """Of the mass and of the energy, with a row for each Legendre polynomial."""
        tables = [self.axis.at_nodes(derivative) for derivative in range(3)]
        roots = np.sqrt(self._masses[1:-1])
        strains = self._strains([table[:, 1:-1] for table in tables], wavenumber)
        springs = tables[0][:, [0, -1]] * np.sqrt(self.support.springs)
        return tables[0][:, 1:-1] * roots, np.hstack([*(strain * roots for strain in strains), springs])

    def _products(self, functions: Floats, wavenumber: int, degree: int) -> Floats:
        """A finer series is cut off where the rule of this degree stops being exact."""
        kept = min(degree, 2 * self.axis.degree)
        tables = [_legendre_at(self.axis.degree, kept, derivative) for derivative in range(3)]
        own = [functions @ self.axis.at_nodes(derivative)[:, 1:-1] for derivative in range(3)]
        pairs = zip(*([each[0], *self._strains(each, wavenumber)] for each in (own, tables)), strict=True)
        mass, *energies = (mode * self._masses[1:-1] @ term.T for mode, term in pairs)
        return np.pad([mass, sum(energies)], ((0, 0), (0, 0), (0, degree - kept)))


class Waves(Modes):
    """Along a periodic variable."""

    def _eigenpairs(self) -> tuple[Floats, Floats]:
        series = self.axis.series
        return (np.pi * fourier.wavenumbers(len(series))) ** self.support.order, series

    def _at_nodes(self, derivative: int) -> Floats:
        return self.axis.at_nodes(derivative)

    def _duals(self, degree: int) -> Floats:
        fitted = fourier.from_legendre(degree).T[: len(self.functions)]
        mass = np.pad(fitted, ((0, len(self.functions) - len(fitted)), (0, 0)))
        return np.array([mass, self.eigenvalues[:, None] * mass])


class RadialModes(Modes):
    """Along the radius, for each wavenumber around. Every array has a first axis for those.

    The radius is middle + t, so that `middle` is 1 on a disc.
    """

    def __init__(self, axis: Axis, support: Support, middle: float) -> None:
        self.middle, self._waves = middle, range(fourier.term_count(axis.degree) // 2 + 1)
        super().__init__(axis, support)

    @property
    def _masses(self) -> Floats:
        return super()._masses * (1 + self.axis.nodes / self.middle)

    def _eigenpairs(self) -> tuple[Floats, Floats]:
        pairs = (self._diagonalised(self._end_values() + self._regularity(m), m) for m in self._waves)
        eigenvalues, functions = map(np.array, zip(*pairs, strict=True))
        return eigenvalues, functions

    def _strains(self, tables: Sequence[Floats], wavenumber: int) -> list[Floats]:
        """The gradient, or the Hessian."""
        radii, (value, slope, curvature) = self.middle + self.axis.nodes[1:-1], tables
        if self.support.order == 2:
            return [slope, wavenumber * value / radii]
        twist = 2**0.5 * wavenumber * (slope - value / radii) / radii
        return [curvature, twist, (slope - wavenumber**2 * value / radii) / radii]

    def _duals(self, degree: int) -> Floats:
        """Only their sum is needed, since the energy takes in both variables."""
        return np.array([self._products(self.functions[m], m, degree).sum(axis=0) for m in self._waves])

    def _regularity(self, wavenumber: int) -> list[Floats]:
        """At the centre a smooth function has only r^m, r^(m + 2) and so on. That is imposed below the order.

        Low wavenumbers lose fewer terms there, and so their last ones too: all must have as many modes.
        """
        if self.middle > 1:
            return []
        order = self.support.order
        powers = [k for k in range(order) if k < wavenumber or (k - wavenumber) % 2]
        last = np.eye(self.axis.degree + 1)[::-1][: order - len(powers)]
        return [*(self.axis.at_nodes(k)[:, 0] for k in powers), *last]


@lru_cache(maxsize=64)
def straight_modes(degree: int, support: Support, is_periodic: bool) -> Modes:
    return (Waves if is_periodic else Modes)(axis_at(degree, is_periodic), support)


@lru_cache(maxsize=24)
def radial_modes(degree: int, support: Support, middle: float) -> Modes:
    return RadialModes(axis_at(degree, False), support, middle)


@lru_cache(maxsize=24)
def _legendre_at(rule: int, degree: int, derivative: int) -> Floats:
    return legendre_at(axis_at(rule, False).nodes[1:-1], degree, derivative)
