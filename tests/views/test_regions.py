"""The regions of a map, against counts that are known everywhere."""

from xml.etree import ElementTree

import numpy as np
import pytest

from contdefl import Problem, plot
from contdefl.store.records import Remark
from tests.analysis.sketch import Sketch, cusp
from tests.shorthand import BRATU_FOLD, ode
from tests.views.conftest import swept
from tests.views.stores import A_VALUES, B_VALUES, legend, lines, run


def painted(ax, x, y):
    """The label of the region at each place; empty where there is none."""
    labels, places = np.full(np.size(x), "", object), np.column_stack([np.ravel(x), np.ravel(y)])
    for patch in ax.patches:
        rings = patch.get_path().to_polygons()
        inside = sum(type(patch.get_path())(ring).contains_points(places) for ring in rings) % 2 == 1
        assert not labels[inside].any()
        labels[inside] = patch.get_label()
    return labels.reshape(np.shape(x))


def everywhere(ax, count=4000):
    return np.random.default_rng(0).uniform(*np.transpose([ax.get_xlim(), ax.get_ylim()]), (count, 2)).T


@pytest.fixture(scope="module")
def island(stores):
    """Solutions exist only under a parabola."""
    problem = ode("u'' + (a + 40*b^2)*exp(u) = 0", a=1, b=0)
    return swept(problem, {"a": [1, 2, 3], "b": [-0.8, -0.15, 0.45, 0.8]}, stores / "island.zarr")


def test_regions_end_at_the_curves_and_the_frame_at_the_grid(island, ax):
    plot(island, ax=ax)
    assert (*ax.get_xlim(), *ax.get_ylim()) == pytest.approx((-0.8, 0.8, 1, 3))
    b, a = everywhere(ax)
    excess = a + 40 * b**2 - BRATU_FOLD
    clear = np.abs(excess) > 0.02
    assert (painted(ax, b, a) == np.where(excess < 0, "2", "0"))[clear].all()
    assert all(painted(ax, *text.get_position()) == text.get_text() for text in ax.texts)


def test_the_stable_region_ends_at_the_hopf_curve(swinging, ax):
    plot(swinging, "stability", ax=ax)
    b, a = everywhere(ax)
    assert (painted(ax, b, a) == np.where(a < b**2, "1", "0"))[np.abs(a - b**2) > 0.01].all()


def test_an_s_bend_between_two_grid_points_is_counted(folded, ax):
    assert folded.counts.sel(a=0.5).max() == 1
    counts, edges, _ = plot(folded, "counts", {"a": 0.5}, ax=ax).patches[0].get_data()
    (middle,) = np.flatnonzero(counts == 3)
    assert edges[[middle, middle + 1]] == pytest.approx(np.array([-1, 1]) * np.sqrt(4 * 0.5**3 / 27))
    ax.clear()
    assert painted(plot(folded, ax=ax), 0, 0.52) == "3"


def test_beside_a_doubt_a_grid_point_stands_for_its_cell_up_to_the_curve(tmp_path, ax):
    sketch = cusp(A_VALUES, B_VALUES)
    doubted = int(np.ravel_multi_index((3, 6), sketch.grid.shape))  # a = 2 and b = 0.9, beside the fold
    sketch.remarks.append((doubted, Remark.CUT_OFF))
    plot(sketch.write(tmp_path / "s"), ax=ax)
    assert painted(ax, [1.15, 1.25], [1.6, 2.45]).tolist() == ["not counted"] * 2
    assert painted(ax, [0.95, 1.45, -1.15, -1.25], [2.1, 2.1, 1.6, 2.45]).tolist() == ["3", "1", "1", "3"]


def test_a_change_that_no_curve_explains_lies_halfway(tmp_path, ax):
    sketch = Sketch({"a": [0, 1], "b": [0, 1, 2]})
    for point in (0, 3):
        sketch.solution(point, 1)
    plot(sketch.write(tmp_path / "s"), ax=ax)
    assert painted(ax, [0.45, 0.55], [0.3, 0.3]).tolist() == ["1", "0"]


