"""The algebraic equations at one resolution, with the roots that are deflated there."""

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.roots.attempts import Attempts, Equations, attempt, balancing_weights
from contdefl.roots.deflation import Deflation
from contdefl.roots.steps import length, newton_steps
from contdefl.search.cutoffs import at_cutoff
from contdefl.search.invariance import Symmetry
from contdefl.search.newton import CACHED_ENTRIES
from contdefl.search.sensitivity import generic_numbers
from contdefl.search.starts import Starts
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import System

# A solution stands for a root of this stage if that many Newton steps settle within that share of its size.
_SETTLING_STEPS, _NEAR = 4, 0.1
_SINGULAR = 1e6  # the norm of the inverse of the balanced Jacobian


class Stage:
    def __init__(self, system: System, point: Floats, symmetries: tuple[Symmetry, ...]) -> None:
        self.system, self._point, self._symmetries = system, point, symmetries
        self.degree, self.cutoff = system.resolution
        self.starts = Starts(system, point, symmetries)
        self._deflation = Deflation(system.size)
        self._met: set[bytes] = set()
        self.has_run = False
        self._slots = max(1, CACHED_ENTRIES // system.size**2)
        self.equations = Equations(
            lambda x: system.residual(x, self._points(x)),
            lambda x: system.jacobian(x, self._points(x)),
            system.equation_blocks,
            self._copies,
        )

    def fitted(self, expansion: Expansion) -> Expansion:
        """Functions of any degree, cut-off and parameters, at this stage's degree and cut-off."""
        return at_cutoff(expansion, self.cutoff, self.degree).at_degree(self.degree)

    def pack(self, expansion: Expansion) -> Floats:
        fitted = at_cutoff(expansion, self.cutoff, self.degree)
        points = np.repeat(self._point[None], len(fitted), axis=0)
        return self.system.pack(
            Expansion(fitted.model, fitted.coefficients, fitted.scalars, points, fitted.domain)
        )

    def unpack(self, x: Floats) -> Expansion:
        return self.system.unpack(x, self._points(x))

    def attempt(self, starts: Floats, method: str, max_iterations: int) -> Attempts:
        scales, self.has_run = self.starts.scales(starts), True
        return attempt(
            self.equations,
            starts,
            scales,
            self._deflation,
            method=method,
            slots=self._slots,
            max_iterations=max_iterations,
        )

    def deflate_solutions(self, solutions: Expansion) -> int:
        """Deflates the roots that stand for these solutions, unless that was done before; returns the iterations.

        Deflating a solution itself would miss its root by the error of this degree.
        """
        keys = [row.tobytes() for row in solutions.at_degree(4).coefficients]
        solutions = solutions[np.array([key not in self._met for key in keys], dtype=bool)]
        self._met.update(keys)
        for first in range(0, len(solutions), self._slots):
            start = self.pack(solutions[first : first + self._slots])
            x, scales = start.copy(), self.starts.scales(start)
            rows = np.arange(len(x))
            for _ in range(_SETTLING_STEPS):
                jacobians = self.system.linearize(x[rows], self._points(x[rows]))
                step = jacobians.solve(np.arange(len(rows)), jacobians.residual)
                x[rows] -= step
                if not len(rows := rows[length(step / scales[rows]) > 1e-4]):
                    break
            astray = ~(length((x - start) / scales) < _NEAR)
            astray[rows] = True
            x[astray] = start[astray]
            for root, scale in zip(x, scales, strict=True):
                self._deflation.add(root, 1e-5 * scale)
        return 2 * len(solutions)

    def roughness(self, x: Floats) -> Floats:
        """The largest share that any unknown has in the top quarter of its modes."""
        shares, relative = np.zeros(len(x)), x / self.starts.scales(x, floor=0.01)
        for block in self.system.unknown_blocks[: len(self.system.model.unknowns)]:
            waves = self.system.wavenumbers[block]
            shares = np.maximum(shares, length(relative[:, block] * (waves > 0.75 * self.degree - 3)))
        return shares

    def is_singular(self, x: Floats) -> Bools:
        """Whether the Jacobian is close to having a null vector, by two steps of inverse iteration."""
        if not len(x):
            return np.zeros(0, bool)
        jacobian = self.equations.jacobian(x)[1] * self.starts.scales(x)[:, None]
        jacobian *= balancing_weights(jacobian, self.equations.blocks)[..., None]
        left = newton_steps(np.broadcast_to(generic_numbers(x.shape[1]), x.shape), jacobian.mT)
        amplification = length(newton_steps(left, jacobian)) / length(left)
        return (amplification > _SINGULAR) | ~jacobian.any(axis=1).all(axis=1)

    def _copies(self, roots: Floats) -> Floats:
        if not self._symmetries or not len(roots):
            return roots[:0]
        expansion = self.unpack(roots)
        return np.concatenate([self.system.pack(symmetry.apply(expansion)) for symmetry in self._symmetries])

    def _points(self, x: Floats) -> Floats:
        return np.repeat(self._point[None], len(x), axis=0)
