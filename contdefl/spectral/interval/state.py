"""The values that formulas take on a batch of trial functions, and their gradients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue
from contdefl.spectral.legendre import vandermonde

if TYPE_CHECKING:
    from contdefl.spectral.interval.space import Space


class State(dict[Atom, Floats]):
    """Maps each atom to its values, (batch, nodes) or (batch, 1), working them out when first asked."""

    def __init__(self, space: Space, x: Floats, parameters: Floats) -> None:
        self.space, self.x, self.parameters = space, x, parameters
        self.ends = space.ends(parameters)
        self.stretch = 2 / (self.ends[:, 1:] - self.ends[:, :1])
        self.weights = [
            np.concatenate([x[:, block], values], axis=1)
            for block, values in zip(space.blocks, space.constraint_values(parameters), strict=False)
        ]

    def __missing__(self, atom: Atom) -> Floats:
        space = self.space
        match atom:
            case Field(unknown, (times,)):
                value = self.weights[unknown] @ space.at_nodes(atom)
                if times:
                    value *= self.stretch**times
            case Parameter(position):
                value = self.parameters[:, position, None]
            case Coordinate():
                value = self.ends[:, :1] + (space.nodes + 1) / self.stretch
            case Scalar(position):
                value = self.x[:, space.scalar_block(position)] * space.scalar_sizes[position]
            case PointValue(field):
                value = (self.weights[field.unknown] * self._functional(atom)).sum(axis=1, keepdims=True)
            case Integral(integrand):
                value = (integrand(self) * self._quadrature()).sum(axis=1, keepdims=True)
            case _:
                raise KeyError(atom)
        self[atom] = value
        return value

    def gradient(self, formula: Formula, quadrature: Floats | None = None) -> Floats:
        """(batch, size): the gradient of a number, or of an integrand's sum with the quadrature's weights."""
        space = self.space
        total = np.zeros_like(self.x)
        for atom in sorted(formula.atoms, key=repr):
            if isinstance(atom, Parameter | Coordinate):
                continue
            slope = formula.derivative(atom)(self)
            if isinstance(atom, Field):
                assert quadrature is not None
                on_functions = (slope * quadrature) @ space.at_nodes(atom).T
                self._add(total, atom, on_functions * self.stretch ** atom.derivative[0])
                continue
            if quadrature is not None:
                slope = (slope * quadrature).sum(axis=1, keepdims=True)
            match atom:
                case Scalar(position):
                    total[:, space.scalar_block(position)] += slope * space.scalar_sizes[position]
                case PointValue(field):
                    self._add(total, field, slope * self._functional(atom))
                case Integral(integrand):
                    total += slope * self.gradient(integrand, self._quadrature())
        return total

    def _add(self, total: Floats, field: Field, on_functions: Floats) -> None:
        block = self.space.blocks[field.unknown]
        total[:, block] += on_functions[:, : block.stop - block.start]

    def _quadrature(self) -> Floats:
        return self.space.node_weights / self.stretch

    def _functional(self, value: PointValue) -> Floats:
        """The point value of each trial and lifting function."""
        field, (place,) = value.field, value.place
        assert place is not None
        if isinstance(place, End):
            on_functions = self.space.at_ends(field)[place]
        else:
            mapped = ((place(self) - self.ends[:, :1]) * self.stretch - 1)[:, 0]
            mapped = np.where(np.abs(mapped) <= 1 + 1e-12, mapped, np.nan)
            on_functions = vandermonde(mapped, self.space.degree) @ self.space.derivatives(field).T
        return on_functions * self.stretch ** field.derivative[0]
