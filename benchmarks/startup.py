"""The time to the first answer, beside the imports that it cannot do without."""

import sys

from benchmarks.commands import CONTDEFL, seconds

PAIRS = {
    "help": (("--help",), "import typer"),
    "solve": (("solve", "bratu"), "import typer, numpy, scipy.linalg, sympy, lark, threadpoolctl, numba"),
}


def measure() -> dict:
    figures = {}
    for name, (arguments, imports) in PAIRS.items():
        ours = seconds(CONTDEFL, *arguments, repeats=7)
        floor = seconds(sys.executable, "-c", imports, repeats=7)
        figures[name] = {"seconds": ours, "imports_seconds": floor, "ratio": ours / floor}
    return figures
