"""The discrete problem at one parameter point: all that a search needs is then a function of x alone."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.newton import multiply_all, solve_all
from contdefl.search.invariance import Symmetry
from contdefl.search.random_functions import RandomFunctions
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.space import Space, component_lengths, residuals_of


class Discrete:
    def __init__(
        self, space: Space, degree: int, point: Floats, symmetries: tuple[Symmetry, ...] = ()
    ) -> None:
        self.space, self.model, self.point, self.symmetries = space, space.model, point, symmetries
        self.unknowns = len(self.model.unknowns)
        self.typical_scalars = np.array(self.model.typical_scalars, float)
        zero = np.concatenate([np.zeros(space.size - len(self.typical_scalars)), self.typical_scalars])
        self.plain = space.admissible(zero[None], point)  # the smoothest function that meets the conditions
        self.blank = self.expand(self.plain)
        self.random = RandomFunctions(self.blank, degree)
        self.units = space.units(np.ones(self.unknowns + len(self.typical_scalars)))

    def residual(self, x: Floats) -> Floats:
        return residuals_of(self.space, x, self._points(len(x)))

    def tangents(self, directions: Floats) -> Floats:
        """The slopes of F at the plain start."""
        slopes = np.array(directions, order="C")
        self.space.run(
            multiply_all, self.plain[0], self.point, np.ones(self.space.components[-1] + 1), slopes
        )
        return slopes

    def weights(self, scales: Floats) -> Floats:
        """Those of the equations at the plain start."""
        return np.nan_to_num(
            self.space.run(solve_all, self.plain[0], self.point, scales, np.empty((0, self.space.size)))
        )

    def expand(self, x: Floats) -> Expansion:
        return self.space.expand(x, self._points(len(x)))

    def project(self, functions: Expansion) -> Floats:
        """Of functions at this point."""
        return self.space.project(functions)

    def from_samples(self, samples: Floats) -> Floats:
        """The x that has about these values at the space's nodes, and meets the linear conditions."""
        typical = np.tile(self.typical_scalars, (len(samples), 1))
        x = self.space.project(self.blank.with_samples(samples, typical))
        return self.space.admissible(x, self.point)

    def image(self, symmetry: Symmetry, x: Floats) -> Floats:
        return self.project(symmetry.apply(self.expand(x)))

    def lengths(self, changes: Floats) -> Floats:
        return component_lengths(self.space, changes)

    def _points(self, count: int) -> Floats:
        return np.tile(self.point, (count, 1))
