"""The recipes in cluster/, with the real programs. Only the lines that a user would edit are changed."""

import getpass
import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
import yaml

from contdefl.store.notice import read_notice
from contdefl.store.place import place_at
from tests.scheduling.processes import (
    BRATU,
    LAST_TILE,
    RECIPES,
    children,
    contents,
    ends_with,
    free_port,
    is_gone,
    listening_hosts,
    wait_for,
)
from tests.scheduling.slurm import running_slurm


def needs(*programs, source):
    if not all(map(shutil.which, programs)):
        pytest.skip(f"this test needs {source}")


def write_slurm_recipe(folder, workers=1, walltime="04:00:00"):
    """One job, with so many workers."""
    recipe = (RECIPES / "slurm.toml").read_text().replace("16GB", "4GB").replace("04:00:00", walltime)
    recipe = re.sub(r"(?m)^(size|cores|processes) = \d+", rf"\1 = {workers}", recipe)
    recipe = recipe.replace("args = [", 'args = ["--host", "127.0.0.1", ')
    recipe += 'scheduler_options = { host = "127.0.0.1", dashboard = false }\n'
    (folder / "slurm.toml").write_text(recipe)
    (folder / "wrong.toml").write_text(recipe.replace('"normal"', '"nowhere"'))


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_on_slurm_with_its_job_cancelled_midway(processes, clean, workers):
    write_slurm_recipe(processes.folder, workers)
    store = processes.folder / "s.zarr"
    with running_slurm(processes) as slurm:
        assert "invalid partition" in ends_with(1, processes.sweep(store, "--cluster", "wrong.toml"))
        processes.order(hang=LAST_TILE)
        sweep = processes.sweep(store, "--cluster", "slurm.toml")
        worker = processes.hanging_worker()
        assert listening_hosts(sweep, worker) == {"127.0.0.1"}
        (job,) = slurm("squeue", "-h", "-o", "%i")
        # New jobs wait in the queue for now: a loss that is made good at once is not announced.
        slurm("scontrol", "update", "PartitionName=normal", "State=DOWN")
        slurm("scancel", job)
        wait_for(lambda: "No workers are left" in sweep.err())
        slurm("scontrol", "update", "PartitionName=normal", "State=UP")
        assert processes.hanging_worker() != worker
        processes.order()
        assert "No workers are left. Asking the cluster for more." in ends_with(0, sweep)
        assert not slurm("squeue", "-h", "--states=pending,running")
    assert contents(store) == clean


@pytest.mark.slow
def test_on_slurm_a_lost_job_is_replaced_while_another_lives(processes, clean):
    write_slurm_recipe(processes.folder, workers=2)
    recipe = processes.folder / "slurm.toml"
    recipe.write_text(recipe.read_text().replace("size = 2", "size = 4").replace("4GB", "3GB"))
    with running_slurm(processes, cores=4) as slurm:
        processes.order(hang=LAST_TILE)
        sweep = processes.sweep("s.zarr", "--cluster", "slurm.toml")
        wait_for(
            lambda: (
                (notice := read_notice(place_at(processes.folder / "s.zarr")))
                and notice.standing.workers == 4
            )
        )
        first, second = slurm("squeue", "-h", "-o", "%i")
        slurm("scancel", first)
        wait_for(lambda: set(slurm("squeue", "-h", "-t", "running", "-o", "%i")) - {first, second})
        processes.order()
        assert "No workers are left" not in ends_with(0, sweep)
    assert contents(processes.folder / "s.zarr") == clean


