"""`stopwise init`: a first system, as an example or from a register and a history."""

import shlex
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import Field

from stopwise.adapters.tables.options import TableOptions
from stopwise.daemon.cli import history_options as history
from stopwise.daemon.cli import table_options as reading
from stopwise.planning.faults import Fault, InputError
from stopwise.planning.values import Amount, Headcount, Hours, Model, PositiveHours

if TYPE_CHECKING:
    from stopwise.adapters.system_file.starter import Starter

# From older records, a plan that starts today would find everything overdue.
_STALE = timedelta(days=60)


def _value(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Values that the tables lack")


Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write the system in.")]
History = Annotated[
    list[Path] | None,
    typer.Option("--history", metavar="TABLE", help="Work orders, with their order types."),
]
Assets = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ID", help="Plan only this asset, though all are fitted. Can be repeated."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the files that are there.")]


class _Stated(Model):
    shape: float | None = Field(None, ge=0.05, le=30)
    mean_life: PositiveHours | None = None
    preventive_cost: Amount | None = None
    repair_cost: Amount | None = None
    duration: Hours | None = None
    setup: Amount | None = None
    downtime_per_hour: Amount | None = None
    crew: Headcount | None = None


def command(
    folder: Folder,
    orders: History = None,
    asset: Assets = None,
    force: Force = False,
    register: history.Register = None,
    failure_type: history.FailureTypes = None,
    renewal_type: history.RenewalTypes = None,
    failures: history.Failures = None,
    renewals: history.Renewals = None,
    on_failure: history.OnFailure = None,
    by: history.By = None,
    start: history.From = None,
    until: history.Until = None,
    merge_within: history.MergeWithin = None,
    timezone: history.Timezone = None,
    mean_life: Annotated[str | None, _value("HOURS", "An estimate of the time to failure.")] = None,
    shape: Annotated[float | None, _value("N", "An estimate: 1 is no wear, 3 is marked.")] = None,
    preventive_cost: Annotated[float | None, _value("COST", "Of one preventive job.")] = None,
    repair_cost: Annotated[float | None, _value("COST", "Of one failure.")] = None,
    duration: Annotated[str | None, _value("HOURS", "Of one preventive job.")] = None,
    setup: Annotated[float | None, _value("COST", "Of each stop.")] = None,
    downtime_per_hour: Annotated[float | None, _value("COST", "Of lost production.")] = None,
    crew: Annotated[int | None, _value("N", "The people who work in a stop.")] = None,
    column: reading.Columns = None,
    ignore: reading.Ignore = None,
    sheet: reading.Sheet = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    dates: reading.Dates = None,
) -> None:
    """Write a commented system file: an example, or one from your register and work orders."""
    from stopwise.adapters.system_file.starter import check_folder
    from stopwise.adapters.tables.assets import REGISTER_COLUMNS
    from stopwise.adapters.tables.orders import ORDER_COLUMNS, WORK_COLUMNS
    from stopwise.planning.component import ANY_TRADE

    histories = [*(orders or ()), *(failures or ()), *(renewals or ())]
    check_folder(folder, force, [*histories, *([register] if register else [])])
    known = (*REGISTER_COLUMNS, *ORDER_COLUMNS, *WORK_COLUMNS)
    table = reading.table_options(known, column, ignore, sheet, encoding, decimal, dates)
    values = {
        "shape": shape,
        "mean_life": mean_life,
        "preventive_cost": preventive_cost,
        "repair_cost": repair_cost,
        "duration": duration,
        "setup": setup,
        "downtime_per_hour": downtime_per_hour,
        "crew": crew,
    }
    stated = history.from_options(_Stated, values).model_dump(exclude_none=True)
    on_orders = {
        "failure_type": failure_type,
        "renewal_type": renewal_type,
        "failures": failures,
        "renewals": renewals,
        "by": by,
        "from": start,
        "until": until,
        "merge_within": merge_within,
    }
    options = on_orders | {"register": register, "on_failure": on_failure, "timezone": timezone}
    if not histories:
        history.refuse_unused(on_orders, "this needs work orders; give --history")
    if register or histories:
        starter = _from_records(orders, table, options, asset or [], stated)
    else:
        unused = {"asset": asset, "on_failure": on_failure, "column": column, "ignore": ignore}
        unused |= table.model_dump(exclude={"columns", "ignore"})
        history.refuse_unused(unused, "this needs a table; give --register or --history")
        starter = _example(stated, history.zone_named(timezone).key)
    if starter.trades.keys() - {ANY_TRADE}:
        history.refuse_unused({"crew": crew}, "the register names trades; list them in the file")
    _write(folder, starter)


def _example(stated: dict[str, Any], timezone: str) -> "Starter":
    from stopwise.adapters.system_file.starter import EXAMPLE_COMPONENTS, EXAMPLE_SETTINGS, Starter
    from stopwise.adapters.terminal.console import show

    show("The components are invented: put your own in their place.")
    rows = [{key: row[key] for key in row if key not in stated} for row in EXAMPLE_COMPONENTS]
    return Starter(rows, EXAMPLE_SETTINGS | stated, timezone)


def _from_records(
    orders: list[Path] | None,
    table: TableOptions,
    options: dict[str, Any],
    assets: list[str],
    stated: dict[str, Any],
) -> "Starter":
    from stopwise.adapters.system_file.starter import Starter
    from stopwise.adapters.tables.orders import ORDER_COLUMNS, WORK_COLUMNS
    from stopwise.adapters.tables.records import read_records
    from stopwise.adapters.terminal.console import tell
    from stopwise.adapters.terminal.fits import show_components, show_fits
    from stopwise.planning.fitting.draft import draft, of_assets

    how, choices = history.history_reading(orders, table, options)
    with history.reading_tables():
        records = read_records(how, (*ORDER_COLUMNS, *WORK_COLUMNS))
    for notice in records.notices:
        tell(notice)
    as_of = records.end or datetime.now(UTC).replace(second=0, microsecond=0)
    try:
        candidates = of_assets(records.candidates, assets) if assets else records.candidates
    except InputError as error:
        raise InputError(*(Fault("--asset", fault.message) for fault in error.faults)) from None
    drafted = draft(candidates, records.tracks, choices.by, stated, as_of)
    if drafted.fits:
        show_fits([each.fit for each in drafted.fits], "hours")
    show_components(drafted.components, how.zone)
    return Starter([each.keys for each in drafted.components], stated, str(how.zone), as_of)


def _write(folder: Path, starter: "Starter") -> None:
    from stopwise.adapters.system_file.load import load_system
    from stopwise.adapters.system_file.starter import COMPONENTS_FILE, write_starter
    from stopwise.adapters.terminal.console import show
    from stopwise.adapters.terminal.fits import show_needs

    path = write_starter(folder, starter)
    if needs := starter.needs:
        show_needs(needs, len(starter.components))
    show("", f"Wrote {path} and {folder / COMPONENTS_FILE}.")
    zone = load_system(path).zone
    next_step = f"stopwise plan {shlex.quote(str(path))}"
    if starter.as_of and datetime.now(UTC) - starter.as_of > _STALE:
        show("The records end long ago, so plan from their end, or add the work done since.")
        next_step += f" --at {starter.as_of.astimezone(zone):%Y-%m-%dT%H:%M:%S}"
    show(f"Next: {next_step}")
