"""The options with which `fit` and `init` read a history of work."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal
from zoneinfo import ZoneInfo

import typer
from pydantic import Field

from stopwise.adapters.tables.options import TableOptions
from stopwise.planning.faults import Fault, InputError
from stopwise.planning.validation import M, validated
from stopwise.planning.values import Hours, Instant, Model

if TYPE_CHECKING:
    from stopwise.adapters.tables.records import Reading

LAST_ORDER: Literal["last-order"] = "last-order"


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Work orders")


Register = Annotated[
    Path | None,
    _option("--register", "TABLE", "The assets, with their types and dates of installation."),
]
Failures = Annotated[
    list[Path] | None, _option("--failures", "TABLE", "A table in which every row is a failure.")
]
Renewals = Annotated[
    list[Path] | None,
    _option("--renewals", "TABLE", "A table in which every row makes a component new."),
]
FailureTypes = Annotated[
    list[str] | None, _option("--failure-type", "TYPES", "The order types that are failures.")
]
RenewalTypes = Annotated[
    list[str] | None,
    _option("--renewal-type", "TYPES", "The order types that make a component new."),
]
OnFailure = Annotated[
    str | None,
    _option("--on-failure", "WHAT", "repair (the default: the age runs on) or replace."),
]
From = Annotated[
    str | None,
    _option("--from", "TIME", "Failures are on record since then. Default: the first order."),
]
Until = Annotated[
    str | None,
    _option("--until", "TIME", f"Default: the last order; {LAST_ORDER} takes each asset's own."),
]
MergeWithin = Annotated[
    str | None,
    _option("--merge-within", "HOURS", "Orders this close on one component are one event."),
]
By = Annotated[
    str | None, _option("--by", "WHAT", "One fit for each type (the default), asset, or all.")
]
Timezone = Annotated[
    str | None, _option("--timezone", "ZONE", "Of the dates, as in Europe/Paris. Default: UTC.")
]


class HistoryChoices(Model):
    on_failure: Literal["repair", "replace"] = "repair"
    start: Instant | None = Field(None, alias="from")
    until: Instant | None = None
    merge_within: Hours = 0.0
    by: Literal["type", "asset", "all"] = "type"


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def from_options(model: type[M], options: Mapping[str, Any], zone: tzinfo = UTC) -> M:
    """A model of the options that were given, with faults that name them."""
    given = {key: value for key, value in options.items() if value is not None}
    try:
        return validated(model, given, zone)
    except InputError as error:
        raise InputError(*(Fault(flag(f.place), f.message) for f in error.faults)) from None


def zone_named(name: str | None) -> ZoneInfo:
    from stopwise.planning.system import System

    return from_options(System, {"name": "-", "components": (), "timezone": name}).zone


def refuse_unused(options: Mapping[str, Any], reason: str) -> None:
    if faults := [Fault(flag(key), reason) for key, value in options.items() if value]:
        raise InputError(*faults)


@contextmanager
def reading_tables() -> Iterator[None]:
    """Shows progress, and rests the cycle collector, which would sweep millions of rows in vain."""
    from stopwise.adapters.terminal.progress import shown_progress

    gc.disable()
    try:
        with shown_progress() as progress:
            progress("Reading the tables", 0.0)
            yield
    finally:
        gc.freeze()
        gc.enable()


def history_reading(
    orders: list[Path] | None, table: TableOptions, options: Mapping[str, Any]
) -> tuple["Reading", HistoryChoices]:
    """`options` holds this module's options under their flags' names, such as `failure_type`."""
    from stopwise.adapters.tables.orders import Sources
    from stopwise.adapters.tables.records import Reading

    zone = zone_named(options["timezone"])
    chosen = {key: options[key] for key in ("on_failure", "from", "until", "merge_within", "by")}
    by_asset = options["until"] == LAST_ORDER
    choices = from_options(HistoryChoices, chosen | ({"until": None} if by_asset else {}), zone)
    lists = (options[key] or () for key in ("failures", "renewals", "failure_type", "renewal_type"))
    reading = Reading(
        Sources(orders or (), *lists),
        table,
        options["register"],
        zone,
        replaced=choices.on_failure == "replace",
        start=choices.start,
        end=LAST_ORDER if by_asset else choices.until,
        merge_within=choices.merge_within,
    )
    return reading, choices
