"""Where the iterations start. A random start is a base plus a multiple of a direction.

The base is zero, a known root, or a mixture of known roots. The direction is a smooth shape, as high as the
equations or the known roots suggest. The multiple is random over decades, or balances the equations.
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats, Ints
from contdefl.roots.attempts import REACHES
from contdefl.roots.steps import length
from contdefl.search.posed import Posed
from contdefl.search.rays import balancing_multiples, natural_heights
from contdefl.search.settings import settings_for
from contdefl.search.vibrations import distinct_vibrations, random_vibrations, vibration_modes
from contdefl.spectral.expansion import Expansion


class Base(IntEnum):
    ZERO = 0
    ROOT = 1
    SPLICE = 2  # two roots, side by side
    SUM = 3  # one root plus the difference of two
    WARP = 4  # a root with its features moved


class Direction(IntEnum):
    WAVES = 0
    BUMP = 1
    SOFT = 2  # along which the Jacobian at the base is small, so that another root may be near
    MODE = 3  # a vibration mode that meets the conditions; oscillating solutions look like one


BASE_SHARES = (0.45, 0.27, 0.14, 0.08, 0.06)
DIRECTION_SHARES = {
    True: (0.25, 0.15, 0.15, 0.45),
    False: (0.35, 0.35, 0.3, 0),
}  # by whether the base is zero
BALANCED_SHARE = 0.5
SYMMETRIC_SHARE = 0.3
POINTS_PER_HALF_WAVE = 4
PLATEAUS = np.outer([0.5, 1, 2.5], [1, -1]).reshape(-1, 1, 1)  # their heights, relative to the natural one


class Starts:
    def __init__(self, posed: Posed) -> None:
        self._posed, self._canvas, model = posed, posed.canvas, posed.model
        self._unknowns, self._typical_scalars = len(model.unknowns), np.array(model.typical_scalars)
        self._settings = settings_for(model)
        self._lifting = self._canvas.values(posed.lifting.coefficients)

        # Lopsided, so that it is no eigenfunction, along which the linear terms could cancel.
        arch = np.sin(np.pi * self._canvas.points**1.5).prod(axis=0) + 0.3 * self._canvas.points[0]
        self._origin, raised = posed.pack_values(
            np.multiply.outer([[0] * self._unknowns, [1] * self._unknowns], arch)
        )
        unit = raised - self._origin
        self.plain = posed.pack_values(
            self._lifting, self._typical_scalars[None]
        )  # "zero", as a batch of one
        nonlinear, response = natural_heights(posed, self.plain[0], unit)
        self._natural_heights = np.array([nonlinear, nonlinear, response])
        self._least_scales = np.ones(self._unknowns + len(model.scalars))
        self._least_scales[: self._unknowns] = (
            nonlinear * posed.block_lengths(unit[None])[0, : self._unknowns]
        )

    def scales(self, x: Floats, floor: float = 1.0) -> Floats:
        """For each entry of x, the norm of its unknown, or `floor` times the natural one if that is more."""
        return np.fmax(self._posed.block_lengths(x), floor * self._least_scales)[:, self._posed.block_of]

    def simplest(self, rng: Generator) -> Floats:
        """The lowest modes, each at the height where the equations balance, if there is one."""
        modes = self._modes[: self._settings.first_modes] * self._natural_heights[0, :, None]
        directions = distinct_vibrations(self._posed, self._posed.pack_values(modes) - self._origin)
        bases = np.repeat(self.plain, len(directions), axis=0)
        multiples = balancing_multiples(self._posed, rng, bases, directions, np.zeros(len(bases), dtype=bool))
        return (bases + multiples[:, None] * directions)[np.isfinite(multiples)]

    def plateaus(self) -> Floats:
        """Where the reaction is strong, solutions are flat between thin layers.

        These are constants, and two phases that share the domain as the data on its boundary suggests.
        """
        inside = np.tanh(self._canvas.degree / 4 * np.sin(np.pi * self._canvas.points)).prod(axis=0)
        heights = PLATEAUS * self._natural_heights[0, :, None]
        functions = self._lifting + (heights - self._lifting) * inside
        if half := np.ptp(self._lifting) / 2:
            middle = self._lifting.max() - half
            phases = middle + half * np.tanh(self._canvas.degree / 2 * (self._lifting - middle) / half)
            functions = np.concatenate([phases.repeat(len(REACHES), axis=0), functions])
        return self._posed.pack_values(functions)

    def random(self, rng: Generator, count: int, roots: Expansion) -> Floats:
        """`roots` are the known ones, if there are any."""
        kinds = rng.choice(len(Base), count, p=BASE_SHARES) if roots else np.full(count, Base.ZERO)
        parents = self._posed.fitted(roots)[rng.integers(len(roots), size=3 * count)] if roots else roots
        bases = self._bases(rng, kinds, parents)
        turns = np.where(
            kinds == Base.ZERO,
            *(rng.choice(len(Direction), count, p=DIRECTION_SHARES[zero]) for zero in (True, False)),
        )
        directions = self._directions(rng, turns, bases, self._heights(rng, count, parents))
        if self._posed.symmetries:
            self._make_some_symmetric(rng, bases, directions)

        # A mixture is a candidate as it stands, so it is moved less than a root.
        mixed = kinds > Base.ROOT
        multiples = 10 ** np.where(
            mixed, rng.uniform(-3, -0.5, count), rng.triangular(-1.5, -0.5, 1.3, count)
        )
        if (rows := ~mixed & ((rng.random(count) < BALANCED_SHARE) | (turns == Direction.MODE))).any():
            balanced = balancing_multiples(
                self._posed, rng, bases[rows], directions[rows], kinds[rows] == Base.ROOT
            )
            multiples[rows] = np.where(np.isfinite(balanced), balanced, multiples[rows])
        return bases + multiples[:, None] * directions

    def _bases(self, rng: Generator, kinds: Ints, parents: Expansion) -> Floats:
        count, canvas = len(kinds), self._canvas
        functions, scalars = (
            np.repeat(self._lifting, count, axis=0),
            np.tile(self._typical_scalars, (count, 1)),
        )
        if parents:
            first, second, third = np.split(canvas.values(parents.coefficients), 3)
            numbers = np.split(parents.scalars, 3)
            rows = kinds != Base.ZERO
            functions[rows], scalars[rows] = first[rows], numbers[0][rows]
            if (rows := kinds == Base.SPLICE).any():
                functions[rows] = canvas.splices(rng, first[rows], second[rows])
            if (rows := kinds == Base.SUM).any():
                functions[rows] += second[rows] - third[rows]
                scalars[rows] += numbers[1][rows] - numbers[2][rows]
            if (rows := kinds == Base.WARP).any():
                functions[rows] = canvas.warps(rng, parents.coefficients[:count][rows])
        sizes = np.maximum(np.abs(scalars), np.where(self._typical_scalars, np.abs(self._typical_scalars), 1))
        scalars += sizes * 10 ** rng.uniform(-1.5, 1, scalars.shape) * rng.standard_normal(scalars.shape)
        return self._posed.pack_values(functions, scalars)

    def _heights(self, rng: Generator, count: int, parents: Expansion) -> Floats:
        """(count, unknowns): how large each function might be."""
        heights = self._natural_heights[rng.integers(len(self._natural_heights), size=count)]
        if parents:
            seen = np.abs(self._canvas.values(parents.coefficients[:count])).max(axis=2)
            heights = np.where((rng.random((count, 1)) < 0.5) & (seen > 1e-6 * heights), seen, heights)
        return heights * 10 ** rng.normal(0, 0.5 * (self._unknowns > 1), heights.shape)

    def _directions(self, rng: Generator, kinds: Ints, bases: Floats, heights: Floats) -> Floats:
        posed, canvas = self._posed, self._canvas
        shapes = canvas.waves(rng, len(bases), self._unknowns, canvas.degree / POINTS_PER_HALF_WAVE)
        if (rows := kinds == Direction.BUMP).any():
            shapes[rows] = canvas.bumps(rng, int(rows.sum()), self._unknowns)
        if (rows := kinds == Direction.MODE).any():
            shapes[rows] = random_vibrations(rng, self._modes, int(rows.sum()), canvas.variables)
        directions = posed.pack_values(heights[..., None] * shapes) - self._origin
        if (rows := kinds == Direction.SOFT).any():
            jacobians, soft = posed.linearize(bases[rows]), directions[rows]
            for _ in range(2):  # inverse iteration
                soft = jacobians.solve(np.arange(len(soft)), soft)
            soft *= (length(directions[rows]) / length(soft))[:, None]
            directions[rows] = np.where(np.isfinite(soft), soft, directions[rows])
        return directions

    @cached_property
    def _modes(self) -> Floats:
        resolved = 2 + int((self._canvas.degree / POINTS_PER_HALF_WAVE) ** self._canvas.variables)
        return vibration_modes(self._posed, min(resolved, self._settings.modes), self._least_scales)

    def _make_some_symmetric(self, rng: Generator, bases: Floats, directions: Floats) -> None:
        """The iteration keeps a symmetry that its start has, and so searches a much smaller space."""
        posed, choices = self._posed, len(self._posed.symmetries)
        passes = 1 if choices < 4 else 2  # a large group has many subgroups, and each has its own solutions
        chosen = rng.random(len(bases)) < SYMMETRIC_SHARE * passes
        for _ in range(passes):
            picks = np.where(chosen, rng.integers(choices, size=len(bases)), -1)
            for pick in np.unique(picks[chosen]):
                rows = picks == pick
                ends = np.concatenate([bases[rows], bases[rows] + directions[rows]])
                base, tip = np.split((ends + posed.image(posed.symmetries[pick], ends)) / 2, 2)
                survives = (length(tip - base) > 0.1 * length(directions[rows]))[:, None]
                bases[rows] = np.where(survives, base, bases[rows])
                directions[rows] = np.where(survives, tip - base, directions[rows])
