"""A real SLURM of one node, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.scheduling.processes import free_port, wait_for

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
SlurmUser=root
SlurmdUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=1
OverTimeLimit=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs={cores} RealMemory=8000
PartitionName=normal Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


@contextmanager
def running_slurm(processes, cores=2):
    """Yields a function that runs one of SLURM's commands against it."""
    pytest.importorskip("dask_jobqueue", reason="the SLURM test needs dask-jobqueue")
    if not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
        pytest.skip("the SLURM test needs Debian's slurmctld, slurmd, slurm-client and munge")
    if os.geteuid():
        pytest.skip("the SLURM test starts SLURM's daemons, which needs root")
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.skip("SLURM's daemons bind to the host name's address, and here that is not loopback")

    def slurm(*command):
        environment = os.environ | processes.environment
        return subprocess.run(command, env=environment, capture_output=True, text=True).stdout.split()

    with tempfile.TemporaryDirectory() as name:  # a socket's path must be short
        folder = Path(name)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "munge.key").chmod(0o600)
        ports = {"controller_port": free_port(), "node_port": free_port()}
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, cores=cores, **ports))
        processes.environment["SLURM_CONF"] = str(folder / "slurm.conf")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
        try:
            processes.start("munged", "-F", "-f", f"--socket={folder}/munge.sock", *files)
            wait_for((folder / "munge.sock").exists)
            processes.start("slurmctld", "-D", "-c")
            processes.start("slurmd", "-D", "-N", "localhost")
            wait_for(lambda: slurm("sinfo", "-h", "-o", "%t") == ["idle"])
            try:
                yield slurm
            finally:
                slurm("scancel", "--partition=normal")
                wait_for(lambda: not slurm("squeue", "-h"))
        finally:
            processes.close()
