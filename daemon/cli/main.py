"""The entry point: gathers the commands, and turns a user's mistake into exit status 2."""

import pkgutil
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from stopwise.adapters.terminal.console import tell
from stopwise.daemon.cli import commands
from stopwise.daemon.cli.options import BAD_INPUT
from stopwise.planning.faults import InputError

_INTERRUPTED = 130

app = typer.Typer(
    help="Plan when to stop a plant, which jobs to group in each stop, and who does them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in pkgutil.iter_modules(commands.__path__):
    app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"stopwise {version('stopwise')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        app(prog_name="stopwise")
    except InputError as error:
        tell(str(error))
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
