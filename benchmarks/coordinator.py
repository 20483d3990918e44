"""How many workers one coordinator and its writer can feed, and what a million points cost the driver.

One tile of the channel is really computed. A worker then answers every job of a large grid at once, with that
tile's findings moved into place. All else is real: the planner, Dask, the transfers, the store and the audit.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from contdefl import load_problem
from contdefl.problem.grid import Box
from contdefl.scheduling.clusters.local import LocalWorkers
from contdefl.scheduling.coordinator import Coordinator
from contdefl.scheduling.interrupts import Interrupts
from contdefl.scheduling.loop import Loop
from contdefl.scheduling.progress import Progress
from contdefl.scheduling.run import describe
from contdefl.store.header import Header
from contdefl.store.opening import open_writer
from contdefl.store.records import NEW_ROW, EdgeRows, Findings, HandoverRows, Outcome, SolutionRows
from contdefl.tile.job import Job

FULL_SIDE = 64  # of the largest tile
BRANCHES = 3  # at every point of the grid


def measure() -> dict:
    """`workers_fed` is a tile's time on a worker, divided by the CPU time of all the driver's threads for it.

    The small tiles have as many points as a full one gets through in a second.
    """
    million = _in_fresh_process(FULL_SIDE, 16)
    side = min(round(FULL_SIDE / million["worker_seconds_per_tile"] ** 0.5), FULL_SIDE)
    return {"million_points": million, "small_tiles": _in_fresh_process(side, 24)}


def _in_fresh_process(side: int, tiles: int) -> dict:
    """So that the peak memory is this sweep's own."""
    return json.loads(subprocess.check_output([sys.executable, "-P", __file__, str(side), str(tiles)]))


class _TimedCoordinator(Coordinator):
    def wrap_up(self) -> bool:
        self.commit()
        self.fed_at = time.process_time(), time.perf_counter()
        return super().wrap_up()


def _replay(side: int, tiles: int) -> dict:
    """Sweep a square of tiles by tiles, each of side by side points."""
    axes = {"alpha": np.linspace(-2, 2, side * tiles), "Re": np.linspace(-40, -15, side * tiles)}
    header = replace(describe(load_problem("channel"), axes, (), {"tolerance": 1e-8}), tiles=(tiles, tiles))
    with LocalWorkers(1) as cluster, tempfile.TemporaryDirectory() as folder, Interrupts() as interrupts:
        client = cluster.connect(tiles**2, print, watched=False)
        with open_writer(Path(folder) / "replay.zarr", header) as writer:
            job = _middle_job(header, side, writer.solutions(slice(0)))
            tile_seconds = client.submit(_record, job).result()
            coordinator = _TimedCoordinator(writer)
            started = time.process_time(), time.perf_counter()
            Loop(coordinator, cluster, client, Progress(header.grid.size, shown=False)).run(interrupts)
            cpu, wall = np.subtract(coordinator.fed_at, started).tolist()
            audit_seconds = time.process_time() - coordinator.fed_at[0]
            reader = writer.reader()
        assert reader.complete and (reader.counts == BRANCHES).all() and reader.length("visits") == tiles**2
        size = sum(path.stat().st_size for path in Path(folder).rglob("*"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "points": header.grid.size,
        "points_per_tile": side**2,
        "worker_seconds_per_tile": tile_seconds,
        "driver_cpu_seconds_per_tile": cpu / tiles**2,
        "driver_wall_seconds_per_tile": wall / tiles**2,
        "workers_fed": round(tile_seconds / (cpu / tiles**2)),
        "workers_fed_at_one_second_a_tile": round(tiles**2 / cpu),
        "audit_cpu_seconds": audit_seconds,
        "store_megabytes": size / 1e6,
        "driver_peak_megabytes": peak / 1e6,
    }


def _middle_job(header: Header, side: int, nothing: SolutionRows) -> Job:
    start, none = header.tiles[0] // 2 * side, np.empty(0, np.int64)
    box = Box((start, start), (start + side, start + side))
    measures, handovers = tuple(header.measures.values()), HandoverRows(none, none, none, none)
    return Job(header.problem, header.grid, header.options, measures, box, True, nothing, handovers, none)


def _record(job: Job) -> float:
    """On the worker: compute one tile, and from now on replay it. Returns the CPU seconds that it took."""
    from contdefl.tile import task

    task.run_job(job)  # a worker builds its systems once, not for each tile
    started = time.process_time()
    findings = task.run_job(job)
    seconds = time.process_time() - started
    task.run_job = partial(_moved, findings, job.box.points(job.grid)[0])
    return seconds


def _moved(recorded: Findings, first_point: int, job: Job) -> Findings:
    """A tile that comes first hands its borders over. One that comes second links what it is handed."""
    shift = job.box.points(job.grid)[0] - first_point
    solutions = replace(recorded.solutions, point=recorded.solutions.point + shift)
    offered, handed = recorded.handovers, job.handovers
    ends = np.full(len(offered.source), -1)
    for axis in range(2) if not len(handed.source) else ():
        own = offered.axis == axis
        ends[own] = job.grid.neighbours(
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
    print(json.dumps(_replay(*map(int, sys.argv[1:])) if sys.argv[1:] else measure(), indent=2))
