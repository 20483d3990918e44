"""Problems whose solutions are known from closed forms, shooting or collocation, with default options.

`cash-mazzia.json` holds problems of J. R. Cash and F. Mazzia's test set for boundary-value solvers.
`field.json` holds problems from public questions and papers, each with its source, and variations on them.
Their figures are from shooting or closed forms, checked by Gauss collocation.
`classic.json` holds textbook problems, and `geometry.json` problems in two variables. Their figures are from
closed forms, or from collocation on two grids.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from contdefl import Problem, solve, sweep


def cases(*files):
    named = (json.loads((Path(__file__).parent / f"data/{name}.json").read_text()) for name in files)
    return {case["name"]: case for each in named for case in each}


CASES = cases("cash-mazzia", "pieces", "units", "field", "classic", "geometry")
EVERY_SEED = cases("units", "field", "classic")
# The other cases of the last three files are left to the tests of several seeds.
QUICK = {"vacuum_bounce_thin_wall", "cubic_schrodinger_3d", "thomas_fermi", "coulomb_tail", "mathieu"}
QUICK |= {"nonlocal_modes_annulus"}
SLOW = {"t31_hard", "t33_hard"}


def solved(name, seed=0):
    """The case's measure of each solution, once the known ones are checked."""
    case = CASES[name]
    solutions = solve(Problem(**case["problem"]), seed=seed)
    known = found = np.sort([each.measure(case["measure"]) for each in solutions])
    if not case["complete"]:
        known = found[[np.abs(found - value).argmin() for value in case["values"]]]
    np.testing.assert_allclose(known, case["values"], case["tolerance"], case["tolerance"])
    assert all(each.resolved for each in solutions)
    return found


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW))
        for name, case in CASES.items()
        if "values" in case and name not in set(cases("field", "classic", "geometry")) - QUICK
    ],
)
def test_every_solution_is_found_and_resolved(name):
    assert len(solved(name)) >= len(CASES[name]["values"])


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_SEED)
def test_ten_seeds_give_the_same_solutions(name):
    first = solved(name)
    for seed in range(1, 10):
        np.testing.assert_allclose(solved(name, seed), first, rtol=1e-7, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", cases("geometry"))
def test_two_variables_give_just_the_known_solutions(name, seed):
    assert len(solved(name, seed)) == len(CASES[name]["values"])


def test_a_fold_with_an_interface(tmp_path):
    case = CASES["two_layer_bratu_sweep"]
    atlas = sweep(Problem(**case["problem"]), case["grid"], tmp_path / "layers.zarr", workers=1)
    assert atlas.counts.values.tolist() == case["counts"]
    assert atlas.special_points["kind"].tolist() == ["fold"]
    assert atlas.special_points["lam"][0] == pytest.approx(case["special"][0]["parameters"]["lam"], abs=1e-9)
