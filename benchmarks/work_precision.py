"""The picture of the test set: each case's time against its error, and the cases side by side."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from contdefl.views.palette import LINES

SOLVERS = {"contdefl": (LINES[0], "o"), "solve_bvp": (LINES[1], "s")}
LEAST_ERROR, FAILED = 1e-12, 1e-4  # the references have about twelve digits; where failures are drawn


def draw(cases: dict, wanted: float, path: Path) -> None:
    figure = Figure(figsize=(11, 7.5), layout="constrained")
    by_error, by_case = figure.subplots(2)
    for solver, (colour, marker) in SOLVERS.items():
        runs = [case[solver] for case in cases.values()]
        seconds, right = (np.array([run[key] for run in runs]) for key in ("seconds", "right"))
        errors = np.array([max(run["error"], LEAST_ERROR) if run["right"] else FAILED for run in runs])
        for axes, places in ((by_error, errors), (by_case, np.arange(len(runs)))):
            axes.plot(
                places[right],
                seconds[right],
                marker,
                color=colour,
                alpha=0.8,
                label=f"{solver}: {right.sum()} right",
            )
            if not right.all():
                axes.plot(
                    places[~right],
                    seconds[~right],
                    "x",
                    color=colour,
                    label=f"{solver}: {(~right).sum()} failed",
                )
    powers = 10.0 ** np.arange(np.log10(LEAST_ERROR), np.log10(wanted) + 1)
    by_error.set(xscale="log", xlabel="error of the case's measure")
    labels = [f"$10^{{{np.log10(power):.0f}}}$" for power in powers]
    by_error.set_xticks([*powers, FAILED], [f"≤ {labels[0]}", *labels[1:], "failed"])
    by_error.set_xticks([], minor=True)
    by_error.axvline(wanted, color="0.6", linestyle=":")
    by_error.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False)
    by_case.set_xticks(range(len(cases)), [name.replace("_", " ") for name in cases], rotation=90, fontsize=7)
    by_case.set_xlim(-1, len(cases))
    for axes in (by_error, by_case):
        axes.set(yscale="log", ylabel="CPU seconds")
        axes.grid(color="0.92")
    figure.savefig(path, dpi=110)
