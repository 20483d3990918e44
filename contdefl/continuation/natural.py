"""Natural continuation: carry a solution to many values of one parameter, in one call of the kernel.

The run keeps the source's mesh. It ends where that mesh no longer does, or at a step that may have passed a
singular point; `arclength` takes over from there.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Bools, Floats
from contdefl.roots.newton import NO_PLANE, Corrections
from contdefl.roots.predictor import TANGENT_NOISE, is_one_arc, march
from contdefl.spectral.metric import distance
from contdefl.stability.analyser import Analyser
from contdefl.verification.estimate import RESPONSE_ERROR, STRICTNESS, Estimate
from contdefl.verification.refinement import Verifier
from contdefl.verification.verified import Verified

ITERATIONS = 8  # a step that needs more is too long
SECONDS_IN_A_RUN = 0.02  # what may be marched in vain
WASTEFUL = 1e-3  # a mesh that uses less of the allowed error is worth coarsening
STAYED = 0.05  # refinement may move a root by this share of the step that led to it


class Run:
    """The roots at the first so many `values`, each certainly on the branch of the one before."""

    def __init__(self, verifier: Verifier, source: Verified, axis: int, values: Floats) -> None:
        expansion, axes = source.expansion, verifier.axes
        self._verifier, self._source = verifier, source
        self._space = space = verifier.geometry.space_for(expansion)
        values = values[: max(1, int(SECONDS_IN_A_RUN / space.cost))]
        x = np.broadcast_to(space.project(expansion), (len(values) + 3, space.size))
        roots = Corrections.at(x, expansion.parameters, source.scales, axes)
        roots.parameters[1:-2, axes.positions[axis]] = values
        reached = space.run(march, roots, verifier.aim._replace(iterations=ITERATIONS), axes, NO_PLANE, axis)
        self._roots = roots.part(slice(1, max(reached, 1)))

    def __len__(self) -> int:
        return len(self._roots.x)

    def glimpse(self) -> Verified:
        """The first root, taken to be as accurate as the source. That will do to recognise a solution."""
        return self._source.moved(self._space.expand(self._roots.x[:1], self._roots.parameters[:1]))

    def solutions(self, analyser: Analyser | None = None) -> list[Verified]:
        """Batches of them, as far as they can be verified and have the source's sign and index."""
        kept, source = [], self._source
        for batch in self._verified() if len(self) else ():
            alike = analyser.analysed(batch, while_index=int(source.index[0])) if analyser else batch
            count = _leading((alike.sign == source.sign) & (alike.index == source.index))
            kept += [alike if count == len(alike) else alike[:count]] * bool(count)
            if count < len(batch):
                break
        return kept

    def _verified(self) -> Iterator[Verified]:
        """The last root is refined by itself if its mesh is too coarse, or too fine, for the next run."""
        verifier, before = self._verifier, self._source
        estimate = Estimate(self._space, self._roots, before.scales, verifier.tolerance)
        count, space = _leading(estimate.is_final), None
        if count < len(self):
            space = estimate.adapted(count, STRICTNESS * estimate.wanted[[count]], RESPONSE_ERROR)
        elif (estimate.truncation[-1] < WASTEFUL * estimate.wanted[-1]).all():
            count -= (space := estimate.cheaper(count - 1)) is not None
        if count:
            yield (before := estimate.verified(slice(count), verifier.axes))
        if count < len(self):
            start, before = estimate.solutions[count], before[-1]
            refined = verifier.verify(
                start, before.scales[0], trusted=True, space=space or self._space
            ).solution
            if refined is not None:
                moved, travelled = (
                    distance(start, each.expansion, refined.scales)[0] for each in (refined, before)
                )
                if moved <= STAYED * travelled + refined.radius[0] + before.radius[0]:
                    yield refined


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


def _leading(flags: Bools) -> int:
    return int(np.logical_and.accumulate(flags).sum())
