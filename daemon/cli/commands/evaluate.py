"""`stopwise evaluate`: price a user's own schedule."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit

from stopwise.daemon.cli import options
from stopwise.daemon.cli import table_options as tables


def command(
    system: options.SystemFile,
    schedule: Annotated[
        Path,
        Argument(metavar="SCHEDULE", help="A table of components, with dates or intervals."),
    ],
    at: options.At = None,
    method: options.Method = None,
    crew: options.Crew = None,
    max_downtime: options.MaxDowntime = None,
    floor: options.Floor = None,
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
    """Price your own schedule beside the optimised one, and list the limits that it breaks."""
    from stopwise.adapters.schedule_file import COLUMNS, read_schedule
    from stopwise.adapters.terminal.comparisons import evaluation_text
    from stopwise.adapters.terminal.console import show, show_json, tell
    from stopwise.daemon.cli.overrides import request_from
    from stopwise.daemon.cli.working import working
    from stopwise.planning.schedules import evaluate

    reading = tables.table_options(COLUMNS, columns, ignore, sheet, encoding, decimal, dates)
    request = request_from(
        system,
        at,
        method=method,
        crew=crew,
        max_downtime=max_downtime,
        floor=floor,
        time_limit=time_limit,
        seed=seed,
        effort=effort,
    )
    entries, notices = read_schedule(schedule, request, reading)
    for notice in notices:
        tell(notice)
    with working(request) as request:
        result = evaluate(request, entries)
    if as_json:
        show_json(result)
    else:
        show(*evaluation_text(result))
    if result.status == "infeasible":
        raise Exit(options.NO_PLAN)
