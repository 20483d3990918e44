"""Four numbers that the processor takes at once. They add, subtract, multiply and divide as arrays do.

The rows of a piece have a few dozen numbers. On those a call of BLAS, or the checks and remainders of a loop
that the compiler has vectorised, take longer than the sums. `instructions` has the compiled form of all this.
"""

import numpy as np

from contdefl.arrays import Floats

WIDTH = 4
Lanes = Floats
Index = int | tuple[int, ...]


def load(array: Floats, index: Index) -> Lanes:
    """From there on along the last axis, whose numbers must lie side by side."""
    return np.array(_from(array, index)[:WIDTH]).reshape(WIDTH)


def store(array: Floats, index: Index, lanes: Lanes) -> None:
    _from(array, index)[:WIDTH] = lanes


def load_some(array: Floats, index: Index) -> Lanes:
    """With zeros past the end of the row."""
    return np.append(_from(array, index), np.zeros(WIDTH))[:WIDTH]


def store_some(array: Floats, index: Index, lanes: Lanes) -> None:
    """As many as the row has room for. It is far slower than `store`."""
    numbers = _from(array, index)[:WIDTH]
    numbers[:] = lanes[: len(numbers)]


def spread(number: float) -> Lanes:
    return np.full(WIDTH, number)


def total(lanes: Lanes) -> float:
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])


def totals(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Lanes:
    return np.array([total(a), total(b), total(c), total(d)])


def larger(sizes: Lanes, lanes: Lanes) -> Lanes:
    """In size. NaN in `lanes` is passed over."""
    return np.where(np.abs(lanes) > sizes, np.abs(lanes), sizes)


def largest(lanes: Lanes) -> float:
    return lanes.max()


def _from(array: Floats, index: Index) -> Floats:
    return array[index:] if not isinstance(index, tuple) else array[index[:-1]][index[-1] :]
