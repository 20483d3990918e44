"""Where the iterations start. A random start is a base plus a multiple of a direction.

The base is zero, a known root, a mixture of known roots, or plateaus at the equations' constant states. The
direction is a smooth shape, as high as the equations or the known roots suggest. The multiple is random over
decades, or balances the equations.
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Bools, Floats, Ints
from contdefl.roots.attempts import REACHES
from contdefl.roots.newton import solve_all
from contdefl.search.discrete import Discrete
from contdefl.search.heights import Heights, balancing_multiples, changes
from contdefl.search.random_functions import unit_height
from contdefl.search.states import constant_states
from contdefl.spectral.metric import SIGNIFICANT, sizes
from contdefl.spectral.space import Budget


class Base(IntEnum):
    ZERO = 0
    ROOT = 1
    SPLICE = 2  # two roots, side by side
    SUM = 3  # one root plus the difference of two
    WARP = 4  # a root with its features moved
    FRONTS = 5  # plateaus at the constant states


class Direction(IntEnum):
    WAVES = 0
    BUMP = 1
    SOFT = 2  # along which the Jacobian at the base is small, so that another root may be near
    MODE = 3  # a vibration mode that meets the conditions; oscillating solutions look like one


BASE_SHARES = (0.45, 0.27, 0.14, 0.08, 0.06)
FRONTS_SHARE = 0.3  # of the bases that would be zero, if the equations have two states or more
PARENTS = (0, 1, 2, 3, 1, 0)  # of each base
DIRECTION_SHARES = ((0.25, 0.15, 0.15, 0.45), (0.35, 0.35, 0.3, 0))  # from zero, and from any other base
BALANCED_SHARE = 0.5
SYMMETRIC_SHARE = 0.3
PLATEAUS = np.outer([0.5, 1, 2.5], [1, -1]).reshape(-1, 1, 1)  # their heights, relative to the natural one


class Starts:
    def __init__(self, discrete: Discrete, heights: Heights, budget: Budget) -> None:
        self._discrete, self._random, self._budget = discrete, discrete.random, budget
        self._natural, self._plain = np.array([heights.nonlinear, *heights]), discrete.blank.samples
        self._scalar_sizes = np.abs(discrete.typical_scalars) + (discrete.typical_scalars == 0)
        self.least_scales = np.concatenate([heights.nonlinear, self._scalar_sizes])

    def scales(self, x: Floats) -> Floats:
        """(batch, components): how far each start lies from the plain one; at least the natural height."""
        return np.fmax(self._discrete.lengths(x - self._discrete.plain), self.least_scales)

    def simplest(self, rng: Generator) -> Floats:
        """The lowest modes both ways, at the heights where the equations balance, and no two symmetric."""
        discrete = self._discrete
        modes, frequencies = (each[: self._budget.first_modes] for each in self._modes)
        twins = np.flatnonzero(np.isclose(frequencies[1:], frequencies[:-1], rtol=1e-6, atol=0))
        shapes = np.concatenate([modes, modes[twins] + modes[twins + 1], modes[twins] - modes[twins + 1]])
        directions = changes(discrete, np.concatenate([shapes, -shapes]) * self._natural[0, :, None])
        repeated = np.zeros(len(directions), dtype=bool)
        for symmetry in discrete.symmetries:
            gaps = np.linalg.norm(
                discrete.image(symmetry, discrete.plain + directions)[:, None] - discrete.plain - directions,
                axis=2,
            )
            repeated |= np.tril(gaps < 1e-3 * np.linalg.norm(directions, axis=1), -1).any(axis=1)
        directions = directions[~repeated]
        bases = np.repeat(discrete.plain, len(directions), axis=0)
        multiples = self._balancing(rng, bases, directions, np.zeros(len(bases), dtype=bool))
        return (bases + multiples[:, None] * directions)[np.isfinite(multiples)]

    def plateaus(self) -> Floats:
        """Where the reaction is strong, solutions are flat between thin layers.

        These are constants, and two phases that share the domain as the data on its boundary suggests.
        """
        plain, degree = self._plain, self._random.degree
        functions = plain + (PLATEAUS * self._natural[0, :, None] - plain) * self._random.away_from_sides()
        if half := np.ptp(plain) / 2:
            middle = plain.max() - half
            phases = middle + half * np.tanh(degree / 2 * (plain - middle) / half)
            functions = np.concatenate([phases.repeat(len(REACHES), axis=0), functions])
        return self._discrete.from_samples(functions)

    def random(self, rng: Generator, count: int, roots: Floats) -> tuple[Floats, Ints]:
        """The starts, and for each the rows of three `roots` that it is made from, or -1."""
        kinds = (
            rng.choice(len(BASE_SHARES), count, p=BASE_SHARES) if len(roots) else np.full(count, Base.ZERO)
        )
        if len(self._states) > 1:
            kinds[(kinds == Base.ZERO) & (rng.random(count) < FRONTS_SHARE)] = Base.FRONTS
        picks = rng.integers(max(len(roots), 1), size=(3, count))
        parents = (roots if len(roots) else self._discrete.plain)[picks]
        bases = self._bases(rng, kinds, parents)
        turns = np.where(
            kinds == Base.ZERO, *(rng.choice(len(Direction), count, p=shares) for shares in DIRECTION_SHARES)
        )
        directions = self._directions(rng, turns, bases, self._heights(rng, parents[0]))
        if self._discrete.symmetries:
            self._make_some_symmetric(rng, bases, directions)
        # A mixture is a candidate as it stands, so it is moved less than a root.
        mixed = kinds > Base.ROOT
        multiples = 10 ** np.where(
            mixed, rng.uniform(-3, -0.5, count), rng.triangular(-1.5, -0.5, 1.3, count)
        )
        if (rows := ~mixed & ((rng.random(count) < BALANCED_SHARE) | (turns == Direction.MODE))).any():
            balanced = self._balancing(rng, bases[rows], directions[rows], kinds[rows] == Base.ROOT)
            multiples[rows] = np.where(np.isfinite(balanced), balanced, multiples[rows])
        used = np.arange(3)[:, None] < np.array(PARENTS)[kinds]
        return bases + multiples[:, None] * directions, np.where(used, picks, -1).T

    def _balancing(self, rng: Generator, bases: Floats, directions: Floats, at_root: Bools) -> Floats:
        return balancing_multiples(self._discrete, self._weights, rng, bases, directions, at_root)

    def _bases(self, rng: Generator, kinds: Ints, parents: Floats) -> Floats:
        discrete, (first, second, third) = self._discrete, parents
        bases = np.where(
            (kinds == Base.ZERO)[:, None],
            discrete.plain,
            first + (kinds == Base.SUM)[:, None] * (second - third),
        )
        scalars = bases[:, bases.shape[1] - len(self._scalar_sizes) :].copy()
        if (rows := kinds == Base.SPLICE).any():
            bases[rows] = discrete.from_samples(
                self._random.splices(rng, *(discrete.expand(each[rows]).samples for each in (first, second)))
            )
        if (rows := kinds == Base.WARP).any():
            functions = discrete.blank.with_samples(discrete.expand(first[rows]).samples, scalars[rows])
            bases[rows] = discrete.from_samples(self._random.warps(rng, functions))
        if (rows := kinds == Base.FRONTS).any():
            bases[rows] = discrete.from_samples(self._random.fronts(rng, self._states, int(rows.sum())))
        spread = np.maximum(np.abs(scalars), self._scalar_sizes) * 10 ** rng.uniform(-1.5, 1, scalars.shape)
        bases[:, bases.shape[1] - scalars.shape[1] :] = scalars + spread * rng.standard_normal(scalars.shape)
        return discrete.space.admissible(bases, discrete.point)

    def _heights(self, rng: Generator, parents: Floats) -> Floats:
        """(count, unknowns): how large each function might be."""
        discrete, count = self._discrete, len(parents)
        heights = self._natural[rng.integers(len(self._natural), size=count)]
        departures = discrete.space.direction(parents - discrete.plain, discrete.blank[[0] * count])
        seen = sizes(departures)[:, : discrete.unknowns]
        heights = np.where((rng.random((count, 1)) < 0.5) & (seen > SIGNIFICANT * heights), seen, heights)
        return heights * 10 ** rng.normal(0, 0.5 * (discrete.unknowns > 1), heights.shape)

    def _directions(self, rng: Generator, kinds: Ints, bases: Floats, heights: Floats) -> Floats:
        discrete, random = self._discrete, self._random
        shapes = random.waves(rng, len(bases))
        if (rows := kinds == Direction.BUMP).any():
            shapes[rows] = random.bumps(rng, int(rows.sum()))
        if (rows := kinds == Direction.MODE).any():
            shapes[rows] = self._random_modes(rng, int(rows.sum()))
        directions = changes(discrete, heights[..., None] * shapes)
        scales = self.scales(bases)
        for row in np.flatnonzero(kinds == Direction.SOFT):  # by inverse iteration
            units = discrete.space.units(scales[row])
            soft = (directions[row] / units)[None]
            for _ in range(2):
                discrete.space.run(solve_all, bases[row], discrete.point, scales[row], soft)
            if 0 < (length := np.linalg.norm(soft)) < np.inf:
                directions[row] = soft[0] * units * (np.linalg.norm(directions[row] / units) / length)
        return directions

    def _random_modes(self, rng: Generator, count: int) -> Floats:
        """Modes of nearly one frequency are mixed, and on a rectangle there are many such."""
        modes = self._modes[0]
        picks = ((len(modes) - 1) * rng.random(count) ** 1.5).astype(int)
        crowding = len(self._random.points)
        ranks = np.arange(len(modes)) ** (1 / crowding)
        spread = rng.uniform(0.3, 1.3, (count, 1)) * (crowding - 0.9)
        nearness = np.exp(-(((ranks - ranks[picks // crowding, None]) / spread) ** 2))
        mixed = np.tensordot(nearness * rng.standard_normal(nearness.shape), modes, 1)
        return unit_height(mixed) * rng.choice([-1, 1], (count, modes.shape[1], 1))

    @cached_property
    def _modes(self) -> tuple[Floats, Floats]:
        return self._random.modes(self._budget.modes)

    @cached_property
    def _states(self) -> Floats:
        return constant_states(self._discrete, self._natural[0])

    @cached_property
    def _weights(self) -> Floats:
        return self._discrete.weights(self.least_scales)

    def _make_some_symmetric(self, rng: Generator, bases: Floats, directions: Floats) -> None:
        """The iteration keeps a symmetry that its start has, and so searches a much smaller space."""
        discrete, choices = self._discrete, len(self._discrete.symmetries)
        passes = 1 if choices < 4 else 2  # a large group has many subgroups, and each has its own solutions
        chosen = rng.random(len(bases)) < SYMMETRIC_SHARE * passes
        for _ in range(passes):
            picks = np.where(chosen, rng.integers(choices, size=len(bases)), -1)
            for pick in np.unique(picks[chosen]):
                rows = picks == pick
                ends = np.concatenate([bases[rows], bases[rows] + directions[rows]])
                base, tip = np.split((ends + discrete.image(discrete.symmetries[pick], ends)) / 2, 2)
                left, whole = (
                    np.linalg.norm(each / discrete.space.units(self.least_scales), axis=1, keepdims=True)
                    for each in (tip - base, directions[rows])
                )
                bases[rows] = np.where(left > 0.1 * whole, base, bases[rows])
                directions[rows] = np.where(left > 0.1 * whole, tip - base, directions[rows])
