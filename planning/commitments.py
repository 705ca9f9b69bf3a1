"""What earlier plans and pins have promised, which a new plan must keep or answer for."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from stopwise.planning.events import Pin
from stopwise.planning.plan import Stop
from stopwise.planning.request import Request
from stopwise.planning.values import hours_between

Kind = Literal["in_progress", "overdue", "pinned", "frozen", "announced"]


@dataclass(frozen=True)
class Commitment:
    """Work that was promised for a date and has not been reported done.

    `in_progress` and `pinned` work stays; `overdue` work takes the next possible start;
    `frozen` work stays unless it cannot; `announced` work moves if that saves enough.
    """

    kind: Kind
    start: datetime
    levels: dict[str, str | None]
    """Its components, each with its level if it has one."""
    stop: Stop | None = None
    """The previous plan's stop, with the jobs that are still to do."""


def commitments(request: Request) -> list[Commitment]:
    """In order of date. A pin takes the place of its component's first announced job."""
    pinned = {name for pin in request.state.pins for name in pin.components}
    found = []
    for stop in open_stops(request):
        kind = _kind(request, stop)
        pins = [pin for pin in request.state.pins if pin.start in (stop.start, stop.due)]
        same = {name for pin in pins for name in pin.components}
        under_way = kind in ("in_progress", "overdue")
        jobs = tuple(
            job
            for job in stop.jobs
            if job.component not in pinned or (under_way and job.component in same)
        )
        pinned -= set(stop.components)
        if jobs:
            levels = {job.component: job.level for job in jobs}
            found.append(
                Commitment(kind, stop.start, levels, stop.model_copy(update={"jobs": jobs}))
            )
    begun = {name for c in found if c.kind in ("in_progress", "overdue") for name in c.levels}
    found += filter(None, (_of_pin(pin, begun) for pin in request.state.pins))
    return sorted(found, key=lambda commitment: commitment.start)


def open_stops(request: Request) -> list[Stop]:
    """The previous plan's stops, less the jobs that have been done or retired since.

    Work on a component settles its first job in that plan, however early or late it came.
    """
    previous = request.previous
    if previous is None:
        return []
    knew = {outlook.id: outlook.last_done for outlook in previous.components}
    components = request.state.components
    done = {
        name
        for name, component in components.items()
        if component.last_done
        and ((known := knew.get(name)) is None or component.last_done > known)
    }
    stops = []
    for stop in previous.stops:
        jobs = tuple(j for j in stop.jobs if j.component in components and j.component not in done)
        done -= set(stop.components)
        if jobs:
            stops.append(stop.model_copy(update={"jobs": jobs}))
    return stops


def _kind(request: Request, stop: Stop) -> Kind:
    ahead = hours_between(request.start, stop.start)
    if stop.state == "overdue" or (ahead < 0 and stop.end <= request.start):
        return "overdue"
    if ahead < 0:
        return "in_progress"
    return "frozen" if ahead < request.system.stability.frozen else "announced"


def _of_pin(pin: Pin, begun: set[str]) -> Commitment | None:
    levels = {name: pin.levels.get(name) for name in pin.components if name not in begun}
    return Commitment("pinned", pin.start, levels) if levels and pin.start else None
