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

from contdefl.scheduling.clusters.base import LOOPBACK
from contdefl.scheduling.clusters.local import NO_PROFILING


def main() -> None:
    logging.disable(logging.CRITICAL)
    gc.disable()  # imports make much that is kept and little garbage
    for module in ("distributed", "contdefl.scheduling.resumable", "contdefl.scheduling.jobs"):
        import_module(module)
    gc.freeze()
    gc.enable()
    # Only now: on Windows an import can hang while another thread reads standard input.
    if introduction := sys.stdin.readline().split():
        threading.Thread(target=_end_with_driver, daemon=True).start()
        try:
            asyncio.run(_serve(*introduction))
        except Exception as error:
            print(f"A local worker failed: {error!r}", file=sys.stderr, flush=True)
    os._exit(1)  # a task may still be running; the driver starts another worker if it needs one


def _end_with_driver() -> None:
    sys.stdin.read()
    os._exit(0)


async def _serve(address: str, name: str) -> None:
    import dask.config
    from distributed import Worker

    dask.config.set(NO_PROFILING)
    # With no memory limit, since a worker that pauses at its limit and has no nanny would pause for good.
    async with Worker(
        address, name=name, nthreads=1, host=LOOPBACK, dashboard_address=f"{LOOPBACK}:0", memory_limit=0
    ) as worker:
        await worker.finished()


if __name__ == "__main__":
    main()
