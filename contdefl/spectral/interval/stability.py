"""The number of unstable modes of a steady solution on an interval."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from contdefl.arrays import Floats, Ints

if TYPE_CHECKING:
    from contdefl.spectral.interval.system import IntervalSystem


def unstable_modes(system: IntervalSystem, x: Floats, parameters: Floats) -> Ints:
    return np.full(len(x), -1)
