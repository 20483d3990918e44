"""What the commands that show a store have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from contdefl.errors import InputError

if TYPE_CHECKING:
    from contdefl.analysis.atlas import Atlas

Slice = Annotated[
    list[str] | None,
    Option(
        "--parameter", "-p", metavar="NAME=VALUE", help="Fix a swept parameter at one of its grid values."
    ),
]


def slice_values(atlas: Atlas, assignments: list[str] | None) -> dict[str, object]:
    from contdefl.problem.assignments import parse_assignments

    values = parse_assignments(atlas.problem, assignments) if assignments else {}
    for name, value in values.items():
        if not isinstance(value, float):
            raise InputError(f"-p takes one value of {name} here. To keep all its values, leave it out.")
    return dict(values)
