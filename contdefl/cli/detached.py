"""A driver in a session of its own, with its output in a log. As a program, this is that driver.

It gets its order through a pipe, and answers with one byte once it has the store and the cluster.
"""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

from typer import Exit

from contdefl.cli.driving import drive
from contdefl.cli.exits import run_command
from contdefl.errors import FAILED, StoreError
from contdefl.problem.names import printable
from contdefl.scheduling.clusters.choice import ClusterOptions
from contdefl.scheduling.clusters.local import python_command
from contdefl.scheduling.order import Order
from contdefl.store.lock import refuse_if_held
from contdefl.store.place import Folder, Place, command_for, place_at

_RELAY_SECONDS = 0.2


def start(order: Order, where: ClusterOptions) -> None:
    """Until the driver is under way, what it says is shown here too."""
    place, earlier = place_at(order.store), order.check()
    if earlier and earlier.complete:
        return drive(lambda: order, where)  # which only checks it, and says so
    refuse_if_held(place)
    where.cluster()  # so that a wrong option leaves no log
    path = _log_for(place)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        log = path.open("ab")
    except OSError as error:
        raise StoreError(f"Cannot write the log {printable(str(path))}: {error.strerror}.") from None
    with log, path.open("rb") as said:
        _wait_for_other_starts(said)
        refuse_if_held(place)
        said.seek(0, os.SEEK_END)
        driver = python_command(__name__, stdout=subprocess.PIPE, stderr=log)
        try:
            is_under_way = _hand_over(driver, pickle.dumps((order, where, sys.argv)), said)
        except BaseException:
            driver.terminate()
            print("The sweep was not left running.", file=sys.stderr)
            raise
    if not is_under_way:
        raise Exit(status if (status := driver.wait()) >= 0 else FAILED)
    print(f"The sweep is running on its own, as process {driver.pid}. Its log is {printable(str(path))}.")
    return print(f"  {command_for('info', place)} --follow\n  {command_for('stop', place)}")


def _log_for(place: Place) -> Path:
    """Nothing can be appended to an object, so the log of a URL lies in the current folder."""
    if isinstance(place, Folder):
        return Path(f"{place.path}.log")
    return Path(f"{place.address.rpartition('/')[2]}.log").absolute()


def _wait_for_other_starts(log: IO[bytes]) -> None:
    """Or each would show what the other's driver says. It is the store's lock that keeps drivers apart."""
    with suppress(ImportError, OSError):
        import fcntl

        fcntl.flock(log, fcntl.LOCK_EX)


def _hand_over(driver: subprocess.Popen[bytes], order: bytes, said: IO[bytes]) -> bool:
    assert driver.stdin and driver.stdout
    with driver.stdin:
        driver.stdin.write(order)
    answer = bytearray()
    listener = threading.Thread(target=lambda pipe=driver.stdout: answer.extend(pipe.read(1)), daemon=True)
    listener.start()
    while listener.is_alive():
        listener.join(_RELAY_SECONDS)
        if not (answer or listener.is_alive()):
            driver.wait()
        print(said.read().decode(errors="replace"), end="", file=sys.stderr, flush=True)
    return bool(answer)


def _serve() -> None:
    order, where, argv = pickle.load(sys.stdin.buffer)
    sys.argv[:] = argv
    answer = os.dup(1)
    os.dup2(2, 1)

    def say_so() -> None:
        try:
            os.write(answer, b"!")
        except OSError:  # nobody is waiting any more
            return

    drive(lambda: order, where, on_start=say_so)


if __name__ == "__main__":
    run_command(_serve)
