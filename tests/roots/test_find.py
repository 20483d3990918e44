import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import InputError, RunError, find_roots


def in_order(roots):
    return np.array(sorted(np.asarray(roots).tolist(), key=lambda root: np.round(root, 6).tolist()))


def himmelblau(v):
    x, y = v
    return [x**2 + y - 11, x + y**2 - 7]


def himmelblau_jacobian(v):
    return [[2 * v[0], 1], [1, 2 * v[1]]]


@pytest.mark.parametrize("method", ["lstr", "newton"])
@pytest.mark.parametrize("jac", [None, himmelblau_jacobian])
def test_finds_the_roots_that_elimination_gives(method, jac):
    x = np.roots([1, 0, -22, 1, 114])  # y = 11 - x^2 put into the second equation
    roots = find_roots(himmelblau, [1, 1], jac, method=method, effort=0.25)
    np.testing.assert_allclose(in_order(roots), in_order(np.c_[x, 11 - x**2]), atol=1e-11)


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(st.sets(st.integers(-12, 12), min_size=1, max_size=6), st.floats(0.5, 3))
def test_finds_every_root_of_a_polynomial_once(zeros, start):
    roots = find_roots(lambda x: math.prod(x[0] - zero / 2 for zero in zeros), start)
    np.testing.assert_allclose(np.sort(roots[:, 0]), np.array(sorted(zeros)) / 2, atol=1e-10)


def test_deflation_gets_several_roots_from_one_start():
    assert len(find_roots(lambda x: x**2 - 4, 1.9, effort=0)) == 2


def test_a_minimum_of_the_residual_is_no_root():
    assert find_roots(lambda x: x**2 + 1e-6, [1.0], effort=0.25).shape == (0, 1)


def test_a_function_that_only_tends_to_zero_has_no_root():
    assert find_roots(lambda x: np.exp(-(x**2)), [1.0], effort=0.25).shape == (0, 1)


@pytest.mark.parametrize("power", [2, 3])
def test_a_multiple_root_is_listed_once(power):
    roots = find_roots(lambda v: [(v[0] - 1) ** power * (v[0] + 2), v[1] - v[0]], [3, 0], effort=0.5)
    np.testing.assert_allclose(roots, [[1, 1], [-2, -2]], atol=1e-4)


def test_close_roots_stay_apart():
    roots = find_roots(lambda x: (x - 1) * (x - 1.0001), [3.0], effort=0.25)
    np.testing.assert_allclose(roots[:, 0], [1.0001, 1], atol=1e-10)


def test_units_do_not_matter():
    roots = find_roots(lambda v: himmelblau(v * [1e-6, 1e6]) * np.array([1e9, 1e-9]), [1e6, 1e-6])
    np.testing.assert_allclose(in_order(roots * [1e-6, 1e6]), in_order(find_roots(himmelblau, [1, 1])))


def test_leaving_the_domain_only_ends_that_start():
    roots = find_roots(lambda x: math.log(x[0]) ** 2 - 1, [1.5], effort=0.5)
    np.testing.assert_allclose(np.sort(roots[:, 0]), [1 / math.e, math.e])


def test_more_equations_than_unknowns():
    roots = find_roots(lambda x: [x[0] ** 2 - 1, x[0] ** 3 - x[0] ** 2 - 4 * x[0] + 4], [0.3], effort=0.25)
    np.testing.assert_allclose(roots, [[1]])


def test_endless_roots_are_cut_off_with_a_warning():
    with pytest.warns(UserWarning, match="cut off"):
        roots = find_roots(np.sin, [1.0], max_roots=5)
    assert len(set(np.round(roots[:, 0] / np.pi))) == 5
    np.testing.assert_allclose(np.sin(roots), 0, atol=1e-9)


def test_a_function_without_values_is_not_a_function_without_roots():
    with pytest.raises(RunError, match="could not be evaluated"):
        find_roots(lambda x: np.sqrt(-1 - x**2), [1.0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [1, np.nan]}, "x0 must"),
        ({"x0": "one"}, "x0 must"),
        ({"x0": []}, "x0 must"),
        ({"fun": lambda v: v[0]}, "Add equations"),
        ({"jac": lambda v: v}, r"jac must return .* \(2, 2\)"),
        ({"method": "secant"}, "'lstr' or 'newton'"),
        ({"effort": -1}, "effort"),
        ({"max_roots": 0}, "max_roots"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        find_roots(**{"fun": himmelblau, "x0": [1, 1], **arguments})
