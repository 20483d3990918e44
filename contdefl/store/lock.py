"""One writer at a time: two would destroy each other's last chunks."""

import errno
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from contdefl.errors import StoreError
from contdefl.store.place import Archive, Folder, Place, Remote, command_for, make_folder

LOCK = "writer.lock"
LEASE_SECONDS = 30.0  # a lease that stays unchanged for this long belongs to a dead writer
_RENEWALS = 15  # in that time
_PATIENT_RENEWALS = 4  # an onlooker that sees none of so many takes the writer for dead
_GLANCE_SECONDS = 0.2  # for which an onlooker may hold the lock
_OURS = "ours"  # in place of a version: from then on only a lease with our own text may be replaced
_NO_CONDITIONS = (errno.ENOSYS, errno.EINVAL)  # what s3fs makes of NotImplemented and InvalidArgument


class _NoFlock(Exception):
    """Network file systems have many ways to say so."""


class FileLock:
    """`flock` on a file in the store. The system releases it when the writer dies."""

    def __init__(self, folder: Folder) -> None:
        import fcntl

        self._folder = folder
        make_folder(folder.path)
        deadline = time.monotonic() + _GLANCE_SECONDS
        while True:
            self._file = (folder.path / LOCK).open("ab")
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if self._is_in_place():  # the last holder may have deleted the file that we opened
                    return
            except OSError as error:
                if not isinstance(error, BlockingIOError) or time.monotonic() > deadline:
                    self._file.close()
                    raise (error if isinstance(error, BlockingIOError) else _NoFlock) from None
                time.sleep(_GLANCE_SECONDS / 10)
            self._file.close()

    def confirm(self) -> None:
        if not self._is_in_place():
            raise _taken_over(self._folder)

    def release(self) -> None:
        with suppress(OSError, StoreError):
            if self._is_in_place():
                self._folder.delete(LOCK)
        self._file.close()

    def _is_in_place(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), os.stat(self._folder.path / LOCK))
        except FileNotFoundError:
            return False


class Lease:
    """A file that its holder keeps changing. Others watch it, so no two clocks need to agree."""

    def __init__(self, place: Place, notify: Callable[[str], None]) -> None:
        self._place = place
        self._version = place.version(LOCK)
        self._holder = f"{socket.gethostname()} {os.getpid()} {uuid.uuid4()} ".encode()
        self._renewals, self._renewed = count(), 0.0
        self._has_conditions = isinstance(place, Remote) and place.is_s3
        self._renewing = threading.RLock()
        self._released = threading.Event()
        if self._version is not None:
            notify(f"{place.label} is locked. Watching its writer for up to {LEASE_SECONDS:.0f} s.")
            self._outwait_holder()
        if not self._renew():
            raise _in_use(place)
        if not self._is_exclusive():  # of two that began at once, the later one's write stands
            time.sleep(LEASE_SECONDS / _RENEWALS / 2)
            if not self._is_ours():
                raise _in_use(place)
        threading.Thread(target=self._keep_renewing, name="contdefl-lease", daemon=True).start()

    def confirm(self) -> None:
        """Make sure that the lease is still ours, as it may not be after the machine has slept."""
        with self._renewing:
            if abs(time.time() - self._renewed) > LEASE_SECONDS / 2 and not self._renew():
                raise _taken_over(self._place)

    def release(self) -> None:
        self._released.set()
        with self._renewing, suppress(StoreError):
            if self._is_ours():
                self._place.delete(LOCK)

    def _outwait_holder(self) -> None:
        deadline = time.monotonic() + LEASE_SECONDS
        while self._version is not None and time.monotonic() < deadline:
            time.sleep(LEASE_SECONDS / _RENEWALS / 3)
            version = self._place.version(LOCK)
            if version not in (None, self._version):
                raise _in_use(self._place)
            self._version = version

    def _keep_renewing(self) -> None:
        while not self._released.wait(LEASE_SECONDS / _RENEWALS):
            with self._renewing, suppress(StoreError):  # if the fault lasts, `confirm` meets it too
                if not self._released.is_set() and not self._renew():
                    self._renewed = 0.0
                    return

    def _renew(self) -> bool:
        """Replace the file if nobody else has. With S3's conditions that is one atomic step.

        A write that reported a failure may have been made, so the file's text says whose it is.
        """
        started, version = time.time(), self._place.version(LOCK)
        if version != self._version and not self._is_ours():
            return False
        try:
            self._write(version)
        except StoreError:
            if self._place.version(LOCK) == version:
                raise
        if not self._is_ours():
            return False
        self._version, self._renewed = _OURS, started
        return True

    def _write(self, version: str | bytes | None) -> None:
        place, text = self._place, self._holder + b"%d" % next(self._renewals)
        if isinstance(place, Remote) and self._has_conditions:
            condition = {"mode": "create"} if version is None else {"IfMatch": version}
            try:
                return place.write(LOCK, text, **condition)
            except StoreError as error:
                is_unknown = getattr(error.__cause__, "errno", None) in _NO_CONDITIONS
                if not is_unknown or place.version(LOCK) != version:
                    raise
                self._has_conditions = False
        return place.write(LOCK, text)

    def _is_exclusive(self) -> bool:
        """A server, or an old client, may drop a condition in silence. So one is tried that must fail."""
        place = self._place
        if isinstance(place, Remote) and self._has_conditions:
            try:
                place.write(LOCK, self._holder, IfMatch='"0"')
            except StoreError:
                return True
        return False

    def _is_ours(self) -> bool:
        return (self._place.read(LOCK) or b"").startswith(self._holder)


Lock = FileLock | Lease


def acquire(place: Place, notify: Callable[[str], None]) -> Lock:
    if isinstance(place, Folder) and os.name == "posix":
        try:
            return FileLock(place)
        except BlockingIOError:
            raise _in_use(place) from None
        except OSError as error:
            raise StoreError(f"Cannot write to the store {place.label}: {error.strerror}.") from None
        except _NoFlock:
            if place.read(LOCK) == b"":  # left by the attempt
                place.delete(LOCK)
    return Lease(place, notify)


def is_held(place: Place) -> bool:
    """Whether a writer is alive. A lease has to be watched for some seconds."""
    if (text := place.read(LOCK)) is None or isinstance(place, Archive):
        return False
    if not text:
        return isinstance(place, Folder) and _is_flocked(place.path / LOCK)
    deadline = time.monotonic() + _PATIENT_RENEWALS * LEASE_SECONDS / _RENEWALS
    while (now := place.read(LOCK)) == text and time.monotonic() < deadline:
        time.sleep(LEASE_SECONDS / _RENEWALS / 8)
    return now not in (None, text)


def refuse_if_held(place: Place) -> None:
    if is_held(place):
        raise _in_use(place)


def _is_flocked(path: Path) -> bool:
    try:
        import fcntl

        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (OSError, ImportError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _in_use(place: Place) -> StoreError:
    return StoreError(
        f"The store {place.label} is locked: another sweep is writing to it. "
        f"Wait for that one, or end it with `{command_for('stop', place)}`."
    )


def _taken_over(place: Place) -> StoreError:
    return StoreError(
        f"The lock on {place.label} was removed or taken over by another sweep, so this one has stopped."
    )
