"""Who may write where."""

import errno
import fcntl
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from contdefl import InputError, Problem, StoreError, load_problem
from contdefl.store import lock
from contdefl.store.opening import open_writer
from contdefl.store.place import place_at
from contdefl.store.reader import open_reader
from tests.store.samples import files_in, findings_at, header_for, packed, whole, write_store

GRID = {"alpha": "0:2:3", "Re": "-4:-1:4"}


def channel_with(old, new):
    text = load_problem("channel").text
    assert old in text
    return Problem.from_text(text.replace(old, new))


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return write_store(
        tmp_path_factory.mktemp("opening") / "s.zarr", header_for(), findings_at(header_for(), [1])
    )


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda: header_for("bratu", {"lam": [1, 2]}), "the problem .*equations"),
        (lambda: header_for(channel_with("u(1) = 1", "u(1) = 2")), "differs in its conditions"),
        (lambda: header_for(channel_with("u''(1)", "u''(0.5)")), "measures are .*u''.1.* there"),
        (lambda: header_for(parameters={**GRID, "Re": "-4:-1:7"}), "4 values of Re .* and 7 "),
        (lambda: header_for(parameters={**GRID, "Re": [-4, -3, -1.5, -1]}), "Re = -2 there and -1.5 here"),
        (lambda: header_for(parameters={**GRID, "alpha": 1}), "axes are alpha, Re there and Re here"),
        (lambda: header_for(tolerance=1e-8), "tolerance is 1e-10 there and 1e-08 here"),
        (lambda: header_for(require="min(u) >= 0"), "require is empty there"),
    ],
)
def test_another_sweep_is_refused_with_the_difference(store, other, words):
    before = files_in(store)
    with pytest.raises(InputError, match=words), open_writer(store, other()):
        pass
    assert files_in(store) == before


def test_another_fixed_value_is_refused(tmp_path):
    write_store(tmp_path / "s.zarr", header_for(parameters={**GRID, "alpha": 1}))
    with pytest.raises(InputError, match="alpha is 1 there and 2 here"):
        write_store(tmp_path / "s.zarr", header_for(parameters={**GRID, "alpha": 2}))


def test_a_new_description_or_rounding_is_the_same_sweep(tmp_path):
    write_store(tmp_path / "s.zarr", header_for(parameters={"Re": "0:1:11"}))
    again = header_for(channel_with("porous", "leaky"), {"Re": np.linspace(0, 1, 11)})
    with open_writer(tmp_path / "s.zarr", again) as writer:
        assert writer.header.grid.values[0][3] == 0.3 != again.grid.values[0][3]


@pytest.mark.parametrize("name", ["thesis.tex", ".", "thesis.tex/below.zarr"])
def test_other_files_are_left_alone(tmp_path, name):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="another --out"), open_writer(tmp_path / name, header_for()):
        pass
    assert files_in(tmp_path) == {"thesis.tex": b"years of work"}


@pytest.mark.parametrize("name", [".", "new/folders/s.zarr"])
def test_an_empty_or_new_folder_will_do_and_nothing_is_left_beside_it(tmp_path, name):
    write_store(tmp_path / name, header_for(), findings_at(header_for(), [1]))
    assert open_reader(tmp_path / name).complete
    assert not [path for path in tmp_path.rglob("*") if path.suffix in (".creating", ".lock", ".partial")]


def test_every_file_is_synced_before_it_takes_its_name(tmp_path, monkeypatch):
    synced, fsync = set(), os.fsync
    monkeypatch.setattr(os, "fsync", lambda file: (synced.add(os.fstat(file).st_ino), fsync(file)))
    path = write_store(tmp_path / "s.zarr", header_for(), findings_at(header_for(), [1]))
    assert {entry.stat().st_ino for entry in (tmp_path, path, *path.rglob("*"))} <= synced


def without_flock(*arguments):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.fixture(params=["disk", "disk without flock", "memory", "s3"])
def location(request, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 3.0)
    if request.param == "disk without flock":
        monkeypatch.setattr(fcntl, "flock", without_flock)
    if request.param == "s3":
        return f"{request.getfixturevalue('bucket')}/{tmp_path.name}.zarr"
    return f"memory://{tmp_path.name}.zarr" if request.param == "memory" else tmp_path / "s.zarr"


