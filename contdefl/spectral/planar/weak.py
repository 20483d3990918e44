"""The Galerkin equations at one x and one parameter point: their residual, and their Jacobian."""

from typing import Any

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.symbolic.atoms import Atom, Coordinate, End, Field, Parameter, Scalar
from contdefl.problem.symbolic.functionals import PointValue
from contdefl.spectral.planar.axes import legendre_at
from contdefl.spectral.planar.basis import Basis, nodes_of
from contdefl.spectral.planar.boundary import Penalty, Region, Term
from contdefl.spectral.planar.form import INSIDE, Differentiated, Form
from contdefl.spectral.planar.frame import Derivative
from contdefl.spectral.planar.jacobian import Coupling, Jacobian

PENALTY = 10  # times the square of the degree; the form is coercive from 1 on

Loads = dict[tuple[int, Derivative], Floats]  # over the closed rule, by the unknown and its test derivative


class WeakForm:
    def __init__(self, form: Form, basis: Basis, x: Floats, parameters: Floats) -> None:
        self._form, self._basis, self._size, self._amplitudes = form, basis, len(x), basis.split(x)
        self._first_scalar = basis.parts[-1].stop
        self._numbers: dict[Atom, Any] = {Parameter(k): value for k, value in enumerate(parameters)}
        self._numbers.update((Scalar(k), value) for k, value in enumerate(x[self._first_scalar :]))
        self._fields = {
            field: basis.at_nodes(field, self._amplitudes[field.unknown]) for field in form.fields
        }
        self._diffusions = [
            norm * float(each.strength(self._numbers)) * each.is_diagonal
            for norm, each in zip(basis.norms, form.principals, strict=True)
        ]
        for value in form.point_values:
            series = basis.series(value.field.unknown, self._amplitudes[value.field.unknown])
            self._numbers[value] = (self._probe(value) * series).sum()
        for integral, integrand in form.integrands.items():
            (values,) = integrand.values(self._inputs(INSIDE, integrand))
            self._numbers[integral] = (values * self._areas).sum()

    def residual(self) -> Floats:
        loads: Loads = {}
        for region, (terms, formulas) in self._form.regions.items():
            for term, value in zip(terms, formulas.values(self._inputs(region, formulas)), strict=True):
                self._add(loads, (term.equation, term.test), term, value)
        return self._with_diffusion(self._tested(loads), self._form.constraints.values(self._numbers))

    def linearised(self) -> tuple[Floats, Jacobian]:
        basis, loads, couplings, columns = self._basis, Loads(), dict[Coupling, Floats](), dict[Atom, Loads]()
        for region, (terms, formulas) in self._form.regions.items():
            values, partials = formulas.linearised(self._inputs(region, formulas))
            for term, value in zip(terms, values, strict=True):
                self._add(loads, (term.equation, term.test), term, value)
            for k, atom, partial in partials:
                term = terms[k]
                if not isinstance(atom, Field):
                    self._add(columns.setdefault(atom, {}), (term.equation, term.test), term, partial)
                elif np.count_nonzero(partial):
                    coupling = Coupling(term.equation, term.test, atom.unknown, atom.derivative)
                    self._add(couplings, coupling, term, partial * basis.stretch_of(atom.derivative))
        constraints, partials = self._form.constraints.linearised(self._numbers)
        vectors = {atom: self._tested(each) for atom, each in columns.items()}
        for k, atom, partial in partials:
            vectors.setdefault(atom, np.zeros(self._size))[self._first_scalar + k] = partial
        gradients = self._gradients() if vectors else {}
        outer = np.reshape([[*vectors.values()], [gradients[atom] for atom in vectors]], (2, -1, self._size))
        jacobian = Jacobian(basis, basis.frames, self._diffusions, couplings, outer[0], outer[1])
        return self._with_diffusion(self._tested(loads), constraints), jacobian

    def _inputs(self, region: Region, formulas: Differentiated) -> dict[Atom, Any]:
        basis, nodes = self._basis, nodes_of(region)
        inputs = self._numbers | {field: self._fields[field][nodes] for field in formulas.fields}
        inputs |= {Coordinate(0): basis.places[0][nodes[0], None], Coordinate(1): basis.places[1][nodes[1]]}
        if region != INSIDE:
            inputs |= {Penalty(axis): PENALTY * basis.degree**2 * basis.stretch[axis] for axis in (0, 1)}
        return inputs

    def _add(self, sums: dict[Any, Floats], key: Any, term: Term, values: Floats) -> None:
        """Weighted for the integral over the term's region, of which a side has no width to map."""
        basis, nodes = self._basis, nodes_of(term.region)
        if term.region != INSIDE:
            values = values * basis.stretch_of(
                tuple(k + (end is not None) for k, end in zip(term.test, term.region, strict=True))
            )
        if key not in sums:
            sums[key] = np.zeros(basis.weights.shape)
        sums[key][nodes] += values * basis.weights[nodes]

    def _tested(self, loads: Loads) -> Floats:
        vector = np.zeros(self._size)
        for (unknown, test), load in loads.items():
            vector[self._basis.parts[unknown]] += self._basis.frames[unknown].tested(load, test).ravel()
        return vector

    def _with_diffusion(self, residual: Floats, constraints: list[Floats]) -> Floats:
        basis = self._basis
        for part, frame, diffusion, x in zip(
            basis.parts, basis.frames, self._diffusions, self._amplitudes, strict=True
        ):
            residual[part] += (diffusion * frame.stiffness * x).ravel()
        residual[self._first_scalar :] = constraints
        return residual

    def _gradients(self) -> dict[Atom, Floats]:
        """By x, of each scalar, point value and integral."""
        basis, form = self._basis, self._form
        gradients: dict[Atom, Floats] = {
            Scalar(k): np.eye(1, self._size, self._first_scalar + k)[0]
            for k in range(len(form.model.scalars))
        }
        for value in form.point_values:
            gradients[value], unknown = np.zeros(self._size), value.field.unknown
            gradients[value][basis.parts[unknown]] = (
                basis.frames[unknown].tested_series(self._probe(value)).ravel()
            )
        for integral, integrand in form.integrands.items():
            partials = [
                (atom, each * self._areas)
                for _, atom, each in integrand.linearised(self._inputs(INSIDE, integrand))[1]
            ]
            loads = {
                (atom.unknown, atom.derivative): np.pad(each * basis.stretch_of(atom.derivative), 1)
                for atom, each in partials
                if isinstance(atom, Field)
            }
            inner = (each.sum() * gradients[atom] for atom, each in partials if not isinstance(atom, Field))
            gradients[integral] = self._tested(loads) + sum(inner)
        return gradients

    @property
    def _areas(self) -> Floats:
        return self._basis.plain_weights[1:-1, 1:-1] / self._basis.stretch.prod()

    def _probe(self, value: PointValue) -> Floats:
        """The weights of the Legendre coefficients in it."""
        basis, factors = self._basis, []
        for axis, (place, times) in enumerate(zip(value.place, value.field.derivative, strict=True)):
            assert place is not None
            at = (
                2.0 * place
                if isinstance(place, End)
                else (place(self._numbers) - basis.domain[axis, 0]) * basis.stretch[axis]
            )
            factors.append(legendre_at(np.array([at - 1.0]), basis.degree, times))
        return factors[0] * factors[1].T * basis.stretch_of(value.field.derivative)
