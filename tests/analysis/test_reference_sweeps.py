"""Real sweeps, against figures that were computed without contdefl.

Bratu and the elastica's branch points have closed forms. The channel's folds come from shooting in 128-bit
arithmetic, Carrier's points and the catalyst's folds from Chebyshev collocation with an extended system, the
elastica's slopes from shooting, and the figures on the square from grid refinement and sine collocation.
"""

from dataclasses import fields, replace

import numpy as np
import pytest
from distributed import Client

from contdefl import Problem, load_problem, open_atlas, sweep
from contdefl.analysis.atlas import survey_of
from contdefl.store.records import NEW_ROW, EdgeRows
from tests.store.samples import findings_at, write_store

CARRIER = Problem(
    unknowns=["u"],
    domain={"x": [-1, 1]},
    parameters={"eps": 0.2},
    equations=["eps^2*u'' + 2*(1 - x^2)*u + u^2 = 1"],
    conditions=["u(-1) = 0", "u(1) = 0"],
)
ELASTICA = Problem(
    unknowns=["u"],
    domain={"x": [0, 1]},
    parameters={"lam": 10, "mu": 0.5},
    equations=["u'' + lam^2*sin(u) = mu*cos(u)"],
    conditions=["u(0) = 0", "u(1) = 0"],
)
CATALYST = Problem(
    unknowns=["c"],
    domain={"x": [0, 1]},
    parameters={"phi": 0.2, "gam": 20, "beta": 0.8},
    equations=["c'' = phi^2*c*exp(gam*beta*(1 - c)/(1 + beta*(1 - c)))"],
    conditions=["c'(0) = 0", "c(1) = 1"],
)
BRATU_2D = Problem(
    unknowns=["u"],
    domain={"x": [0, 1], "y": [0, 1]},
    parameters={"lam": 5},
    equations=["u_xx + u_yy + lam*exp(u) = 0"],
    conditions=["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"],
)
CHANNEL_FOLDS = {
    -2: [-13.4816300412],
    0: [-12.1650940175],
    2: [-10.2947740905],
    4: [-50.0813905656, -9.05120209022, -2.9354979643],
    8: [-27.2714235934, -9.02319102025, -1.05065443918],
}


@pytest.fixture(
    scope="module", params=[0.25, pytest.param(None, marks=pytest.mark.slow)], ids=["quick", "default"]
)
def swept(request, tmp_path_factory):
    """The quick sweeps search less, which only makes their task harder."""

    def run(problem, parameters):
        problem = load_problem(problem) if isinstance(problem, str) else problem
        store = tmp_path_factory.mktemp("sweep") / "store.zarr"
        atlas = sweep(problem, parameters, store, client, effort=request.param)
        assert atlas.complete
        return atlas

    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        yield run


@pytest.fixture(scope="module")
def carrier(swept):
    return swept(CARRIER, {"eps": np.linspace(0.15, 0.5, 29)})


def located(atlas, kind, name):
    points = atlas.special_points.query("kind == @kind")
    assert points["converged"].all()
    return points[name].tolist()


def test_bratu_is_one_branch_through_its_fold(swept):
    atlas = swept("bratu", {"lam": np.linspace(0.1, 4, 40)})
    (fold,) = atlas.special_points.itertuples()
    assert (fold.kind, fold.converged) == ("fold", True)
    assert fold.lam == pytest.approx(3.513830719125161, abs=1e-9)
    assert fold.solution(0.5) == pytest.approx(2 * np.log(np.cosh(1.1996786402577338)), abs=1e-6)
    (branch,) = atlas.branches
    assert (np.diff(branch.measure("u(0.5)")) > 0).all()
    assert branch.table()["index"].tolist() == [0] * 35 + [1] * 35
    assert atlas.suspect_points.empty


@pytest.mark.parametrize("alpha", [pytest.param(4, marks=pytest.mark.slow), 8])
def test_the_folds_of_the_channel(swept, alpha):
    atlas = swept("channel", {"alpha": alpha, "Re": np.linspace(-55, -0.5, 12)})
    assert located(atlas, "fold", "Re") == pytest.approx(CHANNEL_FOLDS[alpha], abs=1e-7)
    assert atlas.table()["index"].isna().all()
    assert atlas.suspect_points.empty


def test_the_channels_folds_join_into_a_curve(swept):
    atlas = swept("channel", {"alpha": [-2, 0, 2], "Re": np.linspace(-15, -9, 7)})
    (curve,) = atlas.fold_curves()
    assert (np.diff(curve["alpha"]) > 0).all()
    on_lines = curve.query("along == 'Re'")["Re"].tolist()
    assert on_lines == pytest.approx([CHANNEL_FOLDS[alpha][0] for alpha in (-2, 0, 2)], abs=1e-7)
    assert len(curve) == len(atlas.special_points) == 6


@pytest.mark.parametrize("values", [[-2, -1, 1, 2], [-2, -1, 0, 1, 2]])
def test_the_channels_blow_up_is_an_escape(swept, values):
    atlas = swept("channel", {"alpha": 4, "Re": values})
    assert set(atlas.special_points["kind"]) == {"escape"}
    assert atlas.special_points["Re"].abs().max() < 1e-3
    blowing_up = max(atlas.branches, key=lambda branch: np.abs(branch.measure("u(0.5)")).max())
    assert len(set(np.sign(blowing_up.parameters["Re"]))) == 1
    assert atlas.suspect_points.empty


