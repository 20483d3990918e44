"""Print the figures of the benchmarks that are named, or of all: python -m benchmarks [NAME]..."""

import json
import os
import sys
from importlib import import_module

from benchmarks.commands import CHECKOUT, CONTDEFL, compile_bytecode, seconds

NAMES = ("startup", "headline", "everyday", "auto", "testset", "rectangles", "scaling", "million")
NAMES += ("coordinator", "cluster", "search", "unseen", "stability")

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core for both sides of every comparison
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {unknown.pop()}. The benchmarks are: {', '.join(NAMES)}.")
    compile_bytecode(CHECKOUT)
    seconds(CONTDEFL, "solve", "bratu")  # warms the kernel's cache
    for name in sys.argv[1:] or NAMES:
        print(json.dumps({name: import_module(f"benchmarks.{name}").measure()}, indent=2), flush=True)
