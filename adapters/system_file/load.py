"""Reads a system file and the tables that it names."""

import csv
import tomllib
from pathlib import Path
from zoneinfo import ZoneInfo

from stopwise.planning.checks import system_faults
from stopwise.planning.faults import InputError
from stopwise.planning.system import System
from stopwise.planning.validation import validated


def load_system(path: str | Path) -> System:
    """The system in a file, or an `InputError` with every fault in it."""
    path = Path(path)
    data = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    rows = data.pop("component", [])
    if "components" in data:
        with (path.parent / data["components"]).open(newline="") as file:
            rows = [{k: v for k, v in row.items() if v} for row in csv.DictReader(file)]
    defaults = data.pop("defaults", {})
    data["components"] = [defaults | row for row in rows]
    system = validated(System, data, ZoneInfo(data.get("timezone", "UTC")))
    if faults := system_faults(system):
        raise InputError(*faults)
    return system
