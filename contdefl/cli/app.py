"""The `contdefl` command: its subcommands, and its exit statuses."""

import os
import sys
from typing import Annotated

import typer

from contdefl import __version__
from contdefl.cli.export import export
from contdefl.cli.info import info
from contdefl.cli.plot import plot
from contdefl.cli.problems import problems
from contdefl.cli.report import report
from contdefl.cli.solve import solve
from contdefl.cli.sweep import sweep
from contdefl.errors import ContdeflError, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

# Plain help starts in a third of the time that rich's takes.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (problems, solve, sweep, info, export, plot, report):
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
    """Map every solution of a nonlinear boundary-value problem across its parameters."""


def main() -> None:
    # The matrices are small: more BLAS threads only slow the start and fight the workers for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="contdefl")
    except ContdeflError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
