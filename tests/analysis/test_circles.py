"""Sweeps in which circles are born, fold, lose their stability and break up."""

import numpy as np
import pytest
from distributed import Client
from scipy.special import jn_zeros

from contdefl import sweep
from tests.spectral.planar.squares import on_disc, on_strip

LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
FIRST, SECOND, THIRD = (jn_zeros(m, 1)[0] ** 2 for m in range(3))


@pytest.fixture
def swept(tmp_path):
    def run(problem, grid, **options):
        with Client(n_workers=1, **LOCAL) as client:
            atlas = sweep(problem, grid, tmp_path / "store.zarr", client, **options)
        assert atlas.suspect_points.empty
        return atlas

    return run


def places_of(atlas, kind, name="a"):
    special = atlas.special_points
    assert special["converged"].all()
    return special[name][special["kind"] == kind].tolist()


def test_a_circle_leaves_zero_at_a_branch_point(swept):
    problem = on_disc("laplacian(u) + (a - integral(u^2))*u", parameters={"a": 1})
    atlas = swept(problem, {"a": [13, 16, 19]}, effort=0.05)
    assert atlas.counts.values.tolist() == [3, 4, 4]
    assert places_of(atlas, "branch_point") == pytest.approx([SECOND])
    assert atlas.special_points["copies"].tolist() == [1]
    circles = atlas.table().query("circle")
    assert circles["integral(u^2)"].tolist() == pytest.approx([16 - SECOND, 19 - SECOND])
    assert circles["branch"].nunique() == 1
    assert [each.circle for each in atlas.at({"a": 16})] == [False, True, False, False]


@pytest.mark.slow
def test_each_bessel_mode_adds_its_branch(swept):
    atlas = swept(on_disc("u_t = laplacian(u) + a*(u - u^3)", parameters={"a": 1}), {"a": "4:28:7"})
    assert atlas.counts.values.tolist() == [1, 3, 3, 4, 4, 4, 5]
    assert places_of(atlas, "branch_point") == pytest.approx([FIRST, SECOND, THIRD])
    assert atlas.table().query("circle")["index"].tolist() == [1, 1, 1, 3, 1]


@pytest.mark.slow
def test_a_circle_may_be_born_on_a_grid_point(swept):
    atlas = swept(on_strip("laplacian(u) + a*pi^2*(u - u^3)", a=1), {"a": [1.5, 2, 2.5]})
    assert atlas.counts.values.tolist() == [3, 3, 4]
    assert places_of(atlas, "branch_point") == [2]


@pytest.mark.slow
def test_a_circle_folds(swept):
    """With s = integral(u^2), a mode of the eigenvalue k needs a = k - 2 s + s^2."""
    problem = on_disc("laplacian(u) + (a + 2*integral(u^2) - integral(u^2)^2)*u", parameters={"a": 1})
    atlas = swept(problem, {"a": [13, 14, 15]})
    assert atlas.counts.values.tolist() == [3, 5, 4]
    assert places_of(atlas, "fold") == pytest.approx([SECOND - 1])
    assert places_of(atlas, "branch_point") == pytest.approx([SECOND])
    assert atlas.table().query("circle")["branch"].nunique() == 1


@pytest.mark.slow
def test_a_circle_has_a_hopf_point_beside_its_zero(swept):
    """The scalars oscillate, and grow once the first is positive: at integral(u^2) = 2."""
    conditions = ["u(1, theta) = 0", "p_t = (integral(u^2) - 2)*p - 3*q", "q_t = (integral(u^2) - 2)*q + 3*p"]
    keys = {"parameters": {"a": 1}, "scalars": {"p": 1, "q": 1}}
    atlas = swept(on_disc("u_t = laplacian(u) + (a - integral(u^2))*u", conditions, **keys), {"a": [16, 18]})
    assert places_of(atlas, "hopf") == pytest.approx([SECOND + 2])
    assert places_of(atlas, "hopf", "frequency") == pytest.approx([3])
    assert atlas.table().query("circle")["index"].tolist() == [1, 3]


@pytest.mark.slow
def test_an_imperfection_makes_a_circle_a_branch_point(swept):
    problem = on_disc("laplacian(u) + 18*(u - u^3) + a*r*sin(theta)", parameters={"a": 0})
    atlas = swept(problem, {"a": [-0.2, 0, 0.2]})
    assert atlas.counts.values.tolist() == [5, 4, 5]
    assert places_of(atlas, "branch_point") == [0]
    assert len(atlas.branches) == 5


@pytest.mark.slow
def test_the_birth_of_a_circle_is_followed_in_two_parameters(swept):
    problem = on_disc("laplacian(u) + (a + b - integral(u^2))*u", parameters={"a": 1, "b": 0})
    (curve,) = (
        each
        for each in swept(problem, {"a": [12, 14, 16], "b": [0, 1.5]}).curves
        if each.kind == "branch_point"
    )
    np.testing.assert_allclose(curve.parameters["a"] + curve.parameters["b"], SECOND, rtol=1e-6)
    assert np.ptp(curve.parameters["b"]) == pytest.approx(1.5)


@pytest.mark.slow
def test_liouvilles_fold_is_at_two(swept):
    atlas = swept(on_disc("laplacian(u) + a*exp(u)", parameters={"a": 1}), {"a": [1.5, 1.9, 2.3]})
    assert atlas.counts.values.tolist() == [2, 2, 0]
    assert places_of(atlas, "fold") == pytest.approx([2])
