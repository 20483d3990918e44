"""Writes docs/python.md from the docstrings, as Markdown that also reads well in the repository."""

import inspect
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import contdefl
from contdefl.analysis.branch import Branch
from contdefl.analysis.special_curves import SpecialCurve
from contdefl.search.report import GuessReport, SearchReport

PAGE = Path(__file__).parents[1] / "python.md"
_FUNCTIONS = ("solve", "sweep", "open_atlas", "load_problem", "plot", "report", "find_roots")
_CLASSES = (
    *(contdefl.Problem, contdefl.Solutions, contdefl.Solution, contdefl.Mode, SearchReport, GuessReport),
    *(contdefl.Atlas, Branch, SpecialCurve),
)
_ERRORS = (contdefl.ContdeflError, contdefl.InputError, contdefl.RunError, contdefl.StoreError)
# These serve the solver, and may change.
_INTERNAL = {
    "formula",
    "with_measures",
    "guesses",
    "margins",
    "requirements",
    "parameter_values",
    "on_guesses",
}
_INTRODUCTION = """# Python

<!-- Written from the docstrings by `make docs`. -->

These are the public names of `contdefl`, and the types that they return. Wherever a problem is wanted,
a built-in name or a path will do."""


def text() -> str:
    parts = [_INTRODUCTION]
    for name in _FUNCTIONS:
        function = getattr(contdefl, name)
        parts += [f"## `{name}`", f"`contdefl.{name}{_signature(function)}`", _doc(function)]
    for kind in _CLASSES:
        rows = list(_members(kind))
        parts += [f"## `{kind.__name__}`", _doc(kind)]
        parts += ["\n".join(["| member | gives |", "|---|---|", *rows])] * bool(rows)
    parts += ["## Errors", "\n".join(f"- `{kind.__name__}`: {_doc(kind)}" for kind in _ERRORS)]
    return "\n\n".join(parts) + "\n"


def _members(kind: type) -> Iterator[str]:
    ours = (each for each in kind.__mro__ if each.__module__.startswith("contdefl"))
    for name, member in (item for each in ours for item in vars(each).items()):
        is_value = isinstance(member, property | cached_property)
        is_public = (name == "__call__" or not name.startswith("_")) and name not in _INTERNAL
        if is_public and (is_value or callable(member)):
            assert _doc(member), f"{kind.__name__}.{name} has no docstring"
            shown = kind.__name__.lower() if name == "__call__" else name
            call = "" if is_value else _signature(getattr(kind, name))
            yield f"| `{shown}{call}` | {' '.join(_doc(member).split())} |"


def _signature(function: Any) -> str:
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(bare))


def _doc(member: Any) -> str:
    return inspect.cleandoc(member.__doc__ or "")


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
