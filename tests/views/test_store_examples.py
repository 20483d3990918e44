import subprocess
import sys
from pathlib import Path

from tests.views.stores import path_of

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_xarray_example_needs_no_contdefl(bratu):
    script = "import runpy, sys; sys.modules['contdefl'] = None; runpy.run_path(sys.argv.pop(1))"
    command = [sys.executable, "-c", script, EXAMPLES / "read_a_store_with_xarray.py", path_of(bratu)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "14 solutions" in done.stdout and "{'lam': 0.5}" in done.stdout
    assert "u = 0.0660366" in done.stdout and "u = 5.13577" in done.stdout
