"""Where the equations call for breaks, whatever the solution's coefficients say.

An error estimate cannot see what lies between the nodes. So the formulas are read: each root of a switching
function gets a break, and so does each place where a function changes within a narrow width, as
sech((x - 0.3)/1e-6) and exp(-((u - 1)/1e-4)^2) do. Such a place is a root or an extremum of its argument.
"""

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.problem.model import Model
from contdefl.problem.symbolic.algebra import atoms_of, nodes, operands, operation
from contdefl.problem.symbolic.atoms import Atom, Coordinate, Field, Parameter, Scalar
from contdefl.problem.symbolic.calculus import total_derivative
from contdefl.problem.symbolic.formula import Formula
from contdefl.problem.symbolic.switches import all_switches, pointwise_expressions
from contdefl.spectral.expansion import Expansion, gauss_places
from contdefl.spectral.interval.mesh import MAX_PIECES, Mesh, anchors_at, core_of
from contdefl.spectral.legendre import gauss_transform
from contdefl.spectral.measures.points import values_at
from contdefl.spectral.measures.quantities import Quantities
from contdefl.spectral.metric import sizes

Graph = Callable[[Floats], Floats]
X = Coordinate(0)
RINGS = np.array([-40, -8, -2, 2, 8, 40])  # breaks around a narrow feature, in widths; exp(-40) is rounding
ALIGNED = 1e-7  # of the piece. A switch that misses its break by d leaves an error of d^2.
NOISE = 1e-9  # a switching function that stays this small, for its largest size, has no sign there
MOST_ROOTS = MAX_PIECES
OUT_OF_VIEW = 20  # the change of its argument from which a term like exp or sech can vanish at every node
_OF_SIZE_ONE = {"exp", "expm1", "sinh", "cosh", "tanh", "sech", "csch", "erf", "erfc", "atan"}
_OF_OWN_SIZE = {"reciprocal", "power"}  # these change when their argument does by a share of itself
_EVEN_CUTS = np.linspace(0, 1, 33)
_AROUND_A_ROOT = np.outer([-1, 1], 10 ** -np.arange(2.0, 17)).ravel()
_FARTHEST = 1e15  # that is looked at towards an infinite end


