import numpy as np
import pandas as pd
import pytest

from contdefl import InputError, open_atlas
from contdefl.analysis import network, slots
from contdefl.analysis.atlas import survey_of
from contdefl.store.records import ArcKind, Outcome
from tests.analysis.sketch import Sketch, cusp, pitchfork
from tests.store.samples import findings_at, header_for, write_store


def ends(atlas):
    return [branch.measures["end"].tolist() for branch in atlas.branches]


@pytest.mark.parametrize("seed", range(3))
def test_a_pitchfork_is_two_curves_in_any_order_of_rows(tmp_path, seed):
    atlas = pitchfork()[0].write(tmp_path / "s", seed)
    assert ends(atlas) == [[0] * 6, [-4, -3, -2, -1, 1, 2, 3, 4]]
    sides = atlas.branches[1]
    assert sides.parameters["a"].tolist() == [16, 9, 4, 1, 1, 4, 9, 16]
    assert [solution(-1) for solution in sides.solutions] == [4, 3, 2, 1, -1, -2, -3, -4]
    assert sides.measure("u'(0)").tolist() == sides.table()["end"].tolist()
    assert [branch.special_points["kind"].tolist() for branch in atlas.branches] == [["branch_point"]] * 2
    pd.testing.assert_frame_equal(sides.table(), atlas.table().loc[sides.table().index])


def test_waypoints_lie_in_order_whichever_way_they_were_met(tmp_path):
    survey = survey_of(pitchfork()[0].write(tmp_path / "s"))
    curve = survey.curves(0, {})[1]
    assert survey.library.measure("end", curve.ids).tolist() == [-4, -3, -2, -1, 3e-5, 0.5, 1, 2, 3, 4]
    assert survey.library.parameters(curve.ids[~curve.on_grid])[:, 0].tolist() == [1e-9, 0.25]


@pytest.mark.parametrize("points", [1, 3])
def test_a_loop_closes(tmp_path, points):
    sketch = Sketch({"a": range(points + 2)})
    low, high = ([sketch.solution(point + 1, side, sign=side) for point in range(points)] for side in (-1, 1))
    sketch.chain(*low)
    sketch.chain(*high)
    sketch.edge(low[0], high[0], -1, Outcome.FOLDED, [(ArcKind.FOLD, 0.5, 0)])
    for pair in ((low[-1], high[-1]), (high[-1], low[-1])):
        sketch.edge(*pair, 1, Outcome.FOLDED, [(ArcKind.FOLD, points + 0.5, 0)])
    atlas = sketch.write(tmp_path / "s")
    (loop,) = atlas.branches
    assert (loop.closed, len(loop)) == (True, 2 * points)
    assert np.abs(np.diff(loop.parameters["a"], append=1)).max() <= 1
    assert sorted(loop.special_points["a"]) == [0.5, points + 0.5]
    assert atlas.suspect_points.empty


def test_branches_that_cross_between_grid_values_stay_distinct(tmp_path):
    sketch = Sketch({"a": [-1, 1]})
    for slope, sign in ((0, 1), (1, -1)):
        pair = [sketch.solution(point, slope * a, sign=sign * a) for point, a in enumerate((-1, 1))]
        sketch.edge(*pair, arcs=[(ArcKind.BRANCH_POINT, 0, 0)])
    atlas = sketch.write(tmp_path / "s")
    assert ends(atlas) == [[-1, 1], [0, 0]]
    assert atlas.special_points[["kind", "copies"]].values.tolist() == [["branch_point", 1]]
    assert atlas.suspect_points.empty


@pytest.mark.parametrize(
    ("arms", "curves", "kind"),
    [
        ([(0, -1), (0, 1)], [[-1, 0, 1]], "fold"),
        ([(0, 0), (2, 0), (0, -1), (2, 1)], [[-1, 0, 1], [0, 0, 0]], "branch_point"),
        ([(0, -1), (2, 1), (2, -1), (2, 3)], [[-1, 0, 1], [-1, 0, 3]], "branch_point"),
        ([(0, 0), (2, 0), (2, -1), (2, 1)], [[-1, 0, 1], [0, 0, 0]], "branch_point"),
        ([(2, 0), (2, 1)], [[0, 0], [0, 1]], "branch_point"),
    ],
)
def test_a_special_point_exactly_on_the_grid(tmp_path, arms, curves, kind):
    sketch = Sketch({"a": [-1, 0, 1]})
    centre = sketch.solution(1, sign=0)
    for point, value in arms:
        sketch.edge(sketch.solution(point, value), centre, 1 - point)
    atlas = sketch.write(tmp_path / "s")
    assert sorted(ends(atlas)) == curves
    assert sorted(branch.number for branch in atlas.branches) == list(range(len(curves)))
    assert atlas.special_points[["kind", "a"]].values.tolist() == [[kind, 0]]
    assert atlas.suspect_points.empty


def test_a_passage_that_turns_at_a_grid_point_takes_in_the_solution_there(tmp_path):
    sketch = Sketch({"a": [0, 1]})
    sketch.solution(1, 0, sign=0)
    sketch.solution(1, 5, sign=0)
    sketch.edge(
        sketch.solution(0, -1), sketch.solution(0, 1, sign=-1), 1, Outcome.FOLDED, [(ArcKind.FOLD, 1, 1e-9)]
    )
    atlas = sketch.write(tmp_path / "s")
    assert ends(atlas) == [[-1, 0, 1], [5]]
    assert atlas.table()["branch"].tolist() == [0, 0, 0, 1]
    assert atlas.branches[0].special_points["kind"].tolist() == ["fold"]


def test_a_sheet_slices_into_curves(tmp_path):
    atlas = cusp(np.linspace(-1, 3, 5), np.linspace(-3.3, 3.3, 12)).write(tmp_path / "s")
    (sheet,) = atlas.branches
    assert len(sheet) == atlas.counts.sum()
    (curve,) = sheet.slice({"a": 3})
    assert (np.diff(curve.measures["end"]) > 0).all()
    assert curve.special_points["b"].tolist() == pytest.approx([2, -2])
    assert [len(each) for each in atlas.curves({"b": 0.3})] == [5, 6]
    for parameters in ({}, {"a": 3, "b": 0.3}):
        with pytest.raises(InputError, match="exactly one parameter"):
            sheet.slice(parameters)


def test_an_axis_with_one_value_does_not_make_a_sheet(tmp_path):
    (curve,) = cusp([3.0], np.linspace(-3.3, 3.3, 12)).write(tmp_path / "s").branches
    assert (np.diff(curve.measures["end"]) > 0).all()


def test_a_store_that_is_read_in_many_parts_has_the_same_branches(tmp_path, monkeypatch):
    monkeypatch.setattr(slots, "AT_ONCE", 2)
    monkeypatch.setattr(network, "_LINKS_AT_ONCE", 3)
    atlas = pitchfork()[0].write(tmp_path / "s", 0)
    assert ends(atlas) == [[0] * 6, [-4, -3, -2, -1, 1, 2, 3, 4]]
    assert not len(atlas.suspect_points)


def test_branches_times_solutions_may_exceed_32_bits(tmp_path):
    header, count = header_for(), 50_000
    atlas = open_atlas(write_store(tmp_path / "s", header, findings_at(header, np.arange(count) % 12)))
    survey = survey_of(atlas)
    rows = np.concatenate([branch._rows for branch in atlas.branches])
    assert survey.network.branch_of(rows).tolist() == list(range(count))
