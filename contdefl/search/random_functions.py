"""Random smooth functions, and mixtures of given ones, at the nodes of a space.

Values are (batch, unknowns, nodes). Places lie on the unit interval or square, where each piece has an equal
share. So a shape is as likely to fall inside a thin layer as outside it.
"""

from functools import reduce
from itertools import product

import numpy as np
from numpy.random import Generator
from scipy.special import jv

from contdefl.arrays import Floats
from contdefl.problem.symbolic.atoms import End
from contdefl.problem.symbolic.functionals import Place, PointValue
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.legendre import gauss
from contdefl.spectral.measures.points import values_at

NODES_PER_HALF_WAVE = 4


class RandomFunctions:
    def __init__(self, blank: Expansion, degree: int) -> None:
        """`blank` is any function on the space, and `degree` that of a polynomial as sharp."""
        self._blank, self.degree, self._unknowns = blank, degree, len(blank.model.unknowns)
        own, pieces = (gauss(blank.terms)[0] + 1) / 2, len(blank.degrees)
        self._axes = [(np.arange(pieces)[:, None] + own).ravel() / pieces, own][: blank.variables]
        self._periodic, self._is_disc = blank.model.periodic, blank.model.is_disc
        self.points = np.reshape(np.meshgrid(*self._axes, indexing="ij"), (blank.variables, -1))

    def coordinates(self, points: Floats) -> list[Floats]:
        """The user's, from places along the first axis of `points`."""
        edges = [self._blank.breaks[0], *self._blank.domain[0, 1:]]
        return [
            np.interp(along, np.linspace(0, 1, len(ends)), ends)
            for along, ends in zip(points, edges, strict=True)
        ]

    def waves(self, rng: Generator, count: int) -> Floats:
        """One to three standing waves. Some are flattened into plateaus."""
        highest, variables = self.degree / NODES_PER_HALF_WAVE, len(self._axes)
        terms = (count, self._unknowns, 3, variables, 1)
        half_waves = np.floor((highest + 1) ** rng.random(terms))
        # The quarter waves by which each end is shifted: 0 suits a fixed value there, and 1 a fixed slope.
        low, high = (rng.random((2, count, self._unknowns, 1, variables, 1)) < 0.3) / 2
        high = np.where(rng.random(high.shape) < 0.5, low, high)
        for axis in self._periodic:  # whole waves, which are mostly cosines
            half_waves[..., axis, :] = 2 * (half_waves[..., axis, :] // 2)
            low[..., axis, :], high[..., axis, :] = 0.5 - low[..., axis, :], low[..., axis, :] - 0.5
        if self._is_disc:
            low[..., 0, :] = 0.5
        phases = (np.pi * (low + (half_waves - low - high) * along) for along in self._axes)
        factors = [np.sin(phase[..., axis, :]) for axis, phase in enumerate(phases)]
        if self._is_disc:  # a wave around dies away towards the centre
            factors[0] = factors[0] * np.tanh(3 * self._axes[0]) ** (half_waves[..., 1, :] / 2)
        waves = _products(factors)
        weights = rng.standard_normal(terms[:3]) * (np.arange(3) < rng.integers(1, 4, (count, 1, 1)))
        shapes = unit_height((weights[..., None] * waves).sum(axis=2))
        steepness = np.where(rng.random((count, 1, 1)) < 0.2, highest ** rng.random((count, 1, 1)), 0.01)
        return unit_height(np.tanh(steepness * shapes))

    def bumps(self, rng: Generator, count: int) -> Floats:
        """A spike or a layer, at a random place or against an end."""
        centres = rng.uniform(-0.15, 1.15, (count, 1, len(self._axes), 1)).clip(0, 1)
        squares = ((self._in_space(self.points) - self._in_space(centres)) ** 2).sum(axis=2)
        shapes = 1 / np.cosh(np.minimum(np.sqrt(squares) / self._widths(rng, count), 50))
        return unit_height(shapes) * rng.choice([-1, 1], (count, self._unknowns, 1))

    def splices(self, rng: Generator, first: Floats, second: Floats) -> Floats:
        """One function on one side of a random cut, and another on the other."""
        count = len(first)
        places = self._in_space(self.points)
        across = places[rng.integers(len(places), size=count), None] - rng.random((count, 1, 1))
        return first + (second - first) * (1 + np.tanh(across / self._widths(rng, count))) / 2

    def fronts(self, rng: Generator, states: Floats, count: int) -> Floats:
        """Plateaus at random states, joined by up to three fronts, and by layers to fixed ends."""
        functions, *others = states[rng.integers(len(states), size=(4, count))]
        for k, other in enumerate(others):
            joined = self.splices(rng, functions, other)
            functions = np.where(rng.random((count, 1, 1)) < 0.8 / (k + 1), joined, functions)
        plain, widths = self._blank.samples, self._widths(rng, count)[:, 0] / 2
        for unknown, axis, end in product(range(self._unknowns), range(len(self._axes)), End):
            if {(end, 0)} in self._named(unknown, axis):
                inside = np.tanh(np.abs(self.points[axis] - end) / widths)
                functions[:, unknown] = plain[:, unknown] + inside * (functions - plain)[:, unknown]
        return functions

    def warps(self, rng: Generator, functions: Expansion) -> Floats:
        """Their values with the features moved towards one end or the other."""
        pulls = np.exp(rng.standard_normal((len(self._axes), len(functions), 1)))
        pulls[list(self._periodic)], points = 1, self.points[:, None]
        return values_at(
            functions, [0] * len(self._axes), self.coordinates(points / (points + pulls * (1 - points)))
        )

    def arch(self) -> Floats:
        """A smooth hump. It is lopsided, since along an eigenfunction the linear terms could cancel."""
        places = self._in_space(self.points)
        return np.sin(np.pi * places**1.5).prod(axis=0) + 0.3 * places[0]

    def away_from_sides(self) -> Floats:
        """1 inside, and 0 on the ends or sides."""
        waves = np.sin(np.pi * self.points)
        waves[list(self._periodic)] = 1
        if self._is_disc:
            waves[0] = np.cos(np.pi / 2 * self.points[0])
        return np.tanh(self.degree / 4 * waves).prod(axis=0)

    def modes(self, most: int) -> tuple[Floats, Floats]:
        """Standing waves that suit the conditions, slowest first, and their frequencies."""
        count = min(2 + int((self.degree / NODES_PER_HALF_WAVE) ** len(self._axes)), most)
        if self._is_disc:
            return self._drum_modes(count)
        shapes, lengths = [], np.diff(self._blank.domain[0])[:, 0]
        lengths[1:] *= self._blank.domain[0, 0].mean() if self._blank.model.is_polar else 1
        for unknown in range(self._unknowns):
            along = [self._waves_along(unknown, axis, count) for axis in range(len(self._axes))]
            squares = reduce(
                np.add.outer,
                [(waves / length) ** 2 for (_, waves), length in zip(along, lengths, strict=True)],
            )
            slowest = np.unravel_index(np.argsort(squares, axis=None, kind="stable")[:count], squares.shape)
            shapes.append(_products([values[rows] for (values, _), rows in zip(along, slowest, strict=True)]))
        return unit_height(np.stack(shapes, axis=1)), squares[slowest]

    def _drum_modes(self, count: int) -> tuple[Floats, Floats]:
        """Of a disc. McMahon's estimate of the zeros of Bessel's functions will do."""
        around, half_waves = self._waves_along(0, 1, count)
        shapes, numbers = [], half_waves / 2
        for unknown in range(self._unknowns):
            is_free = {(End.HIGH, 0)} not in self._named(unknown, 0)
            phases = np.pi * (np.arange(count)[:, None] + numbers / 2 + 0.75 - is_free / 2)
            zeros = np.maximum(phases - (4 * numbers**2 + 4 * is_free - 1) / (8 * phases), 0)
            rings, turns = np.unravel_index(np.argsort(zeros, axis=None, kind="stable")[:count], zeros.shape)
            radial = jv(numbers[turns, None], zeros[rings, turns, None] * self._axes[0])
            shapes.append(_products([radial, around[turns]]))
        return unit_height(np.stack(shapes, axis=1)), zeros[rings, turns] ** 2

    def _in_space(self, places: Floats) -> Floats:
        """Coordinates in [0, 1], along the last axis but one, in which a smooth function has no seam."""
        along = list(np.moveaxis(places, -2, 0))
        for axis in self._periodic:
            radius = along[0] if self._is_disc else 1
            angle = 2 * np.pi * along[axis]
            along[axis] = (1 + radius * np.cos(angle)) / 2
            along.append((1 + radius * np.sin(angle)) / 2)
        return np.stack(along[self._is_disc :], axis=-2)

    def _named(self, unknown: int, axis: int) -> list[set[tuple[Place, int]]]:
        """For each condition, the places and derivatives of this unknown in it."""
        return [
            {
                (atom.place[axis], atom.field.derivative[axis])
                for atom in condition.atoms
                if isinstance(atom, PointValue) and atom.field.unknown == unknown
            }
            for condition in self._blank.model.conditions
        ]

    def _waves_along(self, unknown: int, axis: int, count: int) -> tuple[Floats, Floats]:
        """(count, nodes), and the half-waves of each."""
        named, places, turns = self._named(unknown, axis), self._axes[axis], np.arange(count)[:, None]
        if {(End.LOW, 0), (End.HIGH, 0)} in named or axis in self._periodic:
            whole = ((turns + 1) // 2 * 2).astype(np.float64)
            return np.cos(np.pi * (whole * places + (turns > 0) * (1 - turns % 2) / 2)), whole[:, 0]
        low, high = (({(end, 0)} not in named) / 2 for end in End)
        half_waves: Floats = turns.astype(np.float64) + (1 - low - high)
        waves = np.sin(np.pi * (low + half_waves * places))
        for end in End:
            is_clamped = {(end, 0)} in named and {(end, 1)} in named
            if is_clamped and self._blank.model.orders[unknown] > 2:
                waves = waves * np.tanh(np.pi * half_waves * np.abs(places - end))
        return waves, half_waves[:, 0]

    def _widths(self, rng: Generator, count: int) -> Floats:
        return 0.25 * (4 / self.degree) ** rng.random((count, 1, 1))


def unit_height(shapes: Floats) -> Floats:
    return shapes / np.maximum(np.abs(shapes).max(axis=-1, keepdims=True), np.finfo(float).tiny)


def _products(factors: list[Floats]) -> Floats:
    """The values on the flattened grid, from those along each axis."""
    return reduce(lambda a, b: (a[..., None] * b[..., None, :]).reshape(*a.shape[:-1], -1), factors)
