"""The atoms that reduce a function over the domain to one number."""

from dataclasses import dataclass
from typing import Literal

from sympy import Expr

from contdefl.problem.symbolic.algebra import atoms_of
from contdefl.problem.symbolic.atoms import Atom, End, Field
from contdefl.problem.symbolic.formula import Formula

Place = End | Formula | None  # along one variable; None runs along it, as on a side


@dataclass(frozen=True)
class PointValue(Atom):
    """A field at one place. A place that is no end is a formula of the parameters and scalars."""

    field: Field
    place: tuple[Place, ...]
    side: int = 0  # -1 for the limit from below, 1 for that from above


@dataclass(frozen=True)
class Integral(Atom):
    integrand: Formula


@dataclass(frozen=True)
class Extremum(Atom):
    kind: Literal["max", "min"]
    argument: Formula


def inner_expressions(atom: Atom) -> list[Expr]:
    match atom:
        case Integral(inner) | Extremum(_, inner):
            return [inner.expression]
        case PointValue(_, place):
            return [part.expression for part in place if isinstance(part, Formula)]
    return []


def all_atoms(*expressions: Expr) -> list[Atom]:
    """The atoms, and after them those inside them."""
    atoms = atoms_of(*expressions)
    inner = [expression for atom in atoms for expression in inner_expressions(atom)]
    return atoms + all_atoms(*inner) if inner else atoms
