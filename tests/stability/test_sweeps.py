"""Hopf points, curves in two parameters, cusps and Bogdanov-Takens points, through real sweeps."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from distributed import Client
from scipy.linalg import expm
from scipy.optimize import newton

from contdefl import Problem, load_problem, sweep
from contdefl.analysis.atlas import survey_of
from contdefl.analysis.special_curves import Plane
from contdefl.continuation import edges
from contdefl.store.records import ArcKind, CurveRows
from tests.stability.dynamics import CASES, INSULATED, evolving, on_square

SWEEPS = [name for name, case in CASES.items() if "grid" in case]
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
CANTILEVER = ["u(0) = 0", "u'(0) = 0", "u''(1) = 0", "u'''(1) = 0"]
UNIFORM = (*INSULATED, "v'(0) = 0", "v'(1) = 0")


@pytest.fixture(scope="module")
def client():
    with Client(n_workers=1, **LOCAL) as client:
        yield client


@pytest.fixture
def swept(tmp_path, client):
    def run(problem, grid, **options):
        atlas = sweep(problem, grid, tmp_path / f"{len(list(tmp_path.iterdir()))}.zarr", client, **options)
        assert atlas.suspect_points.empty
        return atlas

    return run


def of_kind(atlas, kind):
    return atlas.special_points[atlas.special_points["kind"] == kind]


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_a_reference_case_with_default_options(swept, name):
    case = CASES[name]
    atlas = swept(Problem(**case["problem"]), case["grid"])
    assert atlas.counts.values.tolist() == case["counts"]
    for known in case["special"]:
        rows = of_kind(atlas, known["kind"])
        places = rows[list(known["parameters"])].to_numpy()
        (row,) = rows[(np.abs(places - list(known["parameters"].values())) < 1e-8).all(axis=1)].itertuples()
        assert (row.converged, row.copies) == (True, known.get("copies", 1))
        assert row.frequency == pytest.approx(known.get("frequency", np.nan), abs=1e-8, nan_ok=True)
    for kind in case["complete_kinds"]:
        assert len(of_kind(atlas, kind)) == sum(each["kind"] == kind for each in case["special"])
    if "indices" in case:
        (axis,) = case["grid"]
        indices = [
            sorted(each.index for each in atlas.at({axis: value})) for value in atlas.counts[axis].values
        ]
        assert indices == case["indices"]


def test_the_brusselators_hopf_points_all_within_one_edge(swept):
    problem = Problem(**CASES["brusselator_hopf_points"]["problem"])
    hopf = of_kind(swept(problem, {"B": [4.3, 6.3]}, effort=0.05), "hopf")
    squares = (np.pi * np.arange(1, 4)) ** 2
    values = 5 + 0.012 * squares
    np.testing.assert_allclose(hopf["B"], values, rtol=1e-10)
    np.testing.assert_allclose(hopf["frequency"], np.sqrt(4 * values - (4 + 0.004 * squares) ** 2), rtol=1e-9)


def test_the_unsteady_channel_is_bermans_flow_at_alpha_zero(swept):
    """With Re and the flow reversed, and a time that is |Re| times as slow."""
    problem = load_problem(Path(__file__).parents[2] / "examples/unsteady_channel.toml")
    found = swept(problem, {"Re": "-13.5:-5.5:5"}, effort=0.2).special_points[::-1]
    known = CASES["berman_pitchfork_fold_hopf"]["special"]
    assert found["kind"].tolist() == [each["kind"] for each in known]
    np.testing.assert_allclose(-found["Re"], [each["parameters"]["Re"] for each in known], rtol=1e-9)
    assert (found["frequency"] / -found["Re"]).iloc[-1] == pytest.approx(known[-1]["frequency"], rel=1e-8)


def test_becks_column_flutters_where_two_frequencies_collide(swept):
    column = evolving("u_tt + u'''' + p*u'' = 0", CANTILEVER, parameters={"p": 1})
    (point,) = swept(column, {"p": [10, 18, 22]}).special_points.itertuples()
    assert (point.kind, point.converged) == ("hopf", True)
    assert (point.p, point.frequency) == pytest.approx((20.0509536, 11.0155576), abs=1e-6)


def column_rate(frequency, p, c, eta):
    """The root of the column's transfer determinant near this frequency."""

    def determinant(rate):
        system = np.eye(4, k=1, dtype=complex)
        system[3, [0, 2]] = -np.array([rate**2 + c * rate, p]) / (1 + eta * rate)
        return np.linalg.det(expm(system)[2:, 2:])

    return newton(determinant, 1j * frequency, tol=1e-6, maxiter=200)


