"""Rules on [-1, 1] for boundary data, graded towards each of its jumps and kinks.

The inside of the domain feels only the data's low moments. So with those exact it converges fast, however
rough the data is.
"""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from contdefl.arrays import Floats
from contdefl.spectral.measures.integrals import clenshaw_curtis

# Corners are sampled from just inside each side, where x*log(x) and where(x > 0, ...) have their limits.
NEAR_END = 1 - 2.0**-49
NODES, PARTS = 33, 8  # of a panel, and of one that is split
NEGLIGIBLE = 1e-13  # of the data's size: the error of one panel
MOST_PANELS, MOST_LEVELS = 256, 16  # to split at once, and in a row; noise would never end
_SHARES = np.sin(np.linspace(0, np.pi / 2, NODES)) ** 2

Data = Callable[[Floats], Floats]


def nodes_between(breaks: Floats) -> Floats:
    """(panels, NODES)"""
    return _nodes(breaks[:-1], np.diff(breaks))


def weighted_samples(data: Data, breaks: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Nodes, with the data times the weights there: first `nodes_between`, and then those of finer panels."""
    (weights, tail), starts, widths, size = clenshaw_curtis(NODES), breaks[:-1], np.diff(breaks), 0.0
    for level in count():
        values = data(nodes := _nodes(starts, widths))
        size = size or np.abs(values).max()
        is_rough = widths * np.abs(values @ tail).max(axis=1) > NEGLIGIBLE * size
        is_rough &= is_rough.sum() <= MOST_PANELS and level < MOST_LEVELS
        yield nodes.ravel(), (values * weights * (widths * ~is_rough)[:, None]).ravel()
        if not is_rough.any():
            return
        widths = widths[is_rough] / PARTS
        starts = (starts[is_rough, None] + widths[:, None] * np.arange(PARTS)).ravel()
        widths = np.repeat(widths, PARTS)


def _nodes(starts: Floats, widths: Floats) -> Floats:
    return (starts[:, None] + widths[:, None] * _SHARES).clip(-NEAR_END, NEAR_END)
