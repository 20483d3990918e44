"""One writer at a time: two would destroy each other's last chunks."""

import errno
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress

from contdefl.errors import StoreError
from contdefl.store.place import Folder, Place, Remote, make_folder

LOCK = "writer.lock"
LEASE_SECONDS = 30.0  # a lease that stays unchanged for this long belongs to a dead writer
_RENEWALS = 10  # in that time
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class FileLock:
    """`flock` on a file in the store. The system releases it when the writer dies."""

    def __init__(self, folder: Folder) -> None:
        import fcntl

        self._folder = folder
        make_folder(folder.path)
        while True:
            self._file = (folder.path / LOCK).open("ab")
            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                self._file.close()
                raise
            if self._is_in_place():  # the last holder may have deleted the file that we opened
                return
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
        self._renewed = 0.0
        self._renewing = threading.RLock()
        self._released = threading.Event()
        if self._version is not None:
            notify(f"{place.label} is locked. Watching its writer for up to {LEASE_SECONDS:.0f} s.")
            self._outwait_holder()
        if not self._renew():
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
            if self._place.version(LOCK) == self._version:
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
        """Replace the file if nobody else has. On S3 that is one atomic step."""
        place, started = self._place, time.time()
        text = f"{socket.gethostname()} {os.getpid()} {uuid.uuid4()}".encode()
        if isinstance(place, Remote) and place.is_s3:
            condition = {"mode": "create"} if self._version is None else {"IfMatch": self._version}
            try:
                place.write(LOCK, text, **condition)
            except StoreError:
                if place.version(LOCK) == self._version:
                    raise
        elif place.version(LOCK) == self._version:
            place.write(LOCK, text)
        version = place.version(LOCK)
        if place.read(LOCK) != text:
            return False
        self._version, self._renewed = version, started
        return True


Lock = FileLock | Lease


def acquire(place: Place, notify: Callable[[str], None]) -> Lock:
    if isinstance(place, Folder) and os.name == "posix":
        try:
            return FileLock(place)
        except BlockingIOError:
            raise _in_use(place) from None
        except OSError as error:
            if error.errno not in _NO_FLOCK:
                raise StoreError(f"Cannot write to the store {place.label}: {error.strerror}.") from None
        if place.read(LOCK) == b"":  # left by the attempt above
            place.delete(LOCK)
    return Lease(place, notify)


def _in_use(place: Place) -> StoreError:
    return StoreError(
        f"The store {place.label} is locked: another sweep is writing to it. Wait for that one, or stop it."
    )


def _taken_over(place: Place) -> StoreError:
    return StoreError(
        f"The lock on {place.label} was removed or taken over by another sweep, so this one has stopped."
    )
