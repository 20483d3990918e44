import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from contdefl import plot
from contdefl.store.records import ArcKind, Outcome
from contdefl.views.bifurcation.scale import measure_scale, unflattened
from contdefl.views.bifurcation.spline import simplified, smooth
from contdefl.views.bifurcation.tracks import Track
from tests.analysis.sketch import Sketch, pitchfork
from tests.views.stores import bratu_lam, legend, lines

HEIGHTS = st.sampled_from([0.0, 1e-16, 1.0, 1.5, -2.0, 300.0, -1e9, np.nan, np.inf])


def test_bratu_follows_its_closed_form_between_the_grid_values(bratu, ax):
    assert plot(bratu, ax=ax) is ax
    stable, unstable = sorted(lines(ax, "branch"), key=lambda line: line.get_ydata().mean())
    for line in (stable, unstable):
        lam, middle = line.get_data()
        assert np.abs(lam - bratu_lam(middle)).max() < 0.02
        assert np.abs(np.diff(lam)).max() < 0.05
        assert (lam[0], lam[-1]) == pytest.approx((0.5, 3.513830719))
    assert (stable.is_dashed(), unstable.is_dashed()) == (False, True)
    (fold,) = lines(ax, "fold")
    assert fold.get_xydata()[0] == pytest.approx([3.513830719, 1.186842169])
    assert legend(ax) == ["stable", "unstable", "fold"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("λ", "mid")


def test_a_new_measure_comes_from_the_coefficients(bratu, ax):
    plot(bratu, measure="-2*u(0.5)", ax=ax)
    assert lines(ax, "fold")[0].get_ydata() == pytest.approx([-2 * 1.186842169])


def test_an_s_bend_is_dashed_between_its_folds(folded, ax):
    plot(folded, parameters={"a": 3}, ax=ax)
    assert len(lines(ax, "branch")) == 3
    for line in lines(ax, "branch"):
        b, u = line.get_data()
        assert np.abs(u**3 - 3 * u - b).max() < 0.06
        assert line.is_dashed() == (np.abs(u).max() <= 1 + 1e-9)
    assert ax.get_title() == "sketch at a = 3"


def test_mirror_images_that_coincide_are_drawn_the_same_way(tmp_path, ax):
    plot(pitchfork()[0].write(tmp_path / "s"), measure="max(abs(u))", ax=ax)
    sides = lines(ax, "branch 1")
    assert [line.get_xydata()[[0, -1]].round(3).tolist() for line in sides] == [[[0, 0], [16, 4]]] * 2
    assert [line.is_dashed() for line in lines(ax, "branch 0")] == [False, True]
    assert "branch point" in legend(ax)


def blow_up(path, size, escapes, values=(0.001, 0.25, 0.5, 0.75, 1, 1.25, 1.5)):
    """u = a, beside u = size / a."""
    sketch = Sketch({"a": [-0.25] * escapes + list(values)})
    points = range(escapes, escapes + len(values))
    sketch.chain(*(sketch.solution(point, a) for point, a in enumerate(sketch.grid.values[0])))
    wild = [sketch.solution(point, size / a) for point, a in zip(points, values, strict=True)]
    sketch.chain(*wild)
    if escapes:
        arcs = [(ArcKind.WAYPOINT, 1e-5, size * 1e5), (ArcKind.ESCAPE, 0, size * 1e7)]
        sketch.edge(wild[0], None, -1, Outcome.ESCAPED, arcs)
    return sketch.write(path)


@pytest.mark.parametrize("escapes", [True, False], ids=["on the grid", "just off the grid"])
@pytest.mark.parametrize("size", [1, -1])
def test_a_blow_up_does_not_flatten_the_other_branch(tmp_path, ax, size, escapes):
    plot(blow_up(tmp_path / "s", size, escapes), ax=ax)
    low, high = ax.get_ylim()
    assert low < min(0, size / 1.5) and high > 1.5 and high - low < 12
    assert [line.get_xdata()[0] for line in lines(ax, "escape")] == [0] * escapes
    assert all(np.abs(line.get_ydata()).max() <= 1e5 for line in lines(ax, "branch"))


def test_a_fold_on_the_way_to_infinity_does_not_stretch_the_frame(tmp_path, ax):
    sketch = Sketch({"a": [0, 1, 2, 3]})
    rows = [sketch.solution(point, point) for point in range(3)]
    sketch.chain(*rows)
    arcs = [(ArcKind.FOLD, 2.6, 1e4), (ArcKind.WAYPOINT, 2.55, 1e5), (ArcKind.ESCAPE, 2.5, 1e6)]
    sketch.edge(rows[-1], None, 1, Outcome.ESCAPED, arcs)
    plot(sketch.write(tmp_path / "s"), ax=ax)
    assert 2 < ax.get_ylim()[1] < 5


def test_a_branch_that_stays_out_of_sight_is_named(tmp_path, ax):
    plot(blow_up(tmp_path / "s", 1000, True), ax=ax)
    assert ax.get_ylim()[1] < 3
    assert "Off the scale: branch 1" in ax.get_title()


def test_a_large_branch_that_does_not_blow_up_is_shown_whole(tmp_path, ax):
    plot(blow_up(tmp_path / "s", 1000, False, values=(1, 1.25, 1.5)), ax=ax)
    assert ax.get_ylim()[0] < 1 and ax.get_ylim()[1] > 1000


@pytest.mark.parametrize(("size", "scale"), [(1000, "log"), (-1000, "asinh")])
def test_a_huge_branch_does_not_flatten_a_small_one(tmp_path, ax, size, scale):
    plot(blow_up(tmp_path / "s", size, False, values=(1, 2, 3)), ax=ax)
    low, high = (ax.transScale + ax.transLimits).transform([(1, 1), (3, 3)])[:, 1]
    assert ax.get_yscale() == scale
    assert high - low > 0.08


def test_a_negative_log_grid_has_a_log_axis(tmp_path, ax):
    sketch = Sketch({"a": "-1:-0.001:7:log"})
    sketch.chain(*(sketch.solution(point, a * a) for point, a in enumerate(sketch.grid.values[0])))
    atlas = sketch.write(tmp_path / "s")
    for kind in ("counts", "diagram"):
        ax.clear()
        places = plot(atlas, kind, ax=ax).transData.transform([(-(10.0**k), 1) for k in range(0, -4, -1)])
        assert np.diff(places[:, 0]) == pytest.approx([np.ptp(places[:, 0]) / 3] * 3)
    a, square = lines(ax, "branch")[0].get_data()
    assert square == pytest.approx(a * a)


def test_curves_that_only_seem_to_cross_pass_over_each_other(tmp_path, ax):
    sketch = Sketch({"a": [0, 1, 2, 3]})
    for height in (lambda a: a, lambda a: 3 - a):
        sketch.chain(*(sketch.solution(a, height(a)) for a in range(4)))
    plot(sketch.write(tmp_path / "s"), ax=ax)
    (gap,) = lines(ax, "_gap")
    assert gap.get_xydata() == pytest.approx(1.5, abs=0.1)
    ax.clear()
    plot(pitchfork()[0].write(tmp_path / "p"), ax=ax)
    assert not lines(ax, "_gap")


def test_one_branch_is_drawn_by_itself(tmp_path, folded, ax):
    atlas = blow_up(tmp_path / "s", 2, False, values=(0.25, 0.5, 1))
    plot(atlas.branches[1], ax=ax)
    assert {line.get_label() for line in ax.lines} == {"branch 1"}
    assert len(atlas.branches[0].plot("profiles", ax=Figure().subplots()).lines) == 3
    assert legend(plot(atlas.branches, ax=Figure().subplots()))[:2] == ["branch 0", "branch 1"]
    (sheet,) = folded.branches
    assert legend(sheet.plot(ax=Figure().subplots())) == ["1", "3", "fold"]
    assert plot(sheet.slice({"a": 3}), ax=Figure().subplots(), title="S").get_title() == "S"


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(
    st.lists(st.tuples(st.lists(HEIGHTS, min_size=2, max_size=6), st.booleans()), max_size=3), st.booleans()
)
def test_the_range_is_finite_and_shows_a_solution(curves, log_grid):
    tracks = []
    for heights, escapes in curves:
        kind = np.array([ArcKind.ESCAPE * escapes] + [ArcKind.WAYPOINT] * (len(heights) - 1))
        steps, regular = np.arange(len(heights)), kind == ArcKind.WAYPOINT
        tracks.append(
            Track(0, steps, np.array([heights]), steps, 0 * steps, kind, steps >= 0, regular, steps >= 0)
        )
    low, high, log, _ = unflattened(measure_scale(tracks, 0, log_grid), tracks, 0)
    assert (0 if log else -np.inf) < low < high < np.inf
    heights = [each for track in tracks for each in track.measures[0, track.on_grid] if np.isfinite(each)]
    assert not heights or any(low <= each <= high for each in heights)


def test_a_power_law_on_a_log_grid_is_a_straight_line(tmp_path, ax):
    sketch = Sketch({"a": "1e-4:1:5:log"})
    sketch.chain(*(sketch.solution(point, 1 / a) for point, a in enumerate(sketch.grid.values[0])))
    plot(sketch.write(tmp_path / "s"), ax=ax)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert np.prod(lines(ax, "branch")[0].get_xydata(), axis=1) == pytest.approx(1)


def test_a_curve_has_a_gap_where_its_measure_has_no_value(folded, ax):
    plot(folded, parameters={"a": -1}, measure="sqrt(u(0)^2 - 0.2)", ax=ax)
    assert sorted(line.get_xdata()[[0, -1]].tolist() for line in lines(ax, "branch")) == [
        [-2.7, -0.9],
        [0.9, 2.7],
    ]


def test_no_solutions_and_not_done_are_told_apart(empty, unfinished, ax):
    plot(empty, ax=ax)
    assert [text.get_text() for text in ax.texts] == ["No solutions"]
    ax.clear()
    plot(unfinished, parameters={"a": 0}, ax=ax)
    assert legend(ax) == ["stable", "cut off", "not done", "failed"]
    assert lines(ax, "branch")[0].get_xydata().tolist() == [[100, 3]]
    assert "Unfinished" in ax.get_title()


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.lists(st.tuples(*[st.floats(-1, 2)] * 3, st.booleans()), min_size=2, max_size=8))
def test_smoothing_keeps_the_stations_and_invents_no_fold(stations):
    x, y, hidden, special = map(np.array, zip(*stations, strict=True))
    across, up, places = smooth(x, y, hidden, special)
    assert np.array([across, up])[:, places % 1 == 0] == pytest.approx(np.array([x, y]))
    way = np.sign(np.diff(x))[places[:-1].astype(int)]
    assert (np.diff(across) * way >= -1e-12).all()
    assert np.isfinite(up).all()


def test_a_simplified_circle_is_still_round():
    circle = 0.5 * np.exp(2j * np.pi * np.linspace(0, 1, 20_000))
    kept = circle[simplified(circle.real, circle.imag)]
    assert len(kept) < 200
    assert np.abs(kept[1:] + kept[:-1]).min() / 2 > 0.5 - 3e-4
