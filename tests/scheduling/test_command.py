"""`contdefl sweep` on its own local workers, and what can befall it."""

import json
import os
import pty
import re
import signal
import subprocess
from contextlib import suppress
from importlib.util import find_spec

import pytest
import xarray

import contdefl
from tests.scheduling.processes import (
    BRATU,
    CONTDEFL,
    LAMBDAS,
    LAST_TILE,
    children,
    contents,
    ends_with,
    is_gone,
    listening_hosts,
    points_done,
    sweep_bratu,
    wait_for,
)


def test_a_running_sweep_can_be_read_is_private_and_outlives_its_worker(processes, client, clean):
    store = processes.folder / "s.zarr"
    processes.order(hang=LAST_TILE)
    sweep = processes.sweep(store, "--workers", 1)
    worker = processes.hanging_worker()
    wait_for(lambda: points_done(store) and xarray.open_zarr(store).n_solutions.max() > 0)  # it comes last

    assert listening_hosts(sweep, *children(sweep)) == {"127.0.0.1"}
    assert not [part.path for part in worker.memory_maps() if "/pandas/" in part.path]
    assert xarray.open_zarr(store).n_solutions.values[[0, -1]].tolist() == [2, -1]
    assert contdefl.open_atlas(store).counts[0] == 2
    info = processes.start(*CONTDEFL, "info", store, "--json")
    ends_with(0, info)
    assert json.loads(info.out())["complete"] is False
    with pytest.raises(contdefl.StoreError, match="another sweep is writing"):
        sweep_bratu(store, client)

    worker.kill()
    processes.order()
    assert "64/64 points" in ends_with(0, sweep)
    assert "bratu" in sweep.out()
    assert contents(store) == clean


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow), signal.SIGKILL]
)
def test_a_stopped_sweep_leaves_no_orphan_and_resumes(processes, client, clean, number):
    store = processes.folder / "my sweep.zarr"
    processes.order(hang=LAST_TILE)
    sweep = processes.sweep(store, "--workers", 1)
    worker = processes.hanging_worker()
    wait_for(lambda: points_done(store))
    os.killpg(sweep.pid, number)
    if number == signal.SIGKILL:
        wait_for(lambda: is_gone(worker))
    else:
        assert f"contdefl sweep bratu -p lam={LAMBDAS} --effort 0.1 --out '{store}'" in ends_with(130, sweep)
        assert is_gone(worker)
    sweep.wait()
    assert 0 < points_done(store) < 64
    sweep_bratu(store, client)
    assert contents(store) == clean


def test_failed_points_give_status_1_after_the_summary(processes, standing, client):
    standing.order(**{"raise": [1]})
    command = ["sweep", "bratu", "-p", "lam=1,2,3", "--out", "s.zarr", "--scheduler-file", standing.file]
    sweep = processes.start(*CONTDEFL, *command)
    said = ends_with(1, sweep)
    assert "ZeroDivisionError: as [ordered]" in said
    assert "failed at 1 point of 3" in said
    assert "Dashboard" not in said
    assert "bratu" in sweep.out()


def test_on_a_terminal_there_is_a_bar_with_the_time_left(processes):
    processes.order(hang=LAST_TILE)
    screen, terminal = pty.openpty()
    environment = os.environ | processes.environment | {"TERM": "xterm", "COLUMNS": "100"}
    command = [*CONTDEFL, *BRATU, "--out", processes.folder / "s.zarr", "--workers", "1"]
    shown = b""
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=terminal) as sweep:
        os.close(terminal)
        with suppress(OSError):  # reading fails once the other end has closed
            while part := os.read(screen, 4096):
                shown += part
                if b" left" in shown.replace(b"time left", b""):
                    processes.order()
    os.close(screen)
    assert sweep.returncode == 0
    assert re.search(r"━.* \d\d/64 points, \d+ solutions, 0:\d\d:\d\d left", shown.decode())
    assert "64/64 points" in shown.decode()
    assert ("Dashboard: http://127.0.0.1" in shown.decode()) == bool(find_spec("bokeh"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sweep", "bratu", "-p", "lam=1:2", "--out", "s.zarr"], "malformed range"),
        ([*BRATU, "--out", "faults.json"], "not a contdefl store"),
        ([*BRATU, "--out", "s.zarr", "--workers", "2", "--cluster", "c.toml"], "only one of --workers and"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(processes, arguments, words):
    assert words in ends_with(2, processes.start(*CONTDEFL, *arguments))
    assert (processes.folder / "faults.json").read_text() == "{}"
    assert not list(processes.folder.glob("*.zarr*"))
