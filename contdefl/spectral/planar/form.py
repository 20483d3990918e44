"""A model as the terms of its weak form.

Inside, an equation is tested without integrating by parts, so it may be any function of the derivatives. A
condition that gives a value or a plate's slope outright is met by the basis, and any other by terms along its
side.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from sympy import Expr

from contdefl.arrays import Floats
from contdefl.problem.checks.sides import is_explicit
from contdefl.problem.model import Model, Role
from contdefl.problem.symbolic.algebra import ZERO, atoms_of, divide, negate
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter
from contdefl.problem.symbolic.formula import Bundle, Formula
from contdefl.problem.symbolic.functionals import Integral, PointValue, all_atoms
from contdefl.problem.symbolic.switches import pointwise_expressions
from contdefl.spectral.planar.boundary import Boundary, Penalty, Region, Term
from contdefl.spectral.planar.frame import PLAIN
from contdefl.spectral.planar.principal import Principal, increments, middle_radius
from contdefl.spectral.planar.traces import Trace

INSIDE: Region = (None, None)


class Differentiated:
    """Formulas, with their derivatives by all that depends on the solution."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        formulas = [*map(Formula, expressions)]
        self.values = Bundle(formulas)
        self._pairs = [
            (k, atom)
            for k, each in enumerate(expressions)
            for atom in atoms_of(each)
            if not isinstance(atom, Coordinate | Parameter | Penalty)
        ]
        self._all = Bundle([*formulas, *(formulas[k].derivative(atom) for k, atom in self._pairs)])
        self.fields = [atom for atom in atoms_of(*expressions) if isinstance(atom, Field)]

    def linearised(self, inputs: Mapping[Atom, Any]) -> tuple[list[Floats], list[tuple[int, Atom, Floats]]]:
        """The values; and the derivatives, each with the number of its formula and its atom."""
        results = self._all(inputs)
        count = len(results) - len(self._pairs)
        return results[:count], [
            (*pair, each) for pair, each in zip(self._pairs, results[count:], strict=True)
        ]


class Form:
    def __init__(self, model: Model) -> None:
        self.model, self.middle = model, middle_radius(model)
        self.principals = [Principal(model, unknown) for unknown in range(len(model.unknowns))]
        conditions = dict(zip(model.roles, model.conditions, strict=False))
        self.data = {
            role: Trace(_data(role, conditions.pop(role)), 1 - role.axis)
            for role in model.roles
            if 2 * role.order < model.orders[role.unknown] and is_explicit(role, conditions[role])
        }
        terms = [Term(INSIDE, i, PLAIN, negate(each.rest)) for i, each in enumerate(self.principals)]
        terms += Boundary(model, conditions, self.principals).terms()
        by_region: dict[Region, list[Term]] = {}
        for term in (each for each in terms if each.expression != ZERO):
            by_region.setdefault(term.region, []).append(term)
        self.regions = {
            region: (own, Differentiated([each.expression for each in own]))
            for region, own in by_region.items()
        }
        constraints = [each.expression for each in model.conditions[len(model.roles) :]]
        self.constraints = Differentiated(constraints)

        atoms = all_atoms(*(each.expression for each in terms), *constraints)
        self.fields = list(dict.fromkeys(atom for atom in atoms if isinstance(atom, Field)))
        self.point_values = list(dict.fromkeys(atom for atom in atoms if isinstance(atom, PointValue)))
        # An integral inside another comes before it.
        integrals = dict.fromkeys(atom for atom in reversed(atoms) if isinstance(atom, Integral))
        self.integrands = {atom: Differentiated([atom.integrand.expression]) for atom in integrals}
        self.is_pencil = any(map(increments, pointwise_expressions((*model.equations, *model.conditions))))

        ends = (end for pair in model.domain for end in pair if end)
        diffusions = (each for principal in self.principals for each in principal.diffusion or ())
        structure = Bundle([*ends, *(each.formula for each in self.data.values()), *diffusions])
        # The other parameters leave the modes and the lifting of the boundary data as they are.
        self.is_structural = [Parameter(k) in structure.atoms for k in range(len(model.parameters))]

    @property
    def has_evolution(self) -> bool:
        """Whether u_t = F defines an index. In a system, dividing an equation would change its time scale."""
        model, is_divided = self.model, any(each.is_divided for each in self.principals)
        is_local = not (model.scalars or self.point_values or self.integrands)
        return is_local and set(model.orders) == {2} and not (is_divided and len(model.unknowns) > 1)


form_of = lru_cache(maxsize=16)(Form)


def _data(role: Role, condition: Formula) -> Expr:
    rest = condition.substitute({role.value: 0.0}).expression
    return negate(divide(rest, condition.derivative(role.value).expression))
