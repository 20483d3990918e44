"""How many workers one coordinator and its writer can feed, and what a million points cost the driver.

One tile of the channel is really computed. A worker then answers every job of a large grid at once, with that
tile's findings moved into place. All else is real: the planner, Dask, the transfers, the store and the audit.
"""

import json
import resource
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from contdefl import load_problem
from contdefl.errands import complete
from contdefl.problem.grid import Box
from contdefl.scheduling.clusters.local import LocalWorkers
from contdefl.scheduling.coordinator import Coordinator
from contdefl.scheduling.display import Display
from contdefl.scheduling.farm import Farm
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.jobs import visit
from contdefl.scheduling.loop import Loop
from contdefl.scheduling.order import describe
from contdefl.scheduling.progress import Progress
from contdefl.store.header import Header
from contdefl.store.opening import open_writer
from contdefl.store.records import NEW_ROW, EdgeRows, Findings, HandoverRows, Outcome, SolutionRows
from contdefl.tile.job import GridPart, Job

FULL_SIDE = 64  # of the largest tile
BRANCHES = 3  # at every point of the grid


def measure() -> dict:
    """Workers fed are a tile's time on a worker, divided by the driver's CPU time for it.

    On one core all the driver's threads count. With more, the writes of files go on beside the rest, and what
    limits it is the two threads that hold Python's lock: its main loop and Dask's.
    """
    return json.loads(subprocess.check_output([sys.executable, "-m", __spec__.name]))  # for its own peak


def busy_seconds() -> np.ndarray:
    """The CPU time of this process, and that of its threads other than the store's."""
    writers = {each.native_id for each in threading.enumerate() if each.name.startswith("contdefl-store")}
    writing = sum(
        each.user_time + each.system_time for each in psutil.Process().threads() if each.id in writers
    )
    return time.process_time() - np.array([0, writing])


def peak_megabytes() -> float:
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


class _TimedCoordinator(Coordinator):
    def wrap_up(self) -> bool:
        self.commit()
        self.fed_at = busy_seconds()
        return super().wrap_up()


def _replay(side: int, tiles: int) -> dict:
    """Sweep a square of tiles by tiles, each of side by side points."""
    axes = {"alpha": np.linspace(-2, 2, side * tiles), "Re": np.linspace(-40, -15, side * tiles)}
    header = replace(describe(load_problem("channel"), axes, (), {"tolerance": 1e-8}), tiles=(tiles, tiles))
    with LocalWorkers(1) as cluster, tempfile.TemporaryDirectory() as folder, Interrupts() as interrupts:
        client = cluster.connect(print, watched=False)
        with (
            open_writer(Path(folder) / "replay.zarr", header) as writer,
            Farm(cluster, client, print) as farm,
        ):
            job = _middle_job(header, side, writer.solutions(slice(0)))
            tile_seconds = client.submit(_record, job).result()
            coordinator, started = _TimedCoordinator(writer), busy_seconds()
            Loop(coordinator, farm, Progress(header.grid.size, Display(shown=False))).run(interrupts)
            whole, locked = ((coordinator.fed_at - started) / tiles**2).tolist()
            audit_seconds = time.process_time() - coordinator.fed_at[0]
            reader = writer.reader()
        assert reader.complete and (reader.counts == BRANCHES).all() and reader.length("visits") == tiles**2
        size = sum(path.stat().st_size for path in Path(folder).rglob("*"))
    return {
        "points": header.grid.size,
        "points_per_tile": side**2,
        "worker_seconds_per_tile": tile_seconds,
        "driver_seconds_per_tile": {"all_threads": whole, "without_writing_files": locked},
        "workers_fed": {
            "on_one_core": round(tile_seconds / whole),
            "on_several": round(tile_seconds / locked),
        },
        "audit_cpu_seconds": audit_seconds,
        "store_megabytes": size / 1e6,
        "driver_peak_megabytes": peak_megabytes(),
    }


def _middle_job(header: Header, side: int, nothing: SolutionRows) -> Job:
    start, none = header.tiles[0] // 2 * side, np.empty(0, np.int64)
    box = Box((start, start), (start + side, start + side))
    measures, handovers = tuple(header.measures.values()), HandoverRows(none, none, none, none)
    grid = GridPart.around(header.grid, box)
    return Job(header.problem, grid, header.options, measures, box, True, nothing, handovers, none)


def _record(job: Job) -> float:
    """On the worker: compute one tile, and from now on replay it. Returns the CPU seconds that it took."""
    from contdefl.tile import task

    findings = complete(task.run_job(job))  # a worker builds its systems once, not for each tile
    started = time.process_time()
    complete(visit(job))
    seconds = time.process_time() - started
    task.run_job = partial(_moved, findings, job.box.points(job.grid.whole())[0])
    return seconds


async def _moved(recorded: Findings, first_point: int, job: Job) -> Findings:
    """A tile that comes first hands its borders over. One that comes second links what it is handed."""
    shift = job.box.points(job.grid.whole())[0] - first_point
    solutions = replace(recorded.solutions, point=recorded.solutions.point + shift)
    offered, handed = recorded.handovers, job.handovers
    ends = np.full(len(offered.source), -1)
    for axis in range(2) if not len(handed.source) else ():
        own = offered.axis == axis
        ends[own] = job.grid.whole().neighbours(
            solutions.point[offered.source[own] - NEW_ROW], axis, offered.direction[own]
        )
    handovers = HandoverRows(*(column[ends >= 0] for column in vars(replace(offered, point=ends)).values()))

    ranks = np.argsort(np.lexsort((job.known.order_key, job.known.point))) % BRANCHES
    order = np.lexsort((solutions.order_key, solutions.point))
    targets = order[np.searchsorted(solutions.point[order], handed.point) + ranks[handed.source]]
    links = (
        handed.source,
        NEW_ROW + targets,
        handed.axis,
        handed.direction,
        np.full_like(targets, Outcome.LINKED),
    )
    edges = EdgeRows(*map(np.concatenate, zip(vars(recorded.edges).values(), links, strict=True)))
    return replace(recorded, solutions=solutions, edges=edges, handovers=handovers)


if __name__ == "__main__":
    print(json.dumps(_replay(FULL_SIDE, 16)))
