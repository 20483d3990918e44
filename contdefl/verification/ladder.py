"""The degrees that refinement may use for one model."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from contdefl.arrays import Floats, Ints
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.spectral.family import DEGREES, TOP_DEGREE
from contdefl.verification.sizes import beyond, root_mean_squares

SPARE_DEGREES = 8  # above the order, before a solution is believed
LARGEST_SYSTEM = 4096  # unknowns times degree on an interval, where the Jacobian is dense

# By the number of variables: the degree that looks for narrow features which the nodes of low degrees miss,
# and the degree from which slow convergence is put down to a rough solution.
WITNESS_DEGREE = {1: 256, 2: 48}
PATIENT_DEGREE = {1: 256, 2: 64}


@dataclass(frozen=True)
class Ladder:
    rungs: tuple[int, ...]  # ascending; the first is only for comparison
    witness: int
    patient: int

    @property
    def top(self) -> int:
        return self.rungs[-1]

    def at_least(self, degrees: int | Ints) -> Ints:
        usable = np.array(self.rungs[1:])
        return usable[np.searchsorted(usable, np.minimum(degrees, self.top))]

    def below(self, degree: int) -> int:
        return max(rung for rung in self.rungs if rung < degree)

    def above(self, degree: int) -> int:
        return int(self.at_least(degree + 1))

    def economical(self, expansion: Expansion, degrees: Ints, allowed: float | Floats) -> Ints:
        """The lowest rungs, up to `degrees`, at which these functions have no more than the allowed tails."""
        lowest = self.at_least(degrees)
        for rung in self.rungs[:0:-1]:
            if rung < lowest.max(initial=0):
                if not (enough := self.tails(expansion, rung) <= allowed).any():
                    break
                lowest = np.where(enough, np.minimum(lowest, rung), lowest)
        return lowest

    def tails(self, expansion: Expansion, degree: int) -> Floats:
        """What the rung below `degree` lacks of each row. The error estimate is a multiple of that."""
        sizes = np.maximum(1, root_mean_squares(expansion)[:, : len(expansion.model.unknowns)])
        return (beyond(expansion, self.below(degree)) / sizes).max(axis=1)


@lru_cache(maxsize=32)
def ladder_for(model: Model, top_degree: int | None = None) -> Ladder:
    variables, unknowns, order = len(model.variables), len(model.unknowns), max(model.orders)
    top = top_degree or min(TOP_DEGREE[variables], LARGEST_SYSTEM // unknowns)
    top = max(top - top % 2, order + 2 + order % 2)
    usable = [*(degree for degree in DEGREES if order + SPARE_DEGREES <= degree < 0.9 * top), top]
    first = max((degree for degree in DEGREES if order < degree < usable[0] - 2), default=usable[0] - 2)
    witness = max(degree for degree in DEGREES if degree <= max(WITNESS_DEGREE[variables] // unknowns, 32))
    return Ladder((first, *usable), witness, min(PATIENT_DEGREE[variables], top))
