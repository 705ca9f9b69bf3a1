"""`stopwise check`: every fault in a system file, in one run."""

from pathlib import Path
from typing import Annotated

import typer

from stopwise.planning.faults import Fault, InputError
from stopwise.planning.wording import counted, listing

Systems = Annotated[
    list[Path],
    typer.Argument(metavar="SYSTEM", help="System files, or folders of them."),
]


def command(systems: Systems) -> None:
    """List every fault in a system file and its tables."""
    faults: list[Fault] = []
    for given in systems:
        files = sorted(given.glob("*.toml")) if given.is_dir() else [given]
        if not files:
            faults.append(Fault(str(given), "this folder holds no system file, named *.toml"))
        for path in files:
            try:
                _check(path)
            except InputError as error:
                faults += error.faults
    if faults:
        raise InputError(*faults)


def _check(path: Path) -> None:
    from stopwise.adapters.system_file.load import read_system_file
    from stopwise.adapters.terminal.console import show, tell

    file = read_system_file(path)
    system = file.system
    tell(*file.tables, *file.notices)
    if ageless := [component.id for component in system.components if component.age is None]:
        tell(f"{path}: no age is given for {listing(ageless, 20)}")
    mappings = f", {counted(len(file.mappings), 'mapping')}" if file.mappings else ""
    show(f"{path}: no faults ({counted(len(system.components), 'component')}{mappings})")