def test_carrier(carrier):
    assert len(carrier.special_points) == 5
    assert located(carrier, "fold", "eps") == pytest.approx([0.1718697, 0.28522538], abs=1e-7)
    branch_points = [0.15703946, 0.23472529, 0.46886251]
    assert located(carrier, "branch_point", "eps") == pytest.approx(branch_points, abs=1e-6)
    passed = (carrier.counts["eps"].values[:, None] < [0.1718697, 0.28522538, *branch_points]).sum(axis=1)
    assert carrier.counts.values.tolist() == (2 + 2 * passed).tolist()
    assert carrier.suspect_points.empty


@pytest.mark.parametrize("copies", [1, 2])
def test_the_audit_names_the_point_that_lost_a_solution_or_a_mirror_pair(carrier, tmp_path, copies):
    survey = survey_of(carrier)
    reader, point = survey.reader, survey.grid.locate({"eps": 0.35})
    rows = survey.rows_at(point)
    removed = rows[np.bincount(survey.orbit[rows])[survey.orbit[rows]] == copies][:copies]
    assert len(removed) == copies

    kept = np.setdiff1d(np.arange(reader.length("solutions")), removed)
    edges = reader.edges()
    whole = ~np.isin(edges.source, removed) & ~np.isin(edges.target, removed)
    edges = EdgeRows(*(getattr(edges, column.name)[whole] for column in fields(edges)))
    source, target = NEW_ROW + np.searchsorted(kept, [edges.source, edges.target])
    edges = replace(edges, source=source, target=np.where(edges.target < 0, edges.target, target))
    findings = findings_at(reader.header, kept, solutions=reader.solutions(kept), edges=edges)

    suspects = open_atlas(write_store(tmp_path / "damaged.zarr", reader.header, findings)).suspect_points
    assert suspects["eps"].tolist() == pytest.approx([0.3375, 0.35, 0.3625])
    assert suspects["reason"].str.contains("no partner here").tolist() == [False, True, False]


def test_the_perfect_elastica_buckles_at_multiples_of_pi(swept):
    atlas = swept(ELASTICA, {"lam": np.linspace(1, 10, 19), "mu": 0})
    assert len(atlas.special_points) == 3
    assert located(atlas, "branch_point", "lam") == pytest.approx(np.pi * np.arange(1, 4), abs=1e-8)
    trunk, *buckled = atlas.branches
    assert trunk.table()["index"].tolist() == (trunk.parameters["lam"] // np.pi).tolist()
    assert [len(branch) for branch in buckled] == [28, 16, 4]
    assert atlas.suspect_points.empty


def test_the_loaded_elastica_has_disconnected_branches(swept):
    atlas = swept(ELASTICA, {"lam": np.linspace(1, 10, 19), "mu": 0.5})
    slopes = [-19.99282335, -18.78176032, -9.323516126, 0.1690628867, 9.17186162, 18.78176032, 19.99275046]
    assert sorted(each.measure("u'(0)") for each in atlas.at({"lam": 10})) == pytest.approx(slopes, rel=1e-6)
    assert [branch.parameters["lam"].min() == 1 for branch in atlas.branches] == [True, False, False, False]
    assert atlas.suspect_points.empty


def test_an_s_bend_between_two_grid_values(swept):
    atlas = swept(CATALYST, {"phi": [0.05, 0.3]})
    assert atlas.counts.values.tolist() == [1, 1]
    assert located(atlas, "fold", "phi") == pytest.approx([0.06908789852, 0.2502376622], abs=1e-9)
    (branch,) = atlas.branches
    assert branch.special_points["phi"].is_monotonic_decreasing


def test_special_points_exactly_on_the_grid(swept):
    """The constant solutions are the circle u^2 + a^2 = 1, and the line u = 2 a + 1 that crosses it."""
    circle = Problem(
        unknowns=["u"],
        domain={"x": [0, 1]},
        parameters={"a": 0},
        equations=["u'' + (1 - a^2 - u^2)*(u - 2*a - 1) = 0"],
        conditions=["u'(0) = 0", "u'(1) = 0"],
        require=["max(abs(u')) <= 0.001"],
    )
    atlas = swept(circle, {"a": np.linspace(-1.5, 1.5, 7)})
    assert located(atlas, "fold", "a") == pytest.approx([-1, 1], abs=1e-9)
    assert {0, -0.8} <= set(np.round(located(atlas, "branch_point", "a"), 8))
    assert [(len(branch), branch.closed) for branch in atlas.branches if branch.closed] == [(8, True)]
    assert len(atlas.branches) == 2


@pytest.mark.slow
def test_the_fold_of_bratu_on_a_square(swept):
    atlas = swept(BRATU_2D, {"lam": [6, 6.5, 7]})
    assert located(atlas, "fold", "lam") == pytest.approx([6.808124423], abs=1e-5)
    assert atlas.special_points["converged"].all()
    assert [branch.table()["index"].tolist() for branch in atlas.branches] == [[0, 0, 1, 1]]


@pytest.mark.slow
def test_breuer(swept):
    atlas = swept("breuer", {"s": np.linspace(-200, 800, 21)})
    assert located(atlas, "fold", "s") == pytest.approx([-132.5642], abs=2e-4)
    assert located(atlas, "branch_point", "s") == pytest.approx([592.384], abs=2e-3)
    by_size = sorted(atlas.at({"s": 800}), key=lambda each: each.measure("integral(u^2)"))
    assert [each.index for each in by_size] == [0, 3, 2, 2, 2, 2, 1, 1, 1, 1]
    assert atlas.suspect_points.empty
