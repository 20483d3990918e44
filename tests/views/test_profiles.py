import numpy as np
import pytest
from matplotlib.figure import Figure

from contdefl import InputError, Problem, RunError, plot, solve
from tests.views.stores import bratu_profile, legend


def test_the_two_solutions_of_bratu(bratu, ax):
    plot(bratu, parameters={"lam": 1}, ax=ax)
    for line, middle in zip(ax.lines, [0.1405392144, 4.091467246], strict=True):
        x, u = line.get_data()
        assert (x[0], x[-1]) == (0, 1)
        assert u == pytest.approx(bratu_profile(middle, x), abs=1e-8)
    assert [line.is_dashed() for line in ax.lines] == [False, True]
    assert legend(ax) == ["0.14054, stable", "4.0915, index 1"]
    assert ax.get_title() == "bratu at λ = 1"


def test_solutions_from_several_points_share_a_picture(bratu, ax):
    plot(bratu.branches[0].solutions[:3], measure="lam", ax=ax)
    assert legend(ax) == ["0.5, stable", "1, stable", "1.5, stable"]
    assert ax.get_title() == "bratu"


def test_a_point_without_solutions_and_one_that_is_not_done(bratu, unfinished, ax):
    plot(bratu, parameters={"lam": 4}, ax=ax)
    assert [text.get_text() for text in ax.texts] == ["No solutions found"]
    with pytest.raises(RunError, match="has not reached a = 0, b = 1000"):
        plot(unfinished, parameters={"a": 0, "b": 1000}, ax=ax)
    plot(unfinished, parameters={"a": 0, "b": 100}, ax=ax)
    assert "1 point cut off" in ax.get_title()


def test_a_system_has_a_panel_for_each_unknown(system):
    solutions = system.at({"a": 1, "b": 1, "c": 1})
    axes = Figure().subplots(2)
    assert plot(solutions, ax=axes).tolist() == axes.tolist()
    assert [ax.get_ylabel() for ax in axes] == ["u", "branch"]
    for unknown, ax in enumerate(axes):
        for line, solution in zip(ax.lines, solutions, strict=True):
            x, values = line.get_data()
            assert values == pytest.approx(np.polynomial.Legendre(solution.coefficients[unknown], [0, 1])(x))


def test_a_rectangle_has_a_contour_panel_for_each_shape(square, ax):
    solutions = square.at({"s": 1})
    panels = plot(solutions, ax=ax)
    assert ["2 copies" in panel.get_title() for panel in panels] == [True, False]
    assert panels.tolist() == ax.child_axes
    for panel, solution in zip(panels, [solutions[0], solutions[2]], strict=True):
        (contours,) = panel.collections
        assert (*panel.get_xlim(), *panel.get_ylim()) == pytest.approx((0, 2, 0, 1))
        step = np.diff(contours.levels).max()
        for low, path in zip(contours.levels, contours.get_paths(), strict=False):
            x, y = path.vertices.T
            values = np.polynomial.legendre.legval2d(x - 1, 2 * y - 1, solution.coefficients)
            assert (np.abs(values - low - step / 2) < 0.55 * step).all()


def test_an_annulus_is_drawn_round_with_a_panel_for_each_unknown(ring, ax):
    (solution,) = solutions = ring.at({"s": 1})
    for panel, unknown in zip(plot(solutions, ax=ax), "uv", strict=True):
        assert "a circle" in panel.get_title()
        assert panel.get_aspect() == 1
        assert sorted(np.hypot(*line.get_data()).mean() for line in panel.lines) == pytest.approx([0.5, 1])
        (contours,) = panel.collections
        step = np.diff(contours.levels).max()
        for low, path in zip(contours.levels, contours.get_paths(), strict=False):
            x, y = path.vertices[np.abs(path.vertices[:, 1]) > 1e-9].T  # made-up functions jump at the seam
            values = solution(np.hypot(x, y).clip(0.5, 1), np.arctan2(y, x), unknown=unknown)
            assert (np.abs(values - low - step / 2) < 0.55 * step).all()


def test_a_figure_is_no_axes(bratu):
    with pytest.raises(InputError, match="ax must be"):
        plot(bratu, ax=Figure())


def test_a_half_line_is_shown_as_far_as_something_happens(ax):
    problem = Problem(
        unknowns="u", domain={"x": [0, "inf"]}, equations="u'' = u", conditions=["u(0) = 1", "u(inf) = 0"]
    )
    (solution,) = solve(problem, effort=0.05)
    plot(solution, ax=ax)
    x, u = ax.lines[0].get_data()
    assert u == pytest.approx(np.exp(-x), abs=1e-8)
    assert 5 < ax.get_xlim()[1] < 10
