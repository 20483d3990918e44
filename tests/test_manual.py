"""The manual: its snippets run and give the figures that it states, and its site works offline."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest

import contdefl
from docs.tools import python_reference
from docs.tools.snippets import BLOCK, PAGES, ROOT, run_page
from tests.views.test_report_in_browser import browser  # noqa: F401

README, *MANUAL = (page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8")))


@pytest.fixture(scope="module")
def after_the_readme(tmp_path_factory):
    folder = tmp_path_factory.mktemp("readme")
    run_page(README, folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.stem)
def test_the_snippets_give_the_stated_figures(page, tmp_path, request):
    if "channel.zarr" in page.read_text(encoding="utf-8"):
        shutil.copytree(
            request.getfixturevalue("after_the_readme") / "channel.zarr", tmp_path / "channel.zarr"
        )
    run_page(page, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprint(1.2345)  # 1.2346\n```",
        "It is **2.5001**.\n\n```sh\necho 2.5\n```",
        "```sh\nfalse\n```",
    ],
)
def test_a_wrong_page_fails(tmp_path, text):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(AssertionError):
        run_page(tmp_path / "page.md", tmp_path)


def test_every_file_of_the_gallery_loads_and_is_shown():
    page = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    for path in (ROOT / "examples/gallery").iterdir():
        assert contdefl.load_problem(path).description
        assert re.search(rf"contdefl \w+ examples/gallery/{path.name}", page)


def test_every_picture_is_shown():
    shown = {
        name for page in PAGES for name in re.findall(r"images/([\w.-]+)", page.read_text(encoding="utf-8"))
    }
    assert shown == {path.name for path in (ROOT / "docs/images").iterdir()}


def test_the_python_reference_is_current_and_whole():
    text = python_reference.text()
    assert python_reference.PAGE.read_text(encoding="utf-8") == text, "run `make docs`"
    assert [name for name in contdefl.__all__ if f"`{name}`" not in text] == []


def test_the_citation_has_the_packages_version():
    assert f"version: {contdefl.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_each_extra_that_the_manual_names_exists():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    table = (
        (ROOT / "docs/reference.md")
        .read_text(encoding="utf-8")
        .partition("| extra |")[2]
        .partition("\n\n")[0]
    )
    assert set(re.findall(r"`(\w+)`", table)) == extras.keys() - {"test", "lint", "docs", "bench"}


@pytest.mark.slow
def test_the_site_works_offline(tmp_path, browser):  # noqa: F811
    pytest.importorskip("sphinx", reason="the site needs the extra `docs`")
    subprocess.run([sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "docs", tmp_path], check=True)
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.on("pageerror", complaints.append)
    page.on("requestfailed", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "index.html").as_uri())
    page.locator(".sidebar-tree").get_by_text("Tutorial").click()
    assert page.locator("math[display=block] mfrac").bounding_box()["height"] > 25
    page.locator(".sidebar-search").fill("Bogdanov")
    page.keyboard.press("Enter")
    page.locator("ul.search").get_by_text("Reading a sweep").first.wait_for()
    assert not complaints
    assert all(url.startswith(("file:", "data:")) for url in requests)
