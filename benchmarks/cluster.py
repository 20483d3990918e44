"""What 64 workers gain, measured on one core.

A real sweep runs on one in-process worker with 64 threads. While c tasks are running each advances at 1/c, so
with a core for each the sweep would take the integral of dt / max(c, 1). No task waits for another, and the
time without any counts in full. This leaves out the network, and the start of each process.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import Client, get_task_stream

import contdefl

WORKERS = 64
CARRIER = {
    "unknowns": "u",
    "domain": {"x": [-1, 1]},
    "parameters": {"eps": 0.2},
    "equations": "eps^2*u'' + 2*(1 - x^2)*u + u^2 = 1",
    "conditions": ["u(-1) = 0", "u(1) = 0"],
}
SWEEPS = {
    "channel": ("channel", {"alpha": "-2:8:41", "Re": "-40:-5:71"}),
    "carrier": (contdefl.Problem(**CARRIER), {"eps": "0.1:0.5:41"}),
    "breuer": ("breuer", {"s": "100:800:8"}),
}


def measure() -> dict:
    return {name: _compared(name) for name in (*SWEEPS, "henon")}


def _compared(name: str) -> dict:
    """The two runs go side by side, each on a core of its own."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else [0]
    runs = [
        subprocess.Popen(
            [sys.executable, "-m", __spec__.name, name, str(threads), str(core)], stdout=subprocess.PIPE
        )
        for threads, core in ((1, cores[0]), (WORKERS, cores[-1]))
    ]
    one, many = (json.loads(run.communicate()[0]) for run in runs)
    assert one["solutions"] == many["solutions"]
    return {
        "one_worker_seconds": one["seconds"],
        "many_workers_seconds": many["seconds"],
        "times_faster": one["seconds"] / many["seconds"],
        "cpu_times_as_much": many["cpu"] / one["cpu"],
        "tasks": many["tasks"],
    }


def _run(name: str, threads: int) -> dict:
    quiet = {"dashboard_address": "127.0.0.1:0", "silence_logs": logging.ERROR}
    with (
        Client(processes=False, n_workers=1, threads_per_worker=threads, **quiet) as client,
        tempfile.TemporaryDirectory() as folder,
    ):
        contdefl.sweep("bratu", {"lam": [1]}, Path(folder) / "imports.zarr", client, effort=0.01)
        with get_task_stream(client) as stream:
            began, cpu = time.time(), time.process_time()
            if name in SWEEPS:
                solutions = int(contdefl.sweep(*SWEEPS[name], Path(folder) / "s.zarr", client).counts.sum())
            else:
                solutions = len(contdefl.solve(name, client=client))
            ended, cpu = time.time(), time.process_time() - cpu
    spans = np.array(computing_spans(stream.data))
    times = np.concatenate([[began, ended], *spans.T])
    order = np.argsort(times)
    running = np.cumsum(np.repeat([0, 1, -1], [2, len(spans), len(spans)])[order])
    seconds = float((np.diff(times[order]) / np.maximum(running[:-1], 1)).sum())
    return {"seconds": seconds, "cpu": cpu, "tasks": len(spans), "solutions": solutions}


def computing_spans(stream: list[dict]) -> list[tuple[float, float]]:
    return [
        (each["start"], each["stop"])
        for task in stream
        for each in task["startstops"]
        if each["action"] == "compute"
    ]


if __name__ == "__main__":
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {int(sys.argv[3])})
    print(json.dumps(_run(sys.argv[1], int(sys.argv[2]))))
