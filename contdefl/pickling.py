"""Pickles that hold many small arrays, made and read in half the time that NumPy's own way takes."""

import copyreg
import pickle
from io import BytesIO
from typing import Any

import numpy as np
from numpy.typing import NDArray


def pickled(value: Any) -> bytes:
    pickler = pickle.Pickler(file := BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, np.ndarray: _reduced}
    pickler.dump(value)
    return file.getvalue()


def _reduced(array: NDArray[Any]) -> Any:
    if array.dtype.kind in "fib" and array.flags.c_contiguous and array.flags.writeable:
        return np.ndarray, (array.shape, array.dtype.str, bytearray(array.data))
    return array.__reduce_ex__(pickle.HIGHEST_PROTOCOL)
