"""Work that is shared out among real workers."""

import json
import logging
import pickle
import resource
import subprocess

import pytest
from distributed import Client, LocalCluster, get_task_stream

import contdefl
from contdefl import InputError, RunError
from contdefl.scheduling import tasks
from tests.scheduling.processes import BRATU, CONTDEFL, contents, ends_with, sweep_bratu
from tests.shorthand import ode

CARRIER = ode("eps^2*u'' + 2*(1 - x^2)*u + u^2 = 1", ("u(-1) = 0", "u(1) = 0"), (-1, 1), eps=0.2)
QUIET = {"dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}


def bits(solutions):
    return [
        pickle.dumps([part.tobytes() for *_, part in each.pieces]) for each in solutions
    ], solutions.search


@pytest.mark.parametrize(
    ("problem", "count"),
    [(CARRIER, 8), pytest.param("breuer", 10, marks=pytest.mark.slow)],
    ids=["carrier", "breuer"],
)
def test_a_search_on_a_cluster_is_many_tasks_and_gives_the_same_bits(client, problem, count):
    with get_task_stream(client) as stream:
        shared = contdefl.solve(problem, client=client)
    assert len(stream.data) > 10
    assert len(shared) == count
    assert bits(shared) == bits(contdefl.solve(problem))
    assert not client.futures


def test_the_solve_command_takes_the_cluster_options(processes, standing):
    ways = [["--workers", 2], ["--scheduler-file", standing.file]]
    runs = [processes.start(*CONTDEFL, "solve", "bratu", "--json", *way) for way in ways]
    alone = [each.measures["mid"] for each in contdefl.solve("bratu")]
    for run in runs:
        ends_with(0, run)
        assert [each["measures"]["mid"] for each in json.loads(run.out())["solutions"]] == alone


def test_solve_refuses_two_clusters_and_another_commit(client, monkeypatch):
    with pytest.raises(InputError, match="only one of"):
        contdefl.solve("bratu", client=client, workers=2)
    monkeypatch.setattr(tasks, "source_digest", lambda: "0123abcd")
    with pytest.raises(RunError, match=r"has another commit of contdefl.*from the same commit"):
        contdefl.solve("bratu", client=client)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "grid"),
    [(CARRIER, {"eps": "0.18:0.4:24"}), ("breuer", {"s": [500, 600]})],
    ids=["carrier", "breuer"],
)
def test_many_threads_of_one_worker_give_the_bits_of_one(tmp_path, problem, grid):
    with Client(processes=False, n_workers=1, threads_per_worker=16, set_as_default=False, **QUIET) as client:
        contdefl.sweep(problem, grid, tmp_path / "many.zarr", client)
    contdefl.sweep(problem, grid, tmp_path / "one.zarr", workers=1)
    assert contents(tmp_path / "many.zarr") == contents(tmp_path / "one.zarr")


def test_an_adaptive_cluster_grows(tmp_path, clean):
    with LocalCluster(n_workers=0, processes=False, threads_per_worker=1, **QUIET) as cluster:
        adaptive = cluster.adapt(minimum=0, maximum=8, interval="50ms", target_duration="100ms", wait_count=2)
        with Client(cluster, set_as_default=False) as client:
            sweep_bratu(tmp_path / "s.zarr", client)
    assert max(step.get("n", 0) for _, step in adaptive.log) > 4  # the sweep has four tiles
    assert contents(tmp_path / "s.zarr") == clean


def test_a_sweep_too_big_for_the_memory_says_how_much_it_needs(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    command = [*CONTDEFL, *BRATU[:3], "lam=0.1:3:10000000", "--out", tmp_path / "s.zarr"]
    done = subprocess.run(command, preexec_fn=limit, capture_output=True, text=True, timeout=180)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: A sweep of 10,000,000 points needs about 1.7 GB")
    assert not list(tmp_path.iterdir())
