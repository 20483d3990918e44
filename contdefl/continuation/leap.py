"""Carry a batch of solutions along one parameter, many grid values at a time.

Each solution leaps as far as its branch stays smooth. The values in between are then predicted by a cubic,
so well that one Jacobian corrects and verifies each. What cannot leap is left to `follow`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats, Ints
from contdefl.continuation.joins import Look, hermite, joins
from contdefl.problem.options import Options
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import discretise
from contdefl.spectral.system import Resolution, System
from contdefl.verification.climb import Verdict
from contdefl.verification.cutoffs import cutoff_of
from contdefl.verification.ladder import ladder_for
from contdefl.verification.levels import Level
from contdefl.verification.newton import correct
from contdefl.verification.refine import verify
from contdefl.verification.sensitivity import Axis
from contdefl.verification.sizes import distance
from contdefl.verification.verified import Verified

ITERATIONS = 6  # a leap that needs more is too long
ERROR_OVER_TAIL = (1.0, 1e4)
LENIENCE = 2.0  # for a leap past several grid values, whose links are tested one by one afterwards
SMALLEST_SHARE = 1 / 16  # of one grid edge, which may be crossed in several steps


class Landed(NamedTuple):
    """Verified solutions, each `steps` grid values away from the row `source`."""

    solutions: Verified
    source: Ints
    steps: Ints
    linked: Bools  # it lies one step away, and is certainly on the source's branch


def leap(
    sources: Verified, values: Floats, lengths: Ints, axis: Axis, axes: tuple[Axis, ...], options: Options
) -> list[Landed]:
    """Row i tries for the parameter values `values[i, :lengths[i]]`. Results have tangents for all `axes`."""
    landed = []
    with np.errstate(all="ignore"):
        for rows, rays in _by_resolution(sources, axis, options):
            if (reached := rays.advance(values[rows], lengths[rows])).any():
                part = rays.fill(values[rows], reached, axes)
                landed.append(part._replace(source=rows[part.source]))
    return landed


def gets_across(sources: Verified, values: Floats, axis: Axis, options: Options) -> Bools:
    """Whether each row's branch runs smoothly to its value. What arrives there is not verified or kept."""
    across = np.zeros(len(sources), dtype=bool)
    with np.errstate(all="ignore"):
        for rows, rays in _by_resolution(sources, axis, options):
            across[rows] = rays.advance(values[rows, None], np.ones(len(rows), dtype=np.int64))
    return across


def _by_resolution(sources: Verified, axis: Axis, options: Options) -> Iterator[tuple[Ints, "_Rays"]]:
    model, cutoffs = sources.expansion.model, cutoff_of(sources.expansion)
    for degree, cutoff in sorted(set(zip(sources.degree.tolist(), cutoffs.tolist(), strict=True))):
        rows = np.flatnonzero((sources.degree == degree) & (cutoffs == cutoff))
        yield rows, _Rays(discretise(model, Resolution(degree, cutoff)), sources[rows], axis, options)