class Features(NamedTuple):
    switches: Floats  # the roots
    centres: Floats  # of the narrow features
    widths: Floats

    @property
    def are_none(self) -> bool:
        return not (len(self.switches) or len(self.centres))

    def are_kept_by(self, mesh: Mesh) -> bool:
        return not (self._misses_switch(mesh) or self.too_wide(mesh.breaks[:-1], mesh.breaks[1:]).any())

    def too_wide(self, lows: Floats, highs: Floats) -> Any:
        """(features, pieces): whether the piece's nodes could miss the feature."""
        centres, widths = self.centres[:, None], self.widths[:, None]
        gaps = np.maximum(np.maximum(lows - centres, centres - highs), 0)
        return (gaps < 0.9 * RINGS[-1] * widths) & (highs - lows > 16 * widths + 8 * gaps)

    def imposed_on(self, mesh: Mesh, anchors: Floats) -> Mesh:
        if self.are_none:
            return mesh
        if self._misses_switch(mesh):
            mesh = mesh.with_breaks_exactly_at(np.concatenate([anchors, self.switches]))
        unseen = self.too_wide(mesh.breaks[:-1], mesh.breaks[1:]).any(axis=1)
        return (
            mesh.with_breaks((self.centres[unseen, None] + self.widths[unseen, None] * RINGS).ravel())
            if unseen.any()
            else mesh
        )

    @property
    def breaks(self) -> Floats:
        return np.append(self.switches, self.centres[:, None] + self.widths[:, None] * RINGS)

    def lie_beyond(self, mesh: Mesh) -> bool:
        if self.are_none:
            return False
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
    """The parts of some formulas that can have features. *Given* ones do not hold the unknown functions."""

    def __init__(self, model: Model, formulas: tuple[Formula, ...] = ()) -> None:
        """By default the formulas are the equations and conditions."""
        self.model, formulas = model, formulas or (*model.equations, *model.conditions)
        expressions = pointwise_expressions(formulas)
        calls = [node for node in nodes(*expressions) if operation(node) not in ("", "add", "multiply")]
        self.terms = [Formula(node) for node in calls if _is_given(node)]
        pairs = dict.fromkeys(
            (Formula(operands(node)[0]), operation(node) in _OF_OWN_SIZE)
            for node in calls
            if operation(node) in _OF_SIZE_ONE | _OF_OWN_SIZE
        )
        self.arguments = [pair for pair in pairs if _is_given(pair[0].expression)]
        # A power has tails, which the nodes see wherever it is.
        self.moving_arguments = [each for each, own_size in pairs if _moves(each) and not own_size]
        switches = all_switches(formulas)
        self.given_switches = [switch for switch in switches if _is_given(switch.expression)]
        self.moving_switches = [switch for switch in switches if switch not in self.given_switches]
        given = [*self.given_switches, *(argument for argument, _ in self.arguments), *model.anchors]
        self._inputs = sorted({atom for formula in given for atom in formula.atoms} - {X}, key=repr)
        self._given_features = lru_cache(maxsize=256)(self._find)

    def may_have_features(self, solutions: Expansion) -> Bools:
        """A quick look at a batch."""
        always = bool(self.arguments or self.given_switches or self.moving_switches)
        return reduce(np.logical_or, self._sweeps(solutions), np.full(len(solutions), always))

    def given_features(self, point: Floats, scalars: Floats | None = None) -> Features:
        """Those that do not depend on the unknown functions."""
        if not (self.arguments or self.given_switches):
            return NO_FEATURES
        numbers = self.model.numbers(point, scalars)
        anchors = anchors_at(self.model, point, scalars)
        return self._given_features(tuple(float(numbers[atom]) for atom in self._inputs), core_of(anchors))

    def features(self, solution: Expansion, scales: Floats) -> Features:
        """Of one solution."""
        switches, *narrow = given = self.given_features(solution.parameters[0], solution.scalars[0])
        arguments = list(compress(self.moving_arguments, self._sweeps(solution)))
        if not (arguments or self.moving_switches) or (sizes(solution)[0] <= NOISE * scales).all():
            return given
        grid = np.union1d(np.add(*gauss_places(solution.breaks, solution.terms)), solution.breaks)
        along, found = partial(_along, solution), [np.array(narrow)]
        roots = [_landmarks(along, switch, grid, NOISE)[0] for switch in self.moving_switches]
        for argument in arguments:
            places = np.concatenate([*_landmarks(along, argument, grid, NOISE), grid[[0, -1]]])
            found.append(_widths(along(argument), places, False, grid[-1] - grid[0]))
        return Features(np.concatenate([switches, *roots]), *np.hstack(found))

    def _sweeps(self, solutions: Expansion) -> list[Bools]:
        """For each moving argument, the rows in which it changes enough to take a term from view."""
        if not self.moving_arguments:
            return []
        places = np.add(*gauss_places(solutions.breaks, solutions.terms))
        values = (_at(solutions, argument, places) for argument in self.moving_arguments)
        return [np.ptp(each, axis=1) > OUT_OF_VIEW for each in values]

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

        def on_line(formula: Formula) -> Graph:
            return lambda x: formula({**inputs, X: x}) + 0 * x

        outwards = np.geomspace(1 / _FARTHEST, _FARTHEST, 1000)
        far = [core[end] + (2 * end - 1) * outwards for end in (0, 1) if self.model.domain[0][end] is None]
        grid = np.unique(np.concatenate([np.linspace(*core, 1025), *far]))

        switches = [_landmarks(on_line, switch, grid)[0] for switch in self.given_switches]
        narrow = [np.empty((2, 0))]
        for argument, own_size in self.arguments:
            places = np.concatenate([*_landmarks(on_line, argument, grid), core])
            narrow.append(_widths(on_line(argument), places, own_size, grid[-1] - grid[0]))
        return Features(np.unique(np.concatenate([[], *switches])), *np.unique(np.hstack(narrow), axis=1))


