import os
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import pytest

from contdefl import InputError, RunError, plot
from contdefl.views.destination import PICTURES, Destination
from tests.store.samples import files_in
from tests.views.stores import HOSTILE_MEASURE, HOSTILE_NAME, path_of, run


def texts_in(svg):
    return [
        "".join(each.itertext()) for each in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")
    ]


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")])
def test_each_format_has_the_same_bytes_every_time(unfinished, tmp_path, name, start):
    run("plot", unfinished, "--out", tmp_path / name)
    first = files_in(tmp_path)
    run("plot", unfinished, "--out", tmp_path / name)
    assert files_in(tmp_path) == first
    assert list(first) == [name] and first[name].startswith(start)


@pytest.mark.parametrize(
    ("options", "shown"),
    [([], "solutions"), (["-p", "a=3"], "unstable"), (["-p", "a=3", "-p", "b=0.3"], "u")],
)
def test_the_kind_goes_by_what_stays_free(folded, tmp_path, options, shown):
    run("plot", folded, "--out", tmp_path / "a.svg", *options)
    assert shown in texts_in(tmp_path / "a.svg")


def test_the_range_can_be_set(bratu, tmp_path):
    run("plot", bratu, "--out", tmp_path / "a.svg", "--range", "-100:100")
    assert {"−100", "100"} <= set(texts_in(tmp_path / "a.svg"))


@pytest.mark.parametrize("options", [[], ["-p", "a=4"]])
def test_user_text_stays_text(hostile, tmp_path, options):
    run("plot", hostile, "--out", tmp_path / "a.svg", *options)
    texts = texts_in(tmp_path / "a.svg")
    assert HOSTILE_MEASURE in texts
    assert any(text.startswith(HOSTILE_NAME) for text in texts)


def test_the_caller_can_still_write_mathtext(hostile, ax, tmp_path):
    plot(hostile, ax=ax).set(title=r"$\lambda$", xlabel=r"$\mu$")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(tmp_path / "a.svg")
    assert {"λ", "μ", HOSTILE_MEASURE} <= {text.strip() for text in texts_in(tmp_path / "a.svg")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-p", "a=2.4"], "a = 2.4 is not on the grid. The nearest values are 2 and 3"),
        (["-p", "a=1,2"], "one value of a"),
        (["-p", "aa=1"], "Did you mean `a`"),
        (["--kind", "diagramm"], "Did you mean `diagram`"),
        (["--kind", "diagram"], "a and b vary here. Fix 1 at a grid value, as in -p a=1"),
        (["--kind", "counts", "-p", "a=1", "-p", "b=0.3"], "none varies"),
        (["--kind", "counts", "-m", "u(0)"], "shows no measure"),
        (["-p", "a=1", "-m", "w(0)"], "`w`"),
        (["-m", "u(0)", "-m", "u(1)"], "one measure"),
        (["-p", "a=1", "--range", "2:1"], "LOW below HIGH"),
    ],
)
def test_a_mistake_leaves_the_old_file(folded, tmp_path, options, message):
    (tmp_path / "a.png").write_text("old")
    with pytest.raises(InputError, match=message):
        run("plot", folded, "--out", tmp_path / "a.png", *options)
    assert files_in(tmp_path) == {"a.png": b"old"}


@pytest.mark.parametrize(("command", "suffix"), [("plot", ".png"), ("export", ".csv"), ("report", ".html")])
def test_a_bad_destination_is_refused_before_the_store_is_read(tmp_path, command, suffix):
    store = tmp_path / "store"
    (tmp_path / f"folder{suffix}").mkdir()
    (tmp_path / "link").symlink_to(store)
    for out, message in [
        ("a.xlsx", "must end in"),
        (f"missing/a{suffix}", "folder does not exist"),
        (f"folder{suffix}", "is a folder"),
        ("x" * 300 + suffix, "Cannot write"),
        ("store", "into the store"),
        (f"link/a{suffix}", "into the store"),
    ]:
        with pytest.raises(InputError, match=message):
            run(command, store, "--out", tmp_path / out)


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "a.png").write_text("old")
    with (
        pytest.raises(RunError, match="No space"),
        Destination(str(tmp_path / "a.png"), PICTURES).open() as file,
    ):
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert files_in(tmp_path) == {"a.png": b"old"}


def test_solve_draws_what_it_finds_and_checks_the_path_first(tmp_path):
    run("solve", "bratu", "--effort", 0.05, "--plot", tmp_path / "a.svg")
    assert {"bratu at λ = 1", "0.14054, stable", "4.0915, index 1"} <= set(texts_in(tmp_path / "a.svg"))
    with pytest.raises(InputError, match="must end in"):
        run("solve", "no such problem", "--plot", tmp_path / "a.doc")


@pytest.mark.parametrize("results", ["run.zarr", 3, [1]])
def test_only_results_can_be_drawn(results):
    with pytest.raises(InputError, match="an atlas or solutions"):
        plot(results)


def test_the_callers_matplotlib_is_left_alone(folded):
    script = """
import sys, matplotlib, matplotlib.figure, contdefl
before = dict(matplotlib.rcParams)
atlas = contdefl.open_atlas(sys.argv[1])
for parameters in ({}, {"a": 3}, {"a": 3, "b": 0.3}):
    contdefl.plot(atlas, parameters=parameters, ax=matplotlib.figure.Figure().subplots())
assert dict(matplotlib.rcParams) == before and "matplotlib.pyplot" not in sys.modules
assert contdefl.plot(atlas).figure is sys.modules["matplotlib.pyplot"].gcf()
"""
    command = [sys.executable, "-W", "error", "-c", script, path_of(folded)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"MPLBACKEND": "agg"})
    assert done.returncode == 0, done.stderr
