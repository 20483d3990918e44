"""The errors of roots of the discrete equations, as solutions of the differential equation.

Each root is solved again in coarser spaces, and on an infinite domain with the cut-off twice as far out.
The changes bound three errors:

    truncation = (1.5 + 20 q^2) * the largest change in them, with q the decay of the last coefficients
    cut-off    = max(3.5, 1.5 / (1 - r)) * change on the longer domain, with r the ratio of the next to it
    rounding   = epsilon * size * (40 + condition number)

With fast decay the first is a coarser space's error, far above the root's own. With slow decay both are
alike, and the change is only a part of either. An error may change its sign as the degree grows, so that two
degrees have the same one by chance; but not three in a row.
"""

from functools import cached_property

import numpy as np

from contdefl.arrays import EPSILON, Bools, Floats, Ints
from contdefl.roots.newton import Axes, Corrections
from contdefl.roots.system import NO_INDEX
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.metric import (
    decay,
    gaps,
    inner_peaks,
    peaks,
    ranges,
    root_mean_squares,
    scales_of,
    singularity,
    sizes,
    sketch,
)
from contdefl.spectral.space import Space, without_data
from contdefl.verification.comparisons import leaders_among, on_longer_domains, polish_rows, solved_again
from contdefl.verification.nullspace import ILL_CONDITIONED, ReducedEquation
from contdefl.verification.verified import SHARPEST, WIDEST, Verified, heights

CUTOFF_SAFETY, SLOWEST_TAIL = 3.5, 0.97
WEIGHTS = (1, 3)  # of the changes in the coarser spaces: a nearer one shows less of the error
HIDDEN_SAFETY = INNER_SAFETY = 3
ON_THE_RIM = 0.1  # an error lies there if the inside has less than this share of it
ABOVE_ROUNDING = 1e-9
FAR_OFF = 1e-4  # after such a change in one coarser space, another has nothing to add
SAME_RESPONSE = 0.05  # then the space resolves the linearised equation too, as its sign and index need
FINEST = 20 * EPSILON  # of a component's size: no smaller error is asked for
LEAST_DEFECT = EPSILON / 10  # the last coefficients can fall below rounding, but not far
STRICTNESS = 0.3  # the defect that a space is first allowed, as a share of the wanted error
RESPONSE_ERROR = 1e-2  # and that of the response, as a share of its size
WORTHWHILE = 0.7  # the share of the cost from which a cheaper space is tried
NUDGE = 1e-6  # of a parameter, for the sketch of a tangent


def truncation_safety(space: Space, solutions: Expansion) -> Floats:
    """(rows,)"""
    return (
        1.5 + 20 * np.maximum(decay(solutions, space.gap), 1.5 * singularity(solutions, space.gap) ** 2) ** 2
    )


def inner_share(space: Space, solutions: Expansion, changes: Expansion) -> Floats:
    """(rows,): the share of the error that is left away from the sides, where the convergence is fast."""
    size = heights(solutions)
    inner, whole = ((each / size).max(axis=1) for each in (inner_peaks(changes, space.rim), peaks(changes)))
    hidden = HIDDEN_SAFETY * (space.hidden_errors(solutions) / size).max(axis=1)
    error = np.maximum(truncation_safety(space, solutions) * whole, hidden)
    share = np.maximum(INNER_SAFETY * inner, hidden) / error
    return np.where((inner < ON_THE_RIM * whole) & (whole > ABOVE_ROUNDING), np.minimum(share, 1), 1)


def cutoff_error(first: Floats, second: Floats) -> Floats:
    """From the changes at two doublings. An algebraic tail makes them the start of a geometric series."""
    return first * np.fmax(CUTOFF_SAFETY, 1.5 / (1 - np.minimum(second / first, SLOWEST_TAIL)))


def adapted_to(
    space: Space,
    solutions: Expansion,
    responses: Expansion,
    allowed: Floats,
    scales: Floats,
    response_error: float = RESPONSE_ERROR,
) -> Space | None:
    """A step towards a space that resolves the solutions as `allowed`, and roughly their responses."""
    allowed = np.maximum(allowed, LEAST_DEFECT / 10 * np.maximum(scales, sizes(solutions)))
    condition = (sizes(responses) / scales).max(axis=1, keepdims=True)
    return space.adapted(
        Expansion.join([solutions, responses]),
        np.vstack([allowed, response_error * condition * scales]),
        scales[0],
    )


