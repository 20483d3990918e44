"""Where the equations call for breaks, whatever the solution's coefficients say.

An error estimate cannot see what lies between the nodes. So the formulas are read: each root of a switching
function gets a break, and so does each place where a function of x alone changes within a narrow width, as
sech((x - 0.3)/1e-6) does. Such a place is a root or an extremum of the function's argument.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import atoms_of, nodes, operands, operation
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter, Scalar
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.functionals import Integral, all_atoms
from contdefl.problem.symbolic.switches import all_switches
from contdefl.spectral.expansion import Expansion, gauss_places
from contdefl.spectral.interval.mesh import Mesh, anchors_at, core_of
from contdefl.spectral.legendre import gauss_transform
from contdefl.spectral.measures.quantities import Quantities

X = Coordinate(0)
RINGS = np.array([-40, -8, -2, 2, 8, 40])  # breaks around a narrow feature, in widths; exp(-40) is rounding
ALIGNED = 1e-7  # of the piece. A switch that misses its break by d leaves an error of d^2.
NOISE = 1e-9  # a switching function that stays this small, for its largest size, has no sign there
MOST_ROOTS = 500
_OF_SIZE_ONE = {"exp", "expm1", "sinh", "cosh", "tanh", "sech", "csch", "erf", "erfc", "atan"}
_OF_OWN_SIZE = {"reciprocal", "power"}  # these change when their argument does by a share of itself
_FARTHEST = 1e15  # that is looked at towards an infinite end


class Features(NamedTuple):
    switches: Floats  # the roots
    centres: Floats  # of the narrow features
    widths: Floats

    def are_kept_by(self, mesh: Mesh) -> bool:
        return not (self._misses_switch(mesh) or self.too_wide(mesh.breaks[:-1], mesh.breaks[1:]).any())

    def too_wide(self, lows: Floats, highs: Floats) -> Any:
        """(features, pieces): whether the piece's nodes could miss the feature."""
        centres, widths = self.centres[:, None], self.widths[:, None]
        gaps = np.maximum(np.maximum(lows - centres, centres - highs), 0)
        return (gaps < 0.9 * RINGS[-1] * widths) & (highs - lows > 16 * widths + 8 * gaps)

    def imposed_on(self, mesh: Mesh, anchors: Floats) -> Mesh:
        if self._misses_switch(mesh):
            mesh = mesh.with_breaks_exactly_at(np.concatenate([anchors, self.switches]))
        unseen = self.too_wide(mesh.breaks[:-1], mesh.breaks[1:]).any(axis=1)
        return (
            mesh.with_breaks((self.centres[unseen, None] + self.widths[unseen, None] * RINGS).ravel())
            if unseen.any()
            else mesh
        )

    def lie_beyond(self, mesh: Mesh) -> bool:
        places = np.concatenate([self.switches, self.centres])
        return bool(((places < mesh.breaks[0]) | (places > mesh.breaks[-1])).any())

    def _misses_switch(self, mesh: Mesh) -> bool:
        places = self.switches[(mesh.breaks[0] < self.switches) & (self.switches < mesh.breaks[-1])]
        misses = np.abs(places - mesh.breaks[mesh.nearest_break(places)])
        return bool(
            (misses > np.maximum(ALIGNED * mesh.widths[mesh.piece_at(places)], mesh.thinnest(places))).any()
        )


NO_FEATURES = Features(*np.empty((3, 0)))


