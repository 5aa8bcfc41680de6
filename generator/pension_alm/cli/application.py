"""The commands, put together as one command line."""

from importlib import import_module
from typing import Annotated

import typer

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
