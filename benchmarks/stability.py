"""What eigenvalues add to a sweep: whole commands on one worker, with six, with none, and with no time."""

import re
import tempfile
from pathlib import Path

import contdefl
from benchmarks.commands import CONTDEFL, seconds

BRATU = """
unknowns = ["u"]
domain = { x = [0, 1] }
parameters = { lam = 1 }
equations = ["u_t = u'' + lam*exp(u)"]
conditions = ["u(0) = 0", "u(1) = 0"]
"""
BRUSSELATOR = """
unknowns = ["u", "v"]
domain = { x = [0, 1] }
parameters = { A = 2, B = 5 }
equations = ["u_t = 0.008*u'' + A - (B + 1)*u + u^2*v", "v_t = 0.004*v'' + B*u - u^2*v"]
conditions = ["u(0) = A", "u(1) = A", "v(0) = B/A", "v(1) = B/A"]
require = ["min(u) >= 0", "min(v) >= 0"]
"""
SHEET = """
unknowns = ["f"]
domain = { x = [0, "inf"] }
parameters = { c = -1.2 }
equations = ["f'_t = f''' + f*f'' + 1 - f'^2"]
conditions = ["f(0) = 0", "f'(0) = c", "f'(inf) = 1"]
require = ["abs(f''(0)) <= 5"]
"""
SQUARE = """
unknowns = ["u"]
domain = { x = [0, 1], y = [0, 1] }
parameters = { lam = 1 }
equations = ["u_t = laplacian(u) + lam*exp(u)"]
conditions = ["u(0, y) = 0", "u(1, y) = 0", "u(x, 0) = 0", "u(x, 1) = 0"]
"""
CHANNEL = (Path(__file__).parents[1] / "examples/unsteady_channel.toml").read_text(encoding="utf-8")
SWEEPS = {
    "bratu": (BRATU, "lam=0.1:4:100"),
    "bratu_fine": (BRATU, "lam=0.1:4:2000"),
    "brusselator": (BRUSSELATOR, "B=4.3:6.3:41"),
    "channel": (CHANNEL, "Re=-16:-4:49"),
    "sheet": (SHEET, "c=-1.24:-1.1:29"),
    "square": (SQUARE, "lam=5:6.5:7"),
}


def measure() -> dict:
    seconds(CONTDEFL, "solve", "bratu")  # so that the kernel is compiled
    return {name: _compare(text, axes) for name, (text, *axes) in SWEEPS.items()}


def _compare(text: str, axes: list[str]) -> dict:
    steady = re.sub(r'"\w\'*_t(au)? =', '"0 =', text)
    (six, solutions), (none, _), (without, _) = (
        _sweep(each, axes, count) for each, count in ((text, 6), (text, 0), (steady, 6))
    )
    return {
        "solutions": solutions,
        "seconds": six,
        "against_none": six / none,
        "against_steady": six / without,
    }


def _sweep(text: str, axes: list[str], eigenvalues: int) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        path, store = Path(folder) / "problem.toml", Path(folder) / "sweep.zarr"
        path.write_text(text, encoding="utf-8")
        options = [f"--parameter={axis}" for axis in axes] + [f"--eigenvalues={eigenvalues}", "--workers=1"]
        wall = seconds(CONTDEFL, "sweep", str(path), *options, "--out", str(store))
        return wall, int(contdefl.open_atlas(store).counts.sum())
