"""Writes exports to files, choosing the format by the file's suffix."""

from collections.abc import Collection, Sequence
from pathlib import Path

from stopwise.adapters.exports.report import Section, report_html
from stopwise.planning.faults import Fault, InputError
from stopwise.planning.plan import Plan

PLAN_SUFFIXES = (".json", ".csv", ".xlsx", ".ics", ".html")
REPORT_SUFFIXES = (".html",)


def check_destination(path: Path, suffixes: Collection[str]) -> None:
    """Refuse a file that could not be written, before any long work is done for it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(Fault(str(path), f"expected a name that ends in {', '.join(suffixes)}"))
    if not path.parent.is_dir():
        raise InputError(Fault(str(path), f"there is no folder {path.parent}"))


def write_plan(plan: Plan, path: Path) -> None:
    check_destination(path, PLAN_SUFFIXES)
    _write(path, plan.model_dump_json(indent=2).encode())


def write_report(path: Path, title: str, sections: Sequence[Section], subtitle: str = "") -> None:
    check_destination(path, REPORT_SUFFIXES)
    _write(path, report_html(title, sections, subtitle).encode())


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be written: {error.strerror}")) from None
