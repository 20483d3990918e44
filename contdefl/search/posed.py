"""A discretisation at one parameter point: all that a search needs is then a function of x alone."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.attempts import Equations
from contdefl.search.invariance import Symmetry
from contdefl.search.shapes import canvas_for
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import Linearization, System
from contdefl.verification.cutoffs import at_cutoff


class Posed:
    def __init__(self, system: System, point: Floats, symmetries: tuple[Symmetry, ...] = ()) -> None:
        self.system, self.model, self.point, self.symmetries = system, system.model, point, symmetries
        self.degree, self.cutoff = system.resolution
        self.canvas = canvas_for(self.degree, len(self.model.variables))
        products = system.products
        posed_products = (lambda x: products(x, self._points(len(x)))) if products else None
        self.equations = Equations(
            self.residual, self.jacobian, system.equation_blocks, self._copies, posed_products
        )
        self.lifting = self.unpack(
            np.zeros((1, system.size))
        )  # the smoothest function that meets the conditions
        self._block_starts = [block.start for block in system.unknown_blocks]
        self.block_of = np.repeat(
            np.arange(len(self._block_starts)), np.diff([*self._block_starts, system.size])
        )

    def residual(self, x: Floats) -> Floats:
        return self.system.residual(x, self._points(len(x)))

    def jacobian(self, x: Floats) -> tuple[Floats, Floats]:
        return self.system.jacobian(x, self._points(len(x)))

    def linearize(self, x: Floats) -> Linearization:
        return self.system.linearize(x, self._points(len(x)))

    def newton_steps(self, x: Floats) -> Floats:
        jacobians = self.linearize(x)
        return -jacobians.solve(np.arange(len(x)), jacobians.residual)

    def unpack(self, x: Floats) -> Expansion:
        return self.system.unpack(x, self._points(len(x)))

    def values(self, x: Floats) -> Floats:
        return self.canvas.values(self.unpack(x).coefficients)

    def fitted(self, expansion: Expansion) -> Expansion:
        """Functions of any degree and cut-off, at these."""
        return at_cutoff(expansion, self.cutoff, self.degree).at_degree(self.degree)

    def pack(self, expansion: Expansion) -> Floats:
        """The functions may belong to other parameters."""
        return self._packed(at_cutoff(expansion, self.cutoff, self.degree).coefficients, expansion.scalars)

    def pack_values(self, functions: Floats, scalars: Floats | None = None) -> Floats:
        if scalars is None:
            scalars = np.zeros((len(functions), len(self.model.scalars)))
        return self._packed(self.canvas.coefficients(functions), scalars)

    def image(self, symmetry: Symmetry, x: Floats) -> Floats:
        return self.pack(symmetry.apply(self.unpack(x)))

    def block_lengths(self, x: Floats) -> Floats:
        """(batch, blocks): the norm of each unknown function, then of each scalar."""
        return np.sqrt(np.add.reduceat(x * x, self._block_starts, axis=1))

    def _copies(self, roots: Floats) -> Floats:
        return np.concatenate([roots[:0], *(self.image(symmetry, roots) for symmetry in self.symmetries)])

    def _packed(self, coefficients: Floats, scalars: Floats) -> Floats:
        count = len(coefficients)
        domain = np.repeat(self.lifting.domain, count, axis=0)
        return self.system.pack(Expansion(self.model, coefficients, scalars, self._points(count), domain))

    def _points(self, count: int) -> Floats:
        return np.repeat(self.point[None], count, axis=0)
