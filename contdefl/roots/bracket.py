"""The root of a function of one number, between two values at which its signs differ."""

import math
from collections.abc import Callable


def root_between(function: Callable[[float], float], low: float, high: float, within: float) -> float | None:
    """None if the signs agree, or if the function is NaN on the way."""
    from scipy.optimize import brentq  # slow to import, and most runs need no such root

    try:
        root = brentq(function, low, high, xtol=within, disp=False)
    except ValueError:
        return None
    return root if math.isfinite(root) else None