@pytest.mark.slow
@pytest.mark.parametrize("damping", [{"c": [0, 1, 2]}, {"eta": [0, 0.01, 0.02]}], ids=["outer", "inner"])
def test_every_point_of_a_flutter_curve_is_neutral_where_damping_sets_in(swept, damping):
    equation = "u_tt + c*u_t + eta*u_xxxxt + u'''' + p*u'' = 0"
    column = evolving(equation, CANTILEVER, parameters={"p": 1, "c": 0, "eta": 0})
    atlas, (name,) = swept(column, {"p": [5, 13, 22], **damping}), damping
    (long,) = (curve for curve in atlas.curves if len(curve) > 1)
    assert np.ptp(long.parameters[name]) > 0.8 * max(damping[name])
    for curve in atlas.curves:
        rates = list(map(column_rate, curve.frequency, *curve.parameters.values()))
        np.testing.assert_allclose(rates, 1j * curve.frequency, atol=1e-3)
    # The least inner damping destabilises, far below the load of undamped flutter.
    assert of_kind(atlas, "hopf").query("p == 13")[name].tolist() == [0] * (name == "eta")


@pytest.mark.slow
def test_hopf_curves_on_a_trunk_and_on_its_sides_end_at_one_point(swept):
    """The sides have u^2 = a - 1/g. Each Hopf point has a - 3 u^2 = g/2."""
    equations = ["u_t = 3*u'' + a*u - u^3 - v", "v_t = 3*v'' + (u - g*v)/2"]
    problem = evolving(equations, UNIFORM, unknowns="u, v", parameters={"a": 0, "g": 1})
    atlas = swept(problem, {"a": [0.5, 0.9], "g": [1.1, 1.6]}, effort=0.05)
    end = [[0.5**0.5, 2**0.5]]
    np.testing.assert_allclose(of_kind(atlas, "bogdanov_takens")[["a", "g"]], end, atol=1e-7)
    curves = (each.parameters.values() for each in atlas.curves if each.kind == "hopf")
    (a, g), (b, h) = sorted(curves, key=lambda curve: next(iter(curve)).mean())
    np.testing.assert_allclose([*a, *b], [*(g / 2), *(1.5 / h - h / 4)], atol=1e-6)
    np.testing.assert_allclose([g.max(), h.max()], 2**0.5, atol=1e-6)


def test_a_hopf_point_and_a_branch_point_at_one_value_are_two(swept):
    equations = ["u_t = u'' + a*u - v", "v_t = v'' + u + a*v", "w_t = w'' + a*w - w^3"]
    problem = evolving(
        equations, [*UNIFORM, "w'(0) = 0", "w'(1) = 0"], unknowns="u, v, w", parameters={"a": 0}
    )
    found = swept(problem, {"a": [-0.4, 0.5]}, effort=0.05).special_points
    assert sorted(found["kind"]) == ["branch_point", "hopf"]
    np.testing.assert_allclose(found["a"], 0, atol=1e-9)


def test_a_hopf_point_on_a_grid_value(swept):
    problem = evolving("u_tt + a*u_t = u'' + 0.1*u_xxt + u_t*0.1*pi^2", parameters={"a": 0})
    atlas = swept(problem, {"a": [-1, 0, 1]})
    assert atlas.table()["index"].tolist() == [2, 0, 0]
    (point,) = atlas.special_points.itertuples()
    assert (point.a, point.frequency) == pytest.approx((0, np.pi), abs=1e-9)


