import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
EXAMPLES = [path for path in EXAMPLES if "xarray" not in path.stem]  # tests/views gives that one a store

# Figures known from elsewhere, which these examples must print.
EXPECTED = {
    "from_store_to_figure": ["lam = 3.51383072"],
    "solve_a_typed_equation": ["3 solutions", "0.052979464", "0.33054666", "3.9169999"],
    "roots_of_an_algebraic_system": ["3.000000", "-2.805118", "-3.779310", "3.584428"],
    "conditions_on_a_rectangle": ["degree 12"],
    # Past the double eigenvalue 5 pi^2: zero, two arches, and eight states with one nodal line.
    "shapes_and_their_copies": ["load = 0: 11 solutions in 4 shapes", "load = 0.5: 11 solutions in 5 shapes"],
    # The fold is Wang's, and the eigenvalues at c = -1.2 are from collocation and shooting.
    "dual_solutions": ["c = -1.2465", "0.932473", " 0.57796", "0.233650", "-0.51721"],
    "redo_the_paper": ["lstr: 4 solutions", "4.0914672", "1.1004134", "126.400", "7.0400"],
}
SLOW = {"redo_the_paper", "dual_solutions", "shapes_and_their_copies"}


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in SLOW)) for path in EXAMPLES],
)
def test_the_example_runs(path, tmp_path):
    options = ["--quick"] if "--quick" in path.read_text(encoding="utf-8") else []
    run = subprocess.run([sys.executable, path, *options], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout or any(tmp_path.iterdir())
    for figure in EXPECTED.get(path.stem, []):
        assert figure in run.stdout
