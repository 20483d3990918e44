"""Newton's step with a cap on its length: on deflated equations, the method that LSTR is compared with."""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.steps import LocalModel, Move, length


def newton_step(model: LocalModel, radius: Floats) -> Move:
    """The step is taken whether or not the residual falls."""
    step = model.newton * np.minimum(radius / length(model.newton), 1)[:, None]
    return Move(step, radius, model.objective(step[:, None])[:, 0])
