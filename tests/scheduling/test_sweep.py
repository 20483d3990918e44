"""`contdefl.sweep`, on real workers."""

import gc
import sys

import numpy as np
import pytest
import xarray

import contdefl
from contdefl import InputError, RunError
from contdefl.analysis.atlas import survey_of
from contdefl.scheduling import tasks
from contdefl.store.reader import open_reader
from tests.scheduling.processes import LAMBDAS, assert_bratu_is_right, contents, ends_with, sweep_bratu
from tests.store.samples import files_in

GRID = {"lam": LAMBDAS}


def bratu_with(**keys):
    given = {
        "unknowns": "u",
        "domain": {"x": [0, 1]},
        "parameters": {"lam": 1},
        "equations": "u'' + lam*exp(u) = 0",
        "conditions": ["u(0) = 0", "u(1) = 0"],
    }
    return contdefl.Problem(**given | keys)


def test_the_callers_client_is_left_open_and_empty(tmp_path, client):
    atlas = contdefl.sweep(
        "bratu", {"lam": [1, 3, 3.6]}, tmp_path / "s.zarr", client, effort=0.1, measures=["u'(0)/2"]
    )
    assert atlas.counts.values.tolist() == [2, 2, 0]
    assert xarray.open_zarr(tmp_path / "s.zarr").measure.values.tolist() == ["mid", "u'(0)/2"]
    assert not client.futures
    assert client.submit(abs, -3).result() == 3


def test_overwrite_replaces_a_store_and_nothing_else(tmp_path, client):
    store, quick = tmp_path / "s.zarr", {"client": client, "effort": 0.05}
    contdefl.sweep(bratu_with(parameters={"a": 1, "lam": 1}), {"a": [1, 2], "lam": [1, 2]}, store, **quick)
    (store / "notes.txt").write_text("mine")
    before = files_in(store)
    with pytest.raises(InputError, match="overwrite=True"):
        contdefl.sweep("bratu", {"lam": [3, 4]}, store, **quick)
    with pytest.raises(InputError, match="Unknown parameter"):
        contdefl.sweep("bratu", {"mu": [3, 4]}, store, overwrite=True, **quick)
    assert files_in(store) == before

    atlas = contdefl.sweep("bratu", {"lam": [3, 4]}, store, overwrite=True, **quick)
    fresh = contdefl.sweep("bratu", {"lam": [3, 4]}, tmp_path / "fresh.zarr", overwrite=True, **quick)
    assert atlas.counts.values.tolist() == fresh.counts.values.tolist() == [2, 0]
    assert set(files_in(store)) ^ set(files_in(tmp_path / "fresh.zarr")) == {"notes.txt"}
    with pytest.raises(InputError, match="not a contdefl store"):
        contdefl.sweep("bratu", {"lam": [3, 4]}, tmp_path, overwrite=True, **quick)


def test_a_sweep_without_a_store_lasts_as_long_as_its_results(client):
    atlas = contdefl.sweep("bratu", {"lam": [1, 3]}, client=client, effort=0.05, measures={"q": "u(1/4)"})
    folder, branch = survey_of(atlas).reader.place.path, atlas.branches[0]
    del atlas
    gc.collect()
    assert len(branch.measures["q"]) == len(branch.solutions[:]) == 2
    del branch
    gc.collect()
    assert not folder.parent.exists()


def test_guesses_reach_the_workers_and_the_store(tmp_path, client):
    """Of the endless solutions, the window holds only one, with twelve arches."""
    problem, store = bratu_with(equations="u'' + lam*u^3 = 0"), tmp_path / "s.zarr"
    given = {"client": client, "effort": 0.01, "require": "1300 < u'(0) < 1500"}
    guesses = [lambda x: 44 * np.sin(12 * np.pi * x)]
    atlas = contdefl.sweep(problem, {"lam": [1, 1.05]}, store, guesses=guesses, **given)
    assert atlas.table()["max(abs(u))"].tolist() == pytest.approx(12 * 3.7081493546 / np.sqrt([1, 1.05]))
    assert contdefl.sweep(problem, {"lam": [1, 1.05]}, store, guesses=guesses, **given).complete
    with pytest.raises(InputError, match="the guesses differ"):
        contdefl.sweep(problem, {"lam": [1, 1.05]}, store, **given)


