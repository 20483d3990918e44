"""The inputs that a formula can depend on. Those that hold formulas themselves are in `functionals`."""

from dataclasses import dataclass
from enum import IntEnum


class End(IntEnum):
    """An end of the domain along one variable, finite or not."""

    LOW = 0
    HIGH = 1


class Atom:
    """An input. Atoms with equal fields are the same input."""


@dataclass(frozen=True)
class Coordinate(Atom):
    """An independent variable."""

    axis: int


@dataclass(frozen=True)
class Parameter(Atom):
    position: int


@dataclass(frozen=True)
class Scalar(Atom):
    """An unknown number."""

    position: int


@dataclass(frozen=True)
class Field(Atom):
    """An unknown function, differentiated `derivative[axis]` times along each variable."""

    unknown: int
    derivative: tuple[int, ...]


@dataclass(frozen=True)
class FieldRate(Field):
    """That, differentiated `order` times in time. Only what is typed has rates; no model does."""

    order: int


@dataclass(frozen=True)
class ScalarRate(Scalar):
    order: int