class Estimate:
    """For converged roots, in their order along some paths. Errors are absolute, and (rows, components)."""

    def __init__(self, space: Space, roots: Corrections, inherited: Floats, tolerance: float) -> None:
        self.space, self.roots, self._leaders = space, roots, leaders_among(space, roots)
        solutions = space.expand(roots.x, roots.parameters)
        self.response = space.direction(roots.response, solutions)
        self.scales, size = scales_of(solutions, inherited), sizes(solutions)
        self.magnitudes = np.maximum(self.scales, size)
        self.condition = (sizes(self.response) / roots.scales).max(axis=1)
        self.sign, placed = self._placements()
        polished = polish_rows(
            space, roots, np.flatnonzero((self.sign != 0) & (EPSILON * self.condition > tolerance / 10))
        )
        self.solutions = solutions = space.expand(roots.x, roots.parameters) if polished else solutions

        singular = self.sign == 0
        # Another root may lie as near as 1 / condition, and the two have to be told apart.
        share = np.where(singular, 0, np.minimum(tolerance / 2, np.maximum(1e-3 / self.condition, 1e-12)))
        unit = np.minimum(np.minimum(self.scales, ranges(solutions)), np.maximum(1, size))
        self.wanted = np.maximum(share[:, None] * unit, FINEST * self.magnitudes)

        self.coarse, change = list[Expansion](), 0 * size
        for weight, coarser in zip(WEIGHTS, space.coarser(), strict=False):
            coarse, response = solved_again(coarser, solutions, roots.scales, polished, self._leaders)
            if not self.coarse:
                responses = (sizes(self.response.combined(-1.0, response)) / roots.scales).max(axis=1)
                self.is_linear_part_resolved = singular | (responses <= SAME_RESPONSE * self.condition)
            self.coarse.append(coarse)
            change = np.maximum(change, weight * peaks(solutions.combined(-1.0, coarse)))
            if not (self.share(change) <= FAR_OFF).any():
                break
        change[np.isnan(change)] = np.inf
        self.has_all_modes = singular | space.resolves_modes(roots)
        self.is_linear_part_resolved &= self.has_all_modes
        if singular.any():  # there Newton's step is noise, and the coefficients must do
            scales = self.scales[singular]
            change[singular] = space.defects(solutions[singular], scales)[:, None] * scales
        self.visible = truncation_safety(space, solutions)[:, None] * change
        self.truncation = np.maximum(self.visible, HIDDEN_SAFETY * space.hidden_errors(solutions))
        self.cutoff = 0 * change
        if longer := on_longer_domains(space, solutions, roots.scales, self._leaders):
            moved = cutoff_error(gaps(solutions, longer[0]), gaps(*longer))
            self.cutoff = np.where(np.isnan(moved), np.inf, moved)
        # The change holds a sample of the rounding errors, so it caps what the condition number can do.
        amplified = np.minimum(EPSILON * self.condition[:, None] * self.magnitudes, 30 * change)
        for row, error in polished.items():
            amplified[row] = error
        self.rounding = 40 * EPSILON * size + np.where(
            singular[:, None], placed[:, None] * self.magnitudes, amplified
        )

    @property
    def is_accurate(self) -> Bools:
        floor = np.maximum(self.wanted, (self.sign != 0)[:, None] * 40 * EPSILON * self.magnitudes)
        return (
            (self.truncation <= floor)
            & (self.cutoff <= np.maximum(floor, (self.sign == 0)[:, None] * self.rounding))
        ).all(axis=1)

    @cached_property
    def is_final(self) -> Bools:
        is_sharp = self.is_accurate & self.is_linear_part_resolved
        return is_sharp & self.is_steady & self.space.fits(self.solutions, self.scales)

    @cached_property
    def is_steady(self) -> Bools:
        return self.space.are_steady(self.roots)

    @cached_property
    def inner_share(self) -> Floats:
        return inner_share(self.space, self.solutions, self.solutions.combined(-1.0, self.coarse[0]))

    @property
    def inner_excess(self) -> Floats:
        """(rows,): the error away from the sides, over the wanted one."""
        return self.inner_share * (self.truncation / self.wanted).max(axis=1)

    def share(self, errors: Floats) -> Floats:
        """(rows,): of the scales."""
        return (errors / self.scales).max(axis=1)

    def has_a_limit(self, within: float) -> Bools:
        """Whether roots that miss the tolerance are solutions. A false one's spikes grow with the degree."""
        pairs = [(self.solutions, self.coarse[0])]
        if self.space.rim:  # the fit of a jump in the data never settles
            fine, coarse = map(without_data, (self.space, self.space.coarser()[0]), pairs[0])
            pairs.append((fine, coarse))
        settled = np.zeros(len(self.solutions), bool)
        for fine, coarse in pairs:
            mean, growth = root_mean_squares(fine.combined(-1.0, coarse)), peaks(fine) - peaks(coarse)
            settled |= (self.share(mean) <= within) & (self.share(growth) <= 20 * within)
        # Two spaces also agree if both miss a term.
        settled &= self.share(self.truncation) <= np.maximum(10 * self.share(self.visible), 10 * within)
        return (settled | (self.share(self.truncation) <= within)) & (self.share(self.cutoff) <= 10 * within)

    def adapted(self, row: int, allowed: Floats, response_error: float) -> Space | None:
        # A singular root's response is its null vector, which decides where the root lies.
        response_error = response_error if self.sign[row] else 1e-8
        return adapted_to(
            self.space, self.solutions[row], self.response[row], allowed, self.scales[[row]], response_error
        )

    def cheaper(
        self, row: int, strictness: float = STRICTNESS, response_error: float = RESPONSE_ERROR
    ) -> Space | None:
        """A much cheaper space for this root, if its coefficients promise one."""
        space = self.adapted(row, strictness * self.wanted[[row]], response_error)
        return space if space and space.cost < WORTHWHILE * self.space.cost else None

    def verified(self, rows: slice | Ints, axes: Axes) -> Verified:
        roots, solutions, sign = self.roots.part(rows), self.solutions[rows], self.sign[rows]
        errors = self.truncation + self.cutoff + self.rounding
        index = self.space.indices(
            roots.x, roots.parameters, roots.unstable, leaders_among(self.space, roots)
        )
        return Verified(
            expansion=solutions,
            scales=self.scales[rows],
            error=(errors / heights(self.solutions)).max(axis=1)[rows] + 4 * EPSILON,
            radius=np.minimum(3 * self.share(errors)[rows], WIDEST) + SHARPEST,
            sign=sign,
            index=np.where((sign != 0) & self.is_linear_part_resolved[rows], index, NO_INDEX),
            slopes=self._slopes(rows, axes) if len(axes.positions) else None,
            probes=tuple(each[rows] for each in (self.response, *self.coarse)),
        )

    def _placements(self) -> tuple[Ints, Floats]:
        roots = self.roots
        sign, within = roots.sign.copy(), np.zeros(len(roots.x))
        for row in np.flatnonzero(~(self.condition < ILL_CONDITIONED) & (sign != 0)):
            is_regular, within[row] = ReducedEquation(
                self.space, roots.x[row], roots.parameters[row], self.scales[row]
            ).placement()
            sign[row] *= is_regular
        return sign, within

    def _slopes(self, rows: slice | Ints, axes: Axes) -> Floats:
        roots = self.roots.part(rows)
        steps = NUDGE * np.maximum(np.abs(roots.parameters[:, axes.positions]), axes.spacings).T[..., None]
        states = [roots.x, *(roots.x + steps * roots.tangents.swapaxes(0, 1))]
        parameters = [
            roots.parameters,
            *(roots.parameters + steps * np.eye(roots.parameters.shape[1])[axes.positions, None]),
        ]
        moved = self.space.expand(np.concatenate(states), np.concatenate(parameters))
        sketches = sketch(Expansion.join([self.response[rows], moved]))
        response, values, *moves = sketches.reshape(len(states) + 1, len(roots.x), *sketches.shape[1:])
        slopes = np.stack(
            [response, *((each - values) / step[..., None] for each, step in zip(moves, steps, strict=True))],
            axis=1,
        )
        # A sketch that misses the layer in which a solution lives says nothing of it.
        seen = np.abs(values).max(axis=2) >= 0.3 * sizes(self.solutions)[rows] - SHARPEST * self.scales[rows]
        return np.where(seen.all(axis=1)[:, None, None, None], slopes, np.nan)
