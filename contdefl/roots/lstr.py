"""The least-squares trust-region (LSTR) step of Li, Wang and Li, for a batch of iterates.

It lowers Q = |F|^2 / 2 along the dogleg of the model q(s) = |F + J s|^2 / 2, within a radius that follows the
ratio of the real fall to the predicted one. The Hessian is Gauss-Newton's J^T J, which is never formed.
"""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.steps import LocalModel, Move, dot, length

# The paper's delta_1, delta_2, tau_1 and tau_2.
ACCEPT_ABOVE, EXPAND_ABOVE = 0.25, 0.75
SHRINK, EXPAND = 0.5, 2.0

# A rejected step is tried again at a smaller radius. These tries share a Jacobian, so they are made at once.
_RETRIES = SHRINK ** np.arange(5)


def lstr_step(model: LocalModel, radius: Floats) -> Move:
    newton_length = length(model.newton)
    radii = np.minimum(radius, newton_length)[:, None] * _RETRIES
    steps, predicted_fall = dogleg(model, radii)
    objective = model.objective(steps)
    ratios = (1 - objective) / predicted_fall

    acceptable = (ratios >= ACCEPT_ABOVE) & (objective < 1)
    taken = np.arange(len(radius)), acceptable.argmax(axis=1)
    moved = acceptable[taken]
    next_radius = radii[taken] * np.where(ratios[taken] > EXPAND_ABOVE, EXPAND, 1)
    next_radius = np.where(acceptable[:, 0], np.maximum(next_radius, radius), next_radius)
    return Move(
        step=np.where(moved[:, None], steps[taken], 0),
        radius=np.where(moved, next_radius, SHRINK * radii[:, -1]),
        objective=np.where(moved, objective[taken], 1),
    )


def dogleg(model: LocalModel, radii: Floats) -> tuple[Floats, Floats]:
    """Where the path from 0 by the Cauchy point to the Newton point reaches the (batch, trials) radii.

    Returns the steps, and the share of Q that the model expects each to remove.
    """
    gradient, newton = model.gradient, model.newton
    cauchy = -(dot(gradient, gradient) / model.curvature)[:, None] * gradient
    onward = newton - cauchy

    # The share of the second leg solves |cauchy + second * onward| = radius.
    cauchy_length, overlap = length(cauchy)[:, None], dot(cauchy, onward)[:, None]
    room = radii**2 - cauchy_length**2
    second = room / (overlap + np.sqrt(overlap**2 + dot(onward, onward)[:, None] * np.abs(room)))
    first, second = np.minimum(radii / cauchy_length, 1), np.where(room > 0, np.fmin(second, 1), 0)
    steps = first[..., None] * cauchy[:, None] + second[..., None] * onward[:, None]

    # Along each leg the model is a parabola with its lowest point at the leg's end.
    first_fall, second_fall = -dot(gradient, cauchy)[:, None], -dot(gradient, onward)[:, None]
    return steps, first_fall * first * (2 - first) + second_fall * second * (2 - second)
