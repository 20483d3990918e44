"""Rescaling x, each unknown and each equation by powers of ten changes no count, index or special point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import Problem, solve
from contdefl.store.records import ArcKind
from tests.shorthand import BRATU_FOLD
from tests.tile.test_task import counts, first_job, run_job

DECADES = st.integers(-9, 9)
# In terms of U, V and their derivatives by X: the equations, the conditions, the end, and a parameter's
# value.
PROBLEMS = {
    "bratu": (["{U2} + p*exp({U})"], ["{U}@0 = 0", "{U}@1 = 0"], 1, 1),
    "pendulum": (["{U2} + p*({U} - {U}^3)"], ["{U}@0 = 0", "{U}@1 = 0"], 1, 50),
    "system": (["{U1} - {V}", "{V1} + p*exp({U})"], ["{U}@0 = 0", "{U}@1 = 0"], 1, 2),
    "coupled": (
        ["{U2} + p*{V}^2 + 1", "{V2} + {U}"],
        ["{U}@0 = 0", "{U}@1 = 0", "{V}@0 = 0", "{V}@1 = 0"],
        1,
        90,
    ),
    "half-line": (["{U2} - p*{U} - {U}^2"], ["{U}@0 = 1", "{U}@inf = 0"], "inf", 1),
}


def rescaled(name, x=0, u=0, v=0, first=0, second=0):
    equations, conditions, end, value = PROBLEMS[name]
    units = {"u": u, "v": v}
    terms = {
        f"{name.upper()}{k or ''}": f"({name}{chr(39) * k}*1e{k * x - unit})"
        for name, unit in units.items()
        for k in range(3)
    }
    places = {"0": "0", "1": f"1e{x}", "inf": "inf"}

    def condition(text):
        term, place, value = text.replace("@", " = ").split(" = ")
        return f"{term[1].lower()}({places[place]}) = {value}e{units[term[1].lower()]}"

    return Problem(
        unknowns=list("uv"[: len(equations)]),
        domain={"x": [0, places[str(end)]]},
        parameters={"p": value},
        equations=[
            f"1e{size}*({text.format(**terms)})"
            for size, text in zip((first, second), equations, strict=False)
        ],
        conditions=list(map(condition, conditions)),
        measures={"probe": f"u(0.3e{x})/1e{u}"},
    )


def summary(problem):
    solutions = sorted(solve(problem, effort=0.5), key=lambda each: each.measures["probe"])
    return [
        (pytest.approx(each.measures["probe"], abs=1e-8), each.index, each.resolved) for each in solutions
    ]


@pytest.mark.parametrize("name", PROBLEMS)
@settings(max_examples=4)
@given(DECADES, DECADES, DECADES, DECADES, DECADES)
def test_the_solutions_and_their_indices_stay(name, x, u, v, first, second):
    expected = summary(rescaled(name))
    assert expected
    assert [
        (probe.expected, *rest) for probe, *rest in summary(rescaled(name, x, u, v, first, second))
    ] == expected


@pytest.mark.parametrize(
    ("name", "values", "expected", "kind", "special"),
    [
        ("system", [2, 3, 4], [2, 2, 0], ArcKind.FOLD, BRATU_FOLD),
        ("pendulum", [4, 8, 12], [1, 1, 3], ArcKind.BRANCH_POINT, np.pi**2),
    ],
)
@settings(max_examples=4)
@given(DECADES, DECADES, DECADES, DECADES, DECADES)
def test_the_counts_and_special_points_stay(name, values, expected, kind, special, x, u, v, first, second):
    job = first_job(rescaled(name, x, u, v, first, second), {"p": values}, measure="probe")
    findings = run_job(job)
    met = findings.arcs.kind != ArcKind.WAYPOINT
    assert counts(job, findings).tolist() == expected
    assert set(findings.arcs.kind[met]) == {kind}
    np.testing.assert_allclose(findings.arcs.value[met], special, rtol=1e-9)
