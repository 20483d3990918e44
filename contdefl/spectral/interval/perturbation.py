"""The linear equations that a small disturbance of a second-order steady state obeys."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.model import Model
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter
from contdefl.problem.symbolic.formula import Bundle
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.interval.state import State


@dataclass(frozen=True)
class Perturbation:
    """v_t = diffusion v'' + drift v' + reaction v on [-1, 1], for a batch of states.

    Each equation is signed so that its own diffusion is positive, wherever that can be done.
    """

    terms: Floats  # (derivative, batch, equation, unknown, node): the reaction, the drift and the diffusion
    conditions: Floats  # (batch, condition, unknown, end, derivative): homogeneous, in the values and slopes

    def __getitem__(self, rows: Ints | Bools) -> "Perturbation":
        return Perturbation(self.terms[:, rows], self.conditions[rows])

    @property
    def own_diffusion(self) -> Floats:
        """(batch, equation, node)"""
        return np.einsum("biiq->biq", self.terms[2])


class Partials:
    """The derivatives of a model's equations and conditions that make up its perturbation."""

    def __init__(self, model: Model) -> None:
        self._count = len(model.unknowns)
        self._terms, self._conditions, formulas = [], [], []
        for i, equation in enumerate(model.equations):
            for atom in equation.atoms:
                if isinstance(atom, Field):
                    self._terms.append((atom.derivative[0], i, atom.unknown))
                    formulas.append(equation.derivative(atom))
        self.depend_on_place = any(Coordinate(0) in formula.atoms for formula in formulas)
        for i, condition in enumerate(model.conditions):
            for atom in condition.atoms:
                if isinstance(atom, PointValue) and isinstance(end := atom.place[0], End):
                    self._conditions.append((i, atom.field.unknown, int(end), atom.field.derivative[0]))
                    formulas.append(condition.derivative(atom))
        self._bundle = Bundle(formulas)

    def at(self, state: State) -> Perturbation:
        batch, count = len(state.x), self._count
        values = self._bundle(state)
        terms = np.zeros((3, batch, count, count, len(state.space.nodes)))
        for (times, i, j), value in zip(self._terms, values, strict=False):
            terms[times, :, i, j] = value * state.stretch**times
        terms *= np.sign(np.einsum("bii->bi", terms[2, ..., 0]))[:, :, None, None]
        conditions = np.zeros((batch, 2 * count, count, 2, 2))
        for (i, j, end, times), value in zip(self._conditions, values[len(self._terms) :], strict=True):
            conditions[:, i, j, end, times, None] = value * state.stretch**times
        return Perturbation(terms, conditions)


@lru_cache(maxsize=16)
def partials_of(model: Model) -> Partials | None:
    """None unless the model is the steady state of second-order equations with conditions at the ends."""
    if model.scalars or set(model.orders) != {2}:
        return None
    local = all(_is_second_order(atom) for equation in model.equations for atom in equation.atoms)
    at_ends = all(_is_at_an_end(atom) for condition in model.conditions for atom in condition.atoms)
    return Partials(model) if local and at_ends else None


def _is_second_order(atom: Atom) -> bool:
    return isinstance(atom, Parameter | Coordinate) or (isinstance(atom, Field) and atom.derivative[0] <= 2)


def _is_at_an_end(atom: Atom) -> bool:
    if isinstance(atom, PointValue):
        return isinstance(atom.place[0], End) and atom.field.derivative[0] <= 1
    return isinstance(atom, Parameter)
