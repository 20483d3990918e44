import json
import subprocess
import sys

import pytest

from contdefl import Problem
from tests.shorthand import bratu_solutions, ode
from tests.spectral.planar.squares import ZERO_SIDES, on_square

PROGRAM = """
import atexit, sys
heavy = ("dask", "zarr", "xarray", "pandas", "matplotlib")
atexit.register(lambda: print("loaded:", *(name for name in heavy if name in sys.modules), file=sys.stderr))
from contdefl.cli.app import main
main()
"""


def run(*arguments):
    command = [sys.executable, "-c", PROGRAM, "solve", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def written(problem, folder):
    (folder / "problem.toml").write_text(problem.text, encoding="utf-8")
    return folder / "problem.toml"


def test_json_holds_the_solutions_and_nothing_heavy_is_loaded():
    result = run("bratu", "-p", "λ=2", "-m", "u(0.25)", "-m", "log(-u(0.5))", "--json")
    printed = json.loads(result.stdout)
    assert printed["parameters"] == {"lam": 2}
    assert printed["search"]["stopped"] == "no_new_solutions"
    for index, (row, exact) in enumerate(zip(printed["solutions"], bratu_solutions(2), strict=True)):
        assert row["measures"]["u(0.25)"] == pytest.approx(exact(0.25), abs=1e-9)
        assert row["measures"]["log(-u(0.5))"] is None
        assert (row["resolved"], row["index"], row["orbit"]) == (True, index, index)
    assert (result.returncode, result.stderr) == (0, "loaded:\n")


def test_the_table_shows_shapes_with_their_copies_and_a_plot_is_drawn(tmp_path):
    result = run(written(ode("u'' + u^3"), tmp_path), "--max-solutions", 3, "--plot", tmp_path / "all.svg")
    title, header, zero, arch, *notes = result.stdout.splitlines()
    assert "3 solutions, as 2 shapes" in title
    assert header.split()[:2] == ["shape", "copies"]
    assert (zero.split()[:2], arch.split()[:3]) == (["1", "1"], ["2", "2", "3.708149355"])  # 2 K(1/2)
    assert "cut off" in notes[0]
    assert "<svg" in (tmp_path / "all.svg").read_text(encoding="utf-8")


def test_no_solution_is_a_result():
    result = run("bratu", "-p", "lam=4", "--effort", 0.2)
    assert result.returncode == 0
    assert "0 solutions" in result.stdout


def test_an_equation_without_values_is_a_failure(tmp_path):
    result = run(written(ode("u'' + log(-1 - u^2)"), tmp_path))
    assert (result.returncode, result.stdout) == (1, "")
    assert "could not be evaluated" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["-p", "lam=1:2:3"], "contdefl sweep"), (["-m", "v(0)"], "`v`"), (["--effort", "0"], "effort")],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    result = run("bratu", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_the_table_and_json_say_what_came_of_each_guess(tmp_path):
    keys = {"unknowns": "u", "domain": {"x": [0, 1]}, "conditions": "u(0) = u(1) = 0"}
    path = written(
        Problem(**keys, equations="u'' + exp(u)", guesses=[{"u": "3"}, {"u": "sqrt(-x)"}]), tmp_path
    )
    assert "Guess 1 led to solution 2.\nGuess 2 gave no listed solution: it has no" in run(path).stdout
    done = run(path, "--json", "--effort", "0.05")
    first, second = json.loads(done.stdout)["search"]["guesses"]
    assert (first["solution"], second["solution"], second["outcome"]) == (1, None, "could_not_evaluate")
    assert "Raise --effort" in done.stderr


def test_rough_data_is_told_apart_from_the_inside(tmp_path):
    problem = on_square("laplacian(u)", ["u(0, y) = where(y < 0.3, 0, sin(pi*y))", *ZERO_SIDES[1:]])
    result = run(written(problem, tmp_path), "--json", "--effort", 0.1, "--tolerance", 1e-5)
    (solution,) = json.loads(result.stdout)["solutions"]
    assert not (solution["resolved"] or solution["circle"])
    assert solution["inner_error"] < 1e-5
    assert solution["error_place"] == pytest.approx({"x": 0, "y": 0.3}, abs=0.03)
    assert "The error lies along the boundary" in result.stderr
