"""The entry point: gathers the commands, and turns a user's mistake into exit status 2."""

import pkgutil
import sys
from importlib import import_module

import typer

from stopwise.daemon.cli import commands
from stopwise.planning.faults import InputError

app = typer.Typer(
    help="Plan when to stop a plant, which jobs to group in each stop, and who does them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for module in pkgutil.iter_modules(commands.__path__):
    app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
