"""The planner and the coordinator, with a toy solver and no Dask."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from contdefl.scheduling import coordinator
from contdefl.scheduling.planner import Planner
from contdefl.store.reader import open_reader
from contdefl.store.records import NEW_ROW, HandoverRows, Outcome, Remark
from contdefl.store.tally import Status, Visit
from tests.scheduling.toy import World, drive
from tests.store.samples import NONE, findings_at, header_for


@pytest.fixture(autouse=True)
def suspects(monkeypatch):
    """The points that the audit names, whatever is found there."""
    points = []
    monkeypatch.setattr(coordinator, "suspect_points", lambda reader: np.array(points, int))
    return points


def maze(seed, shape=(12, 15), tiles=(4, 5)):
    """Winding branches, each of which is found at one point only."""
    rng = np.random.default_rng(seed)
    header = header_for(parameters={"alpha": np.arange(shape[0]), "Re": np.arange(shape[1])}, tiles=tiles)
    regions = []
    for _ in range(3):
        labels, _ = ndimage.label(rng.random(shape) < 0.65)
        regions.append((labels == np.bincount(labels[labels > 0]).argmax()).ravel())
    finds = [(branch, int(rng.choice(np.flatnonzero(region)))) for branch, region in enumerate(regions)]
    return World(header, regions, finds)


def line(points=40, tiles=4, **options):
    header = header_for("bratu", {"lam": np.arange(points)}, (tiles,), **options)
    return World(header, [np.ones(points, bool)], [(0, 0), (0, points - 1)])


@settings(derandomize=True, deadline=None, database=None, max_examples=8)
@given(seed=st.integers(0, 999), workers=st.integers(2, 12), stop=st.integers(1, 40))
def test_jobs_do_not_depend_on_workers_timing_or_resumes(tmp_path_factory, seed, workers, stop):
    folder, world = tmp_path_factory.mktemp("maze"), maze(seed)
    alone = drive(folder / "alone.zarr", world)
    before = drive(folder / "many.zarr", world, workers, seed, stop_after=stop)
    after = drive(folder / "many.zarr", world, workers, seed + 1)
    assert before | after == alone
    assert len(before) + len(after) == len(alone)
    reader = open_reader(folder / "many.zarr")
    assert reader.complete
    assert (reader.counts == world.counts).all()
    edges, branch = reader.edges(), reader.column("solutions", "order_key")
    point = reader.column("solutions", "point")
    assert (branch[edges.source] == branch[edges.target]).all()
    assert (
        point[edges.target] - point[edges.source] == edges.direction * np.array([15, 1])[edges.axis]
    ).all()


def test_a_slow_tile_holds_up_only_its_surroundings():
    planner = Planner(line(400).header.grid, (40,))
    slow, done = planner.take(), []
    while plan := planner.take():
        done.append(plan.box.start[0])
        planner.finish(Visit(plan.box, plan.step, False, 0, 0), HandoverRows(NONE, NONE, NONE, NONE))
    assert slow.box.start == (0,)
    assert sorted(done) == list(range(20, 400, 10))


def test_on_a_small_grid_every_first_visit_is_ready_at_once():
    planner = Planner(line(100).header.grid, (10,))
    assert sorted(plan.box.start[0] for plan in iter(planner.take, None)) == list(range(0, 100, 10))


def test_the_audit_finds_a_hidden_branch_and_asks_once_for_each_point(tmp_path, suspects):
    easy = line()
    world = World(easy.header, [easy.regions[0]] * 2, easy.easy, hard=[(1, 25)])
    suspects += [3, 25]
    clean = drive(tmp_path / "clean.zarr", world)
    for stop in range(1, len(clean) + 1):
        path = tmp_path / f"{stop}.zarr"
        before = drive(path, world, 3, stop_after=stop)
        assert not open_reader(path).complete
        assert before | drive(path, world, 3) == clean
    reader = open_reader(path)
    assert (reader.counts == 2).all()
    assert sorted(reader.remarks().point) == [3, 25]


def test_an_audit_that_is_never_content_gets_three_rounds(tmp_path, monkeypatch):
    monkeypatch.setattr(coordinator, "suspect_points", lambda reader: np.arange(reader.length("remarks") + 1))
    drive(tmp_path / "s.zarr", line(), stop_after=7)
    drive(tmp_path / "s.zarr", line())
    reader = open_reader(tmp_path / "s.zarr")
    assert reader.complete
    assert [request.points.tolist() for request in reader.requests()] == [[0], [1], [2]]


def test_a_failing_tile_is_split_down_to_its_bad_points_and_a_resume_mends_them(tmp_path):
    world, bad = maze(1, tiles=(2, 2)), np.array([17, 100, 101])
    world = World(world.header, [np.ones(180, bool)], [(0, 0)])
    drive(tmp_path / "s.zarr", world, 3, fails=lambda job: job.box.contains(job.grid.whole(), bad).any())
    reader = open_reader(tmp_path / "s.zarr")
    assert not reader.complete
    assert np.flatnonzero(reader.status == Status.FAILED).tolist() == bad.tolist()
    assert reader.counts.tolist() == [-1 if point in bad else 1 for point in range(180)]
    again = drive(tmp_path / "s.zarr", world)
    assert sum(box.size for _, box, earlier in again if not earlier) == 3
    reader = open_reader(tmp_path / "s.zarr")
    assert reader.complete
    assert (reader.counts == 1).all()


def test_a_point_that_fails_on_a_later_visit_is_failed_too(tmp_path):
    world = World(line().header, [np.ones(40, bool)], [(0, 39)])
    drive(
        tmp_path / "s.zarr",
        world,
        fails=lambda job: 5 in job.box.points(job.grid.whole()) and not job.first_visit,
    )
    assert open_reader(tmp_path / "s.zarr").counts.tolist() == [0] * 5 + [-1] + [1] * 34
    drive(tmp_path / "s.zarr", world)
    assert open_reader(tmp_path / "s.zarr").counts.tolist() == [1] * 40


def test_one_failure_of_each_tile_changes_nothing(tmp_path):
    seen = set()

    def fails_once(job):
        return job.box not in seen and not seen.add(job.box)

    assert drive(tmp_path / "a.zarr", maze(2), 4, fails=fails_once) == drive(tmp_path / "b.zarr", maze(2))


def test_when_everything_fails_the_splitting_stops(tmp_path):
    tries = []
    drive(tmp_path / "s.zarr", line(20_000), 2, fails=lambda job: not tries.append(job.box))
    assert (open_reader(tmp_path / "s.zarr").status == Status.FAILED).all()
    assert len(tries) < 400


def test_endless_handing_to_and_fro_ends_and_is_marked(tmp_path):
    world = line(4, tiles=2, max_solutions=3)

    def always_something_new(job):
        here, there = (1, 2) if job.box.start == (0,) else (2, 1)
        handover = HandoverRows(*np.array([[NEW_ROW], [0], [there - here], [there]]))
        if job.keeps_to_itself:
            return findings_at(world.header, [here])
        return replace(findings_at(world.header, [here]), handovers=handover)

    world.run_job = always_something_new
    assert len(drive(tmp_path / "s.zarr", world)) < 100
    reader = open_reader(tmp_path / "s.zarr")
    assert reader.edges().outcome.tolist() == [Outcome.LOST]
    assert reader.remarks().remark.tolist() == [Remark.CUT_OFF]
