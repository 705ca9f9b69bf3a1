"""From a system file and the options that override it to a request for a plan."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from stopwise.adapters.system_file.load import read_system_file
from stopwise.adapters.terminal.console import tell
from stopwise.planning.checks import system_faults
from stopwise.planning.crew_sizes import with_crew
from stopwise.planning.faults import Fault, InputError, suggestion
from stopwise.planning.request import Request
from stopwise.planning.state.fold import state_at
from stopwise.planning.system import Allowance, MethodName, Search, Staffing, System
from stopwise.planning.validation import validated
from stopwise.planning.values import Model, parse_instant
from stopwise.planning.wording import local


class _Choice(Model):
    method: MethodName


def request_from(
    path: Path,
    at: str | None = None,
    *,
    method: str | None = None,
    crew: Sequence[str] | None = None,
    max_downtime: str | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    effort: float | None = None,
    floor: float | None = None,
) -> Request:
    """A request with no events. With no `as_of` in the file, the ages are those at its start."""
    system = loaded = _load(path, method)
    for people in crew or ():
        with _blaming("--crew"):
            system = _staffed(system, people)
    if max_downtime is not None:
        with _blaming("--max-downtime"):
            allowance = validated(Allowance, {"max_downtime": max_downtime})
        system = system.replace(limits=system.limits.model_copy(update=dict(allowance)))
    for key, value in (("time_limit", time_limit), ("seed", seed), ("effort", effort)):
        if value is not None:
            with _blaming(f"--{key.replace('_', '-')}"):
                search = validated(Search, dict(system.search) | {key: value})
            system = system.replace(search=search)
    if floor is not None:
        with _blaming("--floor"):
            system = _with_floor(system, floor)
    if system is not loaded and (faults := system_faults(system)):
        raise InputError(*faults)
    start = _start(system, at)
    system = system.anchored(start)
    return Request(system, state_at(system, (), start))


def _load(path: Path, method: str | None) -> System:
    """The file is checked under the method that will run."""
    if method is not None:
        with _blaming("--method"):
            validated(_Choice, {"method": method})
    file = read_system_file(path, {"method": method} if method else None)
    for notice in file.notices:
        tell(notice)
    return file.system


def _with_floor(system: System, floor: float) -> System:
    if (settings := system.multistate) is None:
        raise InputError(Fault("", "only the multistate method has a reliability floor"))
    given = {key: getattr(settings, key) for key in settings.model_fields_set}
    changed = validated(type(settings), given | {"reliability_floor": floor})
    return system.replace(multistate=changed)


def _staffed(system: System, people: str) -> System:
    trade, _, size = (part.strip() for part in people.rpartition("="))
    trades = system.crew.trade_names
    if not trade and len(trades) > 1:
        example = f"{trades[0]}={size}"
        raise InputError(Fault("", f"say which trade, as in {example}: {', '.join(trades)}"))
    if trade and trade not in trades:
        raise InputError(Fault("", f"unknown trade {trade!r}{suggestion(trade, trades)}"))
    return with_crew(system, validated(Staffing, {"size": size}).size or 0, trade or None)


def _start(system: System, at: str | None) -> datetime:
    """`--at`, or now; but never before the ages were read, since they cannot be run backwards."""
    if at is None:
        now = datetime.now(UTC).replace(second=0, microsecond=0)
        return max(now, system.as_of or now)
    try:
        start = parse_instant(at, system.zone)
    except ValueError as error:
        raise InputError(Fault("--at", f"{error} (found {at[:60]!r})")) from None
    if system.as_of and start < system.as_of:
        read = local(system.as_of, system.zone)
        raise InputError(Fault("--at", f"the ages were read later, on {read}; start then or after"))
    return start


@contextmanager
def as_options(*parameters: str) -> Iterator[None]:
    """Name a fault in one of these parameters by the option that gave it."""
    flags = {name: f"--{name.replace('_', '-')}" for name in parameters}
    try:
        yield
    except InputError as error:
        faults = (replace(f, place=flags.get(f.place, f.place)) for f in error.faults)
        raise InputError(*faults) from None


@contextmanager
def _blaming(option: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(replace(fault, place=option) for fault in error.faults)) from None
