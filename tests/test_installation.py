"""The package, installed away from the checkout, runs a sweep and the tutorial."""

import shutil
import site
import subprocess
import sys
import tomllib
import venv

import pytest
import xarray

from docs.tools.snippets import ROOT, run_page

TUTORIAL = ROOT / "docs/tutorial.md"
SHORT = ("-p", "alpha=-2,0", "-p", "Re=-20,-10", "--effort", "0.2")
README = ("-p", "alpha=-2:8:21", "-p", "Re=-40:-5:36")
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def run(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(source, folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, source, folder=folder)
    return next(folder.glob("contdefl-*.whl"))


def installed(source, tmp_path):
    """Its dependencies are borrowed, not fetched."""
    if source == "git" and not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    built = wheel(ROOT if source == "wheel" else f"git+{ROOT.as_uri()}", tmp_path)
    venv.create(tmp_path / "env")
    run(*PIP, "--python", tmp_path / "env/bin/python", "install", *OFFLINE, built, folder=tmp_path)
    (packages,) = (tmp_path / "env/lib").glob("python*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))

    where = run(
        tmp_path / "env/bin/python", "-c", "import contdefl; print(contdefl.__file__)", folder=tmp_path
    )
    assert where.startswith(str(packages))
    return tmp_path / "env/bin"


@pytest.mark.parametrize(
    "grid", [SHORT, pytest.param(README, marks=pytest.mark.slow)], ids=["short", "readme"]
)
def test_an_installed_copy_sweeps(tmp_path, grid):
    command = installed("wheel", tmp_path) / "contdefl"
    assert "no suspect points" in run(
        command, "sweep", "channel", *grid, "--out", "channel.zarr", folder=tmp_path
    )
    counts = xarray.open_zarr(tmp_path / "channel.zarr")["n_solutions"]
    assert counts.sel(alpha=0, Re=[-20, -10]).values.tolist() == [3, 1]
    if grid == README:
        assert counts.sum() == 1730
    run(command, "report", "channel.zarr", "--out", "report.html", folder=tmp_path)
    assert (tmp_path / "report.html").stat().st_size


@pytest.mark.slow
def test_a_copy_from_a_git_url_runs_the_tutorial(tmp_path):
    run_page(TUTORIAL, tmp_path, installed("git", tmp_path))


@pytest.mark.slow
def test_the_lowest_versions_that_we_declare_run_the_tutorial(tmp_path):
    if sys.version_info >= (3, 12):
        pytest.skip("the lowest versions are built for the oldest Python")
    if subprocess.run([*PIP, "download", "--no-deps", "--retries=0", "lark"], cwd=tmp_path).returncode:
        pytest.skip("no package index is in reach")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [each.replace(">=", "==") for each in declared]
    venv.create(tmp_path / "env")
    run(
        *PIP,
        "--python",
        tmp_path / "env/bin/python",
        "install",
        wheel(ROOT, tmp_path),
        *lowest,
        folder=tmp_path,
    )
    run_page(TUTORIAL, tmp_path, tmp_path / "env/bin")
