import pickle

import numpy as np
from hypothesis import given
from hypothesis.extra import numpy as arrays

from contdefl.pickling import pickled


@given(arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)))
def test_an_array_comes_back_as_from_numpys_own_pickle(array):
    for view in (array, array.T, np.atleast_1d(array)[::2], np.broadcast_to(array, array.shape)):
        ours, usual = pickle.loads(pickled(view)), pickle.loads(pickle.dumps(view, pickle.HIGHEST_PROTOCOL))
        assert (ours.dtype, ours.shape, ours.tobytes()) == (usual.dtype, usual.shape, usual.tobytes())
        assert all(ours.flags[name] == usual.flags[name] for name in ("C", "F", "WRITEABLE", "ALIGNED"))
