"""The options of every command that reads a user's table."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

from stopwise.adapters.tables.columns import Column
from stopwise.adapters.tables.options import TableOptions
from stopwise.planning.faults import Fault, InputError, suggestion
from stopwise.planning.validation import validated


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading tables")


Columns = Annotated[
    list[str] | None,
    _option("--column", "NAME=HEADING", "Read a column from this heading. Can be repeated."),
]
Ignore = Annotated[
    list[str] | None, _option("--ignore", "HEADING", "Leave a column unread. Can be repeated.")
]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "A code page, such as cp1251.")]
Decimal = Annotated[str | None, _option("--decimal", "MARK", "point or comma.")]
Dates = Annotated[str | None, _option("--dates", "ORDER", "day-first, month-first or year-first.")]


def table_options(
    known: Iterable[Column],
    columns: Sequence[str] | None,
    ignore: Sequence[str] | None,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    dates: str | None,
) -> TableOptions:
    names = {column.name for column in known}
    mapped = {}
    for pair in columns or ():
        name, _, heading = (part.strip() for part in pair.partition("="))
        if not heading:
            raise InputError(Fault("--column", f"expected NAME=HEADING (found {pair!r})"))
        if name not in names:
            raise InputError(Fault("--column", f"unknown name {name!r}{suggestion(name, names)}"))
        mapped[name] = heading
    given = {"sheet": sheet, "encoding": encoding, "decimal": decimal, "dates": dates}
    try:
        return validated(TableOptions, given | {"columns": mapped, "ignore": ignore or ()})
    except InputError as error:
        raise InputError(*(Fault(f"--{f.place}", f.message) for f in error.faults)) from None