@pytest.mark.slow
def test_a_hopf_point_on_a_square(swept):
    problem = on_square("u_tt = laplacian(u) + 0.1*laplacian(u)_t + a*u_t", parameters={"a": 0})
    (point,) = swept(problem, {"a": [1, 3]}).special_points.itertuples()
    assert (point.a, point.frequency) == pytest.approx((0.2 * np.pi**2, 2**0.5 * np.pi), abs=1e-6)


def test_a_curve_of_hopf_points_ends_at_a_bogdanov_takens_point(swept):
    """u = v = 0 has the trace b - a^2 and the determinant a, and branches off where that is 0."""
    equations = ["u_t = u'' + v", "v_t = v'' - a*u + u^2 + (b - a^2)*v"]
    problem = evolving(
        equations, UNIFORM, unknowns="u, v", parameters={"a": 0, "b": 0}, require="max(abs(u)) <= 0.05"
    )
    atlas = swept(problem, {"a": [-0.3, 0.4, 1.1], "b": [-0.2, 0.7]}, effort=0.05)
    (point,) = of_kind(atlas, "bogdanov_takens").itertuples()
    assert (point.a, point.b, point.along) == (pytest.approx(0, abs=1e-7), pytest.approx(0, abs=1e-7), "")
    curves = {curve.kind: curve for curve in atlas.curves}
    assert len(atlas.curves) == 2
    a, b = curves["hopf"].parameters.values()
    np.testing.assert_allclose([b, curves["hopf"].frequency ** 2], [a**2, a], atol=1e-7)
    assert (a.min(), b.max()) == pytest.approx((0, 0.7), abs=1e-7)
    np.testing.assert_allclose(curves["branch_point"].parameters["a"], 0, atol=1e-7)
    assert all(curve.followed for curve in atlas.curves)
    survey = survey_of(atlas)
    rough = replace(survey.special, converged=survey.special.kind != ArcKind.BOGDANOV_TAKENS)
    *_, hopf = Plane(survey.library, rough, survey.reader.special_curves(), {}).curves([])
    assert hopf.frequency[~hopf.converged].tolist() == [0]


def test_a_curve_through_grid_points_is_one_and_a_broken_one_says_so(swept):
    problem = evolving("u_tt = u'' + 0.1*u_xxt + (0.1*pi^2 + a - b)*u_t + 1", parameters={"a": 0, "b": 0})
    atlas = swept(problem, {"a": [-1, 0, 0.5, 1.5], "b": [-0.5, 0, 1]}, effort=0.05, eigenvalues=2)
    (curve,) = atlas.curves
    a, b = curve.parameters.values()
    np.testing.assert_allclose([*a, a.min(), a.max()], [*b, -0.5, 1], atol=1e-7)
    assert curve.followed
    for steps in (0, 4):
        pieces = broken_off(atlas, steps)
        assert len(pieces) > 1
        assert not any(piece.followed for piece in pieces)
        assert max(len(piece) for piece in pieces) <= 1 + 2 * steps


def broken_off(atlas, steps):
    """The curves, had no segment got further than this."""
    survey = survey_of(atlas)
    rows = survey.reader.special_curves()
    short = CurveRows(**{name: column[rows.step < steps] for name, column in vars(rows).items()})
    return list(Plane(survey.library, survey.special, short, {}).curves(survey.fold_curves({})))


@pytest.mark.parametrize("loads", [[-0.9, 0.35, 1.1], [-1.1, 0, 1.1]], ids=["between lines", "on a line"])
def test_the_cusp_of_a_problem_without_time_derivatives(swept, loads):
    """The uniform solutions are the roots of u^3 - a u = b, whose folds have 27 b^2 = 4 a^3."""
    problem = evolving("u'' + a*u - u^3 + b = 0", INSULATED, parameters={"a": 0, "b": 0})
    atlas = swept(problem, {"a": [-0.5, 0.7, 1.5], "b": loads}, effort=0.05)
    (cusp,) = of_kind(atlas, "cusp").itertuples()
    assert (cusp.a, cusp.b, cusp.converged) == (pytest.approx(0, abs=1e-7), pytest.approx(0, abs=1e-7), True)
    (curve,) = atlas.curves
    a, b = curve.parameters.values()
    assert (curve.kind, curve.along, curve.closed, curve.followed) == ("fold", ("a", "b"), False, True)
    np.testing.assert_allclose(27 * b**2, 4 * a**3, atol=1e-6)
    assert (np.diff(b) * np.sign(b[-1]) >= 0).all()
    assert np.hypot(np.diff(a), np.diff(b)).max() < 0.06
    assert sum(map(len, atlas.curves({"a": 1.5}))) == atlas.counts.sel(a=1.5).sum()
    if 0 not in loads:
        assert_broken_off_segments_are_joined_at_their_tips(atlas)


