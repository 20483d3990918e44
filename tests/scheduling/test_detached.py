"""Sweeps that run on their own, and the commands that reach them through the store."""

import json
import re
import shutil
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest
from typer.testing import CliRunner

import contdefl
from contdefl import InputError, RunError
from contdefl.cli.app import app
from contdefl.scheduling import onlooker
from contdefl.scheduling.order import recorded
from contdefl.store.notice import NOTICE, STOP, read_notice
from contdefl.store.opening import open_writer
from contdefl.store.place import place_at
from contdefl.store.reader import open_reader
from tests.scheduling.processes import (
    BRATU,
    LAST_TILE,
    PATIENCE,
    contents,
    ends_with,
    is_gone,
    points_done,
    wait_for,
)
from tests.store.samples import header_for


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def detach(processes):
    """Runs a command with --detach, and gives the driver."""
    drivers = []

    def start(*arguments):
        ends_with(0, command := processes.command(*arguments, "--detach"))
        drivers.append(psutil.Process(int(re.search(r"as process (\d+)", command.out())[1])))
        return drivers[-1]

    yield start
    for driver in drivers:
        with suppress(psutil.NoSuchProcess):
            driver.kill()


@pytest.mark.parametrize(
    "home", ["folder", *(pytest.param(each, marks=pytest.mark.slow) for each in ("bucket", "real_bucket"))]
)
def test_a_sweep_is_detached_watched_stopped_and_resumed(
    request, processes, standing, client, detach, clean, home
):
    store = f"{processes.folder if home == 'folder' else request.getfixturevalue(home)}/my sweep.zarr"
    standing.order(hang=LAST_TILE)
    driver = detach(*BRATU, "--out", store, "--scheduler", standing.address)
    assert json.loads(run("info", store, "--json").stdout)["running"] is True
    wait_for(lambda: read_notice(place_at(store)).standing.rate and points_done(store))
    assert re.search(rf"process {driver.pid} .*: 2 workers, .* points a second", run("info", store).stdout)
    assert "another sweep is writing" in ends_with(1, processes.command("resume", store, "--detach"))

    follower = processes.command("info", store, "--follow")
    wait_for(lambda: "/64 points" in follower.err())
    assert re.match(r"Stopped\..* run `contdefl resume '.*/my sweep.zarr'`", run("stop", store).stdout)
    assert "interrupted" in ends_with(130, follower)
    assert json.loads(run("info", store, "--json").stdout)["running"] is False
    assert 0 < points_done(store) < 64
    wait_for(lambda: is_gone(driver))
    assert "Finished work is kept" in (processes.folder / "my sweep.zarr.log").read_text()

    standing.order()
    detach("resume", store, "--scheduler", standing.address)
    assert "Complete: 128 solutions" in (followed := run("info", store, "--follow")).stdout
    assert followed.exit_code == 0
    assert contents(store) == clean
    assert not {NOTICE, STOP} & set(place_at(store).names())
    assert "No sweep is running" in run("stop", store).stdout
    assert "already complete" in run("resume", store, "--detach", "--scheduler", standing.address).stderr


@pytest.mark.slow
def test_a_driver_that_is_suspended_or_killed_is_told_from_one_that_runs(
    processes, detach, clean, monkeypatch
):
    store = processes.folder / "s.zarr"
    processes.order(hang=LAST_TILE)
    driver = detach(*BRATU, "--out", store, "--workers", 1)
    driver.suspend()
    monkeypatch.setattr(onlooker, "HEARING_SECONDS", 1.0)
    with pytest.raises(RunError, match=f"process {driver.pid} .* has not answered"):
        run("stop", store)
    driver.kill()
    assert run("info", store, "--follow").exit_code == 1
    assert "No driver is running" in run("info", store).stdout
    processes.order()
    ends_with(0, processes.command("resume", store))
    assert contents(store) == clean


def test_following_exits_as_a_sweep_with_failed_points_did(tmp_path, standing, client):
    standing.order(**{"raise": [1]})
    with pytest.warns(RuntimeWarning):
        contdefl.sweep("bratu", {"lam": [1, 2]}, tmp_path / "s.zarr", client, effort=0.01)
    followed = run("info", tmp_path / "s.zarr", "--follow")
    assert followed.exit_code == 1
    assert "failed at 1 point of 2" in followed.stderr


def test_what_keeps_a_detached_sweep_from_starting_is_said_at_once(processes):
    assert "malformed" in ends_with(
        2, processes.command(*BRATU[:3], "lam=1:2", "--out", "s.zarr", "--detach")
    )
    assert not list(processes.folder.glob("s.zarr*"))
    (processes.folder / "c.toml").write_text(
        'class = "distributed.LocalCluster"\n[arguments]\nprotocol = "x"'
    )
    assert "Cannot start the cluster" in ends_with(
        1, processes.sweep("s.zarr", "--cluster", "c.toml", "--detach")
    )


@pytest.mark.slow
def test_of_two_starts_at_once_each_reports_on_its_own(processes, standing):
    standing.order(hang=LAST_TILE)
    starts = [processes.sweep("s.zarr", "--scheduler", standing.address, "--detach") for _ in range(2)]
    try:
        winner, loser = sorted(starts, key=lambda start: start.wait(PATIENCE))
        assert "Error" not in ends_with(0, winner) + (processes.folder / "s.zarr.log").read_text()
        assert "end it with `contdefl stop s.zarr`" in ends_with(1, loser)
    finally:
        run("stop", processes.folder / "s.zarr")
        standing.order()


def test_an_unfinished_zip_is_to_be_unpacked(tmp_path):
    with open_writer(tmp_path / "s.zarr", header_for()):
        pass
    zipped = shutil.make_archive(tmp_path / "part", "zip", tmp_path / "s.zarr")
    assert "unpack it" in run("stop", zipped).stdout
    with pytest.raises(InputError, match="Unpack it"):
        run("resume", zipped, "--detach")
    assert not list(tmp_path.glob("*.log"))


def test_a_resume_finds_the_folder_that_it_was_seeded_from_and_opens_nothing_else(tmp_path, standing, clean):
    shutil.copytree(standing.folder / "clean.zarr", tmp_path / "coarse.zarr")
    for name, source in [("near", "coarse.zarr"), ("far", "dask://127.0.0.1:1/coarse.zarr")]:
        with open_writer(tmp_path / name, replace(header_for("bratu", {"lam": [1]}), seeded_from=source)):
            pass
    assert open_reader(recorded(tmp_path / "near", None).seed_from).complete
    with pytest.raises(InputError, match="Give it with --seed-from"):
        recorded(tmp_path / "far", None)


@pytest.mark.parametrize(
    "change", [{"process": "1; reboot"}, {"standing": {"points": 1, "seconds_left": 1e300}}, {"standing": 3}]
)
def test_a_notice_that_makes_no_sense_is_ignored(tmp_path, change):
    notice = {"id": "a", "host": "b", "process": 1, "standing": {"points": 1}}
    (tmp_path / NOTICE).write_text(json.dumps(notice))
    assert read_notice(place_at(tmp_path)).host == "b"
    (tmp_path / NOTICE).write_text(json.dumps(notice | change))
    assert read_notice(place_at(tmp_path)) is None
