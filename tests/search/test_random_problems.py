"""Counts against shooting, on problems that nobody chose. `pytest -m "" -s` shows the share that is right."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from contdefl import solve
from tests.search.shooting import FUNCTIONS, by_shooting, random_case

FIRST, COUNT = 1000, 200


def assert_distinct_solutions(case, solutions):
    x, force = np.linspace(0, 1, 400), eval(f"lambda x, u, v: {case.force}", dict(FUNCTIONS))
    u, slope, bend = (np.array([each(x, derivative=order) for each in solutions]) for order in range(3))
    assert np.abs(bend - force(x, u, slope)).max() < 1e-6 * np.abs(bend).max(), f"a false solution in {case}"
    assert pdist(u, "chebyshev").min() > 1e-3, f"a duplicate in {case}"


def compare(number):
    """Whether the count is right, and whether the search said that it might not be."""
    case = random_case(number)
    solutions, truth = solve(case.problem()), by_shooting(case)
    found = np.sort([each.measure(case.free) for each in solutions])
    if len(found) > len(truth):  # shooting cannot part solutions whose first values agree to rounding
        assert_distinct_solutions(case, solutions)
    assert all(np.abs(truth - value).min() < 0.05 for value in found), f"a false solution in {case}"
    return len(found) == len(truth), solutions.search.cut_off or solutions.search.unseen > 0.05


@pytest.mark.parametrize("number", range(2))
def test_a_few(number):
    assert compare(number)[0]


@pytest.mark.slow
def test_two_hundred():
    right, warned = np.array([compare(FIRST + k) for k in range(COUNT)]).T
    print(f"{right.sum()} of {COUNT} counts are right, and {(warned & ~right).sum()} others had a warning")
    assert right.mean() >= 0.99