class _Rays:
    """Solutions of one resolution, each with the farthest point that it has reached."""

    def __init__(self, system: System, sources: Verified, axis: Axis, options: Options) -> None:
        self.system, self.sources, self.axis, self.options = system, sources, axis, options
        self.origin = sources.expansion.parameters[:, axis.position]
        self.value = self.origin.copy()
        everyone = np.arange(len(sources))
        self.start, self.start_tangent, self.look, self.alive = self._solve(
            everyone, system.pack(sources.expansion), self.origin
        )
        self.x, self.tangent = self.start.copy(), self.start_tangent.copy()

    def advance(self, values: Floats, lengths: Ints) -> Ints:
        """The number of grid values that each ray passes."""
        reached, trying = np.zeros_like(lengths), np.where(self.alive, lengths, 0)
        while len(rows := np.flatnonzero(trying)):
            moved = self._move(rows, values[rows, trying[rows] - 1], np.where(trying[rows] > 1, LENIENCE, 1))
            reached[rows[moved]] = trying[rows[moved]]
            trying[rows] = np.where(moved | (trying[rows] == 1), 0, np.maximum(trying[rows] // 3, 1))
        creeping = np.flatnonzero(self.alive & (reached == 0))
        reached[self._creep(creeping, values[creeping, 0])] = 1
        return reached

    def _creep(self, rows: Ints, targets: Floats) -> Ints:
        """Cross one edge in several steps. Returns the rows that arrive."""
        done, stride = np.zeros(len(rows)), np.full(len(rows), 0.5)
        while len(going := np.flatnonzero((done < 1) & (stride >= SMALLEST_SHARE))):
            share = np.minimum(done[going] + stride[going], 1)
            moved = self._move(rows[going], share * targets[going] + (1 - share) * self.origin[rows[going]])
            stride[going[~moved]] = (share - done[going])[~moved] / 2
            done[going[moved]] = share[moved]
        return rows[done == 1]

    def _move(self, rows: Ints, values: Floats, lenience: Floats | float = 1) -> Bools:
        step = values - self.value[rows]
        x, tangent, look, solved = self._solve(
            rows, self.x[rows] + step[:, None] * self.tangent[rows], values
        )
        moved = solved & joins(self.look.of(rows), look, step, lenience)
        for kept, new in zip(
            (self.x, self.tangent, self.value, *vars(self.look).values()),
            (x, tangent, values, *vars(look).values()),
            strict=True,
        ):
            kept[rows[moved]] = new[moved]
        return moved

    def _solve(self, rows: Ints, x: Floats, values: Floats) -> tuple[Floats, Floats, Look, Bools]:
        axes, parameters = (self.axis,), self._parameters(rows, values)
        root = correct(
            self.system, x, parameters, tolerance=self.options.tolerance, axes=axes, iterations=ITERATIONS
        )
        level = Level.of(root, axes)
        look = Look(
            level.values,
            level.slopes[:, 0],
            level.slopes[:, 1],
            root.sign,
            root.index,
            self.sources.blur[rows],
        )
        return root.x, root.tangents[:, 0], look, root.converged

    def _parameters(self, rows: Ints, values: Floats) -> Floats:
        parameters = self.sources.expansion.parameters[rows]
        parameters[:, self.axis.position] = values
        return parameters

    def fill(self, values: Floats, reached: Ints, axes: tuple[Axis, ...]) -> Landed:
        """Verify a solution at each grid value that was passed."""
        rows, steps = np.nonzero(np.arange(values.shape[1]) < reached[:, None])
        span = (self.value - self.origin)[rows, None]
        share = (values[rows, steps] - self.origin[rows])[:, None] / span
        x = hermite(
            share, self.start[rows], span * self.start_tangent[rows], self.x[rows], span * self.tangent[rows]
        )
        predicted = self.system.unpack(x, self._parameters(rows, values[rows, steps]))
        options = self.options
        solutions, verdict = verify(
            predicted,
            self._degrees(predicted, rows),
            options.tolerance,
            axes=axes,
            trusted=True,
            top_degree=options.max_degree,
        )
        linked = reached[rows] == 1
        if linked.any():
            own, arrived = self.sources[rows[linked]], solutions[linked]
            travelled = distance(predicted[linked], own.expansion)
            stayed = (
                distance(predicted[linked], arrived.expansion) <= 0.05 * travelled + own.blur + arrived.blur
            )
            linked[linked] = stayed & (arrived.sign == own.sign) & (arrived.index == own.index)
        kept = verdict == Verdict.SOLUTION
        return Landed(solutions if kept.all() else solutions[kept], rows[kept], steps[kept] + 1, linked[kept])

    def _degrees(self, predicted: Expansion, rows: Ints) -> Ints:
        """The source's degree, or the rung beside it that the coefficients call for."""
        ladder = ladder_for(self.system.model, self.options.max_degree)
        degree, tolerance = self.system.resolution.degree, self.options.tolerance
        highest = np.where(self.sources.error[rows] <= tolerance, ladder.above(degree), degree)
        # The sources show how many times its tail the error of a solution on this branch is.
        ratios = np.clip(self.sources.error / ladder.tails(self.sources.expansion, degree), *ERROR_OVER_TAIL)
        allowed = tolerance / (2 * np.nan_to_num(ratios, nan=ERROR_OVER_TAIL[0])[rows])
        return np.maximum(ladder.economical(predicted, highest, allowed), ladder.below(degree))