def assert_broken_off_segments_are_joined_at_their_tips(atlas):
    (curve,) = broken_off(atlas, 4)
    b = curve.parameters["b"]
    assert not curve.followed
    assert len(curve) > 3 * len(of_kind(atlas, "fold"))
    assert (np.diff(b) * np.sign(b[-1]) >= 0).all()


@pytest.mark.slow
def test_a_cusp_on_a_square_within_one_cell(swept):
    sides = ("u_x(0, y) = 0", "u_x(1, y) = 0", "u_y(x, 0) = 0", "u_y(x, 1) = 0")
    problem = on_square("u_t = laplacian(u) + a*u - u^3 + b", sides, parameters={"a": 0, "b": 0})
    atlas = swept(problem, {"a": [-0.5, 0.7], "b": [-0.9, 0.35]}, effort=0.05)
    np.testing.assert_allclose(of_kind(atlas, "cusp")[["a", "b"]], [[0, 0]], atol=1e-7)
    assert [curve.followed for curve in atlas.curves] == [True]


@pytest.mark.slow
def test_the_channels_cusp(swept):
    """The figure is a triple root of the shooting function."""
    atlas = swept("channel", {"alpha": [2.5, 3], "Re": [-6, -5]})
    np.testing.assert_allclose(of_kind(atlas, "cusp")[["alpha", "Re"]], [[2.628426, -5.120757]], atol=1e-6)


@pytest.mark.slow
def test_a_closed_curve_and_a_third_axis(swept):
    """Each mode sin(pi x) loses its stability on the circle a^2 + b^2 = c."""
    problem = evolving(
        "u_tt = u'' + 0.1*u_xxt + (0.1*pi^2 + c - a^2 - b^2)*u_t", parameters=dict.fromkeys("abc", 0)
    )
    atlas = swept(problem, {"a": [-1.5, 0.1, 1.5], "b": [-1.5, 0.2, 1.5], "c": [0.5, 1]}, eigenvalues=2)
    circles = [curve for curve in atlas.curves if curve.along == ("a", "b")]
    assert [curve.closed for curve in circles] == [True, True]
    for curve in atlas.curves:
        a, b, c = curve.parameters.values()
        np.testing.assert_allclose([a**2 + b**2, curve.frequency], [c, np.pi + 0 * c], atol=1e-7)
    assert len(atlas.curves) == 6


def test_a_path_that_outgrows_its_watch_and_arrives_keeps_its_hopf_point(tmp_path, monkeypatch):
    monkeypatch.setattr(edges, "SMALL", 0)
    monkeypatch.setattr(edges, "OUTGROWN", 0)
    problem = evolving("u_tt = u'' + 0.1*u_xxt + a*u_t", parameters={"a": 0})
    with Client(processes=False, n_workers=1, protocol="tcp", **LOCAL) as in_this_process:
        atlas = sweep(problem, {"a": [0.5, 2]}, tmp_path / "s.zarr", in_this_process, eigenvalues=1)
    assert atlas.special_points["a"].tolist() == pytest.approx([0.1 * np.pi**2])


def test_a_sweep_says_where_the_dynamics_are_ill_posed(swept):
    atlas = swept(evolving("tau*u_t = u''", parameters={"tau": 1}), {"tau": [-2, -1, 1, 2]})
    assert atlas.table()["index"].isna().tolist() == [True, True, False, False]
    assert atlas.table()["eigenvalue_0_re"].tolist()[2:] == pytest.approx([-(np.pi**2), -(np.pi**2) / 2])
    assert "2 solutions have no index, since the dynamics are ill-posed" in repr(atlas)
