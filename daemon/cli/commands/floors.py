"""`stopwise floors`: what each reliability floor costs."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from stopwise.daemon.cli import options
from stopwise.daemon.cli import table_options as tables


def command(
    system: options.SystemFile,
    floors: Annotated[
        list[float] | None,
        Argument(metavar="[FLOOR]...", help="Default: the file's floor, and two on each side."),
    ] = None,
    schedule: Annotated[
        Path | None,
        Option(metavar="FILE", help="The schedule in use today, as `evaluate` reads it."),
    ] = None,
    at: options.At = None,
    crew: options.Crew = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    effort: options.Effort = None,
    as_json: options.AsJson = False,
    columns: tables.Columns = None,
    ignore: tables.Ignore = None,
    sheet: tables.Sheet = None,
    encoding: tables.Encoding = None,
    decimal: tables.Decimal = None,
    dates: tables.Dates = None,
) -> None:
    """Show what each reliability floor costs, beside the schedule in use (multistate only)."""
    from stopwise.adapters.schedule_file import COLUMNS, read_schedule
    from stopwise.adapters.terminal.console import show, show_json, tell
    from stopwise.adapters.terminal.floors import floors_text
    from stopwise.daemon.cli.overrides import request_from
    from stopwise.daemon.cli.working import working
    from stopwise.planning.faults import Fault, InputError
    from stopwise.planning.multistate.floors import compare_floors

    request = request_from(system, at, crew=crew, time_limit=time_limit, seed=seed, effort=effort)
    entries = None
    if schedule is not None:
        reading = tables.table_options(COLUMNS, columns, ignore, sheet, encoding, decimal, dates)
        entries, notices = read_schedule(schedule, request, reading)
        for notice in notices:
            tell(notice)
    elif any((columns, ignore, sheet, encoding, decimal, dates)):
        raise InputError(Fault("--schedule", "the options for reading a table need this file"))
    with working(request) as request:
        result = compare_floors(request, floors or (), entries)
    if as_json:
        show_json(result)
    else:
        show(*floors_text(result))
    if result.status == "infeasible":
        raise Exit(options.NO_PLAN)
