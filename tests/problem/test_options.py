import pytest

from contdefl.problem.problem import resolve_options
from tests.problem.samples import interval, rectangle, refusal


def test_the_caller_comes_before_the_file_and_the_file_before_the_defaults():
    assert (resolve_options(interval()).tolerance, resolve_options(rectangle()).tolerance) == (1e-10, 1e-6)
    problem = interval(solver={"tolerance": 1e-8, "effort": 2, "require": "u(0.5) > 0"})
    options = resolve_options(problem, effort=3, tolerance=None, require=["max(u) < 9"])
    assert (options.tolerance, options.effort, options.require) == (1e-8, 3, ("u(0.5) > 0", "max(u) < 9"))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"tolerance": 0}, "at least 1e-15"),
        ({"effort": -1}, "above 0"),
        ({"degree": 10**6}, "from 2 to 2,048"),
        ({"degree": 8.5}, "whole number"),
        ({"degree": 32, "max_degree": 16}, "above max_degree"),
        ({"seed": -1}, "whole number"),
        ({"method": "newtn"}, "Did you mean `newton`"),
        ({"require": "v(0) > 0"}, "unknown function `v`"),
        ({"require": 3}, "must be text"),
    ],
)
def test_wrong_options_are_refused(keywords, words):
    assert words in refusal(resolve_options, interval(), **keywords)
