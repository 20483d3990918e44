"""The inputs that a formula can depend on."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from contdefl.problem.formula import Formula


class End(IntEnum):
    """An end of the domain along one variable, finite or not."""

    LOW = 0
    HIGH = 1


@dataclass(frozen=True)
class Coordinate:
    """An independent variable."""

    axis: int


@dataclass(frozen=True)
class Parameter:
    position: int


@dataclass(frozen=True)
class Scalar:
    """An unknown number."""

    position: int


@dataclass(frozen=True)
class Field:
    """An unknown function, differentiated `derivative[axis]` times along each variable."""

    unknown: int
    derivative: tuple[int, ...]


@dataclass(frozen=True)
class PointValue:
    """A field at one place.

    For each variable the place is an end, a formula of the parameters, or None where it runs along a
    side of a rectangle.
    """

    field: Field
    place: tuple[End | Formula | None, ...]


@dataclass(frozen=True)
class Integral:
    integrand: Formula


@dataclass(frozen=True)
class Extremum:
    kind: Literal["max", "min"]
    argument: Formula


Atom = Coordinate | Parameter | Scalar | Field | PointValue | Integral | Extremum
