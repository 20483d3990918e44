"""Where the iterations start. A random start is a base plus a multiple of a direction.

The base is zero, a known root, or a mixture of known roots. The direction is a smooth shape, as high as the
equations or the known roots suggest. The multiple is random over decades, or balances the equations.
"""

from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Floats, Ints
from contdefl.roots.steps import length
from contdefl.search.posed import Posed
from contdefl.search.rays import balancing_multiples, natural_heights
from contdefl.search.shapes import unit_height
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


class Starts:
    def __init__(self, posed: Posed) -> None:
        self._posed, self._canvas, model = posed, posed.canvas, posed.model
        self._unknowns, self._typical_scalars = len(model.unknowns), np.array(model.typical_scalars)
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
            shapes[rows] = self._random_modes(rng, int(rows.sum()))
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
        """(modes, unknowns, points), smoothest first: the most mean square for a given Sobolev norm."""
        posed, canvas = self._posed, self._canvas
        count = 2 + int((canvas.degree / POINTS_PER_HALF_WAVE) ** canvas.variables)
        modes = np.zeros((count, *self._lifting.shape[1:]))
        for unknown, block in enumerate(posed.system.unknown_blocks[: self._unknowns]):
            own = np.eye(posed.system.size)[block]
            basis = np.nan_to_num(posed.values(self._least_scales[unknown] * own) - self._lifting)[:, unknown]
            shapes = np.linalg.eigh(basis * canvas.weights @ basis.T)[1].T[::-1][:count] @ basis
            modes[: len(shapes), unknown] = unit_height(shapes)
        return modes

    def _random_modes(self, rng: Generator, count: int) -> Floats:
        """On a rectangle modes come in pairs of one frequency, so there the next is often mixed in."""
        modes = self._modes
        picks = ((len(modes) - 1) * rng.random(count) ** 1.5).astype(int)
        weights = rng.choice([-1, 0, 0, 1], (count, 1, 1)) * (self._canvas.variables > 1)
        return rng.choice([-1, 1], (count, self._unknowns, 1)) * (modes[picks] + weights * modes[picks + 1])

    def _make_some_symmetric(self, rng: Generator, bases: Floats, directions: Floats) -> None:
        """The iteration keeps a symmetry that its start has, and so searches a much smaller space."""
        posed, choices = self._posed, len(self._posed.symmetries)
        chosen = rng.random(len(bases)) < SYMMETRIC_SHARE
        for _ in range(1 if choices < 4 else 2):
            picks = np.where(chosen, rng.integers(choices, size=len(bases)), -1)
            for pick in np.unique(picks[chosen]):
                rows = picks == pick
                ends = np.concatenate([bases[rows], bases[rows] + directions[rows]])
                base, tip = np.split((ends + posed.image(posed.symmetries[pick], ends)) / 2, 2)
                survives = (length(tip - base) > 0.1 * length(directions[rows]))[:, None]
                bases[rows] = np.where(survives, base, bases[rows])
                directions[rows] = np.where(survives, tip - base, directions[rows])
