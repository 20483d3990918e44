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
        ("alpha=2pi", 2 * np.pi),
        ("alpha=(1 + 2)*(3)", 9),
        ("alpha=max(1, 2)", 2),
        ("alpha=0:2π:3", [0, np.pi, 2 * np.pi]),
        ("alpha=linspace(0,1,5)", [0, 0.25, 0.5, 0.75, 1]),
        ("alpha=np.linspace(0, 1, num=3)", [0, 0.5, 1]),
        ("alpha=logspace(-2, 0, 3)", [0.01, 0.1, 1]),
        ("alpha=np.arange(0, 0.4, 0.1)", [0, 0.1, 0.2, 0.3]),
        ("alpha=(1,2,3)", [1, 2, 3]),
        ("alpha=[pi/4 1/2]", [np.pi / 4, 0.5]),
        ("alpha=[1 - 3]", -2),
        ("alpha={1, 2}", [1, 2]),
        ("alpha=[1 -2 0.5]", [1, -2, 0.5]),
        ("alpha=1,p=-20", 1),
        ("p=1,2; alpha=3,4", [3, 4]),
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
        ("alpha=1e-3:1:log", "the count is missing. Write, say, 1e-3:1:20:log"),
        ("alpha=0:1:0.1", "For steps of 0.1, write 0:1:11"),
        ("alpha=0:0.1:1", "For steps of 0.1, write 0:1:11"),
        ("alpha=1:0.4:2.5", "write 1:2.2:4"),
        ("alpha=0:a:5", "In the second part of `alpha=0:a:5`, which must be a number"),
        ("alpha=linspace(0,1)", "three numbers"),
        ("alpha=arange(0,1,-1)", "Check its STEP"),
        ("alpha=1,alpha=2", "given twice"),
        ("alpha=1e", "two ways"),
        ("alpha=p", "unknown name `p`"),
        ("alpha=9^9^9^9", "overflows"),
        ("alpha=0:1:1e12", "10,000,000"),
    ],
)
def test_wrong_values_are_refused(text, words):
    assert words in refusal(grid_of, text)


def test_a_value_that_is_listed_twice_counts_once():
    assert grid_of("alpha=1,2,2,3").values[0].tolist() == [1, 2, 3]
    assert make_grid(PROBLEM, {"alpha": [0.3, 1, 0.1 + 0.2]}).values[0].tolist() == [0.3, 1]


@pytest.mark.parametrize(("text", "offer"), [("0:0.5:3", "0:3:7"), ("-1:0.25:2", "-1:2:13")])
def test_a_range_that_fits_matlabs_reading_warns(text, offer):
    with pytest.warns(UserWarning, match=f"write {offer}") as caught:
        (values,) = grid_of(f"alpha={text}").values
    assert len(values) == int(text[-1])
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", ["0:3:7", "-2:8:21", "-40:-5:36", "linspace(0,0.5,3)", "1:2:5:log"])
def test_other_ranges_do_not_warn(text):
    assert grid_of(f"alpha={text}").size > 2


def test_a_log_axis_may_be_negative():
    assert grid_of("alpha=-1:-0.001:7:log", "p=-100,-10,-1").log == (True, True)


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
