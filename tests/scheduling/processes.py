"""Real processes for the fault tests, and the sweep that they all run."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from scipy.optimize import brentq

import contdefl
from contdefl.store.reader import open_reader

RECIPES = Path(__file__).parents[2] / "cluster"
CONTDEFL = [sys.executable, "-c", "from contdefl.cli.app import main; main()"]
LAMBDAS = "0.25:3.4:64"  # four tiles of 16 points
BRATU = ["sweep", "bratu", "-p", f"lam={LAMBDAS}", "--effort", "0.1"]
LAST_TILE = [63]
NO_DASHBOARD = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 180  # seconds; only a test that has already failed waits this long


class Processes:
    """Starts processes with their output in files, and ends them and their children."""

    def __init__(self, folder):
        self.folder, self._started = folder, []
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "FAULTS": str(folder / "faults.json"),
            "DASK_DISTRIBUTED__WORKER__PRELOAD": json.dumps([str(Path(__file__).with_name("faults.py"))]),
            "DASK_TEMPORARY_DIRECTORY": str(folder),
        }
        self.order()

    def start(self, *command, **environment):
        log = self.folder / f"process-{len(self._started)}"
        with log.with_suffix(".out").open("w") as out, log.with_suffix(".err").open("w") as err:
            process = subprocess.Popen(
                list(map(str, command)),
                env=os.environ | self.environment | environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        process.out, process.err = log.with_suffix(".out").read_text, log.with_suffix(".err").read_text
        self._started.append(process)
        return process

    def sweep(self, store, *options, **environment):
        return self.start(*CONTDEFL, *BRATU, "--out", store, *options, **environment)

    def command(self, *arguments):
        return self.start(*CONTDEFL, *arguments)

    def cluster(self, workers):
        """Starts a scheduler and workers with no nanny, and returns its address once they have joined."""
        address = f"tcp://127.0.0.1:{free_port()}"
        self.scheduler = self.start("dask", "scheduler", "--host", address, *NO_DASHBOARD)
        started = [self.worker(address) for _ in range(workers)]
        wait_for(lambda: all("Registered to" in worker.err() for worker in started))
        return address

    def worker(self, address):
        options = ["--no-nanny", "--nthreads", 1, "--host", "127.0.0.1"]
        return self.start("dask", "worker", address, *options, *NO_DASHBOARD)

    def order(self, **faults):
        """Tell the workers at which grid points to hang, die, raise or refuse."""
        (self.folder / "faults.new").write_text(json.dumps(faults))
        (self.folder / "faults.new").replace(self.folder / "faults.json")

    def hanging_worker(self):
        """Wait until a worker hangs in the sweep that was started last."""
        sweep = self._started[-1]
        wait_for(lambda: sweep.poll() is not None or any(self.folder.glob("hanging-*")))
        assert sweep.poll() is None, sweep.err()
        marker = next(self.folder.glob("hanging-*"))
        marker.unlink()
        return psutil.Process(int(marker.name.partition("-")[2]))

    def close(self):
        for process in reversed(self._started):
            if process.poll() is None:
                for member in [psutil.Process(process.pid), *children(process)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
                process.wait()


def sweep_bratu(store, client=None):
    """The same sweep as the command BRATU."""
    return contdefl.sweep("bratu", {"lam": LAMBDAS}, store, client, effort=0.1)


def ends_with(status, process):
    """Wait for a contdefl command, check its status, and give what it said on standard error."""
    assert process.wait(PATIENCE) == status, process.err()
    assert "Traceback" not in process.err(), process.err()
    return process.err()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def children(process):
    return psutil.Process(process.pid).children(recursive=True)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def listening_hosts(*processes):
    sockets = [one for process in processes for one in psutil.Process(process.pid).net_connections()]
    return {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def points_done(store):
    try:
        return int((open_reader(store).counts >= 0).sum())
    except contdefl.ContdeflError:
        return 0


def bratu_centres(lam):
    """u(1/2) = 2 log cosh t for the roots of sqrt(lam / 8) cosh t = t, which meet where t tanh t = 1."""
    fold = brentq(lambda t: t * np.tanh(t) - 1, 1, 2)

    def gap(t):
        return np.sqrt(lam / 8) * np.cosh(t) - t

    brackets = [(0, fold), (fold, 20)] if gap(fold) < 0 else []
    return [2 * np.log(np.cosh(brentq(gap, *bracket, xtol=1e-14))) for bracket in brackets]


def assert_bratu_is_right(store, but=()):
    reader = open_reader(store)
    point, centre = reader.column("solutions", "point"), reader.column("solutions", "measures")[:, 0]
    assert reader.complete == (not but)
    assert np.flatnonzero(reader.counts < 0).tolist() == list(but)
    for number in np.flatnonzero(reader.counts >= 0):
        exact = bratu_centres(reader.grid.values[0][number])
        np.testing.assert_allclose(np.sort(centre[point == number]), exact, rtol=0, atol=1e-8)


def contents(store):
    """Everything that a sweep found, bit for bit, in an order that does not depend on where rows landed."""
    reader = open_reader(store)
    order = np.argsort(reader.column("solutions", "point"), kind="stable")
    renamed = np.append(np.argsort(order), -1)  # so that -1, which is no row, stays
    edges, remarks = reader.edges(), reader.remarks()
    arcs = [reader.column("arcs", name) for name in ("axis", "direction", "kind", "value")]
    tables = {
        "edges": [renamed[edges.source], renamed[edges.target], edges.axis, edges.direction, edges.outcome],
        "arcs": [renamed[reader.column("arcs", "source")], *arcs],
        "remarks": [remarks.point, remarks.remark],
    }
    return {
        **{name: column.tobytes() for name, column in vars(reader.solutions(order)).items()},
        **{name: sorted(map(repr, np.transpose(columns).tolist())) for name, columns in tables.items()},
        "orbit": renamed[reader.column("solutions", "orbit", order)].tolist(),
    }
