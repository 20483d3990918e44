"""Time whole commands, as a user runs them."""

import subprocess
import sys
import time
from pathlib import Path

CONTDEFL = str(Path(sys.executable).with_name("contdefl"))


def seconds(*command: str, repeats: int = 1) -> float:
    """The least wall time of the runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def channel_sweep(store: Path, alphas: int, reynolds: int, workers: int) -> float:
    """The seconds of a sweep over a region where the channel has three solutions at every point."""
    grid = ("-p", f"alpha=-2:2:{alphas}", "-p", f"Re=-40:-15:{reynolds}")
    options = ("--tolerance", "1e-8", "--workers", str(workers), "--out", str(store))
    return seconds(CONTDEFL, "sweep", "channel", *grid, *options)
