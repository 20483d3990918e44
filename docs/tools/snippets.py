"""Runs the snippets of a page of the manual, in order, and holds them to the figures that the page states.

| a block of | is |
|---|---|
| sh, python | run; a page's Python blocks follow each other in one script |
| anything else, whose first line is a comment with a file's name | saved under that name |
| toml, without a name | loaded as a problem |
| text | a part of the output |

Each figure of four digits or more, in bold, in a snippet's comment or in a block of text, must be in the
output of its section. A comment above a block may say that it is `tested in` another file, or `needs` a
program.
"""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"(?:^<!-- (?P<note>.*) -->\n)?^```(?P<language>\w*)\n(?P<code>(?s:.*?))^```$", re.MULTILINE
)
_NUMBER = re.compile(r"(?<![\w.])-?\d+\.\d+(?:[eE][-+]?\d+)?")
_FILE_NAME = re.compile(r"[#!] (\w+\.\w+)\n")
_SECTION = "=== section"


def run_page(page: Path, folder: Path, programs: Path = Path(sys.executable).parent) -> None:
    """`programs` holds the python and the contdefl to use."""
    if not (folder / "examples").exists():
        shutil.copytree(ROOT / "examples", folder / "examples")
    sections = re.split(r"^## ", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    outputs, script = [""] * len(sections), ""
    for number, section in enumerate(sections):
        script += f"print({_SECTION!r})\n"
        for note, language, code in BLOCK.findall(section):
            if note.startswith("tested in "):
                assert (ROOT / note.split()[-1]).exists(), note
            elif note.startswith("needs ") and not shutil.which(note.split()[-1]):
                continue
            elif language == "sh":
                outputs[number] += _output(["bash", "-ec", code], folder, programs)
            elif language == "python":
                script += code
            elif name := _FILE_NAME.match(code):
                (folder / name[1]).write_text(code, encoding="utf-8")
            elif language == "toml":
                script += f"import contdefl; contdefl.Problem.from_text({code!r})\n"
            else:
                assert language == "text", f"{page.name} has a block that is not run:\n{code}"
    (folder / "page.py").write_text(script, encoding="utf-8")
    printed = _output([str(programs / "python"), "page.py"], folder, programs).split(_SECTION)[1:]
    for section, commands, python in zip(sections, outputs, printed, strict=True):
        _check_figures(section, commands + python)


def _output(command: list[str], folder: Path, programs: Path) -> str:
    settings = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0 and "Warning:" not in done.stderr, (
        f"{command[-1]}\n{done.stdout}{done.stderr}"
    )
    return done.stdout


def _check_figures(section: str, output: str) -> None:
    stated = re.findall(r"\*\*(.*?)\*\*", BLOCK.sub("", section))
    for note, language, code in BLOCK.findall(section):
        if not note.startswith("needs ") or shutil.which(note.split()[-1]):
            stated += [code] if language == "text" else re.findall(r"  # .*", code)
    printed = list(map(float, _NUMBER.findall(output)))
    for figure in map(Decimal, _NUMBER.findall("\n".join(stated))):
        _, digits, last_place = figure.as_tuple()
        is_there = any(abs(each - float(figure)) <= 0.6 * 10.0 ** int(last_place) for each in printed)
        assert is_there or len(digits) < 4, f"{figure} is not in this output:\n{output}"
