import base64
import io
import re
import sys

import pytest
from matplotlib.image import imread

import contdefl
from tests.shorthand import BRATU_FOLD


def picture_in(results):
    page = results._repr_html_()
    (data,) = re.findall(r'<img src="data:image/png;base64,([^"]*)"', page)
    return page, imread(io.BytesIO(base64.b64decode(data)))


@pytest.mark.parametrize(
    "part",
    [
        lambda atlas: atlas,
        lambda atlas: atlas.at({"lam": 1}),
        lambda atlas: atlas.at({"lam": 1})[1],
        lambda atlas: atlas.branches[0].solutions[:3],
    ],
    ids=["atlas", "solutions", "solution", "slice"],
)
def test_results_show_a_table_and_a_small_picture(bratu, ax, part):
    pyplot = sys.modules.get("matplotlib.pyplot")
    figures = pyplot and pyplot.get_fignums()
    page, picture = picture_in(part(bratu))
    assert "<table>" in page
    assert picture.std() > 0.02 and len(page) < 100_000
    assert figures == (pyplot and pyplot.get_fignums())
    assert part(bratu).plot(ax=ax) is ax and ax.lines


def test_every_kind_of_atlas_has_a_picture(system, unfinished, empty, square, folded):
    for results in (system, unfinished, empty, square.at({"s": 1}), folded.branches[0]):
        assert picture_in(results)[1].std() > 0.02


def test_no_solutions_have_no_picture(bratu):
    assert "<img" not in bratu.at({"lam": 4})._repr_html_()


def test_a_converged_fold_is_resolved(bratu):
    (fold,) = bratu.special_points.itertuples()
    assert fold.converged and fold.solution.resolved
    assert abs(fold.lam - BRATU_FOLD) < 1e-10
    assert abs(fold.solution(0.5) - 1.186842168634389) < 1.19 * fold.solution.error


def test_a_report_is_written_from_python(bratu, tmp_path):
    assert "bratu" in contdefl.report(bratu, tmp_path / "a.html").read_text("utf-8")
    store = bratu._survey.reader.location
    assert contdefl.report(store, str(tmp_path / "b.html")).read_bytes() == (tmp_path / "a.html").read_bytes()
    with pytest.raises(contdefl.InputError, match="into the store"):
        contdefl.report(bratu, f"{store}/a.html")