def test_escapes_are_joined_into_a_border(stores, ax):
    """Bratu's upper solution goes to infinity where its coefficient is 0."""
    problem = ode("u'' + (a - b)*exp(u) = 0", a=1, b=0)
    plot(swept(problem, {"a": [0.3, 1.3], "b": [0, 1]}, stores / "escape.zarr"), ax=ax)
    (line,) = lines(ax, "escape")
    assert line.get_xdata() == pytest.approx(line.get_ydata(), abs=1e-3)
    b, a = everywhere(ax)
    assert (painted(ax, b, a) == np.where(a > b, "2", "1"))[np.abs(a - b) > 0.01].all()
    assert legend(ax) == ["1", "2", "escape to infinity"]


def test_pitchforks_on_grid_values_are_steps_there(stores, ax):
    problem = ode("u'' + lam*u - u^3 = 0", ["u(0) = u(pi) = 0"], (0, "pi"), lam=1)
    atlas = swept(problem, {"lam": range(11)}, stores / "pitchforks.zarr")
    assert (atlas.status == "done").all()
    assert len(atlas.branches) == 4
    counts, edges, _ = plot(atlas, "counts", ax=ax).patches[0].get_data()
    assert edges[np.flatnonzero(np.diff(counts)) + 1] == pytest.approx([1, 4, 9])


def test_nothing_is_drawn_outside_the_window(stores, ax):
    """Between a = -0.6 and a = 0.6 the curve u^3 - u/2 = a has both its folds, one of them at u < 0."""
    problem = ode("10*u'' + a + u/2 - u^3 = 0", ["u'(0) = u'(1) = 0"], a=1)
    windowed = Problem.from_text(problem.text + 'require = "min(u) >= 0"\nmeasures = "u(0)"')
    plot(swept(windowed, {"a": [-0.6, 0.6, 1]}, stores / "window.zarr"), ax=ax)
    assert min(line.get_ydata().min() for line in ax.lines) >= 0
    assert [line.get_ydata()[0] for line in lines(ax, "fold")] == pytest.approx([6**-0.5])


def test_a_large_map_holds_no_image(tmp_path):
    sketch = Sketch({"a": np.arange(90), "b": np.arange(90)})
    sketch.remarks += [(point, Remark.CUT_OFF) for point in range(6000)]
    atlas = sketch.write(tmp_path / "s")
    for name in ("a.svg", "a.pdf"):
        run("plot", atlas, "--out", tmp_path / name)
    assert not list(ElementTree.parse(tmp_path / "a.svg").iter("{http://www.w3.org/2000/svg}image"))
    assert b"/Subtype /Image" not in (tmp_path / "a.pdf").read_bytes()


def test_the_map_of_one_sheet_has_only_its_own_curves_and_says_so(stores, ax):
    problem = Problem(
        unknowns="u",
        domain={"x": [0, 1]},
        parameters={"a": 1, "b": 1},
        equations="100u'' = (u^2 - a)((u - 5)^2 - b)",
        conditions="u'(0) = u'(1) = 0",
        require="max|u| < 8",
    )
    atlas = swept(problem, {"a": [-0.5, 0.3, 1], "b": [-0.4, 0.5, 1]}, stores / "sheets.zarr")
    (low,) = (each for each in atlas.branches if each.measure("u(0)").max() < 2)
    low.plot(ax=ax)
    b, a = everywhere(ax)
    assert (painted(ax, b, a) == np.where(a > 0, "2", "0"))[np.abs(a) > 1e-3].all()
    assert [np.abs(line.get_ydata()).max() for line in ax.lines] == [pytest.approx(0, abs=1e-6)]
    assert f"Only branch {low.number}" in ax.get_title()
