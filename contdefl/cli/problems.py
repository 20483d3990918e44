"""`contdefl problems`: list the built-in problems, or print one as a template."""

import tomllib
from typing import Annotated

import typer


def problems(
    name: Annotated[str | None, typer.Argument(help="Print this problem's file, to copy and edit.")] = None,
) -> None:
    """List the built-in problems, or print one as a template."""
    from contdefl.problem.names import unknown_name
    from contdefl.problem.text.catalogue import builtin_name, builtin_names, builtin_text

    if name is not None:
        if (known := builtin_name(name)) is None:
            raise unknown_name("built-in problem", name, builtin_names())
        typer.echo(builtin_text(known), nl=False)
        return
    files = [tomllib.loads(builtin_text(known)) for known in builtin_names()]
    width = max(len(keys["name"]) for keys in files) + 2
    for keys in files:
        defaults = ", ".join(
            f"{parameter} = {value}" for parameter, value in keys.get("parameters", {}).items()
        )
        typer.echo(f"{keys['name']:<{width}}{keys['description']}")
        for line in filter(None, [*keys["equations"], defaults]):
            typer.echo(f"{'':<{width}}  {line}")
