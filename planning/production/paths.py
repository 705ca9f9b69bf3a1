"""Each machine's possible schedules, as paths through a network whose nodes are its openings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from stopwise.planning.lifetimes import Floats
from stopwise.planning.production.evaluator import life_of
from stopwise.planning.production.machine import Machine
from stopwise.planning.production.program import Flags, Indices


@dataclass(frozen=True)
class Paths:
    """Arcs in the order of their tails. Node 0 is the start, `step + 1` a renewal, `end` the end.

    An arc holds the renewal at its tail and the spell that follows. Under a cyclic policy each
    arc is a whole schedule.
    """

    tail: Indices
    head: Indices
    cost: Floats
    downtime: Floats
    """By arc and period."""
    renews: Flags
    """By arc and step."""

    @property
    def end(self) -> int:
        return int(self.renews.shape[1]) + 1

    def only(self, arcs: Flags) -> "Paths":
        return Paths(*(getattr(self, each.name)[arcs] for each in fields(self)))

    def steps(self, arcs: Indices | Flags) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.renews[arcs].any(axis=0)).tolist())

    def arcs(self, steps: tuple[int, ...]) -> Flags:
        """The arcs of a schedule, as far as they are in this network."""
        wanted = np.isin(np.arange(self.end - 1), steps)
        following = np.full(self.end, -1)
        following[[0, *(step + 1 for step in steps)]] = [*(step + 1 for step in steps), self.end]
        whole = (self.tail == 0) & (self.head == self.end)
        found = (following[self.tail] == self.head) & ~whole
        found[whole] = (self.renews[whole] == wanted).all(axis=1)
        return np.asarray(found)

    def shortest(self, weights: Floats) -> tuple[int, ...] | None:
        """The schedule whose arcs weigh least. An infinite weight bars an arc."""
        ahead = self.to_end(weights)
        if ahead[0] == np.inf:
            return None
        node, chosen = 0, []
        while node != self.end:
            out = self.leaving[node]
            chosen.append(out[np.argmin(weights[out] + ahead[self.head[out]])])
            node = int(self.head[chosen[-1]])
        return self.steps(np.array(chosen))

    def to_end(self, weights: Floats) -> Floats:
        """The least weight from each node to the end."""
        least = np.append(np.full(self.end, np.inf), 0.0)
        for node, out in reversed(self.leaving.items()):
            least[node] = np.min(weights[out] + least[self.head[out]])
        return least

    def through(self, weights: Floats) -> Floats:
        """For each arc, the least weight of a path that uses it."""
        least = np.append(0.0, np.full(self.end, np.inf))
        for node, out in self.leaving.items():
            np.minimum.at(least, self.head[out], least[node] + weights[out])
        return np.asarray(least[self.tail] + weights + self.to_end(weights)[self.head])

    def within(self, most: float) -> Iterator[Indices]:
        """The arcs of every path that costs no more than this."""
        ahead = self.to_end(self.cost)
        pending: list[tuple[int, float, tuple[int, ...]]] = [(0, 0.0, ())]
        while pending:
            node, cost, arcs = pending.pop()
            if node == self.end:
                yield np.array(arcs)
            for arc in self.leaving.get(node, ()):
                if cost + self.cost[arc] + ahead[self.head[arc]] <= most:
                    pending.append((int(self.head[arc]), cost + self.cost[arc], (*arcs, int(arc))))

    @cached_property
    def cheapest(self) -> float:
        return float(self.to_end(self.cost)[0])

    @cached_property
    def least_downtime(self) -> Floats:
        """For each period, the least that any path has in it."""
        least = np.full((self.end + 1, self.downtime.shape[1]), np.inf)
        least[self.end] = 0.0
        for node, out in reversed(self.leaving.items()):
            least[node] = np.min(self.downtime[out] + least[self.head[out]], axis=0)
        return np.asarray(least[0])

    @cached_property
    def leaving(self) -> dict[int, Indices]:
        return {int(node): np.flatnonzero(self.tail == node) for node in np.unique(self.tail)}


def free_paths(machine: Machine) -> Paths:
    """Any pattern of renewals."""
    component, horizon = machine.component, machine.horizon
    steps, count = list(machine.openings), len(horizon) * horizon.steps
    heads = np.array([*steps, count]) + 1
    ends = np.array([*machine.openings.values(), horizon.hours])
    # Arcs from the start carry the settled work, and all that comes before the last of it.
    last = machine.settled[-1] if machine.settled else None
    costs, down = life_of(machine, ())
    final = machine.failures(last, horizon.hours)
    before = costs["preventive"] + costs["repair"] - component.repair_cost * final.sum()
    tails = [(-1, last, before, down - component.repair_duration * final)]
    for step, hour in machine.openings.items():
        job = component.duration * (np.arange(len(horizon)) == step // horizon.steps)
        tails.append((step, hour, machine.renewal_cost(step), job))
    blocks = []
    for index, (step, renewed, price, hours) in enumerate(tails):
        failures = machine.failures(renewed, ends[index:])
        cost = price + component.repair_cost * failures.sum(axis=1)
        cost[-1] += machine.wear_left(renewed)
        downtime = hours + component.repair_duration * failures
        renews = np.tile(np.arange(count) == step, (len(cost), 1))
        blocks.append((np.full(len(cost), step + 1), heads[index:], cost, downtime, renews))
    return Paths(*map(np.concatenate, zip(*blocks, strict=True)))


def cyclic_paths(machine: Machine) -> Paths:
    """Renewals at one interval, counted from the last."""
    count = len(machine.horizon) * machine.horizon.steps
    schedules = list(dict.fromkeys([(), *_cycles(machine, count)]))
    lives = [life_of(machine, steps) for steps in schedules]
    return Paths(
        tail=np.zeros(len(schedules), dtype=np.intp),
        head=np.full(len(schedules), count + 1),
        cost=np.array([sum(costs.values()) for costs, _ in lives]),
        downtime=np.array([down for _, down in lives]),
        renews=np.array([np.isin(np.arange(count), steps) for steps in schedules]),
    )


def _cycles(machine: Machine, count: int) -> Iterator[tuple[int, ...]]:
    """A renewal whose step is closed slips to the next that is open."""
    horizon = machine.horizon
    if machine.settled:
        last = horizon.step_at(machine.settled[-1])
    else:
        renewed = -(machine.age or 0.0)
        step = horizon.periods.settings.period_hours / horizon.steps
        # A job lies within its step, and the age counts from the job's end.
        last = int(np.floor((renewed - horizon.step_edges[0]) / step + 0.25))
    for interval in range(1, count + 1):
        # Once it is overdue for this interval, the cycle may begin anywhere within one.
        for first in [last + interval] if last + interval >= 0 else range(interval):
            yield _cycle(machine, first, interval)
    for first in range(max(0, last + count + 1), count):
        yield _cycle(machine, first, count)


def _cycle(machine: Machine, due: int, interval: int) -> tuple[int, ...]:
    steps = []
    for step in machine.openings:
        if step >= due:
            steps.append(step)
            due = step + interval
    return tuple(steps)


POLICIES: dict[str, Callable[[Machine], Paths]] = {"noncyclic": free_paths, "cyclic": cyclic_paths}
