import json
import subprocess
import sys

import numpy as np
import pytest

from contdefl import InputError, RunError, StoreError, open_atlas
from contdefl.cli.info import info
from contdefl.problem.grid import Box
from contdefl.store.records import Remark
from contdefl.views.terminal import print_summary
from tests.analysis.sketch import Sketch, cusp, pitchfork


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("atlas") / "pitchfork.zarr"
    pitchfork()[0].write(path)
    return path


def test_counts_points_and_table_agree(store):
    atlas = open_atlas(store)
    assert atlas.counts.to_series().to_dict() == {-1.5: 1, -0.5: 1, 1: 3, 4: 3, 9: 3, 16: 3}
    solutions = atlas.at({"a": 4 + 1e-13})
    assert [(each(1), each.index, each.orbit) for each in solutions] == [(-2, 0, 0), (0, 1, 1), (2, 0, 0)]
    table = atlas.table("integral(u^2)")
    assert list(table) == [
        "a",
        "branch",
        "end",
        "integral(u^2)",
        "index",
        "orbit",
        "degree",
        "error",
        "resolved",
    ]
    at_4 = table[table["a"] == 4]
    np.testing.assert_allclose(
        at_4[["branch", "orbit", "integral(u^2)"]], [[1, 0, 8 / 3], [0, 1, 0], [1, 0, 8 / 3]]
    )
    with pytest.raises(InputError, match="4 and 9"):
        atlas.at({"a": 5})


@pytest.mark.parametrize("name", ["index", "branch", "kind", "solutions", "status"])
def test_a_parameter_may_be_named_like_a_column(tmp_path, name):
    atlas = pitchfork(name)[0].write(tmp_path / "s")
    table = atlas.table()
    assert table[f"{name}_" if f"{name}_" in table else name].max() == 16
    assert (table["branch"].max(), table["index"].max()) == (1, 1)
    assert atlas.special_points["kind"].tolist() == ["branch_point"]
    assert (atlas.counts.dims, atlas.status.dims, len(atlas.suspect_points)) == ((name,), (name,), 0)


@pytest.mark.parametrize("axes", [{"a": [0, 1]}, {"a": [0, 1], "b": [0, 1]}, {"a": [0]}])
def test_a_store_without_solutions(tmp_path, axes):
    atlas = Sketch(axes).write(tmp_path / "s")
    assert not atlas.counts.any()
    assert atlas.branches == list(atlas.at(dict.fromkeys(axes, 0))) == []
    assert atlas.table("max(u)").empty and atlas.special_points.empty and atlas.suspect_points.empty
    assert "Complete: 0 solutions" in repr(atlas)
    assert len(axes) == 1 or atlas.fold_curves() == []


def test_unfinished_and_failed_points_are_never_empty_ones(tmp_path):
    atlas = Sketch({"a": [0, 1, 2]}).write(tmp_path / "s", done=Box((0,), (1,)), failed=Box((1,), (2,)))
    assert (atlas.complete, atlas.counts.values.tolist()) == (False, [0, -1, -1])
    assert atlas.status.values.tolist() == ["done", "failed", "pending"]
    assert "unfinished" in atlas.at({"a": 0}).search.advice
    for value, message in ((1, "failed at a = 1"), (2, "has not reached a = 2")):
        with pytest.raises(RunError, match=message):
            atlas.at({"a": value})


def test_info_gives_json(store, capsys):
    info(str(store), as_json=True)
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("complete", "points", "points_done", "solutions")] == [True, 6, 6, 14]
    (point,) = facts["special_points"]
    assert (point["kind"], point["parameters"], point["converged"]) == ("branch_point", {"a": 0}, True)
    assert facts["branches"][1] == {
        "branch": 1,
        "solutions": 8,
        "parameters": {"a": [1, 16]},
        "index": [0, 0],
    }
    assert facts["suspect_points"] == []


def test_info_finds_a_missing_chunk_that_it_does_not_need(tmp_path):
    pitchfork()[0].write(tmp_path / "s")
    (tmp_path / "s/solution_coefficients/c/0").unlink()
    with pytest.raises(StoreError, match="damaged"):
        info(str(tmp_path / "s"))


def test_the_summary_needs_neither_pandas_nor_xarray(store):
    code = f"import sys, contdefl.cli.info as cli; cli.info({str(store)!r})"
    code += "; print({'pandas', 'xarray'} & {*sys.modules})"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "Special points: 1 branch point" in printed
    assert printed.endswith("no suspect points (5 of 5 grid edges checked)\nset()\n")


def test_user_text_stays_text(tmp_path, capsys):
    atlas = pitchfork()[0].write(tmp_path / "[bold]<b>\x1b[2J")
    print_summary(atlas)
    printed = capsys.readouterr().out
    assert "[bold]<b>" in printed and "\x1b" not in printed + repr(atlas)
    assert "<b>" not in atlas._repr_html_() and "&lt;b&gt;" in atlas._repr_html_()


def test_every_state_has_its_own_look_on_the_map(tmp_path, capsys):
    sketch = Sketch({"a": [0, 1, 2], "b": range(6)})
    sketch.solution(0)
    sketch.remarks = [(4, Remark.CUT_OFF), (5, Remark.CONTINUUM)]
    print_summary(sketch.write(tmp_path / "s", done=Box((0, 0), (2, 6)), failed=Box((2, 0), (3, 2))))
    printed = capsys.readouterr().out
    lines = [line.strip() for line in printed.splitlines()]
    assert lines[lines.index("a") + 1 :][:3] == ["2 x x . . . .", "1 0?0 0 0 0 0", "0 1?0?0 0 0+0~"]
    assert "Unfinished: 12 of 18 points done, 2 failed" in printed


@pytest.mark.parametrize("shape", [(5000,), (300, 400), (3, 7, 40, 100)])
def test_the_map_of_a_big_grid_fits_the_terminal(tmp_path, capsys, monkeypatch, shape):
    monkeypatch.setenv("COLUMNS", "72")
    sketch = Sketch({name: np.linspace(-1, 1, length) for name, length in zip("abcd", shape, strict=False)})
    sketch.remarks = [(point, Remark.CUT_OFF) for point in range(0, 5000, 100)]
    print_summary(sketch.write(tmp_path / "s"))
    printed = capsys.readouterr().out
    chart = printed[printed.index("Solutions at") : printed.index("Branches")].splitlines()
    assert max(map(len, chart)) <= 72 and len(chart) < 100
    assert "+ cut off (50)" in printed and any("0+" in line for line in chart)


def test_the_map_of_a_cusp(tmp_path, capsys):
    print_summary(cusp([0, 1, 3], [-3, -1, 0.1, 1, 3]).write(tmp_path / "s"))
    assert "3 1 3 3 3 1 \n 1 1 1 3 1 1 \n 0 1 1 1 1 1 \n" in capsys.readouterr().out
