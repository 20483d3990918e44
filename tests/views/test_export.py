import csv
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contdefl import InputError
from contdefl.views.export import as_text
from tests.store.samples import findings_at, header_for, write_store
from tests.views.stores import HOSTILE_MEASURE, bratu_lam, bratu_profile, path_of, run


def exported(*arguments):
    return pd.read_csv(io.StringIO(run("export", *arguments).stdout))


def test_every_digit_of_the_table_is_kept(bratu, tmp_path):
    table = exported(bratu, "-m", "u'(0)")
    pd.testing.assert_frame_equal(table, bratu.table("u'(0)"), check_dtype=False)
    rows = csv.DictReader(io.StringIO(run("export", bratu).stdout))
    assert [float(row["mid"]) for row in rows] == bratu.table()["mid"].tolist()
    assert bratu_lam(table["mid"]).tolist() == pytest.approx(table["lam"].tolist(), rel=1e-9)
    slope = np.sqrt(2 * table["lam"] * np.expm1(table["mid"]))  # the energy is the same at every x
    assert table["u'(0)"].tolist() == pytest.approx(slope.tolist(), rel=1e-8)

    result = run("export", bratu, "--out", tmp_path / "a.csv")
    assert (result.stdout, result.stderr) == ("", "")
    assert (tmp_path / "a.csv").read_text() == run("export", bratu).stdout


def test_special_points_in_a_slice(folded):
    table = exported(folded, "--special", "-p", "a=3", "-m", "u(0)^2")
    assert table["kind"].tolist() == ["fold", "fold"]
    assert table[["a", "b", "u(0)^2"]].to_numpy() == pytest.approx(np.array([[3, -2, 1], [3, 2, 1]]))


def test_profiles_on_an_interval(bratu):
    table = exported(bratu, "--profiles", "--samples", 5, "-p", "lam=1")
    assert list(table) == ["lam", "branch", "solution", "x", "u"]
    assert table["x"].tolist() == [0, 0.25, 0.5, 0.75, 1] * 2
    middle = np.array([0.1405392144, 4.091467246])[table["solution"]]
    assert table["u"].to_numpy() == pytest.approx(bratu_profile(middle, table["x"].to_numpy()), abs=1e-8)


def test_profiles_on_a_rectangle(square):
    table = exported(square, "--profiles", "--samples", 4)
    assert len(table) == 3 * 16
    for solution, (_, own) in zip(square.at({"s": 1}), table.groupby("solution"), strict=True):
        values = np.polynomial.legendre.legval2d(own["x"] - 1, 2 * own["y"] - 1, solution.coefficients)
        assert own["u"].to_numpy() == pytest.approx(values)


def test_profiles_of_a_system_whose_unknown_has_a_columns_name(system):
    table = exported(system, "--profiles", "-p", "a=1", "-p", "b=2", "-p", "c=0")
    assert list(table) == ["a", "b", "c", "branch_", "solution", "k", "x", "u", "branch"]
    last, solution = table[table["solution"] == 1], system.at({"a": 1, "b": 2, "c": 0})[1]
    assert pytest.approx(solution(last["x"])) == last[["u", "branch"]].to_numpy().T


@pytest.mark.parametrize("options", [[], ["--special"], ["--profiles"]])
def test_an_empty_store_gives_a_header(empty, options):
    table = exported(empty, *options)
    assert table.empty and "branch" in table


def test_missing_solutions_are_warned_of(unfinished):
    assert "the sweep is unfinished" in run("export", unfinished).stderr
    assert exported(unfinished)["end"].tolist() == [3, 4]


def test_text_cannot_be_a_formula_and_negative_numbers_stay_numbers(hostile):
    header, *rows = csv.reader(io.StringIO(run("export", hostile, "-m", "-u(1)").stdout))
    assert header[:4] == ["a", "branch", "'" + HOSTILE_MEASURE, "'-u(1)"]
    assert rows[0][0] == "-1.5"


@settings(derandomize=True, deadline=None, database=None)
@given(st.text('=+-@＝;\t\r\n "a', max_size=8))
def test_no_cell_starts_a_formula_whatever_the_separator(text):
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@＝\t\r\n")) for cell in as_text(text).split(";"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-m", "u(7)"], "outside"),
        (["--samples", 5], "Add --profiles"),
        (["--profiles", "--samples", 1], "from 2 to"),
        (["--profiles", "--special"], "neither"),
    ],
)
def test_a_mistake_leaves_the_old_file(bratu, tmp_path, options, message):
    (tmp_path / "a.csv").write_text("old")
    with pytest.raises(InputError, match=message):
        run("export", bratu, "--out", tmp_path / "a.csv", *options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_blocks_join_into_one_table(tmp_path):
    header = header_for()
    store = write_store(tmp_path / "s", header, findings_at(header, np.arange(24) // 2))
    table = exported(store, "--profiles", "--samples", 3000)
    assert table.groupby(["alpha", "Re", "solution"], sort=False).size().tolist() == [3000] * 24
    assert table["alpha"].is_monotonic_increasing


def test_a_reader_that_goes_away_is_no_error(bratu):
    main = "from contdefl.cli.app import main; main()"
    command = [sys.executable, "-c", main, "export", path_of(bratu), "--profiles", "--samples", "100000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"lam,")
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
