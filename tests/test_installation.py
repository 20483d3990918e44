"""The package, installed away from the checkout, runs a sweep. Its dependencies are borrowed, not fetched."""

import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest
import xarray

ROOT = Path(__file__).parent.parent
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


@pytest.mark.parametrize(
    "grid", [SHORT, pytest.param(README, marks=pytest.mark.slow)], ids=["short", "readme"]
)
@pytest.mark.parametrize("source", ["wheel", pytest.param("git", marks=pytest.mark.slow)])
def test_an_installed_copy_sweeps(tmp_path, source, grid):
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
    command = tmp_path / "env/bin/contdefl"
    assert "no suspect points" in run(
        command, "sweep", "channel", *grid, "--out", "channel.zarr", folder=tmp_path
    )
    counts = xarray.open_zarr(tmp_path / "channel.zarr")["n_solutions"]
    assert counts.sel(alpha=0, Re=[-20, -10]).values.tolist() == [3, 1]
    if grid == README:
        assert counts.sum() == 1730
    if source == "wheel":
        run(command, "report", "channel.zarr", "--out", "report.html", folder=tmp_path)
        assert (tmp_path / "report.html").stat().st_size
