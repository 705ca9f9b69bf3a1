"""Components as the grouping methods see them, at a plan's start."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

from stopwise.planning.component import Component
from stopwise.planning.crew.exact import Work
from stopwise.planning.crew.schedule import seconds
from stopwise.planning.grouping.individual import (
    Cycle,
    best_cycle,
    fresh_wear,
    own_stop_cost,
    present_wear,
)
from stopwise.planning.plan import Stop
from stopwise.planning.timeline import Timeline
from stopwise.planning.values import HOUR


@dataclass(frozen=True)
class Part:
    """Hours here are on the wall, from the plan's start, unless a cycle gives them."""

    component: Component
    critical: bool
    work: Work
    own_stop: float
    """What a stop for it alone costs."""
    alone: Cycle
    """Its long run if each job pays for a whole stop."""
    cycle: Cycle
    """The long run by which the method prices it: `alone`, or with only its share of a stop."""
    earliest: float
    deadline: float
    """By when its next stop must start."""

    @property
    def id(self) -> str:
        return self.component.id

    @cached_property
    def max_interval(self) -> float:
        return self.component.max_interval or inf


def parts_of(timeline: Timeline, under_way: Stop | None) -> tuple[Part, ...]:
    """Every component that has an age or a deadline. A job under way counts as done."""
    system, states = timeline.system, timeline.state.components
    return tuple(
        _part(timeline, component, under_way)
        for component in system.components
        if states[component.id].age is not None or component.max_interval
    )


def _part(timeline: Timeline, component: Component, under_way: Stop | None) -> Part:
    system, state = timeline.system, timeline.state.components[component.id]
    if under_way and component.id in under_way.components:
        state = replace(state, age=0.0, finding=None, last_done=under_way.start)
    fresh = fresh_wear(system, component)
    present = present_wear(fresh, state)
    critical = component.id in system.cuts.critical
    needs = timeline.roster.needs(component)
    own_stop = own_stop_cost(system, component)

    longest = deadline = inf
    if component.max_interval:
        longest = component.max_interval * max(timeline.production.total / timeline.length, 1e-3)
        read = component.as_of or system.as_of or timeline.state.time
        # With no date and no age to count from, the safe reading is that it is due.
        since = component.max_interval if component.age is None else component.age
        listed = component.last_done or read - min(since, 1e6) * HOUR
        known = [state.last_done, component.last_done] if state.last_done else [listed]
        deadline = timeline.hours(max(filter(None, known))) + component.max_interval
    alone = cycle = best_cycle(component.preventive_cost + own_stop, fresh, present, longest)
    if system.method == "joint":
        share = max(n / max(1, most) for n, most in zip(needs, timeline.roster.most, strict=True))
        downtime = critical * system.costs.downtime_per_hour * component.duration * share
        cycle = best_cycle(component.preventive_cost + downtime, fresh, present, longest)
    earliest = timeline.hours(component.earliest) if component.earliest else -inf
    work = (seconds(component.duration), needs)
    return Part(component, critical, work, own_stop, alone, cycle, earliest, deadline)
