"""What each type of event does to the state."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from stopwise.planning import events
from stopwise.planning.calendar import Window
from stopwise.planning.state.clock import Clock, unexpired
from stopwise.planning.state.model import Finding
from stopwise.planning.values import HOUR, after

_LONGEST_BREAK = timedelta(days=31)


def apply(clock: Clock, event: events.Event) -> None:
    """Events about a component that has since been retired change nothing."""
    name = getattr(event, "component", None)
    if name is None or name in clock.state.components:
        _EFFECTS[event.type](clock, event)  # type: ignore[operator]


def _failure(clock: Clock, event: events.Failure) -> None:
    name = event.component
    component = clock.component(name)
    watched = component.ageing and component.age is not None
    clock.put(name, replace(component, failures=component.failures + watched))
    usually = clock.system.by_id[name].on_failure == "replace"
    if usually if event.replaced is None else event.replaced:
        _renew(clock, name, event.when, level=None)
    if event.until and event.until > clock.state.time:
        _take_down(clock, name, event.until)
        if outage := _outage_end(clock):
            _add_opportunity(clock, Window(start=clock.state.time, end=outage, name=name))


def _outage_end(clock: Clock) -> datetime | None:
    """Until when the components that are down now keep the whole system down."""
    if clock.system.method in ("multistate", "production"):
        return None  # their systems lose capacity, and have no cut sets
    down = {n: c.down_until for n, c in clock.state.components.items() if c.down_until}
    cuts = (cut for cut in clock.system.cuts.sets if cut <= down.keys())
    return max((min(down[name] for name in cut) for cut in cuts), default=None)


def _done(clock: Clock, event: events.Done) -> None:
    names = [name for name in event.components if name in clock.state.components]
    end = event.end or event.when
    for name in names:
        _renew(clock, name, end, event.levels.get(name, event.level))
    if end <= clock.state.time:
        return
    for name in names:
        _take_down(clock, name, end)
    if _outage_end(clock):
        start = clock.state.time
        lost = [
            Window(start=start + opens * HOUR, end=start + closes * HOUR)
            for opens, closes in clock.producing(start, end)
            if closes - opens > 1e-6
        ]
        clock.update(shutdowns=(*clock.state.shutdowns, *lost))


def _renew(clock: Clock, name: str, time: datetime, level: str | None) -> None:
    """Work of a level counts as every lighter level too; a replacement, as all of them."""
    listed, component = clock.system.by_id[name], clock.component(name)
    levels = [each.name for each in listed.levels]
    done = levels[: levels.index(level) + 1] if level in levels else levels
    kept = listed.levels[len(done) - 1].age_kept if level in levels else 0.0
    age = 0.0 if kept == 0 else None if component.age is None else component.age * kept
    renewed = replace(
        component,
        age=age,
        ageing=True,
        finding=None,
        last_done=time,
        last_done_by_level=component.last_done_by_level | dict.fromkeys(done, time),
        past_exposure=component.exposure(listed),
        watched_from=age,
    )
    clock.put(name, renewed)
    pins = clock.state.pins
    # Light work does not settle a pin on heavier work.
    if any(name in pin.components and pin.levels.get(name) in (None, *done) for pin in pins):
        clock.update(pins=_without(pins, [name]))


def _take_down(clock: Clock, name: str, until: datetime) -> None:
    component = clock.component(name)
    clock.put(name, replace(component, down_until=max(until, component.down_until or until)))
    clock.wake(until, name)


def _add_opportunity(clock: Clock, window: Window) -> None:
    clock.update(opportunities=(*unexpired(clock.state.opportunities, clock.state.time), window))


def _opportunity(clock: Clock, event: events.Opportunity) -> None:
    _add_opportunity(clock, Window(start=event.start, end=event.end))


def _blackout(clock: Clock, event: events.Blackout) -> None:
    window = Window(start=event.start, end=event.end)
    clock.update(blackouts=(*unexpired(clock.state.blackouts, clock.state.time), window))


def _crew(clock: Clock, event: events.CrewChange) -> None:
    kept = (
        change
        for change in clock.state.crew
        if change.trade != event.trade or not event.supersedes(change, clock.state.time)
    )
    clock.update(crew=(*kept, event))


def _limit(clock: Clock, event: events.Limit) -> None:
    kept = (old for old in clock.state.limits if (old.start, old.end) != (event.start, event.end))
    clock.update(limits=(*kept, event))


def _meter(clock: Clock, event: events.Meter) -> None:
    if event.component is None:
        clock.update(odometer=clock.state.odometer.read(event))
    else:
        component = clock.component(event.component)
        read = component.measured(component.odometer.read(event), component.synced)
        clock.put(event.component, read)


def _running(clock: Clock, event: events.Running) -> None:
    if event.component is not None:
        clock.put(event.component, replace(clock.component(event.component), running=event.running))
        return
    now, system = clock.state.time, clock.system
    overtime = None
    if event.running and (system.calendar.production or system.calendar.holidays):
        coming = system.calendar.production_hours(system.zone, now, now + _LONGEST_BREAK)
        overtime = after(now, coming.starts[0]) if coming else None
    clock.update(running=event.running, overtime_until=overtime)


def _condition(clock: Clock, event: events.Condition) -> None:
    component = clock.component(event.component)
    finding = Finding(event.when, component.age, event.state, event.remaining_life)
    clock.put(event.component, replace(component, finding=finding))


def _demand(clock: Clock, event: events.Demand) -> None:
    clock.update(demand=clock.state.demand.told(clock.system, event))


def _pin(clock: Clock, event: events.Pin) -> None:
    """A component has one pin at a time: a new one takes it out of the old."""
    names = tuple(name for name in event.components if name in clock.state.components)
    new = [event.model_copy(update={"components": names})] if names else []
    clock.update(pins=(*_without(clock.state.pins, names), *new))


def _without(pins: Iterable[events.Pin], names: Iterable[str]) -> tuple[events.Pin, ...]:
    gone = set(names)
    trimmed = (
        pin.model_copy(update={"components": tuple(c for c in pin.components if c not in gone)})
        for pin in pins
    )
    return tuple(pin for pin in trimmed if pin.components)


_EFFECTS = {
    "failure": _failure,
    "done": _done,
    "crew": _crew,
    "opportunity": _opportunity,
    "blackout": _blackout,
    "limit": _limit,
    "meter": _meter,
    "running": _running,
    "condition": _condition,
    "demand": _demand,
    "pin": _pin,
}