def test_a_second_writer_is_refused_until_the_first_has_left(location):
    header = header_for()
    with open_writer(location, header) as writer:
        with pytest.raises(StoreError, match="another sweep is writing"), open_writer(location, header):
            pass
        writer.add(whole(header), 0, packed(header, findings_at(header, [1])))
        writer.commit()
    write_store(location, header, findings_at(header, [2]))
    assert open_reader(location).solutions().point.tolist() == [1, 2]


def test_on_s3_a_silent_writer_loses_the_lock_and_cannot_write_again(bucket, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.0)
    header, url, notes = header_for(), f"{bucket}/silent.zarr", []
    with monkeypatch.context() as frozen:
        frozen.setattr(lock.Lease, "_keep_renewing", lambda lease: None)
        with open_writer(url, header) as sleeper:
            sleeper.add(whole(header), 0, packed(header, findings_at(header, [1])))
            frozen.undo()
            with open_writer(url, header, notes.append) as successor:
                successor.add(whole(header), 0, packed(header, findings_at(header, [2])))
                successor.commit()
                with pytest.raises(StoreError, match="taken over"):
                    sleeper.commit()
    assert "locked" in notes[0]
    assert open_reader(url).solutions().point.tolist() == [2]


def test_on_s3_other_objects_are_left_alone(bucket):
    import fsspec

    with fsspec.open(f"{bucket}/taken/notes.txt", "w") as file:
        file.write("mine")
    for url in (f"{bucket}/taken", f"{bucket}/taken/notes.txt"):
        with pytest.raises(InputError, match="not a contdefl store"), open_writer(url, header_for()):
            pass
    with pytest.raises(StoreError, match="bucket"), open_writer("s3://no-such-bucket/s.zarr", header_for()):
        pass


def test_an_unknown_kind_of_url_is_bad_input():
    with pytest.raises(InputError, match="Cannot use the URL"):
        open_reader("nonsense://a/b")


@pytest.mark.parametrize("number", [524, errno.ENOLCK, errno.EINVAL])
def test_however_flock_fails_the_lease_takes_its_place(tmp_path, monkeypatch, number):
    def failing(*arguments):
        raise OSError(number, "As on some network file systems")

    monkeypatch.setattr(lock, "LEASE_SECONDS", 3.0)
    monkeypatch.setattr(fcntl, "flock", failing)
    assert open_reader(
        write_store(tmp_path / "s.zarr", header_for(), findings_at(header_for(), [1]))
    ).complete


def test_an_onlooker_sees_whether_a_writer_is_alive(location):
    with open_writer(location, header_for()):
        assert lock.is_held(place_at(location))
    assert not lock.is_held(place_at(location))
    for remains in (b"", b"of a writer that was killed"):
        place_at(location).write(lock.LOCK, remains)
        assert not lock.is_held(place_at(location))


def test_a_lease_outlives_errors_after_writes_that_were_made(bucket, s3_server, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 600.0)
    lease = lock.acquire(place_at(f"{bucket}/retried.zarr"), print)
    seen = []

    def failing_from_a_write_on(request):
        seen.append(request["REQUEST_METHOD"])
        return (500, seen[-1] == "PUT") if "PUT" in seen else None

    s3_server.meddle = failing_from_a_write_on
    with pytest.raises(StoreError, match="Cannot"):
        lease._renew()
    s3_server.meddle = None
    assert lease._renew()
    lease.release()
    assert not place_at(f"{bucket}/retried.zarr").names()


def refusing_conditions(request):
    return (501, False) if {"HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"} & set(request) else None


def dropping_conditions(request):
    """As an old botocore does too."""
    for name in ("HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"):
        request.pop(name, None)


@pytest.mark.parametrize("meddle", [refusing_conditions, dropping_conditions])
def test_without_conditional_writes_one_of_two_that_start_together_wins(
    bucket, s3_server, monkeypatch, meddle
):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 15.0)
    s3_server.meddle, url, both = meddle, f"{bucket}/{meddle.__name__}.zarr", threading.Barrier(2)
    write = lock.Lease._write

    def together(lease, version):
        if version is None:
            both.wait(60)
        write(lease, version)

    with monkeypatch.context() as patch, ThreadPoolExecutor(2) as threads:
        patch.setattr(lock.Lease, "_write", together)
        tries = [threads.submit(lock.acquire, place_at(url), print) for _ in range(2)]
        (winner,) = [each.result() for each in tries if each.exception() is None]
    winner.confirm()
    winner.release()
    assert not place_at(url).names()
