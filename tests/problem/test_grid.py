import numpy as np
import pytest
from numpy.testing import assert_allclose

from contdefl.problem.assignments import parse_assignments
from contdefl.problem.grid import Box, make_grid
from tests.problem.samples import interval, refusal

PROBLEM = interval()


def grid_of(*texts):
    return make_grid(PROBLEM, parse_assignments(PROBLEM, texts))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("alpha=2*pi", 2 * np.pi),
        ("α = −1.5", -1.5),
        ("alpha=1/4", 0.25),
        ("alpha=2×10⁻³", 0.002),
        ("alpha=1, 2, 5", [1, 2, 5]),
        ("alpha=[sqrt(4),-π]", [2, -np.pi]),
        ("alpha=−0.3:0.3:7", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("alpha=0:2*pi:3", [0, np.pi, 2 * np.pi]),
        ("alpha=1e-3:1:4:log", [1e-3, 1e-2, 0.1, 1]),
    ],
)
def test_values_come_out_as_typed(text, values):
    assert np.asarray(parse_assignments(PROBLEM, [text])["alpha"]).tolist() == values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("alpha", "NAME=VALUE"),
        ("alpha=", "no value"),
        ("beta=1,2", "The parameters are: alpha, p"),
        ("alpha=1", "nothing to sweep"),
        ("alpha=0:1", "malformed range"),
        ("alpha=0:1:5:lin", "malformed range"),
        ("alpha=0:1:0.1", "whole number"),
        ("alpha=0:1:1", "at least 2"),
        ("alpha=1:1:3", "repeated"),
        ("alpha=0:1:5:log", "one sign"),
        ("alpha=0,5:1,5:3", "decimal comma"),
        ("alpha=0,05", "decimal comma"),
        ("alpha=1, 2,5", "decimal comma"),
        ("alpha=1..5", "malformed"),
        ("alpha=1–5", "range or a difference"),
        ("alpha=1,,2", "empty item"),
        ("alpha=1,2,1", "repeated"),
        ("alpha=1,nan", "finite"),
        ("alpha=0:inf:3", "finite"),
        ("alpha=2pi", "Write `*`"),
        ("alpha=p", "unknown name `p`"),
        ("alpha=9^9^9^9", "overflows"),
        ("alpha=0:1:1e12", "10,000,000"),
    ],
)
def test_wrong_values_are_refused(text, words):
    assert words in refusal(grid_of, text)


def test_the_whole_grid_has_a_limit():
    assert "above the limit" in refusal(grid_of, "alpha=0:1:10000", "p=0:1:10000")


def test_points_are_numbered_in_c_order_over_ascending_axes():
    grid = grid_of("p=3,1", "alpha=1:100:3:log")
    assert (grid.names, grid.shape, grid.log) == (("p", "alpha"), (2, 3), (False, True))
    assert_allclose(grid.parameters(np.array([0, 1, 5])), [[1, 1], [10, 1], [100, 3]])
    assert grid.neighbours(np.arange(6), 1, 1).tolist() == [1, 2, -1, 4, 5, -1]
    assert grid.neighbours(np.arange(6), 0, -1).tolist() == [-1, -1, -1, 0, 1, 2]
    box = Box((0, 1), (2, 3))
    assert box.points(grid).tolist() == [1, 2, 4, 5]
    assert box.contains(grid, np.array([-1, 0, 1, 5, 7])).tolist() == [False, False, True, True, False]


def test_a_point_is_found_give_or_take_rounding():
    grid = make_grid(PROBLEM, {"alpha": np.arange(5) * 0.1, "p": 7})
    assert grid.locate({"α": 0.3}) == grid.locate({"alpha": 0.3, "p": 7}) == 3
    assert "nearest values are 0.2 and 0.3" in refusal(grid.locate, {"alpha": 0.25})
    assert "nearest value is 7" in refusal(grid.locate, {"alpha": 0.3, "p": 3})
    assert "Give a value for alpha" in refusal(grid.locate, {})
