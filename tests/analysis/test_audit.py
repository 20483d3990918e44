import numpy as np
import pytest

from contdefl.analysis.atlas import survey_of
from contdefl.analysis.audit import suspect_points
from contdefl.problem.grid import Box
from contdefl.store.records import ArcKind, Outcome, Remark
from tests.analysis.sketch import Sketch, cusp, pitchfork


def reasons(atlas):
    return dict(atlas.suspect_points[["a", "reason"]].values.tolist())


def test_a_whole_pitchfork_passes(tmp_path):
    assert reasons(pitchfork()[0].write(tmp_path / "s")) == {}


@pytest.mark.parametrize("sides", [[0], [0, 1]])
def test_a_missing_solution_or_mirror_pair_is_named(tmp_path, sides):
    sketch, _, branches = pitchfork()
    sketch.removed = {branches[side][2] for side in sides}
    found = reasons(sketch.write(tmp_path / "s"))
    assert list(found) == [4, 9, 16]
    assert [a for a, reason in found.items() if "no partner here" in reason] == [9]


def test_a_missing_solution_on_a_sheet_is_named(tmp_path):
    sketch = cusp(np.linspace(-1, 3, 5), np.linspace(-3.3, 3.3, 12))
    sketch.removed = {next(k for k, each in enumerate(sketch.solutions) if each[0] == 13)}
    assert suspect_points(survey_of(sketch.write(tmp_path / "s")).reader).tolist() == [1, 12, 13, 14, 25]


@pytest.mark.parametrize(
    ("require", "harder", "suspects"),
    [([], True, [-0.5, 1]), (["min(u) >= 0"], False, [-0.5, 1]), (["min(u) >= 0"], True, [])],
)
def test_the_signs_show_branches_that_are_wholly_missing(tmp_path, require, harder, suspects):
    sketch, _, sides = pitchfork(require=require)
    sketch.removed = {*sides[0], *sides[1]}
    sketch.remarks = [(point, Remark.SEARCHED_HARDER) for point in (1, 2) if harder]
    assert reasons(sketch.write(tmp_path / "s")) == dict.fromkeys(
        suspects, "the signs of det J do not balance"
    )


@pytest.mark.parametrize("harder", [False, True])
def test_a_double_branch_point_without_branches_calls_for_a_harder_search(tmp_path, harder):
    sketch = Sketch({"a": [0, 1]})
    sketch.edge(sketch.solution(0), sketch.solution(1), arcs=[(ArcKind.BRANCH_POINT, 0.5, 0)])
    sketch.remarks = [(point, Remark.SEARCHED_HARDER) for point in (0, 1) if harder]
    assert list(reasons(sketch.write(tmp_path / "s"))) == ([] if harder else [0, 1])


def test_a_jump_between_branches_is_disputed_and_does_not_join_them(tmp_path):
    sketch = Sketch({"a": [0, 1]})
    low, high = ([sketch.solution(point, value) for point in (0, 1)] for value in (0, 1))
    sketch.chain(*low)
    sketch.chain(*high)
    sketch.chain(low[0], high[1])
    atlas = sketch.write(tmp_path / "s")
    assert reasons(atlas) == dict.fromkeys([0, 1], "a solution has two fates on one edge")
    assert all(len(set(branch.measures["end"])) == 1 for branch in atlas.branches)


@pytest.mark.parametrize(
    ("outcomes", "suspects"),
    [([Outcome.LOST], [0, 1]), ([Outcome.LOST, Outcome.LEFT_WINDOW], []), ([Outcome.ESCAPED], [])],
)
def test_only_a_lost_solution_is_unaccounted_for(tmp_path, outcomes, suspects):
    sketch = Sketch({"a": [0, 1, 2]})
    alone = sketch.solution(0)
    for outcome in outcomes:
        sketch.edge(alone, None, 1, outcome)
    assert list(reasons(sketch.write(tmp_path / "s"))) == suspects


@pytest.mark.parametrize("remark", [Remark.CUT_OFF, Remark.CONTINUUM])
def test_a_point_without_a_full_count_is_reported_and_not_audited(tmp_path, remark):
    sketch, _, sides = pitchfork()
    sketch.removed, sketch.remarks = {sides[0][2]}, [(4, remark)]
    atlas = sketch.write(tmp_path / "s")
    assert atlas.status.values.tolist() == ["done"] * 4 + [remark.name.lower(), "done"]
    assert "3 of 5 grid edges checked" in repr(atlas)
    assert getattr(atlas.at({"a": 9}).search, remark.name.lower())


def test_work_that_is_still_to_do_is_not_suspect(tmp_path):
    sketch = Sketch({"a": [0, 1, 2, 3]})
    sketch.handovers = [(sketch.solution(1), 0, -1, 0)]
    sketch.chain(0, sketch.solution(2))
    atlas = sketch.write(tmp_path / "s", done=Box((0,), (3,)))
    assert reasons(atlas) == {}
    assert suspect_points(survey_of(atlas).reader).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("equation", "index", "passed", "suspects"),
    [
        ("u_t = u''", 2, [], [2, 3]),
        ("u_t = u''", 2, [ArcKind.HOPF], []),
        ("u_t = u''", 1, [ArcKind.HOPF], [2, 3]),
        ("u_t = u''", 4, [ArcKind.FOLD, ArcKind.FOLD], [2, 3]),
        ("u_t = u''", -4, [], []),
        ("u'' = 0", 2, [], []),
    ],
)
def test_a_special_point_must_explain_each_change_of_the_index(tmp_path, equation, index, passed, suspects):
    sketch = Sketch({"a": [1, 2, 3]}, equations=equation)
    first, second, third = (sketch.solution(point, even=point) for point in range(3))
    sketch.indices[third] = index
    sketch.edge(first, second)
    sketch.edge(second, third, arcs=[(kind, 2.5 + k / 10, 1.5 + k / 10) for k, kind in enumerate(passed)])
    found = reasons(sketch.write(tmp_path / "s"))
    assert found == dict.fromkeys(suspects, "no special point explains a change of the index")
