import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import InputError
from contdefl.store.records import ArcKind, Outcome
from tests.analysis.sketch import Sketch, cusp, pitchfork


def test_a_branch_point_is_reported_once_as_the_trunk_saw_it(tmp_path):
    (point,) = pitchfork()[0].write(tmp_path / "s").special_points.itertuples()
    assert (point.kind, point.a, point.branch, point.copies, point.converged) == (
        "branch_point",
        0,
        0,
        1,
        True,
    )
    assert (point.solution(0.5), point.solution.parameters) == (0, {"a": 0})


def test_mirror_folds_are_copies_and_other_folds_at_that_value_are_not(tmp_path):
    sketch = Sketch({"a": [0, 1]})
    for even, odd in ((1, 2), (1, -2), (2, 1)):
        pair = [sketch.solution(0, even + side / 4, odd, side) for side in (-1, 1)]
        for source, target in (pair, pair[::-1]):
            sketch.edge(source, target, 1, Outcome.FOLDED, [(ArcKind.FOLD, 0.5 + source * 1e-12, even, odd)])
    assert sorted(sketch.write(tmp_path / "s").special_points["copies"]) == [1, 2]


def test_close_special_points_on_one_edge_stay_apart(tmp_path):
    sketch = Sketch({"a": [0, 1000]})
    arcs = [(ArcKind.BRANCH_POINT, 1, 0), (ArcKind.BRANCH_POINT, 1.001, 0)]
    arcs += [(ArcKind.FOLD, 5 + 1e-9, 1), (ArcKind.FOLD, 5, 1 + 1e-4), (ArcKind.FOLD, 7, 2, 0, False)]
    sketch.edge(sketch.solution(0), sketch.solution(1, 2), arcs=arcs)
    points = sketch.write(tmp_path / "s").special_points
    assert points["a"].tolist() == [1, 1.001, 5, 5 + 1e-9, 7]
    assert points["converged"].tolist() == [True] * 4 + [False]


def test_a_fold_beside_a_branch_point_is_not_taken_for_it(tmp_path):
    sketch = Sketch({"a": [0, 1]})
    crossing = (ArcKind.BRANCH_POINT, 0.5 - 1e-8, 1e-4)
    trunk = sketch.solution(0, 1), sketch.solution(0, -1)
    sketch.edge(*trunk, 1, Outcome.FOLDED, [crossing, (ArcKind.FOLD, 0.5, 0)])
    sketch.edge(sketch.solution(0, 0, 1), sketch.solution(0, 0, -1), 1, Outcome.MERGED, [crossing])
    assert sketch.write(tmp_path / "s").special_points["kind"].tolist() == ["branch_point", "fold"]


def test_escapes_end_their_curves(tmp_path):
    sketch = Sketch({"a": [-1, 1]})
    for point, direction, odd in ((0, 1, 1), (0, 1, -1), (1, -1, 0)):
        escape = [(ArcKind.ESCAPE, 0, 1e6 * direction, 1e6 * odd)]
        sketch.edge(sketch.solution(point, direction, odd), None, direction, Outcome.ESCAPED, escape)
    atlas = sketch.write(tmp_path / "s")
    assert sorted(atlas.special_points[["kind", "copies"]].values.tolist()) == [["escape", 1], ["escape", 2]]
    assert [branch.special_points["kind"].tolist() for branch in atlas.branches] == [["escape"]] * 3
    assert atlas.suspect_points.empty


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(rows=st.integers(2, 9), columns=st.integers(2, 14), mirrored=st.booleans(), seed=st.integers(0, 99))
def test_folds_join_into_one_curve_through_the_cusp(tmp_path_factory, rows, columns, mirrored, seed):
    sketch = cusp(np.linspace(-1.03, 3.1, rows), np.linspace(-3.31, 3.07, columns), mirrored)
    atlas = sketch.write(tmp_path_factory.mktemp("cusp") / "s", seed)
    (curve,) = atlas.fold_curves()
    assert sorted(curve.index) == list(atlas.special_points.index)
    np.testing.assert_allclose(4 * curve["a"] ** 3, 27 * curve["b"] ** 2)
    assert len(set(np.sign(np.diff(curve["b"])))) == 1
    assert set(curve["copies"]) == {1 + mirrored}
    assert atlas.suspect_points.empty


def test_fold_curves_need_two_axes(tmp_path):
    with pytest.raises(InputError, match="two parameters"):
        pitchfork()[0].write(tmp_path / "s").fold_curves()
