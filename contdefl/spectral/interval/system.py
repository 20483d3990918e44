"""The Legendre Petrov-Galerkin equations on an interval.

Each equation F = 0 is tested against the rows of T at the Gauss nodes, so the residual is T F and the
Jacobian is the sum over k of T diag(dF/du^(k)) D_k. Conditions that the trial space does not meet follow
as rows.
"""

from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Field, Scalar
from contdefl.problem.symbolic.formula import Bundle
from contdefl.spectral.dense import DenseFactors
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.interval.basis import galerkin_tests
from contdefl.spectral.interval.constraints import split_conditions
from contdefl.spectral.interval.space import Space, consecutive_blocks
from contdefl.spectral.interval.stability import unstable_modes
from contdefl.spectral.interval.state import State
from contdefl.spectral.legendre import gauss_vandermonde
from contdefl.spectral.system import Resolution


class Pointwise:
    """A model's equations and their partial derivatives, compiled once for all degrees."""

    def __init__(self, model: Model) -> None:
        self.fields: dict[tuple[int, int], list[Field]] = {}  # by (equation, unknown)
        self.scalars: list[tuple[int, Scalar]] = []
        for i, equation in enumerate(model.equations):
            for atom in sorted(equation.atoms, key=repr):
                if isinstance(atom, Field):
                    self.fields.setdefault((i, atom.unknown), []).append(atom)
                elif isinstance(atom, Scalar):
                    self.scalars.append((i, atom))
        pairs: list[tuple[int, Atom]] = [
            (i, field) for (i, _), fields in self.fields.items() for field in fields
        ]
        pairs += self.scalars
        partials = [model.equations[i].derivative(atom) for i, atom in pairs]
        self.equations = Bundle(model.equations)
        self.equations_and_partials = Bundle([*model.equations, *partials])


pointwise = lru_cache(maxsize=16)(Pointwise)


class IntervalSystem:
    products = None

    def __init__(self, model: Model, resolution: Resolution) -> None:
        self.model, self.resolution = model, resolution
        self.space = space = Space(model, resolution)
        self.appended = split_conditions(model)[1]
        self._pointwise = pointwise(model)

        weighted = gauss_vandermonde(len(space.nodes), space.degree).T * space.node_weights
        tests = [galerkin_tests(space.degree, order) for order in model.orders]
        self.tests = [functions @ weighted[: functions.shape[1]] for functions in tests]
        # (nodes, derivatives, trial functions), so that one product sums the terms at each node.
        self._trials = {
            (i, j): np.stack(
                [space.at_nodes(field)[: space.trials[j].size].T for field in fields], axis=1
            ).copy()
            for (i, j), fields in self._pointwise.fields.items()
        }
        self.unknown_blocks = space.blocks
        self.equation_blocks = consecutive_blocks([len(test) for test in tests] + [1] * len(self.appended))
        self.size = space.blocks[-1].stop
        self.wavenumbers = np.concatenate([np.arange(b.stop - b.start, dtype=float) for b in space.blocks])

    def pack(self, expansion: Expansion) -> Floats:
        space = self.space
        values = space.constraint_values(expansion.parameters)
        functions = [t.project(expansion.coefficients[:, j], values[j]) for j, t in enumerate(space.trials)]
        return np.concatenate([*functions, expansion.scalars / space.scalar_sizes], axis=1)

    def unpack(self, x: Floats, parameters: Floats) -> Expansion:
        space = self.space
        state = State(space, x, parameters)
        coefficients = [w @ trial.functions for w, trial in zip(state.weights, space.trials, strict=True)]
        scalars = x[:, self.size - len(space.scalar_sizes) :] * space.scalar_sizes
        domain = np.broadcast_to(state.ends, (len(x), 2))[:, None].copy()
        return Expansion(self.model, np.stack(coefficients, axis=1), scalars, parameters, domain)

    def residual(self, x: Floats, parameters: Floats) -> Floats:
        state = State(self.space, x, parameters)
        return self._tested(self._pointwise.equations(state), state)

    def jacobian(self, x: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        space, rows = self.space, self.equation_blocks
        state = State(space, x, parameters)
        values = self._pointwise.equations_and_partials(state)
        partials = iter(values[len(self.tests) :])
        shape = (len(x), len(space.nodes))
        matrices = np.zeros((len(x), self.size, self.size))
        for (i, j), fields in self._pointwise.fields.items():
            slopes = np.empty((shape[1], shape[0], len(fields)))
            for k, field in enumerate(fields):
                slopes[:, :, k].T[:] = next(partials) * state.stretch ** field.derivative[0]
            at_nodes = (slopes @ self._trials[i, j]).transpose(1, 0, 2)
            np.matmul(self.tests[i], at_nodes, out=matrices[:, rows[i], space.blocks[j]])
        for i, scalar in self._pointwise.scalars:
            slope = np.broadcast_to(next(partials) * space.scalar_sizes[scalar.position], shape)
            matrices[:, rows[i], space.scalar_block(scalar.position).start] = slope @ self.tests[i].T
        for block, condition in zip(rows[len(self.tests) :], self.appended, strict=True):
            matrices[:, block.start] = state.gradient(condition)
        return self._tested(values, state), matrices

    def linearize(self, x: Floats, parameters: Floats) -> "IntervalLinearization":
        return IntervalLinearization(self, x, parameters)

    def _tested(self, values: list[Floats], state: State) -> Floats:
        residual = np.empty_like(state.x)
        shape = (len(residual), len(self.space.nodes))
        for block, test, value in zip(self.equation_blocks, self.tests, values, strict=False):
            residual[:, block] = (value if np.shape(value) == shape else np.full(shape, value)) @ test.T
        for block, condition in zip(self.equation_blocks[len(self.tests) :], self.appended, strict=True):
            residual[:, block] = condition(state)
        return residual


class IntervalLinearization:
    def __init__(self, system: IntervalSystem, x: Floats, parameters: Floats) -> None:
        self._system, self._x, self._parameters = system, x, parameters
        self.residual, matrices = system.jacobian(x, parameters)
        self._factors = DenseFactors(matrices)
        self.solve = self._factors.solve

    def signature(self, rows: Ints) -> tuple[Ints, Ints]:
        index = unstable_modes(self._system.space, self._x[rows], self._parameters[rows])
        return self._factors.signs(rows), index
