"""One real sweep of a million points: the driver's memory, its readers, and its graph on simulated clusters.

It runs on two workers, as the command does, but with tasks as fine as a thousand workers would get.
"""

import json
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

import contdefl
from benchmarks.commands import CONTDEFL, run
from benchmarks.coordinator import measure as measure_driver
from benchmarks.coordinator import peak_megabytes
from benchmarks.simulation import recording, simulated_seconds
from contdefl.cli.app import app
from contdefl.scheduling import farm
from contdefl.scheduling.coordinator import Coordinator

WORKERS = (1, 2, 16, 64, 128, 256, 500, 1000)
REPEATS = 3  # of each reader; the first may have to wait for the disk


def measure(side: int = 1000) -> dict:
    grid = ("-p", f"alpha=-2:2:{side}", "-p", f"Re=-40:-15:{side}", "--tolerance", "1e-8")
    grain, marks, next_job = farm.DRIVERS_WORK * max(WORKERS) / 2, [], Coordinator.next_job

    def marking(coordinator: Coordinator) -> object:
        marks[1:] = [time.perf_counter()]  # the first time, and the latest
        return next_job(coordinator)

    with (
        tempfile.TemporaryDirectory() as folder,
        recording() as graph,
        patch.object(farm.Farm, "_grain", lambda farm: grain),
        patch.object(Coordinator, "next_job", marking),
        redirect_stdout(sys.stderr),
    ):
        store, began = Path(folder) / "channel.zarr", time.perf_counter()
        app(["sweep", "channel", *grid, "--workers", "2", "--out", str(store)], standalone_mode=False)
        seconds, peak = time.perf_counter() - began, peak_megabytes()
        atlas = contdefl.open_atlas(store)
        assert atlas.complete
        facts = {
            "points_with_three_solutions": int((atlas.counts == 3).sum()),
            "suspect_points": len(atlas.suspect_points),
            "seconds": seconds,
            "driver_peak_mb": peak,
            "readers": _readers(store),
            "store_mb": sum(path.stat().st_size for path in store.rglob("*")) / 1e6,
        }
    serial = seconds - (marks[1] - marks[0])  # the start, the last commit, the audit and the summary
    costs = farm.DRIVERS_WORK, measure_driver()["driver_seconds_per_tile"]["all_threads"]
    times = {count: serial + simulated_seconds(graph, count, *costs) for count in WORKERS}
    return facts | {
        "tasks": len(graph),
        "task_seconds": sum(task.seconds for task in graph),
        "serial_seconds": serial,
        "simulated_seconds": times,
        "simulated_speed_up": {count: times[1] / each for count, each in times.items()},
    }


def _readers(store: Path) -> dict:
    at = "import contdefl, sys; assert len(contdefl.open_atlas(sys.argv[1]).at({'alpha': 2, 'Re': -15})) == 3"
    commands = {
        "info": (CONTDEFL, "info", str(store)),
        "plot": (CONTDEFL, "plot", str(store), "--out", "counts.png"),
        "diagram": (CONTDEFL, "plot", str(store), "-p", "alpha=2", "--out", "diagram.png"),
        "at": (sys.executable, "-c", at, str(store)),
    }
    runs = {name: [run(*command) for _ in range(REPEATS)] for name, command in commands.items()}
    return {
        name: {"seconds": [each.seconds for each in own], "megabytes": max(each.megabytes for each in own)}
        for name, own in runs.items()
    }


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]) if sys.argv[1:] else 1000)))
