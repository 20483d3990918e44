"""The eigenvalues σ of (J + σ M + σ² N) v = 0 in one space, by shift and invert.

With P = J + s M + s² N at a real shift s, and w = (σ - s) v / s, each θ = 1 / (σ - s) is an eigenvalue of

    T (v, w) = (-P^-1 ((M + 2 s N) v + s N w),  v / s).

Without N there is no w. The infinite eigenvalues of a singular M become θ = 0. A small T is formed and all
its eigenvalues are found. A large one is projected onto block Krylov spaces. Vectors are rows, in the space's
units.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from contdefl.arrays import Bools, Complexes, Floats
from contdefl.roots.newton import multiply_all, solve_all
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import sizes
from contdefl.spectral.space import Space
from contdefl.stability.arnoldi import ritz_pairs
from contdefl.stability.state import DOMINANT, is_second_order, parameters_for

SMALL, LARGEST_DENSE = 400, 2400  # sizes of T
ROUGH = 0.03  # the share of a mode in its last terms
INFINITE = 1e13  # times the shift
NEUTRAL = 1e-2  # of the shift: the furthest that a mesh can move a circle's zero
UNDAMPED = 1e-7  # of its size: a real part this small may be an error
RUNG = 30.0  # from one shift to the next, of a ladder that covers all rates at which a mode can be unstable


class Target(NamedTuple):
    """Where to look. A small problem needs only the shift."""

    shift: float
    wanted: int  # the least number of eigenvalues
    fastest: float  # the largest size of an unstable one
    is_unbounded: bool = False  # short waves do not die away, so that one may lie further out after all
    circles: int = 0  # the dimension of the solution's circle, and so the number of eigenvalues that are 0

    def are_neutral(self, values: Complexes) -> Bools:
        return (values == 0) & (self.circles > 0)


class Eigenpairs(NamedTuple):
    values: Complexes
    vectors: Complexes  # (values, size), or (values, 0) if they were not asked for


class Pencil:
    def __init__(self, space: Space, state: Expansion, scales: Floats) -> None:
        self.space, self.state, self.scales = space, state, np.array(scales)
        self._x, self._units = space.project(state)[0], space.units(scales)
        self._orders = 1 + is_second_order(state.model)
        self.size = self._orders * space.size

    @cached_property
    def base(self) -> Expansion:
        """The state, in this space."""
        return self.space.expand(self._x[None], self.state.parameters)

    def modes(self, vectors: Complexes) -> Expansion:
        """Their real parts, and then their imaginary parts."""
        parts = np.vstack([vectors.real, vectors.imag])
        return self.space.direction(parts * self._units, self.base[np.zeros(len(parts), int)])

    def defects(self, vectors: Complexes) -> Floats:
        """The share of each mode that lies in its last terms."""
        modes = self.modes(vectors)
        heights = (sizes(modes) / self.scales).max(axis=1).reshape(2, -1).max(axis=0)
        return (
            self.space.defects(modes, np.tile(heights, 2)[:, None] * self.scales).reshape(2, -1).max(axis=0)
        )

    def smooth_eigenpairs(self, target: Target) -> Eigenpairs | None:
        found = self.eigenpairs(target)
        if not (found and len(found.values)):
            return found
        smooth = self.defects(found.vectors) < ROUGH
        return Eigenpairs(found.values[smooth], found.vectors[smooth])

    def eigenpairs(self, target: Target, *, with_vectors: bool = True) -> Eigenpairs | None:
        """None if some unstable ones may be missing. Those of a circle's own shifts are exactly 0."""
        found = self._eigenpairs(target, with_vectors)
        if found and target.circles:
            moduli = np.abs(found.values)
            # Without damping the zero is defective, and the mesh parts it into two of one size.
            reach = min(1.1 * np.sort(moduli)[: target.circles].max(initial=0), NEUTRAL * target.shift)
            found.values[moduli <= reach] = 0
        return found

    def _eigenpairs(self, target: Target, with_vectors: bool) -> Eigenpairs | None:
        try:
            can_be_dense = self.space.has_cheap_sign and self.size <= LARGEST_DENSE  # it has direct solves
            if not (can_be_dense and (self.size <= SMALL or target.is_unbounded)):
                found = self._by_arnoldi(target)
                if found or not can_be_dense:
                    return found
            matrix = self._inverted(target.shift)(np.eye(self.size)).T
            if with_vectors:
                return self._pairs(target.shift, *np.linalg.eig(matrix))
            return self._pairs(target.shift, np.linalg.eigvals(matrix), matrix[:0])
        except np.linalg.LinAlgError:  # a number that is not finite
            return None

    def _by_arnoldi(self, target: Target) -> Eigenpairs | None:
        """Each shift answers for the unstable ones of about its own size, and the first for the rest."""
        parts, shift, least = list[Eigenpairs](), target.shift, 0.0
        smooth = 1 - self.space.last_terms
        # In two variables too many waves lie along the imaginary axis for all that are in reach to converge.
        is_crowded = self._orders == 2 and self.state.variables > 1
        while not parts or least < target.fastest:
            most = min(shift * RUNG**0.5, max(target.fastest, 2 * shift) if is_crowded else np.inf)
            is_due, count = partial(_is_unstable_within, shift, least, most), 0 if parts else target.wanted
            found = ritz_pairs(self._inverted(shift), np.tile(smooth, self._orders), count, is_due)
            if found is None:
                return None
            thetas, vectors = found
            own = is_due(thetas) | (~_is_unstable_within(shift, 0, np.inf, thetas) & (not parts))
            if not parts and most >= target.fastest:  # the nearest may be unstable, and past all that is due
                own |= np.abs(thetas) >= 0.999 * np.sort(np.abs(thetas))[-count:].min(initial=np.inf)
            parts.append(self._pairs(shift, thetas[own], vectors[:, own]))
            shift, least = RUNG * shift, most
        return Eigenpairs(*map(np.concatenate, zip(*parts, strict=True)))

    def _pairs(self, shift: float, thetas: NDArray[Any], columns: NDArray[Any]) -> Eigenpairs:
        finite = np.abs(thetas) * shift * INFINITE > 1
        return Eigenpairs(shift + 1 / thetas[finite].astype(complex), columns[: self.space.size, finite].T)

    def _inverted(self, shift: float) -> Callable[[Floats], Floats]:
        space, size = self.space, self.space.size
        at = (self._x, parameters_for(self.state, shift, shift**2), self.scales)
        weights = space.run(solve_all, *at, np.empty((0, size)))

        def times(vectors: Floats) -> Floats:
            sides = self._times(1.0, 2 * shift, vectors[:, :size])
            if self._orders == 2:
                sides += self._times(0.0, shift, vectors[:, size:])
            sides *= -weights
            sides[np.abs(sides) * shift < DOMINANT**-0.5] = 0  # what is left of J would mislead the balancing
            space.run(solve_all, *at, sides)
            return np.hstack([sides, vectors[:, : self.size - size] / shift])

        return times

    def _times(self, first: float, second: float, vectors: Floats) -> Floats:
        """(first M + second N) times each."""
        products = np.ascontiguousarray(vectors * self._units)
        point = parameters_for(self.state, DOMINANT * first, DOMINANT * second)
        self.space.run(multiply_all, self._x, point, self.scales, products)
        return products / DOMINANT


def _is_unstable_within(shift: float, least: float, most: float, thetas: Complexes) -> Bools:
    """Without damping a real part is rounding, and must not decide which shift answers for it."""
    values = shift + 1 / thetas
    return (values.real > UNDAMPED * np.abs(values)) & (least < np.abs(values)) & (np.abs(values) <= most)
