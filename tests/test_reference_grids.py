"""Whole sweeps with default options, against closed forms and shooting."""

import csv
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

from contdefl import sweep
from tests.shorthand import BRATU_FOLD, bratu_solutions, ode


@pytest.fixture(scope="module")
def client():
    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        yield client


@pytest.mark.slow
def test_the_channel_has_the_right_solutions_at_every_point(tmp_path, client):
    lines = (Path(__file__).parent / "data" / "channel.csv").read_text().splitlines()
    points = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    grid = {name: sorted({float(point[name]) for point in points}) for name in ("alpha", "Re")}
    atlas = sweep("channel", grid, tmp_path / "channel.zarr", client)
    for point in points:
        found = sorted(
            solution.measure("u(0.5)") for solution in atlas.at({name: point[name] for name in grid})
        )
        assert found == pytest.approx(sorted(map(float, point["middles"].split())), abs=1e-8), point
    assert atlas.suspect_points.empty
    assert (atlas.status == "done").all()


def test_bratu_is_within_its_error_estimates(tmp_path, client):
    atlas, x = sweep("bratu", {"lam": "0.1:4:40"}, tmp_path / "bratu.zarr", client), np.linspace(0, 1, 201)
    for lam in atlas.counts["lam"].values:
        for solution, exact in zip(
            atlas.at({"lam": lam}), bratu_solutions(lam) if lam < BRATU_FOLD else [], strict=True
        ):
            assert np.abs(solution(x) - exact(x)).max() / max(1, exact(0.5)) <= solution.error <= 1e-10


FALKNER_SKAN = ode(
    "u''' + u*u'' + a*(1 - u'^2)", ["u(0) = 0", "u'(0) = 0", "u'(inf) = 1"], (0, "inf"), a=-0.1
)
BRATU_WITH_A_MEAN = ode("u'' + a*exp(u)", ["u(0) = u(1)", "integral(u) = 0"], a=1)


@pytest.mark.parametrize(
    ("problem", "values", "counts", "fold"),
    [
        (FALKNER_SKAN, [-0.25, -0.15, -0.1], [0, 2, 2], -0.198837735),
        (BRATU_WITH_A_MEAN, [1, 9, 13], [2, 2, 0], 11.9237902),
    ],
    ids=["half-line", "integral condition"],
)
def test_folds_under_other_kinds_of_condition(tmp_path, client, problem, values, counts, fold):
    atlas = sweep(problem, {"a": values}, tmp_path / "run.zarr", client, effort=0.3)
    assert atlas.counts.values.tolist() == counts
    assert atlas.special_points["a"].tolist() == pytest.approx([fold], abs=1e-7)
