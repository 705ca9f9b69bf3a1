"""The policies that need no planner: doing nothing, and each job alone at its own interval."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import Protocol

import numpy as np

from stopwise.planning.component import Component
from stopwise.planning.simulation.plant import Breakdown, Plant
from stopwise.planning.spans import Spans
from stopwise.planning.timeline import Timeline

_MINUTE = 1 / 60
_ROUNDING = 1e-6


class Policy(Protocol):
    def act(self, plant: Plant) -> float:
        """Begin whatever work is due, and give the hour at which to be asked again."""

    def hear(self, plant: Plant, breakdowns: Sequence[Breakdown]) -> None:
        """Take note of failures."""


class RunToFailure:
    def act(self, plant: Plant) -> float:
        return inf

    def hear(self, plant: Plant, breakdowns: Sequence[Breakdown]) -> None:
        pass


class Individual:
    """Each job gets a stop of its own when it falls due, as soon as the crew can see it through.

    Like a CMMS, it seeks no opportunities and keeps no downtime limit.
    """

    def __init__(self, timeline: Timeline, intervals: Mapping[str, float | None]) -> None:
        self._timeline = timeline
        components = timeline.system.components
        self._intervals = np.array([intervals[component.id] or inf for component in components])
        self._deadlines = np.array([self._first_deadline(component) for component in components])
        self._workable: dict[tuple[tuple[int, ...], bool], Spans] = {}
        self._busy_until = 0.0

    def act(self, plant: Plant) -> float:
        if plant.now < self._busy_until:
            return self._busy_until
        components, production = self._timeline.system.components, self._timeline.production
        to_run = (self._intervals - plant.ages) / plant.usage
        due = (to_run < _ROUNDING) | (self._deadlines <= plant.now)
        starts = ((self._first_start(components[i], plant.now), i) for i in np.flatnonzero(due))
        start, index = min(starts, default=(inf, 0))
        if start <= plant.now:
            component = components[index]
            plant.maintain([component.id], component.duration)
            self._busy_until = plant.now + component.duration
            self._deadlines[index] = self._busy_until + (component.max_interval or inf)
            return self._busy_until
        worn = production.reach(production.before(plant.now) + to_run.min(where=~due, initial=inf))
        # Ages stand still in a repair, when the next job would be for ever a moment away.
        worn = max(worn, plant.now + _MINUTE)
        return float(min(start, worn, self._deadlines.min(where=~due, initial=inf)))

    def hear(self, plant: Plant, breakdowns: Sequence[Breakdown]) -> None:
        components = self._timeline.system.components
        for component in (breakdown.component for breakdown in breakdowns):
            if component.max_interval and component.on_failure == "replace":
                index = [each.id for each in components].index(component.id)
                self._deadlines[index] = plant.now + component.max_interval

    def _first_deadline(self, component: Component) -> float:
        if component.max_interval is None:
            return inf
        known = self._timeline.state.components[component.id]
        if last_done := known.last_done or component.last_done:
            return self._timeline.hours(last_done) + component.max_interval
        return component.max_interval - (known.age or 0.0)

    def _first_start(self, component: Component, now: float) -> float:
        if component.earliest:
            now = max(now, self._timeline.hours(component.earliest))
        spans = self._hours_for(component)
        for index in range(bisect_right(spans.ends, now), len(spans)):
            start = max(now, spans.starts[index])
            if start + component.duration <= spans.ends[index] + _ROUNDING:
                return start
        return inf

    def _hours_for(self, component: Component) -> Spans:
        """When its people are at work and, if it stops the system, the system may be stopped."""
        timeline, roster = self._timeline, self._timeline.roster
        needs, critical = roster.needs(component), component.id in timeline.system.cuts.critical
        if (needs, critical) not in self._workable:
            shifts = zip(pairwise([*roster.times, inf]), roster.people, strict=True)
            staffed = Spans(
                span
                for span, people in shifts
                if all(need <= there for need, there in zip(needs, people, strict=True))
            )
            self._workable[needs, critical] = staffed - timeline.blackouts if critical else staffed
        return self._workable[needs, critical]
