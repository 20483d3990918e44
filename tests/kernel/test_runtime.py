"""The kernel's cache, and its formulas beside NumPy's."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from contdefl import solve
from contdefl.kernel.cache import cache_folder
from contdefl.kernel.opcodes import Opcode
from contdefl.problem.symbolic.operations import OPERATIONS
from tests.shorthand import ode

SCRIPT = "import contdefl; print(len(contdefl.solve('bratu', effort=0.2)))"


def run(script=SCRIPT, **environment):
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_a_later_process_loads_the_kernel_in_silence():
    done = run()
    assert (done.stdout, done.stderr) == ("2\n", "")


def test_the_kernel_runs_without_the_compiler():
    assert (
        run(
            "import contdefl; print(len(contdefl.solve('bratu', effort=0.01)) > 0)", NUMBA_DISABLE_JIT="1"
        ).stdout
        == "True\n"
    )


def test_a_folder_that_is_open_to_others_or_cannot_be_made_is_passed_over(tmp_path):
    (tmp_path / "open").mkdir()
    (tmp_path / "open").chmod(0o777)
    (tmp_path / "file").touch()
    script = "from contdefl.kernel.cache import cache_folder; print(cache_folder().parent)"
    for chosen in ("open", "file/below"):
        assert not run(script, CONTDEFL_CACHE=str(tmp_path / chosen)).stdout.startswith(str(tmp_path))
    assert run(script, CONTDEFL_CACHE=str(tmp_path / "own")).stdout.strip() == str(tmp_path / "own")


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again_and_that_is_said_once(tmp_path):
    folder = shutil.copytree(cache_folder(), tmp_path / cache_folder().name)
    max(folder.rglob("*.nbc"), key=lambda path: path.stat().st_size).write_bytes(b"damaged")
    first, second = (run(CONTDEFL_CACHE=str(tmp_path)) for _ in range(2))
    assert first.stdout == second.stdout == "2\n"
    assert "Compiling" in first.stderr
    assert not second.stderr


@pytest.mark.slow
def test_no_index_leaves_its_array(tmp_path):
    arguments = ["tests/test_reference_cases.py", "-q", "-k", "not (t0 or t1 or t2 or t3 or fold)"]
    script = f"import pytest; raise SystemExit(pytest.main({arguments}))"
    assert "passed" in run(script, NUMBA_BOUNDSCHECK="1", CONTDEFL_CACHE=str(tmp_path)).stdout


def test_every_operation_has_an_opcode():
    assert {name.upper() for name in OPERATIONS} <= set(Opcode.__members__)


@pytest.mark.parametrize(
    "term",
    [
        *(f"{name}(x)" for name in ("sech", "csch", "coth", "sec", "csc", "cot", "asinh", "atanh")),
        *(f"{name}(x)" for name in ("log10", "log2", "cbrt", "expm1", "log1p", "erfc")),
        *("acosh(1 + x)", "atan2(x, -1)", "heaviside(x - 0.4)", "max(x, 0.45)", "min(x^2, 0.2)"),
    ],
)
def test_the_kernels_functions_are_those_of_the_measures(term):
    (solution,) = solve(ode(f"u' = {term}", ["u(0.2) = 0"], (0.2, 0.7)))
    np.testing.assert_allclose(solution(0.7), solution.measure(f"integral({term})"), rtol=1e-11)
