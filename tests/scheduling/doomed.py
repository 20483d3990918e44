"""Drivers and workers that come to harm. Forking them from a process that has loaded all makes them cheap."""

import asyncio
import errno
import itertools
import logging
import multiprocessing
import os
import signal
import threading
import traceback

import contdefl
from contdefl.scheduling.clusters import base
from contdefl.store import lock
from contdefl.store.place import Folder

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["tests.scheduling.loaded"])
GRID = {"lam": "0.25:3.6:48"}  # three tiles, and a fold


def sweep(store, client):
    return contdefl.sweep("bratu", GRID, store, client, effort=0.01)


def worker(address):
    from distributed import Worker

    async def serve():
        async with Worker(address, nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as running:
            await running.finished()

    logging.disable(logging.CRITICAL)
    asyncio.run(serve())


def driver(store, address, environment, seconds=None, writes=None, room=None, run=sweep):
    """It dies after so many seconds or writes, or finds the disk full after so many syncs."""
    from distributed import Client

    os.environ.update(environment)
    logging.disable(logging.CRITICAL)
    base._SILENCE_SECONDS, lock.LEASE_SECONDS = (2.0, 2.0), 3.0
    written, synced, write, fsync = itertools.count(1), itertools.count(1), Folder.write, os.fsync

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    def counted_write(folder, key, *parts):
        write(folder, key, *parts)
        if next(written) == writes:
            die()

    def filling(descriptor):
        if room and next(synced) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    Folder.write, os.fsync = counted_write, filling
    client = Client(address)
    if seconds:
        threading.Timer(seconds, die).start()
    try:
        run(store, client)
    except contdefl.ContdeflError:
        os._exit(1)
    except BaseException:
        traceback.print_exc()
        os._exit(2)
    os._exit(0)
