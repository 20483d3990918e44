"""How a command starts and ends."""

import gc
import os
import sys
from collections.abc import Callable

from contdefl.errors import FAILED, ContdeflError, exit_status

_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # imports make a million that live on, and little garbage


def run_command(command: Callable[[], object]) -> None:
    # The matrices are small: more BLAS threads only slow the start and fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        command()
    except ContdeflError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(exit_status(error))
    except MemoryError:
        print(
            "Error: The memory ran out. Give this process more; a store keeps its last commit.",
            file=sys.stderr,
        )
        sys.exit(FAILED)
    except KeyboardInterrupt as interrupt:
        sys.exit(exit_status(interrupt))
    finally:
        gc.freeze()  # or Python would look through them all once more on its way out
