"""`kill -9` of the driver, at seeded moments."""

import itertools
import random
import signal

import numpy as np
import pytest
import xarray

from contdefl.store.reader import open_reader
from contdefl.store.writer import Writer
from tests.scheduling import doomed
from tests.scheduling.processes import PATIENCE, contents, sweep_bratu

KILLS = 24


def doomed_driver(store, address, seconds, writes):
    """It leaves a mark if it dies in a commit."""
    commit, committing = Writer.commit, store.with_suffix(".committing")

    def announced_commit(writer):
        committing.touch()
        commit(writer)
        committing.unlink()

    Writer.commit = announced_commit
    doomed.driver(store, address, {}, seconds, writes, run=sweep_bratu)


def committed(store):
    """The tables' rows as xarray alone sees them."""
    data = xarray.open_zarr(store).load()
    found = np.bincount(data.solution_point, minlength=data.sizes["lam"])
    assert (data.n_solutions <= found).all()
    assert not data.attrs["complete"] or (data.n_solutions == found).all()
    return [data[name].values.tobytes() for name in ("solution_point", "solution_coefficients")]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_killed_driver_loses_nothing_and_its_resume_equals_a_clean_run(tmp_path, standing, clean):
    rng, kills, in_commits = random.Random(0), 0, 0
    while kills < KILLS:
        store, before = tmp_path / f"{kills}-{rng.randrange(10**6)}.zarr", [b"", b""]
        for attempt in itertools.count():
            moment = (rng.uniform(0.02, 1), None) if attempt % 3 == 1 else (None, rng.randint(1, 160))
            moment = moment if kills < KILLS else (None, None)
            driver = doomed.FORKS.Process(target=doomed_driver, args=(store, standing.address, *moment))
            driver.start()
            driver.join(PATIENCE)
            if driver.exitcode == 0:
                break
            assert driver.exitcode == -signal.SIGKILL
            kills += 1
            if (marker := store.with_suffix(".committing")).exists():
                in_commits += 1
                marker.unlink()
            if store.exists() or before[0]:
                now = committed(store)
                assert all(map(bytes.startswith, now, before))
                before = now
        assert all(map(bytes.startswith, committed(store), before))
        assert open_reader(store).complete
        assert contents(store) == clean
        assert not [*store.rglob("*.partial"), *tmp_path.glob(".*")]
    assert in_commits >= 5