class FeatureFinder:
    """The parts of a model's equations that can have features."""

    def __init__(self, model: Model) -> None:
        self.model = model
        expressions = [formula.expression for formula in (*model.equations, *model.conditions)]
        inner = [atom.integrand.expression for atom in all_atoms(*expressions) if isinstance(atom, Integral)]
        calls = [
            node for node in nodes(*expressions, *inner) if operation(node) not in ("", "add", "multiply")
        ]
        self.terms = [Formula(node) for node in calls if _is_given(node)]
        self.arguments = list(
            dict.fromkeys(
                (Formula(operands(node)[0]), operation(node) in _OF_OWN_SIZE)
                for node in calls
                if operation(node) in _OF_SIZE_ONE | _OF_OWN_SIZE and _is_given(operands(node)[0])
            )
        )
        switches = all_switches((*model.equations, *model.conditions))
        self.given_switches = [switch for switch in switches if _is_given(switch.expression)]
        self.moving_switches = [switch for switch in switches if switch not in self.given_switches]
        given = [*self.given_switches, *(argument for argument, _ in self.arguments), *model.anchors]
        self._inputs = sorted({atom for formula in given for atom in formula.atoms} - {X}, key=repr)
        self.is_plain = not (self.arguments or switches)
        self._given_features = lru_cache(maxsize=256)(self._find)

    def given_features(self, point: Floats, scalars: Floats | None = None) -> Features:
        """Those that do not depend on the unknown functions."""
        if not (self.arguments or self.given_switches):
            return NO_FEATURES
        numbers = self.model.numbers(point, scalars)
        anchors = anchors_at(self.model, point, scalars)
        return self._given_features(tuple(float(numbers[atom]) for atom in self._inputs), core_of(anchors))

    def features(self, solution: Expansion, scales: Floats) -> Features:
        given = self.given_features(solution.parameters[0], solution.scalars[0])
        if (
            not self.moving_switches
            or (np.abs(solution.samples).max(axis=2)[0] <= NOISE * scales[: len(self.model.unknowns)]).all()
        ):
            return given
        places = np.union1d(np.add(*gauss_places(solution.breaks, solution.terms)), solution.breaks)
        roots = [_roots(_along(switch, solution), places, NOISE) for switch in self.moving_switches]
        return given._replace(switches=np.concatenate([given.switches, *roots]))

    def resolves_terms(self, mesh: Mesh, point: Floats) -> bool:
        terms = int(mesh.degrees.max()) + 1
        inputs = {
            **self.model.numbers(point),
            X: np.add(*gauss_places(mesh.breaks[None], terms)).reshape(-1, terms),
        }
        for term in self.terms:
            series = np.abs(term(inputs) @ gauss_transform(terms))
            if (series[:, -4:].sum(axis=1) > 0.1 * series.sum(axis=1).max()).any():
                return False
        return True

    def _find(self, values: tuple[float, ...], core: tuple[float, float]) -> Features:
        inputs = dict(zip(self._inputs, map(np.float64, values), strict=True))

        def on_line(formula: Formula) -> Callable[[Floats], Floats]:
            return lambda x: formula({**inputs, X: x}) + 0 * x

        outwards = np.geomspace(1 / _FARTHEST, _FARTHEST, 1000)
        far = [core[end] + (2 * end - 1) * outwards for end in (0, 1) if self.model.domain[0][end] is None]
        grid = np.unique(np.concatenate([np.linspace(*core, 1025), *far]))

        def landmarks(formula: Formula) -> tuple[Floats, Floats]:
            extrema = _roots(on_line(formula.derivative(X)), grid)
            return _roots(on_line(formula), np.union1d(grid, extrema)), extrema

        switches = [landmarks(switch)[0] for switch in self.given_switches]
        narrow = [np.empty((2, 0))]
        for argument, own_size in self.arguments:
            places = np.concatenate([*landmarks(argument), core])
            narrow.append(_widths(on_line(argument), places, own_size, grid[-1] - grid[0]))
        return Features(np.unique(np.concatenate([[], *switches])), *np.unique(np.hstack(narrow), axis=1))


finder_for = lru_cache(maxsize=32)(FeatureFinder)


def _is_given(expression: Any) -> bool:
    atoms = atoms_of(expression)
    return X in atoms and all(isinstance(atom, Coordinate | Parameter | Scalar) for atom in atoms)


def _along(formula: Formula, solution: Expansion) -> Callable[[Floats], Floats]:
    quantities = Quantities(solution)

    def value_of(atom: Atom, x: Floats) -> Floats:
        if isinstance(atom, Field):
            return solution.values(x, derivative=atom.derivative)[0, atom.unknown]
        return x if atom == X else quantities[atom][0]

    return lambda x: formula({atom: value_of(atom, x) for atom in formula.atoms})


def _roots(function: Callable[[Floats], Floats], grid: Floats, noise: float = 0.0) -> Floats:
    """Its changes of sign on the grid, each narrowed down to rounding. None if there are too many."""
    values = function(grid)
    signed = np.abs(values) > noise * np.abs(values[np.isfinite(values)]).max(initial=0)
    grid, above = grid[signed], values[signed] > 0
    changes = np.flatnonzero(above[1:] != above[:-1])
    if not 0 < len(changes) <= MOST_ROOTS:
        return np.empty(0)
    low, high, rows = grid[changes], grid[changes + 1], np.arange(len(changes))
    for _ in range(11):
        places = np.linspace(low, high, 33, axis=1)
        values = function(places)
        first = np.maximum(((values == 0) | ((values > 0) != above[changes, None])).argmax(axis=1), 1)
        low, high = places[rows, first - 1], places[rows, first]
    return high


def _widths(argument: Callable[[Floats], Floats], places: Floats, own_size: bool, length: float) -> Floats:
    """(2, features): the places from which the argument changes by its unit, and within what distance."""
    centre = argument(places)[:, None]
    distances = length * 0.5 ** np.arange(1, 130)
    change = np.fmax(*(np.abs(argument(places[:, None] + side * distances) - centre) for side in (-1, 1)))
    changed = change > (np.abs(centre) if own_size else 1)
    widths = distances[-1 - changed[:, ::-1].argmax(axis=1)]
    # A power of something that is zero there is smooth or singular, and the solution shows which.
    has_width = changed.any(axis=1) & (widths > np.maximum(1e-13 * np.abs(places), 1e-30 * length))
    return np.array([places, widths])[:, has_width & (own_size | (np.abs(centre[:, 0]) < RINGS[-1]))]