@pytest.mark.slow
def test_on_slurm_a_sweep_outlives_the_walltime_of_its_only_job(processes, clean):
    write_slurm_recipe(processes.folder, walltime="00:01:00")
    with running_slurm(processes) as slurm:
        processes.order(hang=LAST_TILE)
        sweep = processes.sweep("s.zarr", "--cluster", "slurm.toml")
        worker = processes.hanging_worker()
        wait_for(lambda: is_gone(worker))
        processes.order()
        ends_with(0, sweep)
        assert "TIMEOUT" in slurm("squeue", "-h", "--states=all", "-o", "%T")
    assert contents(processes.folder / "s.zarr") == clean


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@pytest.mark.slow
def test_over_ssh_with_a_worker_killed_midway(processes, clean):
    needs("/usr/sbin/sshd", "ssh-keygen", source="Debian's openssh-server")
    folder, port = processes.folder, free_port()
    for key in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    # The same bits need the same BLAS kernels.
    blas = " ".join(f"{name}={value}" for name, value in os.environ.items() if name.startswith("OPENBLAS"))
    (folder / "sshd").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nAuthorizedKeysFile {folder}/user.pub\n"
        "StrictModes no\nPasswordAuthentication no\nUsePAM no\nPidFile none\n"
        f"SetEnv FAULTS={processes.environment['FAULTS']} PYTHONPATH={RECIPES.parent} {blas}\n"
    )
    if not os.geteuid():
        os.makedirs("/run/sshd", exist_ok=True)
    server = processes.start("/usr/sbin/sshd", "-D", "-e", "-f", folder / "sshd")
    wait_for(lambda: is_listening(port))
    recipe = re.sub(
        r"(?m)^hosts = .*",
        'hosts = ["127.0.0.1", "127.0.0.1", "127.0.0.1"]',
        (RECIPES / "ssh.toml").read_text(),
    )
    recipe = recipe.replace("/home/me/venv/bin/python", sys.executable)
    recipe = recipe.replace("n_workers = 8", 'n_workers = 1, host = "127.0.0.1"')
    recipe += (
        f'connect_options = {{ port = {port}, username = "{getpass.getuser()}", '
        f'client_keys = "{folder}/user", known_hosts = "{folder}/known" }}\n'
        'scheduler_options = { host = "127.0.0.1", port = 0 }\n'
    )
    (folder / "ssh.toml").write_text(recipe)
    (folder / "wrong.toml").write_text(recipe.replace(f"{folder}/user", f"{folder}/host"))
    assert "Permission denied" in ends_with(1, processes.sweep("s.zarr", "--cluster", "wrong.toml"))

    processes.order(hang=LAST_TILE)
    sweep = processes.sweep("s.zarr", "--cluster", "ssh.toml")
    worker, remote = processes.hanging_worker(), children(server)
    try:
        assert worker in remote
        assert listening_hosts(*remote) == {"127.0.0.1"}
        worker.kill()
        processes.order()
        ends_with(0, sweep)
        assert contents(folder / "s.zarr") == clean
        wait_for(lambda: all(map(is_gone, remote)))
    finally:
        for process in filter(lambda process: not is_gone(process), remote):
            process.kill()


@pytest.mark.slow
def test_under_mpi(processes, clean):
    """In a network namespace that has only loopback, since MPI's launcher listens everywhere."""
    needs("mpirun", "unshare", "ip", source="Debian's mpich and iproute2")
    script = (RECIPES / "mpi.sbatch").read_text().replace("dask-mpi --", "dask-mpi --interface lo --")
    script = re.sub(r"sweep channel .* --out \S+", " ".join([*BRATU, "--out s.zarr"]), script)
    (processes.folder / "mpi.sbatch").write_text(script)
    for library in Path("/usr/lib").glob("*/libmpich.so.12"):  # Debian's name for what mpi4py's wheel wants
        (processes.folder / "libmpi.so.12").symlink_to(library)
    alone = ["unshare", "--net", "--map-root-user", "sh", "-c", "ip link set lo up && exec sh mpi.sbatch"]
    job = processes.start(*alone, SLURM_JOB_ID="1", SLURM_NTASKS="4", LD_LIBRARY_PATH=str(processes.folder))
    assert job.wait(300) == 0, job.err()
    assert job.err().count("Registered to") == 2
    assert contents(processes.folder / "s.zarr") == clean


