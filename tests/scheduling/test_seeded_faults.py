"""Two hundred faults at seeded moments. After each, a resume gives the store of a clean run.

The moments are spread over what a clean run takes: its seconds, its writes or its requests. One that comes
too late to strike is drawn again.
"""

import itertools
import os
import random
import signal
import time
from contextlib import closing

import pytest
from distributed import Client

from contdefl.store import lock
from contdefl.store.reader import open_reader
from tests.scheduling import doomed
from tests.scheduling.processes import PATIENCE, Processes, assert_bratu_is_right, contents, wait_for

pytestmark = pytest.mark.slow
WRITES, SYNCS, REQUESTS = 220, 400, 300  # about, in a clean run


class Site:
    """A scheduler with two workers."""

    def __init__(self, processes):
        self.address, self.workers = processes.cluster(workers=0), []
        self.client = Client(self.address, set_as_default=False)
        self.mend()
        for attempt in ("cold", "warm"):
            began, store = time.monotonic(), processes.folder / f"{attempt}.zarr"
            doomed.sweep(store, self.client)
        self.seconds, self.clean = time.monotonic() - began, contents(store)
        assert_bratu_is_right(store)

    def mend(self):
        self.workers = [each for each in self.workers if each.is_alive()]
        for _ in range(2 - len(self.workers)):
            self.workers.append(started(doomed.worker, self.address))
        wait_for(lambda: len(self.client.nthreads()) == 2)

    def driver(self, store, **doom):
        environment = {name: value for name, value in os.environ.items() if name.startswith(("AWS_", "no_"))}
        return started(doomed.driver, store, self.address, environment, **doom)

    def close(self):
        self.client.close()
        for worker in self.workers:
            worker.kill()


def started(function, *arguments, **keywords):
    process = doomed.FORKS.Process(target=function, args=arguments, kwargs=keywords, daemon=True)
    process.start()
    return process


def status_of(driver):
    driver.join(PATIENCE)
    return driver.exitcode


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with closing(Processes(tmp_path_factory.mktemp("site"))) as processes, closing(Site(processes)) as site:
        yield site


def survives(site, seed, folder, strike):
    """`strike` says whether its fault came in time."""
    rng = random.Random(seed)
    store = next(store for k in itertools.count() if strike(store := f"{folder}/{seed}-{k}.zarr", rng))
    doomed.sweep(store, site.client)
    open_reader(store).check()
    assert open_reader(store).complete
    assert contents(store) == site.clean


@pytest.mark.parametrize("seed", range(70))
def test_a_killed_driver(site, tmp_path, seed):
    def strike(store, rng):
        doom = (
            {"seconds": rng.uniform(0.01, site.seconds)} if seed % 2 else {"writes": rng.randint(1, WRITES)}
        )
        status = status_of(site.driver(store, **doom))
        assert status in (0, -signal.SIGKILL)
        return status

    survives(site, seed, tmp_path, strike)


@pytest.mark.parametrize("seed", range(70, 120))
def test_a_full_disk(site, tmp_path, seed):
    def strike(store, rng):
        status = status_of(site.driver(store, room=rng.randint(1, SYNCS)))
        assert status in (0, 1)
        return status

    survives(site, seed, tmp_path, strike)


@pytest.mark.parametrize("seed", range(120, 175))
def test_a_killed_or_frozen_worker(site, tmp_path, seed):
    def strike(store, rng):
        driver, victim = site.driver(store), rng.choice(site.workers)
        driver.join(rng.uniform(0, site.seconds))
        if in_time := driver.is_alive():
            os.kill(victim.pid, signal.SIGSTOP if seed >= 150 else signal.SIGKILL)
            assert status_of(driver) == 0
            victim.kill()
            victim.join()
            site.mend()
        return in_time

    survives(site, seed, tmp_path, strike)


@pytest.mark.parametrize("seed", range(175, 200))
def test_errors_of_s3(site, bucket, s3_server, monkeypatch, seed):
    """A burst of them, some of which come after the request has taken effect."""
    monkeypatch.setattr(lock, "LEASE_SECONDS", 3.0)

    def strike(store, rng):
        first, requests = rng.randint(1, REQUESTS), itertools.count(1)
        errors = {first + k: (500, rng.random() < 0.5) for k in range(rng.choice([1, 3, 30]))}
        s3_server.meddle = lambda request: errors.get(next(requests))
        assert status_of(site.driver(store)) in (0, 1)
        s3_server.meddle = None
        return next(requests) > first

    survives(site, seed, bucket, strike)
