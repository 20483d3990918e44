"""Which solutions take their steps in one errand. A batch is verified in little more time than one run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.tile.table import repeats_before
from contdefl.tile.visit import Visit
from contdefl.verification.refinement import OVERHEAD
from contdefl.verification.verified import Verified, by_mesh

BATCH_WORK = 0.1  # from which further solutions go in another errand
ITERATIONS_IN_A_STEP = 4  # with its verification, in units of the cost
STEP_OVERHEAD = 5e-5
STEPS_IN_A_SPECTRUM = 25
SERIES_IN_A_STEP, SKETCH_BYTES = 4, 1000  # a solution comes with its probes, and sketches of its slopes


class StepBatch(NamedTuple):
    """Solutions on one mesh, and on different lines of the grid; so no two come to one point."""

    rows: Ints
    ahead: Ints  # (rows, steps): points
    sources: Verified
    values: list[Floats]  # of the parameter, as far as each may go
    work: float

    @property
    def answer_bytes(self) -> int:
        step = SKETCH_BYTES + SERIES_IN_A_STEP * self.sources.expansion.coefficients[0].nbytes
        return step * sum(map(len, self.values))


def step_batches(visit: Visit, axis: int, rows: Ints, ahead: Ints, lengths: Ints) -> Iterator[StepBatch]:
    """Each row is to go to the first so many of its points `ahead`."""
    if not len(rows):
        return
    grid, sources = visit.grid, visit.table.sources(rows)
    lines = grid.neighbours(ahead[:, 0], axis, -np.unravel_index(ahead[:, 0], grid.shape)[axis])
    values = grid.parameters(np.maximum(ahead, 0))[..., grid.positions[axis]]
    for alike in map(np.array, by_mesh(sources)):
        step = _work_of_a_step(visit, sources[alike[0]])
        for apart in _grouped(alike, repeats_before(lines[alike])):
            works = step * (lengths[apart] + 1)
            for own in _grouped(apart, (np.cumsum(works) - works) // BATCH_WORK):
                yield StepBatch(
                    rows[own],
                    ahead[own],
                    Verified.join([sources[k] for k in own]),
                    [values[k, : lengths[k]] for k in own],
                    OVERHEAD + step * float((lengths[own] + 1).sum()),
                )


def _grouped(members: Ints, keys: Ints | Floats) -> list[Ints]:
    return [members[keys == key] for key in np.unique(keys)]


def _work_of_a_step(visit: Visit, source: Verified) -> float:
    step = STEP_OVERHEAD + ITERATIONS_IN_A_STEP * visit.verifier.geometry.space_for(source.expansion).cost
    return step * (STEPS_IN_A_SPECTRUM if source.expansion.model.linearised else 1)
