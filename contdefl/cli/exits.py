"""How a command starts and ends."""

import os
import sys
from collections.abc import Callable

from contdefl.errors import FAILED, ContdeflError, exit_status


def run_command(command: Callable[[], object]) -> None:
    # The matrices are small: more BLAS threads only slow the start and fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
