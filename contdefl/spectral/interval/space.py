"""Where the vector x lives: a trial space for each unknown, then the scalars."""

from functools import cache
from itertools import accumulate, pairwise

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Field, Parameter
from contdefl.spectral.interval.basis import TrialSpace
from contdefl.spectral.interval.constraints import has_fixed_ends, split_conditions
from contdefl.spectral.legendre import differentiate, gauss, gauss_vandermonde, vandermonde
from contdefl.spectral.system import Resolution

REFERENCE_ENDS = np.array([-1.0, 1.0])


def consecutive_blocks(sizes: list[int]) -> tuple[slice, ...]:
    return tuple(slice(*bounds) for bounds in pairwise(accumulate(sizes, initial=0)))


def cut_off(ends: Floats, cutoff: float | Floats) -> Floats:
    """(batch, 2) ends, with the infinite ones brought in to the cut-off."""
    finite = np.isfinite(ends)
    anchor = np.where(finite, ends, 0).sum(axis=1, keepdims=True)
    return np.where(finite, ends, anchor + np.reshape(cutoff, (-1, 1)) * REFERENCE_ENDS)


class Space:
    """The trial functions of a model at one resolution, tabulated on [-1, 1]."""

    def __init__(self, model: Model, resolution: Resolution) -> None:
        self.model = model
        self.degree, self.cutoff = resolution
        # Half as many nodes again as coefficients integrate a quadratic nonlinearity exactly.
        self.nodes, self.node_weights = gauss(3 * self.degree // 2 + 2)
        self._fixed_ends = None
        if has_fixed_ends(model):
            self._fixed_ends = self.ends(np.zeros((1, len(model.parameters))))
        ends = REFERENCE_ENDS if self._fixed_ends is None else self._fixed_ends[0]

        built_in = split_conditions(model)[0]
        self._constraints = [[c for c in built_in if c.unknown == j] for j in range(len(model.unknowns))]
        self.trials = [
            TrialSpace(
                self.degree, order, np.reshape([c.row(self.degree, ends) for c in own], (-1, self.degree + 1))
            )
            for order, own in zip(model.orders, self._constraints, strict=True)
        ]
        self.scalar_sizes = np.array([abs(typical) or 1.0 for typical in model.typical_scalars])
        self.blocks = consecutive_blocks([trial.size for trial in self.trials] + [1] * len(model.scalars))

        self._fixed_values: list[Floats] | None = None
        if self._fixed_ends is not None and not any(constraint.offset.atoms for constraint in built_in):
            self._fixed_values = self.constraint_values(np.zeros((1, len(model.parameters))))

        self.derivatives = cache(self._derivatives)
        self.at_nodes = cache(self._at_nodes)
        self.at_ends = cache(self._at_ends)

    def scalar_block(self, position: int) -> slice:
        return self.blocks[len(self.trials) + position]

    def ends(self, parameters: Floats) -> Floats:
        """(batch, 2), or (1, 2) where the parameters do not move them."""
        if self._fixed_ends is not None:
            return self._fixed_ends
        ends = cut_off(self.model.ends(parameters)[:, 0], self.cutoff)
        return np.where(ends[:, 1:] > ends[:, :1], ends, np.nan)

    def constraint_values(self, parameters: Floats) -> list[Floats]:
        """For each unknown, (batch, constraints): the weights of its lifting functions."""
        if self._fixed_values is not None:
            return [values.repeat(len(parameters), axis=0) for values in self._fixed_values]
        inputs: dict[Atom, Floats] = {Parameter(k): column for k, column in enumerate(parameters.T)}
        half_length = None if self._fixed_ends is not None else np.diff(self.ends(parameters))[:, 0] / 2
        values = [np.zeros((len(parameters), len(own))) for own in self._constraints]
        for own, columns in zip(self._constraints, values, strict=True):
            for constraint, column in zip(own, columns.T, strict=True):
                column -= constraint.offset(inputs)
                if half_length is not None:
                    column *= half_length**constraint.order
        return values

    def _derivatives(self, field: Field) -> Floats:
        return differentiate(self.trials[field.unknown].functions, field.derivative[0])

    def _at_nodes(self, field: Field) -> Floats:
        return self._derivatives(field) @ gauss_vandermonde(len(self.nodes), self.degree).T

    def _at_ends(self, field: Field) -> Floats:
        return vandermonde(REFERENCE_ENDS, self.degree) @ self._derivatives(field).T
