"""The `ccaa-opt` program. Command modules import their work late, so that it starts quickly."""

import importlib
import sys
import warnings
from typing import Annotated

import typer

from ccaa_opt.cli.console import BAD_INPUT, INTERRUPTED, complain, escape_unprintable, show_warning
from ccaa_opt.errors import InputError, SolverError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("ccaa-opt", version("ccaa-opt"))
        raise typer.Exit


@app.callback()
def program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Design antenna arrays with low sidelobes.

    Exit status: 0 done, 1 a limit or check is not met, 2 bad input, 130 interrupted.
    """


COMMANDS = (
    "init",
    "app",
    "solve",
    "analyze",
    "codebook",
    "pareto",
    "compare",
    "suites",
    "reproduce",
    "tolerance",
    "sweep",
    "export",
    "report",
    "schema",
    "solvers",
    "check-plugin",
)
for _name in COMMANDS:
    app.command(_name)(importlib.import_module(f"ccaa_opt.cli.{_name.replace('-', '_')}").command)


def main() -> None:
    """Run the program, and turn the errors that a user can mend into a message."""
    escape_unprintable()
    warnings.showwarning = show_warning
    try:
        app(prog_name="ccaa-opt")
    except (InputError, SolverError) as error:
        complain(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        complain(f"Error: {where}{error.strerror or error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain(
            "Error: This job is over the limit of the available memory. Use a smaller array or "
            "population, or one cut as the region."
        )
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
