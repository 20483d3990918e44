"""Where the iterations start. A random start is a base plus a multiple of a direction.

base       zero, a known root, or a mixture of known roots
direction  standing waves, a bump, or a mode in which the base is soft
multiple   random over several decades, or where the equation balances along that ray
"""

from enum import IntEnum

import numpy as np
from numpy.random import Generator

from contdefl.arrays import Bools, Floats, Ints
from contdefl.problem.atoms import Atom, Coordinate, Parameter
from contdefl.roots.steps import dot, length
from contdefl.search.invariance import Symmetry
from contdefl.search.shapes import canvas_for
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.system import System


class Base(IntEnum):
    ZERO = 0
    ROOT = 1
    SPLICE = 2  # two roots, side by side
    SUM = 3  # one root plus the difference of two
    WARP = 4  # a root with its features moved


class Direction(IntEnum):
    WAVES = 0
    BUMP = 1
    SOFT = 2


BASE_SHARES = np.array([0.35, 0.35, 0.12, 0.1, 0.08])
DIRECTION_SHARES = np.array([0.5, 0.25, 0.25])
RAY_SHARE = 0.5
SYMMETRIC_SHARE = 0.3
RAY = 10 ** np.arange(-3, 4, 0.5)  # the multiples at which a ray is looked at
HEIGHTS = 10 ** np.arange(-10, 10.1, 0.5)  # at which the equations are probed for their nonlinearity
INVERSE_ITERATIONS = 2


