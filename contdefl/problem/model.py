"""The mathematics of a problem, as the solver needs it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.guesses import Samples
from contdefl.problem.symbolic.algebra import nodes, operands, operation
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue, all_atoms

Domain = tuple[tuple[Formula | None, Formula | None], ...]  # for each variable; None is an infinite end


def has_centre(domain: Domain) -> bool:
    """Whether the first variable, read as a radius, starts at 0."""
    return bool(domain and domain[0][0] and domain[0][0].is_zero)


class Role(NamedTuple):
    """Of a condition along a side: it gives one unknown's derivative across the side, of this order."""

    axis: int
    end: End
    unknown: int
    order: int

    @property
    def place(self) -> tuple[End | None, ...]:
        return (self.end, None) if self.axis == 0 else (None, self.end)

    @property
    def value(self) -> PointValue:
        return PointValue(Field(self.unknown, along(self.axis, self.order)), self.place)


def along(axis: int, times: int) -> tuple[int, int]:
    """A derivative by one of two variables."""
    return (times, 0) if axis == 0 else (0, times)


@dataclass(frozen=True)
class Guess:
    """A start that the user gave, in terms of the variables and parameters. None is what was left out."""

    unknowns: tuple[Formula | Samples | None, ...]
    scalars: tuple[Formula | None, ...]


@dataclass(frozen=True)
class Model:
    variables: tuple[str, ...]
    unknowns: tuple[str, ...]
    parameters: tuple[str, ...]
    scalars: tuple[str, ...]
    typical_scalars: tuple[float, ...]
    domain: Domain
    equations: tuple[Formula, ...]  # each equals 0; equation i is paired with unknown i
    orders: tuple[int, ...]  # of each unknown in its own equation
    conditions: tuple[Formula, ...]  # each equals 0
    guesses: tuple[Guess, ...]
    interior: tuple[Formula, ...] = ()  # the points that an interval lists between its ends, ascending
    interfaces: tuple[Formula, ...] = ()  # those at which conditions take the place of continuity
    roles: tuple[Role, ...] = ()  # in two variables, of the first conditions; the others each fix a scalar
    periodic: tuple[int, ...] = ()  # of two variables, the axes that have no sides, and so no conditions
    is_polar: bool = False  # the factor r is in each integrand already
    linearised: Model | None = None  # its dynamics, if it has time derivatives; see `dynamics`

    @property
    def is_disc(self) -> bool:
        return self.is_polar and has_centre(self.domain)

    @cached_property
    def anchors(self) -> tuple[Formula, ...]:
        """The finite ends of the first variable and the points between them, ascending."""
        low, high = self.domain[0]
        return tuple(point for point in (low, *self.interior, high) if point is not None)

    @cached_property
    def is_linear(self) -> bool:
        """Then it has one solution, none, or a continuum."""
        formulas = (*self.equations, *self.conditions)
        atoms = all_atoms(*(formula.expression for formula in formulas))
        integrands = (atom.integrand for atom in atoms if isinstance(atom, Integral))
        places = [
            *self.anchors,
            *(place for atom in atoms if isinstance(atom, PointValue) for place in atom.place),
        ]
        is_free = any(isinstance(place, Formula) and _unknowns_in(place) for place in places)
        return not is_free and all(map(_is_affine, (*formulas, *integrands)))

    def numbers(self, parameters: Floats, scalars: Floats | None = None) -> dict[Atom, Floats]:
        """The inputs for formulas, from arrays along their last axis. Scalars are typical by default."""
        scalars = np.array(self.typical_scalars) if scalars is None else scalars
        return {
            **{Parameter(k): parameters[..., k] for k in range(len(self.parameters))},
            **{Scalar(k): scalars[..., k] for k in range(len(self.scalars))},
        }

    def ends(self, parameters: Floats, scalars: Floats | None = None) -> Floats:
        """(batch, variables, 2) for parameters (batch, P); an infinite end is -inf or inf."""
        values = self.numbers(parameters, scalars)
        ends = np.empty((*parameters.shape[:-1], len(self.variables), 2))
        for axis, (low, high) in enumerate(self.domain):
            ends[..., axis, 0] = -np.inf if low is None else low(values)
            ends[..., axis, 1] = np.inf if high is None else high(values)
        return ends

    def pickle_as(self, function: Callable[[Any], Model], source: object) -> None:
        """A model goes with every errand. Its source is quicker to send, and finds the compiled one again."""
        vars(self)["_recipe"] = function, (source,)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return vars(self).get("_recipe") or super().__reduce_ex__(protocol)

    def __hash__(self) -> int:
        return hash(self.equations[0])  # models are keys of caches in inner loops


def _unknowns_in(formula: Formula) -> list[Atom]:
    return [atom for atom in formula.atoms if not isinstance(atom, Coordinate | Parameter)]


def _is_affine(formula: Formula) -> bool:
    """A jump has no slope, so the operations are read too."""
    jumps = (
        Formula(operands(node)[0])
        for node in nodes(formula.expression)
        if operation(node) in ("step", "sign")
    )
    slopes = (formula.derivative(atom) for atom in _unknowns_in(formula))
    return not any(map(_unknowns_in, (*jumps, *slopes)))
