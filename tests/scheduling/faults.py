"""A Dask preload that makes real workers misbehave on the orders in the file that $FAULTS names."""

import json
import os
import signal
import time
from pathlib import Path

import numpy as np

from contdefl import InputError
from contdefl.tile import task


def dask_setup(worker):
    run_job, file = task.run_job, Path(os.environ["FAULTS"])

    def is_ordered(order, job):
        points = json.loads(file.read_text()).get(order, [])
        return job.box.contains(job.grid.whole(), np.array(points, int)).any()

    def faulty(job):
        if is_ordered("hang", job):
            (file.parent / f"hanging-{os.getpid()}").touch()
            while is_ordered("hang", job):
                time.sleep(0.02)
        if is_ordered("die", job):
            os.kill(os.getpid(), signal.SIGKILL)
        if is_ordered("raise", job):
            raise ZeroDivisionError("as [ordered]")
        if is_ordered("refuse", job):
            raise InputError("This problem is ill-posed.")
        return run_job(job)

    task.run_job = faulty
