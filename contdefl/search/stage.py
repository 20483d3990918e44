"""The search at one resolution: its starts, and the roots that are deflated there."""

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.roots.attempts import Attempts, attempt
from contdefl.roots.deflation import Deflation
from contdefl.roots.linear import balancing_weights
from contdefl.roots.steps import length, newton_steps
from contdefl.search.posed import Posed
from contdefl.search.starts import Starts
from contdefl.spectral.expansion import Expansion
from contdefl.verification.newton import CACHED_ENTRIES
from contdefl.verification.sensitivity import generic_numbers

# A solution stands for a root of this stage if that many Newton steps settle within that share of its size.
_SETTLING_STEPS, _NEAR = 4, 0.1
_MATRIX_FREE_SLOTS = 8
_SINGULAR = 1e6  # the norm of the inverse of the balanced Jacobian


class Stage:
    def __init__(self, posed: Posed) -> None:
        self.posed, self.starts = posed, Starts(posed)
        self.has_run = False
        self._deflation = Deflation(posed.system.size)
        self._met: set[bytes] = set()
        self._slots = (
            _MATRIX_FREE_SLOTS if posed.system.products else max(1, CACHED_ENTRIES // posed.system.size**2)
        )

    def attempt(self, starts: Floats, method: str, max_iterations: int) -> Attempts:
        self.has_run = True
        return attempt(
            self.posed.equations,
            starts,
            self.starts.scales(starts),
            self._deflation,
            method=method,
            slots=self._slots,
            max_iterations=max_iterations,
        )

    def deflate_solutions(self, solutions: Expansion) -> int:
        """Deflates the roots that stand for these solutions, once each, and returns the iterations.

        Deflating a solution itself would miss its root by the error of this degree.
        """
        keys = [row.tobytes() for row in solutions.at_degree(8).coefficients]
        solutions = solutions[np.array([key not in self._met for key in keys], dtype=bool)]
        self._met.update(keys)
        iterations = 0
        for first in range(0, len(solutions), self._slots):
            start = self.posed.pack(solutions[first : first + self._slots])
            x, scales, moving = start.copy(), self.starts.scales(start), np.arange(len(start))
            for _ in range(_SETTLING_STEPS):
                steps = self.posed.newton_steps(x[moving])
                x[moving] += steps
                iterations += len(moving)
                if not len(moving := moving[length(steps / scales[moving]) > 1e-4]):
                    break
            astray = ~(length((x - start) / scales) < _NEAR)
            astray[moving] = True
            x[astray] = start[astray]
            for root, scale in zip(x, scales, strict=True):
                self._deflation.add(root, 1e-5 * scale)
        return iterations

    def roughness(self, x: Floats) -> Floats:
        """The largest share that any unknown has in the top quarter of its modes."""
        top_modes = self.posed.system.wavenumbers > max(0.75 * self.posed.degree - 3, 0)
        return self.posed.block_lengths(top_modes * x / self.starts.scales(x, floor=0.01)).max(axis=1)

    def is_singular(self, x: Floats) -> Bools:
        """Whether the Jacobian is close to having a null vector, by a step of inverse iteration on J^T J."""
        if self.posed.system.products:
            return self.amplification(x) > _SINGULAR
        singular = np.zeros(len(x), bool)
        for first in range(0, len(x), self._slots):
            rows = slice(first, first + self._slots)
            jacobian = self.posed.jacobian(x[rows])[1] * self.starts.scales(x[rows])[:, None]
            jacobian *= balancing_weights(jacobian, self.posed.equations.blocks)[..., None]
            left = newton_steps(np.broadcast_to(generic_numbers(x.shape[1]), x[rows].shape), jacobian.mT)
            amplification = length(newton_steps(left, jacobian)) / length(left)
            singular[rows] = (amplification > _SINGULAR) | (length(jacobian.mT).min(axis=1) == 0)
        return singular

    def amplification(self, x: Floats) -> Floats:
        """About the norm of J^-1, by inverse iteration. On a rectangle J is balanced and nearly symmetric."""
        amplification = np.empty(len(x))
        for row, root in enumerate(x):
            jacobian, vector = self.posed.linearize(root[None]), generic_numbers(len(root))[None]
            for _ in range(2):
                vector = jacobian.solve(np.arange(1), vector / length(vector))
            amplification[row] = length(vector[0])
        return amplification