class Starts:
    """Starts for one system at one parameter point. Sizes have a column for each block of unknowns."""

    def __init__(self, system: System, point: Floats, symmetries: tuple[Symmetry, ...]) -> None:
        self._system, self._point, self._symmetries = system, point, symmetries
        self._model = model = system.model
        self._canvas = canvas_for(system.resolution.degree, len(model.variables))
        self._unknowns = len(model.unknowns)
        self._first = [block.start for block in system.unknown_blocks]
        self._block_of = np.repeat(np.arange(len(self._first)), np.diff([*self._first, system.size]))
        self._lifting = system.unpack(np.zeros((1, system.size)), point[None])
        self._typical_scalars = np.array(model.typical_scalars)

        # Lopsided, so that it is no eigenfunction, along which the linear terms could cancel.
        arch = np.sin(np.pi * self._canvas.points**1.5).prod(axis=0) + 0.3 * self._canvas.points[0]
        functions = np.ones((2, self._unknowns, 1)) * np.array([0, 1])[:, None, None] * arch
        self._origin, unit = self._packed(functions, np.zeros((2, len(model.scalars))))
        self._unit = unit - self._origin
        self._unit_lengths = self._block_lengths(self._unit[None])[0, : self._unknowns]
        self._natural_heights = self._probe_heights()

    def given(self) -> Floats:
        """The user's guesses, then the smoothest function that meets the conditions."""
        lifting = self._canvas.values(self._lifting.coefficients)
        functions = np.repeat(lifting, len(self._model.guesses) + 1, axis=0)
        scalars = np.tile(self._typical_scalars, (len(functions), 1))
        inputs: dict[Atom, Floats] = {Parameter(k): value for k, value in enumerate(self._point)}
        for axis, (low, high) in enumerate(self._lifting.domain[0]):
            inputs[Coordinate(axis)] = low + (high - low) * self._canvas.points[axis]
        for row, guess in enumerate(self._model.guesses):
            for values, formulas in [(functions[row], guess.unknowns), (scalars[row], guess.scalars)]:
                for position, formula in enumerate(formulas):
                    if formula is not None:
                        values[position] = formula(inputs)
        return self._packed(functions, scalars)

    def random(self, rng: Generator, count: int, parents: Expansion) -> Floats:
        """`parents` are the known roots at this degree, if there are any."""
        if len(parents):
            parents = parents[rng.integers(len(parents), size=3 * count)]
        kinds = rng.choice(len(Base), count, p=BASE_SHARES) if len(parents) else np.full(count, Base.ZERO)
        bases = self._bases(rng, kinds, parents)
        heights = self._heights(rng, count, parents)
        directions = self._directions(rng, bases, heights)
        if self._symmetries:
            self._make_some_symmetric(rng, bases, directions)

        # A mixture is a candidate as it stands, so it is moved less than a root.
        decades = np.where(
            kinds > Base.ROOT, rng.uniform(-3, -0.5, count), rng.triangular(-1.5, -0.5, 1.3, count)
        )
        multiples = 10**decades
        on_ray = (rng.random(count) < RAY_SHARE) & (kinds <= Base.ROOT)
        if on_ray.any():
            balanced = self._balancing_multiples(
                rng, bases[on_ray], directions[on_ray], kinds[on_ray] == Base.ROOT
            )
            multiples[on_ray] = np.where(np.isfinite(balanced), balanced, multiples[on_ray])
        self.tags = np.c_[kinds, self._kinds, on_ray, decades]
        return bases + multiples[:, None] * directions

    def scales(self, x: Floats, floor: float = 1.0) -> Floats:
        """For each entry of x, the size that its block is expected to have."""
        least = np.ones(len(self._first))
        least[: self._unknowns] = floor * self._unit_lengths * self._natural_heights[0]
        return np.fmax(self._block_lengths(x), least)[:, self._block_of]

    def _bases(self, rng: Generator, kinds: Ints, parents: Expansion) -> Floats:
        count, canvas = len(kinds), self._canvas
        functions = np.repeat(canvas.values(self._lifting.coefficients), count, axis=0)
        scalars = np.tile(self._typical_scalars, (count, 1))
        if len(parents):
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
        if scalars.size:
            sizes = np.maximum(
                np.abs(scalars), np.where(self._typical_scalars, abs(self._typical_scalars), 1)
            )
            scalars += sizes * 10 ** rng.uniform(-1.5, 1, scalars.shape) * rng.standard_normal(scalars.shape)
        return self._packed(functions, scalars)

    def _heights(self, rng: Generator, count: int, parents: Expansion) -> Floats:
        """(count, unknowns): how large each function might be."""
        heights = self._natural_heights[rng.integers(len(self._natural_heights), size=count)]
        if len(parents):
            seen = np.abs(self._canvas.values(parents.coefficients[:count])).max(axis=2)
            heights = np.where((rng.random((count, 1)) < 0.5) & (seen > 1e-6 * heights), seen, heights)
        return heights * 10 ** rng.normal(0, 0.5 * (self._unknowns > 1), heights.shape)

    def _directions(self, rng: Generator, bases: Floats, heights: Floats) -> Floats:
        count, canvas = len(bases), self._canvas
        self._kinds = kinds = rng.choice(len(Direction), count, p=DIRECTION_SHARES)
        shapes = canvas.waves(rng, count, self._unknowns, canvas.degree / 4)
        if (rows := kinds == Direction.BUMP).any():
            shapes[rows] = canvas.bumps(rng, int(rows.sum()), self._unknowns)
        directions = self._packed(heights[..., None] * shapes, np.zeros((count, len(self._typical_scalars))))
        directions -= self._origin
        if (rows := kinds == Direction.SOFT).any():
            # Inverse iteration draws a direction towards the modes along which other roots lie near.
            jacobians = self._system.linearize(bases[rows], self._points(int(rows.sum())))
            soft = directions[rows]
            for _ in range(INVERSE_ITERATIONS):
                soft = jacobians.solve(np.arange(len(soft)), soft)
            soft *= (length(directions[rows]) / length(soft))[:, None]
            directions[rows] = np.where(np.isfinite(soft), soft, directions[rows])
        return directions

    def _make_some_symmetric(self, rng: Generator, bases: Floats, directions: Floats) -> None:
        """The iteration keeps a symmetry that its start has, and so searches a much smaller space."""
        system, choices = self._system, len(self._symmetries)
        chosen = rng.random(len(bases)) < SYMMETRIC_SHARE
        for _ in range(1 if choices < 4 else 2):
            picks = np.where(chosen, rng.integers(choices, size=len(bases)), -1)
            for pick in np.unique(picks[chosen]):
                rows = picks == pick
                x = np.concatenate([bases[rows], bases[rows] + directions[rows]])
                image = system.pack(self._symmetries[pick].apply(system.unpack(x, self._points(len(x)))))
                base, tip = np.split((x + image) / 2, 2)
                survives = (length(tip - base) > 0.1 * length(directions[rows]))[:, None]
                bases[rows] = np.where(survives, base, bases[rows])
                directions[rows] = np.where(survives, tip - base, directions[rows])

    def _balancing_multiples(
        self, rng: Generator, bases: Floats, directions: Floats, at_root: Bools
    ) -> Floats:
        """A t at which F(base + t z) has no component along J z, or NaN.

        There the nonlinear terms cancel the linear ones, whatever the units.
        """
        count = len(bases)
        near = self._along(bases, directions, np.broadcast_to([0, 1e-5], (count, 2)))
        slope = (near[:, 1] - near[:, 0])[:, None]
        grid = np.broadcast_to(RAY, (count, len(RAY)))
        offset = near[:, :1] * at_root[:, None, None]  # a solution is not quite a root at this degree
        found = np.ones(count, bool)
        for _ in range(2):
            signs = np.sign(dot(self._along(bases, directions, grid) - offset, slope))
            changes = signs[:, 1:] * signs[:, :-1] < 0
            found &= changes.any(axis=1)
            place = (changes * rng.random(changes.shape) * 0.5 ** changes.cumsum(axis=1)).argmax(axis=1)
            grid = np.geomspace(grid[range(count), place], grid[range(count), place + 1], 6, axis=1)
        return np.where(found, grid[:, 2], np.nan)

    def _probe_heights(self) -> Floats:
        """(choices, unknowns): where the equations stop being linear, and the sizes that the data suggest."""
        system = self._system
        base = self.given()[-1:]
        directions = self._unit * (self._block_of == np.arange(self._unknowns)[:, None])
        grid = np.broadcast_to([0, *HEIGHTS], (self._unknowns, len(HEIGHTS) + 1))
        residuals = self._along(np.repeat(base, self._unknowns, axis=0), directions, grid)
        slopes = (residuals[:, 1:] - residuals[:, :1]) / HEIGHTS[:, None]
        bends = length(np.diff(slopes, axis=1)) / length(slopes[:, :-1])
        straight = np.maximum.accumulate(bends < 0.1, axis=1)  # below this, rounding bends the slopes
        bent = straight & ~(bends < 0.5)
        nonlinear = np.where(bent.any(axis=1), HEIGHTS[bent.argmax(axis=1) + 1], np.nan)

        jacobians = system.linearize(base, self._points(1))
        linear = system.unpack(base - jacobians.solve(np.arange(1), jacobians.residual), self._points(1))
        response = np.abs(self._canvas.values(linear.coefficients)).max(axis=2)[0]
        response = np.where((response > 1e-12) & (response < 1e12), response, np.nan)
        likeliest = np.where(np.isnan(nonlinear), np.nan_to_num(response, nan=1), nonlinear)
        return np.array([likeliest, likeliest, np.where(np.isnan(response), likeliest, response)])

    def _along(self, bases: Floats, directions: Floats, multiples: Floats) -> Floats:
        """(batch, multiples, size): the residuals along rays."""
        x = bases[:, None] + multiples[..., None] * directions[:, None]
        return self._system.residual(x.reshape(-1, x.shape[2]), self._points(multiples.size)).reshape(x.shape)

    def _packed(self, functions: Floats, scalars: Floats) -> Floats:
        count, coefficients = len(functions), self._canvas.coefficients(functions)
        domain = np.repeat(self._lifting.domain, count, axis=0)
        return self._system.pack(Expansion(self._model, coefficients, scalars, self._points(count), domain))

    def _points(self, count: int) -> Floats:
        return np.repeat(self._point[None], count, axis=0)

    def _block_lengths(self, x: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(x * x, self._first, axis=1))
