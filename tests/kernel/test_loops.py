"""The innermost loops beside NumPy, at every remainder of a row: as plain Python, and compiled."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl.kernel import loops
from contdefl.kernel.lanes import WIDTH
from contdefl.roots import vectors


def padded_with_ones(matrix, multiple):
    return np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % multiple)), constant_values=1)


def assert_as_numpy(rows, inner, columns, seed, made=lambda function: function):
    """Each row is followed by NaN, which shows a read past its end; and stays, unless a write goes there."""
    rng = np.random.default_rng(seed)
    room = np.full((3, inner + WIDTH), np.nan)
    a, b, target = room[:, :inner]
    room[:, :inner] = rng.normal(size=(3, inner))
    left, right = rng.normal(size=(rows, inner)), rng.normal(size=(inner, columns))
    calls = dict.fromkeys(("dot", "length_in", "weighted_length", "product", "quotient"), (a, b))
    calls |= {"plus": (a, 0.3, b), "scaled": (0.3, a), "squared_distances": (left, a, b)}
    for name, arguments in (calls | {"weighted_gap": (left[:, 0].copy(), left, a)}).items():
        ours, plain = made(getattr(loops, name))(*arguments), getattr(vectors, name)(*arguments)
        np.testing.assert_allclose(ours, plain, rtol=1e-12, atol=1e-12, err_msg=name)
    assert made(loops.largest_product)(a, b) == np.abs(a * b).max()
    made(loops.put)(target, a)
    made(loops.add_multiple)(target, 2.0, b)
    np.testing.assert_allclose(target, a + 2 * b, atol=1e-14)
    assert np.isnan(room[:, inner:]).all()

    image, product = np.full(rows + 1, np.nan), np.full((rows, columns + 1), np.nan)
    made(loops.put_image)(image[:-1], 2.0, padded_with_ones(left, WIDTH), a)
    made(loops.put_product)(product[:, :-1], left, padded_with_ones(right, loops.TILE))
    np.testing.assert_allclose(image, [*(2 * left @ a), np.nan], atol=1e-12)
    np.testing.assert_allclose(product, np.column_stack([left @ right, np.full(rows, np.nan)]), atol=1e-12)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(*[st.integers(1, 19)] * 3, st.integers(0, 99))
def test_as_plain_python(rows, inner, columns, seed):
    with np.errstate(all="ignore"):
        assert_as_numpy(rows, inner, columns, seed)


COMPILED = """
from functools import cache
from itertools import product
import numba
from numba.extending import register_jitable
from contdefl.kernel import instructions, loops
from tests.kernel.test_loops import assert_as_numpy

for function in (loops.padded, loops.dots, loops._in_lanes, loops._store_tile):
    register_jitable(function)
made = cache(numba.njit(error_model="numpy"))
for sizes in product(range(1, 10), repeat=3):
    assert_as_numpy(*sizes, 0, made)
"""


@pytest.mark.slow
def test_compiled():
    done = subprocess.run([sys.executable, "-c", COMPILED], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
