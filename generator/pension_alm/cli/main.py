"""The pension-alm command. Exit codes: 0 done, 1 no result or a failed audit, 2 bad input."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from pension_alm.cli.process import own_process
from pension_alm.cli.terminal import note
from pension_alm.errors import InputError, PensionAlmError

# Each command is the function of that name in this module of the package.
_COMMANDS = {
    "solve": "solve",
    "generate": "solve",
    "init": "files",
    "run": "files",
    "verify": "files",
    "doctor": "files",
    "calibrate": "calibrate",
    "assess": "assess",
    "study": "studies",
    "backtest": "backtest",
    "export": "backtest",
    "reproduce": "studies",
}


def application(first_word: str = "") -> typer.Typer:
    """The command line. If its first word names a command, the others are not loaded."""
    app = typer.Typer(
        help="Pension asset-liability management by multistage stochastic programming.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in [first_word] if first_word in _COMMANDS else _COMMANDS:
        app.command()(getattr(import_module(f"pension_alm.cli.{_COMMANDS[name]}"), name))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print("pension-alm", version("pension-alm"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its code."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        application(*arguments[:1])(arguments, prog_name="pension-alm")
    except PensionAlmError as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:  # A job that has a tree says so itself, with the tree's size.
        note("Error: There is not enough memory for these inputs.")
        sys.exit(1)
    except OSError as error:  # Such as a full disk, or a name that is too long.
        note(f"Error: {error}")
        sys.exit(2)


def script() -> None:
    """`main`, for a process that does nothing else."""
    with own_process():
        main()
