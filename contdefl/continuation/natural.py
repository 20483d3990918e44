"""Natural continuation: carry a solution to many values of one parameter, in one call of the kernel.

The run keeps the source's mesh. It ends where that mesh no longer does, or at a step that may have passed a
singular point; `arclength` takes over from there.
"""

from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.roots.newton import NO_PLANE, Corrections
from contdefl.roots.predictor import TANGENT_NOISE, is_one_arc, march
from contdefl.spectral.metric import distance
from contdefl.spectral.space import Space
from contdefl.verification.estimate import Estimate
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified

ITERATIONS = 8  # a step that needs more is too long
SECONDS_IN_A_RUN = 0.02  # what may be marched in vain
WASTEFUL = 1e-3  # a mesh with a smaller defect is worth coarsening
STAYED = 0.05  # refinement may move a root by this share of the step that led to it


def natural_steps(verifier: Verifier, source: Verified, axis: int, values: Floats) -> list[Verified]:
    """Batches of the solutions at the first so many `values`.

    Each is certainly on the branch of the one before.
    """
    with np.errstate(all="ignore"):
        space = verifier.geometry.space_for(source.expansion)
        roots = _marched(verifier, space, source, axis, values[: max(1, int(SECONDS_IN_A_RUN / space.cost))])
        if not len(roots.x):
            return []
        estimate = Estimate(space, roots, source.scales, verifier.tolerance)
        count = _leading(estimate.is_final)
        # The last of a run is refined by itself if its mesh is too coarse, or too fine, for the next run.
        if (
            count
            and space.defects(estimate.solutions[count - 1], estimate.wanted[count - 1 : count])[0] < WASTEFUL
        ):
            count -= estimate.cheaper(count - 1) is not None
        batches = [estimate.verified(slice(count), verifier.axes)] if count else []
        if count < len(roots.x):
            before, start = batches[0][count - 1] if count else source, estimate.solutions[count]
            refined = verifier.verify(start, before.scales[0], trusted=True, space=space).solution
            if refined is not None:
                moved, travelled = (
                    distance(start, each.expansion, refined.scales)[0] for each in (refined, before)
                )
                batches += [refined] * bool(
                    moved <= STAYED * travelled + refined.radius[0] + before.radius[0]
                )
    kept = []
    for batch in batches:
        count = _leading((batch.sign == source.sign) & (batch.index == source.index))
        kept += [batch if count == len(batch) else batch[:count]] * bool(count)
        if count < len(batch):
            break
    return kept


def gets_across(verifier: Verifier, source: Verified, axis: int, value: float) -> bool:
    """Whether the branch runs smoothly to the value. What arrives there is not verified or kept."""
    with np.errstate(all="ignore"):
        return bool(
            len(
                _marched(
                    verifier, verifier.geometry.space_for(source.expansion), source, axis, np.array([value])
                ).x
            )
        )


class Sketches(NamedTuple):
    """Of solutions, each (rows, components, points), with their scales and radii."""

    values: Floats
    response: Floats
    tangent: Floats
    scales: Floats
    radius: Floats


def are_on_one_arc(a: Sketches, b: Sketches, step: Floats) -> Bools:
    """The test that `march` makes of each step, for solutions that were found apart. Row by row."""
    scales = np.maximum(a.scales, b.scales)[..., None] * np.sqrt(a.values.shape[2])

    def length(sketches: Floats) -> Floats:
        return np.sqrt(((sketches / scales) ** 2).sum(axis=(1, 2)))

    chord = b.values - a.values
    from_a, from_b = (step[:, None, None] * each.tangent - chord for each in (a, b))
    alignment = (a.response * b.response / scales**2).sum(axis=(1, 2)) / (
        length(a.response) * length(b.response)
    )
    bend, noise = np.maximum(length(from_a), length(from_b)), a.radius + b.radius + TANGENT_NOISE
    return is_one_arc(length(chord), bend, length(from_a + from_b) / 2, alignment, noise)


def _marched(verifier: Verifier, space: Space, source: Verified, axis: int, values: Floats) -> Corrections:
    expansion, axes = source.expansion, verifier.axes
    x = np.broadcast_to(space.project(expansion), (len(values) + 3, space.size))
    roots = Corrections.at(x, expansion.parameters, source.scales, axes)
    roots.parameters[1:-2, axes.positions[axis]] = values
    reached = space.run(march, roots, verifier.aim._replace(iterations=ITERATIONS), axes, NO_PLANE, axis)
    return roots.part(slice(1, max(reached, 1)))


def _leading(flags: Bools) -> int:
    return int(np.logical_and.accumulate(flags).sum())
