"""The least-squares trust-region (LSTR) step of Li, Wang and Li.

It lowers Q = |F|^2 / 2 along the dogleg of the model q(s) = |F + J s|^2 / 2, within a radius that follows the
ratio of the real fall to the predicted one. The Hessian is Gauss-Newton's J^T J, which is never formed.
Here F is scaled to length 1, so that falls are shares of Q.
"""

import numpy as np

from contdefl.arrays import Floats
from contdefl.roots.vectors import dot, length, plus, scaled

# The paper's delta_1, delta_2, tau_1 and tau_2.
ACCEPT_ABOVE, EXPAND_ABOVE = 0.25, 0.75
SHRINK, EXPAND = 0.5, 2.0


def dogleg(gradient: Floats, curvature: float, newton: Floats, radius: float) -> tuple[Floats, float]:
    """Where the path from 0 by the Cauchy point to the Newton point reaches the radius.

    `gradient` is g = J^T F, and `curvature` |J g|^2. Returns the step, and the fall that the model predicts.
    """
    cauchy = scaled(-dot(gradient, gradient) / curvature, gradient)
    onward = plus(newton, -1.0, cauchy)
    first, second = min(radius / length(cauchy), 1.0), 0.0
    room = radius**2 - dot(cauchy, cauchy)
    if room > 0:  # the share of the second leg solves |cauchy + second * onward| = radius
        overlap = dot(cauchy, onward)
        second = np.fmin(room / (overlap + np.sqrt(overlap**2 + dot(onward, onward) * room)), 1.0)
    # Along each leg the model is a parabola with its lowest point at the leg's end.
    fall = -dot(gradient, cauchy) * first * (2 - first) - dot(gradient, onward) * second * (2 - second)
    return plus(scaled(first, cauchy), second, onward), fall


def next_radius(radius: float, step_length: float, ratio: float) -> float:
    """The step control. `ratio` is the real fall over the predicted one, and NaN where F is undefined."""
    if ratio > EXPAND_ABOVE:
        return max(radius, EXPAND * step_length)
    return radius if ratio >= ACCEPT_ABOVE else SHRINK * step_length
