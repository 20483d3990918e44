"""A local worker's process. It reads the scheduler's address from standard input, and ends when that closes.

The pipe closes however the driver ends, `kill -9` included, so no worker is left behind.
"""

import asyncio
import gc
import logging
import os
import sys
import threading
from importlib import import_module
from queue import SimpleQueue

from contdefl.scheduling.clusters.base import LOOPBACK
from contdefl.scheduling.clusters.local import NO_PROFILING


def main() -> None:
    addresses: SimpleQueue[str] = SimpleQueue()
    threading.Thread(target=_follow_driver, args=(addresses,), daemon=True).start()
    logging.disable(logging.CRITICAL)
    gc.disable()  # imports make much that is kept and little garbage
    import_module("distributed")
    import_module("contdefl.tile.task")
    gc.freeze()
    gc.enable()
    try:
        asyncio.run(_serve(addresses.get()))
    except Exception as error:
        print(f"A local worker failed: {error!r}", file=sys.stderr, flush=True)
    finally:
        os._exit(1)  # a task may still be running; the driver starts another worker if it needs one


def _follow_driver(addresses: SimpleQueue[str]) -> None:
    for line in sys.stdin:
        addresses.put(line.strip())
    os._exit(0)


async def _serve(address: str) -> None:
    import dask.config
    from distributed import Worker

    dask.config.set(NO_PROFILING)
    # With no memory limit, since a worker that pauses at its limit and has no nanny would pause for good.
    async with Worker(
        address, nthreads=1, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0", memory_limit=0
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    main()
