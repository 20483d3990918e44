"""Problems whose solutions are known from closed forms, shooting or collocation, with default options.

`cash-mazzia.json` holds problems of J. R. Cash and F. Mazzia's test set for boundary-value solvers.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from contdefl import Problem, solve, sweep

# Random starts do not find the second solution, which differs from the first only inside the layer.
RISE, FALL = "39*(1 - exp(-x/eps))", "(44*exp(-x/eps) + log(2/(1 + x)))"
GUESSES = {"thin_convective_layer": [{"u": f"-2*log(exp(-{RISE}/2) + exp(-{FALL}/2))"}]}


def cases(*files):
    named = (json.loads((Path(__file__).parent / f"data/{name}.json").read_text()) for name in files)
    return {case["name"]: case for each in named for case in each}


CASES = cases("cash-mazzia", "pieces", "units")
SLOW = {"t31_hard", "t33_hard"}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW))
        for name, case in CASES.items()
        if "values" in case
    ],
)
def test_every_solution_is_found_and_resolved(name):
    case = CASES[name]
    solutions = solve(Problem(**case["problem"], guesses=GUESSES.get(name, [])))
    found = np.array([each.measure(case["measure"]) for each in solutions])
    if not case["complete"]:
        found = found[[np.abs(found - value).argmin() for value in case["values"]]]
    np.testing.assert_allclose(np.sort(found), case["values"], case["tolerance"], case["tolerance"])
    assert all(each.resolved for each in solutions)


def test_a_fold_with_an_interface(tmp_path):
    case = CASES["two_layer_bratu_sweep"]
    atlas = sweep(Problem(**case["problem"]), case["grid"], tmp_path / "layers.zarr", workers=1)
    assert atlas.counts.values.tolist() == case["counts"]
    assert atlas.special_points["kind"].tolist() == ["fold"]
    assert atlas.special_points["lam"][0] == pytest.approx(case["special"][0]["parameters"]["lam"], abs=1e-9)