def test_a_complete_store_is_only_opened(tmp_path, standing, clean):
    before = files_in(standing.folder / "clean.zarr")
    times = [path.stat().st_mtime_ns for path in (standing.folder / "clean.zarr").rglob("*")]
    assert sweep_bratu(standing.folder / "clean.zarr").counts[0] == 2
    assert files_in(standing.folder / "clean.zarr") == before
    assert [path.stat().st_mtime_ns for path in (standing.folder / "clean.zarr").rglob("*")] == times


def test_a_script_without_a_main_guard_runs_once_and_one_worker_equals_two(processes, clean):
    script = processes.folder / "script.py"
    script.write_text(
        "import asyncio, contdefl\n"
        "print('started')\n"
        "async def cell():  # as in a notebook, an event loop is running\n"
        f"    contdefl.sweep('bratu', {GRID}, 's.zarr', workers=1, effort=0.1)\n"
        "asyncio.run(cell())\n"
    )
    run = processes.start(sys.executable, script)
    assert "Warning" not in ends_with(0, run)
    assert run.out() == "started\n"
    assert contents(processes.folder / "s.zarr") == clean


def test_a_failing_tile_is_split_and_a_resume_tries_its_bad_point_again(tmp_path, standing, client):
    standing.order(**{"raise": [21]})
    with pytest.warns(RuntimeWarning, match=r"failed at 1 point of 64.*lam = 1\.3\)"):
        atlas = sweep_bratu(tmp_path / "s.zarr", client)
    assert atlas.counts[21] == -1
    assert_bratu_is_right(tmp_path / "s.zarr", but=[21])
    standing.order()
    sweep_bratu(tmp_path / "s.zarr", client)
    assert_bratu_is_right(tmp_path / "s.zarr")


@pytest.mark.slow
def test_a_point_that_kills_its_workers_fails_alone(tmp_path, standing, client):
    standing.order(die=[1])
    with pytest.warns(RuntimeWarning, match="failed at 1 point of 2"):
        contdefl.sweep("bratu", {"lam": [1, 2]}, tmp_path / "s.zarr", client)
    assert_bratu_is_right(tmp_path / "s.zarr", but=[1])


@pytest.mark.slow
def test_where_the_equation_has_no_value_the_count_is_not_zero(tmp_path, client):
    problem = bratu_with(equations="u'' + sqrt(lam)*exp(u) = 0")
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="could not be evaluated"):
            atlas = contdefl.sweep(problem, {"lam": [-1, 1]}, tmp_path / "s.zarr", client)
        assert atlas.counts.values.tolist() == [-1, 2]


def test_bad_input_met_in_a_task_is_bad_input(tmp_path, standing, client):
    standing.order(refuse=[0])
    with pytest.raises(InputError, match="ill-posed"):
        contdefl.sweep("bratu", {"lam": [1, 2]}, tmp_path / "s.zarr", client)
    assert not open_reader(tmp_path / "s.zarr").status.any()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"problem": bratu_with(conditions=["u(0) = 0", "2*u(0) = 0"])}, "condition"),
        ({"measures": ["v(0)"]}, "v"),
        ({"workers": 2}, "only one of"),
        ({"client": None, "workers": 0}, "workers must be"),
        ({"client": "tcp://127.0.0.1:1"}, "must be a dask"),
        ({"tolerence": 1e-8}, "Did you mean"),
        ({"seed_from": "no-such-store.zarr"}, "does not exist"),
        ({"store": 3}, "path or a URL"),
    ],
)
def test_bad_input_is_refused_before_there_is_a_store(tmp_path, client, keywords, words):
    given = {"problem": "bratu", "parameters": GRID, "store": tmp_path / "s.zarr", "client": client}
    with pytest.raises(InputError, match=words):
        contdefl.sweep(**given | keywords)
    assert not list(tmp_path.iterdir())


