"""Time whole commands, as a user runs them: those of this checkout, and of the first release."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

import psutil

CONTDEFL = str(Path(sys.executable).with_name("contdefl"))
CHECKOUT = Path(__file__).parents[1]
FIRST_RELEASE = "51060cc"


class Run(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the process and its children together
    output: str


def run(*command: str, environment: Mapping[str, str] = {}) -> Run:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command, stdout=output, stderr=subprocess.DEVNULL, cwd=folder, env={**os.environ, **environment}
        )
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.05)
                break
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
        seconds = time.perf_counter() - began
        if status:
            raise subprocess.CalledProcessError(status, command)
        output.seek(0)
        return Run(seconds, peak / 1e6, output.read())


def seconds(*command: str, repeats: int = 1) -> float:
    """The least wall time of the runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


@contextmanager
def first_release() -> Iterator[Mapping[str, str]]:
    """The environment in which the command runs that commit's code."""
    command = ["git", "archive", "--format=zip", FIRST_RELEASE, "contdefl"]
    archive = subprocess.check_output(command, cwd=CHECKOUT)
    with tempfile.TemporaryDirectory() as folder, ZipFile(BytesIO(archive)) as files:
        files.extractall(folder)
        compile_bytecode(Path(folder))
        yield {"PYTHONPATH": folder}


def compile_bytecode(folder: Path) -> None:
    """As an installation does."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "contdefl"], check=True)


def channel_sweep(store: Path, alphas: int, reynolds: int, workers: int) -> Run:
    """Over a region where the channel has three solutions at every point."""
    grid = ("-p", f"alpha=-2:2:{alphas}", "-p", f"Re=-40:-15:{reynolds}")
    options = ("--tolerance", "1e-8", "--workers", str(workers), "--out", str(store))
    return run(CONTDEFL, "sweep", "channel", *grid, *options)
