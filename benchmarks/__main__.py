"""Print the figures of the benchmarks that are named, or of all: python -m benchmarks [NAME]..."""

import json
import os
import subprocess
import sys
from importlib import import_module

from benchmarks.commands import CHECKOUT, CONTDEFL, compile_bytecode, seconds

NAMES = ("startup", "headline", "everyday", "auto", "testset", "rectangles", "scaling", "million")
NAMES += ("coordinator", "cluster", "search", "unseen", "stability")

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core for both sides of every comparison
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {unknown.pop()}. The benchmarks are: {', '.join(NAMES)}.")
    if len(names := sys.argv[1:] or NAMES) > 1:
        for name in names:  # a process's peak memory passes to those that it starts, so each gets a new one
            subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
    else:
        compile_bytecode(CHECKOUT)
        seconds(CONTDEFL, "solve", "bratu")  # warms the kernel's cache
        print(json.dumps({names[0]: import_module(f"benchmarks.{names[0]}").measure()}, indent=2))
