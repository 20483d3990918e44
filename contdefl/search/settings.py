"""All that the search knows of the difference between an interval and a rectangle."""

from dataclasses import dataclass

import numpy as np

from contdefl.arrays import Floats
from contdefl.problem.model import Model
from contdefl.spectral.expansion import Expansion
from contdefl.verification.sizes import difference, root_mean_squares
from contdefl.verification.verified import Verified


@dataclass(frozen=True)
class Settings:
    degrees: tuple[int, ...]  # at which roots are searched for
    starts: int  # in one round at the lowest degree
    quiet_rounds: int  # without a find, before a search with few solutions ends
    tail: float  # a degree can find a solution if it cuts off no more than this share of it
    work: float  # the most that one search may do, in the units of `iteration_cost`
    modes: int  # the most vibration modes that random starts draw on
    first_modes: (
        int  # tried one by one before any random start, where starts are too dear to leave it to chance
    )


_BY_VARIABLES = {
    1: Settings(
        (24, 32, 48, 64, 96, 128, 192, 256, 384, 512),
        starts=96,
        quiet_rounds=3,
        tail=1e-4,
        work=20,
        modes=130,
        first_modes=0,
    ),
    2: Settings((24, 32, 48, 64), starts=32, quiet_rounds=3, tail=2e-2, work=30, modes=40, first_modes=13),
}

# An infinite end is cut off at these distances, in this order, until one of them leads to a solution.
CUTOFFS = (8.0, 4.0, 16.0, 2.0, 32.0, 0.5, 128.0, 2.0**-4, 2.0**10, 2.0**-7, 2.0**13)


def settings_for(model: Model) -> Settings:
    return _BY_VARIABLES[len(model.variables)]


def iteration_cost(model: Model, degree: int) -> float:
    """About the seconds of one iteration on one core. The clock would make a search unrepeatable."""
    if len(model.variables) == 2:
        return 1.5e-3 + 1.2e-6 * degree**2
    size = len(model.unknowns) * degree
    return 5e-5 + 3e-8 * size**2 + 2e-11 * size**3


def refinement_cost(verified: Verified) -> float:
    model = verified.expansion.model
    if len(model.variables) == 2:
        return float((0.02 + 5e-5 * verified.degree**2).sum())
    return sum(1e-3 + 12 * iteration_cost(model, int(degree)) for degree in verified.degree)


def tail_shares(expansion: Expansion, degree: int) -> Floats:
    """For each row, how much a cut to `degree` loses, as a share of the unknown for which that is most."""
    sizes = root_mean_squares(expansion)
    lost = root_mean_squares(difference(expansion, expansion.at_degree(degree)))
    floor = 1e-6 * sizes.max(axis=1, keepdims=True) + 1e-10  # for an unknown that is zero
    return (lost / np.maximum(sizes, floor)).max(axis=1)