def test_seeds_carry_solutions_that_the_search_would_miss(tmp_path, client):
    """Only guesses lead to these two solutions: everywhere else the last condition is flat."""
    keys = {"equations": "u'' = 0", "conditions": ["u'(0) = 0", "exp(-(u(0) - 5000 - lam)^2) = 0.5"]}
    coarse, fine = tmp_path / "coarse.zarr", {"lam": np.linspace(0.9, 2.1, 7)}
    guided = bratu_with(**keys, guesses=[{"u": "5000.8 + lam"}, {"u": "4999.2 + lam"}])
    contdefl.sweep(guided, {"lam": [1, 1.5, 2]}, coarse, client, effort=0.1)
    before = files_in(coarse)
    alone = contdefl.sweep(bratu_with(**keys), fine, tmp_path / "alone.zarr", client, effort=0.1)
    seeded = contdefl.sweep(
        bratu_with(**keys), fine, tmp_path / "s.zarr", client, effort=0.1, seed_from=coarse
    )
    assert (alone.counts < 2).all()
    assert (seeded.counts == 2).all()
    exact = 5000 + 2.1 + np.sqrt(np.log(2)) * np.array([-1, 1])
    assert sorted(solution(0.3) for solution in seeded.at({"lam": 2.1})) == pytest.approx(exact, abs=1e-6)
    assert files_in(coarse) == before
    with pytest.raises(InputError, match="only read"):
        contdefl.sweep(bratu_with(**keys), fine, coarse / "inside.zarr", client, seed_from=coarse)


@pytest.mark.parametrize(("version", "words"), [("0.0.1", "has contdefl 0.0.1"), (None, "has no contdefl")])
def test_an_unfit_worker_is_refused_before_any_work(tmp_path, client, version, words):
    def pretend(version):
        import sys
        import types

        sys.real_contdefl = sys.modules["contdefl"]
        sys.modules["contdefl"] = version and types.SimpleNamespace(__version__=version)

    def restore():
        import sys

        sys.modules["contdefl"] = sys.real_contdefl

    worker = min(client.nthreads())
    client.run(pretend, version, workers=[worker])
    try:
        with pytest.raises(RunError, match=f"{worker} {words}.*{contdefl.__version__}"):
            sweep_bratu(tmp_path / "s.zarr", client)
    finally:
        client.run(restore, workers=[worker])
    assert not open_reader(tmp_path / "s.zarr").status.any()


def test_an_unfit_worker_that_joins_late_is_refused_by_its_first_task(tmp_path, client, monkeypatch):
    monkeypatch.setattr(tasks.Tasks, "check_workers", lambda tasks, timeout: None)
    monkeypatch.setattr(tasks, "__version__", "9.9")
    with pytest.raises(RunError, match=r"A worker has contdefl .* Install contdefl version 9\.9"):
        sweep_bratu(tmp_path / "s.zarr", client)


@pytest.mark.slow
def test_one_worker_and_two_agree_bit_for_bit_across_folds_on_two_axes(tmp_path, client):
    grid = {"alpha": "-2:2:9", "Re": "-25:-8:12"}
    atlas = contdefl.sweep("channel", grid, tmp_path / "one.zarr", workers=1, effort=0.3)
    contdefl.sweep("channel", grid, tmp_path / "two.zarr", client, effort=0.3)
    assert set(atlas.counts.values.ravel()) == {1, 3}
    assert contents(tmp_path / "one.zarr") == contents(tmp_path / "two.zarr")


def test_a_sweep_into_s3(bucket, client, clean):
    atlas = sweep_bratu(f"{bucket}/s.zarr", client)
    assert contents(f"{bucket}/s.zarr") == clean
    assert (xarray.open_zarr(f"{bucket}/s.zarr").n_solutions.values == atlas.counts.values).all()