finder_for = lru_cache(maxsize=32)(FeatureFinder)


def _is_given(expression: Any) -> bool:
    atoms = atoms_of(expression)
    return X in atoms and all(isinstance(atom, Coordinate | Parameter | Scalar) for atom in atoms)


def _moves(formula: Formula) -> bool:
    return any(isinstance(atom, Field) for atom in formula.atoms)


def _at(solutions: Expansion, formula: Formula, places: Floats) -> Floats:
    """(batch, places)"""
    quantities = Quantities(solutions)

    def value_of(atom: Atom) -> Floats:
        if isinstance(atom, Field):
            return values_at(solutions, atom.derivative, [places])[:, atom.unknown]
        return places if atom == X else quantities[atom][:, None]

    return formula({atom: value_of(atom) for atom in formula.atoms}) + 0 * places


def _along(solution: Expansion, formula: Formula) -> Graph:
    return lambda x: _at(solution, formula, x.reshape(1, -1)).reshape(x.shape)


@lru_cache(maxsize=64)
def _slope(formula: Formula) -> Formula:
    return Formula(total_derivative(formula.expression, 0))


def _landmarks(
    along: Callable[[Formula], Graph], formula: Formula, grid: Floats, noise: float = 0.0
) -> tuple[Floats, Floats]:
    """Its roots and its extrema. Two roots may lie between neighbours of the grid, with an extremum."""
    extrema = _roots(along(_slope(formula)), grid, noise)
    return _roots(along(formula), np.union1d(grid, extrema), noise), extrema


def _roots(function: Graph, grid: Floats, noise: float = 0.0) -> Floats:
    """Its changes of sign on the grid, each narrowed down to rounding. None if there are too many."""
    values = function(grid)
    signed = np.abs(values) > noise * np.abs(values[np.isfinite(values)]).max(initial=0)
    grid, above = grid[signed], values[signed] > 0
    changes = np.flatnonzero(above[1:] != above[:-1])
    if not 0 < len(changes) <= MOST_ROOTS:
        return np.empty(0)
    low, high, rows = grid[changes], grid[changes + 1], np.arange(len(changes))
    at_low, at_high, narrow = values[signed][changes], values[signed][changes + 1], (high - low) / 32**11
    for _ in range(11):  # even cuts serve a jump, and those around the secant's root anything smooth
        secants = np.nan_to_num(at_low / (at_low - at_high))[:, None] + _AROUND_A_ROOT
        shares = np.sort(np.hstack([secants.clip(0, 1), _EVEN_CUTS + 0 * secants[:, :1]]))
        places = np.where(shares < 1, low[:, None] + (high - low)[:, None] * shares, high[:, None])
        values = function(places)
        first = np.maximum(((values == 0) | ((values > 0) != above[changes, None])).argmax(axis=1), 1)
        (low, high), (at_low, at_high) = (each[rows, [first - 1, first]] for each in (places, values))
        if ((high - low <= narrow) | (np.nextafter(low, np.inf) >= high)).all():
            break
    return high


def _widths(argument: Graph, places: Floats, own_size: bool, length: float) -> Floats:
    """(2, features): the places from which the argument changes by its unit, and within what distance."""
    centre = argument(places)[:, None]
    distances = length * 0.5 ** np.arange(1, 130)
    change = np.fmax(*(np.abs(argument(places[:, None] + side * distances) - centre) for side in (-1, 1)))
    changed = change > (np.abs(centre) if own_size else 1)
    widths = distances[-1 - changed[:, ::-1].argmax(axis=1)]
    # A power of something that is zero there is smooth or singular, and the solution shows which.
    has_width = changed.any(axis=1) & (widths > np.maximum(1e-13 * np.abs(places), 1e-30 * length))
    return np.array([places, widths])[:, has_width & (own_size | (np.abs(centre[:, 0]) < RINGS[-1]))]
