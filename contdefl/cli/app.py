"""The `contdefl` command: its subcommands."""

from typing import Annotated

import typer

from contdefl import __version__
from contdefl.cli.exits import run_command
from contdefl.cli.export import export
from contdefl.cli.info import info
from contdefl.cli.plot import plot
from contdefl.cli.problems import problems
from contdefl.cli.report import report
from contdefl.cli.resume import resume
from contdefl.cli.solve import solve
from contdefl.cli.stop import stop
from contdefl.cli.sweep import sweep

# Plain help starts in a third of the time that rich's takes.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (problems, solve, sweep, resume, stop, info, export, plot, report):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"contdefl {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Map the solutions of a nonlinear boundary-value problem across its parameters."""


def main() -> None:
    run_command(lambda: app(prog_name="contdefl"))