def run_commands(processes, scheduler, worker, sweep):
    """The containers' commands, as processes on loopback and with a small sweep."""
    port = free_port()

    def here(command):
        return [
            re.sub(r"//[\w-]+:", "//127.0.0.1:", part).replace("8786", str(port)).replace("8787", "0")
            for part in command
        ]

    processes.start(*here(scheduler), "--host", "127.0.0.1")
    processes.start(*here(worker), "--host", "127.0.0.1")
    ends_with(0, processes.start(*here(sweep[: sweep.index("channel")]), *BRATU[1:], "--out", "s.zarr"))
    return contents(processes.folder / "s.zarr")


@pytest.mark.slow
def test_compose_accepts_its_file_and_its_commands_run(processes, clean):
    needs("docker-compose", source="conda-forge's docker-compose")
    ends_with(0, checked := processes.start("docker-compose", "-f", RECIPES / "compose.yaml", "config"))
    services = yaml.safe_load(checked.out())["services"]
    commands = (services[name]["command"] for name in ("scheduler", "worker", "sweep"))
    assert run_commands(processes, *commands) == clean


def containers():
    items = yaml.safe_load((RECIPES / "kubernetes.yaml").read_text())["items"]
    pods = (item["spec"]["template"]["spec"] for item in items if item["kind"] in ("Deployment", "Job"))
    return items[0]["data"], [pod["containers"][0] for pod in pods]


def test_kubernetes_workers_know_their_memory_limit():
    _, (_, worker, _) = containers()
    limit = worker["args"][worker["args"].index("--memory-limit") + 1]
    assert limit == worker["resources"]["limits"]["memory"] + "B"


@pytest.mark.slow
def test_a_kubernetes_server_accepts_the_manifest_and_its_commands_run(processes, clean):
    needs(
        "kube-apiserver",
        "etcd",
        "kubectl",
        source="conda-forge's kubernetes-server, kubernetes-client and etcd",
    )
    folder, (clients, peers, api) = processes.folder, (f"127.0.0.1:{free_port()}" for _ in range(3))
    ends_with(0, processes.start(RECIPES / "make-certificates.sh", "tls"))
    etcd = {"listen-client-urls": clients, "advertise-client-urls": clients, "listen-peer-urls": peers}
    processes.start("etcd", *(f"--{name}=http://{address}" for name, address in etcd.items()))
    (folder / "tokens").write_text("only-for-tests,admin,1,system:masters\n")
    settings = {
        "etcd-servers": f"http://{clients}",
        "bind-address": "127.0.0.1",
        "advertise-address": "127.0.0.1",
        "secure-port": api.partition(":")[2],
        "endpoint-reconciler-type": "none",
        "cert-dir": "api",
        "token-auth-file": "tokens",
        "service-cluster-ip-range": "10.0.0.0/24",
        "service-account-issuer": f"https://{api}",
        "service-account-key-file": "tls/cert.pem",
        "service-account-signing-key-file": "tls/key.pem",
    }
    server = processes.start("kube-apiserver", *(f"--{name}={value}" for name, value in settings.items()))

    def kubectl(*arguments):
        assert server.poll() is None, server.err()
        access = [
            f"--server=https://{api}",
            "--token=only-for-tests",
            "--certificate-authority=api/apiserver.crt",
        ]
        command = processes.start("kubectl", *access, "--cache-dir=cache", *arguments, KUBECONFIG=os.devnull)
        return command.wait(), command.out() + command.err()

    wait_for(lambda: not kubectl("get", "namespace", "default")[0])
    status, said = kubectl("apply", "--validate=strict", "-f", RECIPES / "kubernetes.yaml")
    assert (status, said.count(" created"), "Warning" in said) == (0, 5, False), said
    (folder / "wrong.yaml").write_text(
        (RECIPES / "kubernetes.yaml").read_text().replace("replicas:", "copies:")
    )
    assert "unknown field" in kubectl("apply", "--validate=strict", "-f", "wrong.yaml")[1]

    environment, found = containers()
    processes.environment |= {
        name: value.replace("/tls/", f"{folder}/tls/") for name, value in environment.items()
    }
    assert run_commands(processes, *(each["command"] + each.get("args", []) for each in found)) == clean
