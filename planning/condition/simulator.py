"""Plays a set of requested dates through many futures, event by event.

A unit asks for its people on its date, or when it turns unacceptable if that is sooner. Waiting
jobs are tried in order of rank, and one that does not fit is passed over.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.planning.compiled import compiled
from stopwise.planning.condition.net import (
    CORRECTIVE_LENGTH,
    FAILURE,
    PLANNED_LENGTH,
    TRIGGER,
    Futures,
    Integers,
    Net,
    Records,
)
from stopwise.planning.lifetimes import Floats

PARTS = ("possession", "unacceptable", "early", "deviation", "renewals")
# The columns of `Outcome.tally`: the parts of the cost, and then the hours of production lost.
POSSESSION, UNACCEPTABLE, EARLY, DEVIATION, RENEWALS, DOWNTIME = range(6)

IDLE, WAITING, STARTED = range(3)
# Interrupted jobs rank first; then unacceptable units, by failure; then the others, by date.
INTERRUPTED = -1
JOB = np.dtype(
    [
        ("phase", np.int64),
        ("rank", np.int64),
        ("absences", np.int64),  # the reasons for which its unit is down
        ("start", float),
        ("end", float),  # while it is interrupted: the hours of work that are left
    ]
)


@dataclass(frozen=True)
class Outcome:
    """One row for each future."""

    tally: Floats
    starts: Floats
    """When each job really started: the horizon if it did not."""
    work: int
    """The steps that the simulation took, which is what a search's budget counts."""

    @property
    def costs(self) -> Floats:
        return np.asarray(self.tally[:, :DOWNTIME].sum(axis=1))


def simulate(net: Net, futures: Futures, dates: Floats) -> Outcome:
    """A date at the horizon asks for no renewal."""
    units = len(dates)
    tally, starts = np.zeros((futures.size, DOWNTIME + 1)), np.empty((futures.size, units))
    lists = np.empty((2, units), np.int64)
    scratch = np.empty(units, JOB), *lists, net.roster[0].copy(), net.cut_sizes.copy()
    work = play(net, futures, dates, dates.argsort(kind="stable"), tally, starts, *scratch)
    return Outcome(tally, starts, work)


@compiled
def play(  # noqa: C901 - one event loop: calls that share all of its arrays would halve its speed
    net: Net,
    futures: Futures,
    dates: Floats,
    by_date: Integers,
    tally: Floats,
    starts: Floats,
    jobs: Records,
    queue: Integers,
    active: Integers,
    free: Integers,
    working: Integers,
) -> int:
    """`free` counts the idle people of each trade, `working` the units up in each cut set."""
    units, needs, cuts, horizon = net.units, net.needs, net.cuts, net.horizon
    count, trades, work = len(dates), len(free), 0

    def mark(unit: int, change: int) -> int:
        """Give a unit one more reason to be down, or one fewer. Returns the cut sets gained."""
        jobs[unit]["absences"] += change
        gained = 0
        if jobs[unit]["absences"] == (change > 0):
            for place in range(units[unit]["first_cut"], units[unit]["last_cut"]):
                gained -= working[cuts[place]] == 0
                working[cuts[place]] -= change
                gained += working[cuts[place]] == 0
        return gained

    def hire(unit: int, change: int) -> None:
        for trade in range(trades):
            free[trade] -= change * needs[unit, trade]

    def fits(unit: int) -> bool:
        short = False
        for trade in range(trades):
            short |= needs[unit, trade] > max(free[trade], 0)
        return not short

    def enqueue(unit: int, rank: int, waiting: int) -> int:
        """Join the queue, or move up in it. Returns its length."""
        place = waiting
        if jobs[unit]["phase"] == WAITING:
            place = waiting = waiting - 1
            while queue[place] != unit:
                place -= 1
        while place and jobs[queue[place - 1]]["rank"] > rank:
            queue[place] = queue[place - 1]
            place -= 1
        queue[place], jobs[unit]["rank"], jobs[unit]["phase"] = unit, rank, WAITING
        return waiting + 1

    for future in range(len(tally)):
        times, by_failure = futures.times[future], futures.by_failure[future]
        running = waiting = stopped = failed = asked = mended = shift = 0
        now = lost = 0.0
        for trade in range(trades):
            free[trade] = net.roster[0, trade]
        for cut in range(len(working)):
            working[cut] = net.cut_sizes[cut]
        for unit in range(count):
            jobs[unit]["phase"], jobs[unit]["absences"], jobs[unit]["start"] = IDLE, 0, horizon
            if units[unit]["down_until"] > 0:
                stopped += mark(unit, 1)
            if units[unit]["under_way"]:
                jobs[unit]["start"], jobs[unit]["end"] = 0.0, times[unit, PLANNED_LENGTH]
                stopped += mark(unit, 1)
                waiting = enqueue(unit, INTERRUPTED, waiting)

        while now < horizon:
            work += 1
            later = horizon

            # Jobs and reported outages end.
            kept = 0
            for place in range(running):
                unit = active[place]
                if jobs[unit]["end"] <= now:
                    hire(unit, -1)
                    stopped += mark(unit, -1)
                else:
                    active[kept] = unit
                    kept += 1
            running = kept
            while mended < len(net.outages):
                unit = net.outages[mended]
                if units[unit]["down_until"] > now:
                    later = min(later, units[unit]["down_until"])
                    break
                stopped += mark(unit, -1)
                mended += 1

            # The crew changes. Jobs that lose their people wait for them, the newest first.
            if shift + 1 < len(net.roster_times) and net.roster_times[shift + 1] <= now:
                before, shift = shift, _passed(net.roster_times, now) - 1
                for trade in range(trades):
                    free[trade] += net.roster[shift, trade] - net.roster[before, trade]
                for place in range(running - 1, -1, -1):
                    unit, short = active[place], False
                    for trade in range(trades):
                        short |= free[trade] < 0 < needs[unit, trade]
                    if short:
                        hire(unit, -1)
                        jobs[unit]["end"] -= now
                        waiting = enqueue(unit, INTERRUPTED, waiting)
                        running -= 1
                        for other in range(place, running):
                            active[other] = active[other + 1]

            # Units turn unacceptable, and dates come.
            while failed < count and times[by_failure[failed], FAILURE] <= now:
                unit = by_failure[failed]
                if jobs[unit]["start"] == horizon:
                    stopped += mark(unit, 1)
                    waiting = enqueue(unit, failed, waiting)
                failed += 1
            while asked < count and dates[by_date[asked]] <= now:
                if jobs[by_date[asked]]["phase"] == IDLE:
                    waiting = enqueue(by_date[asked], count + asked, waiting)
                asked += 1

            # Waiting jobs start.
            kept = 0
            for place in range(waiting):
                unit = queue[place]
                job, opens = jobs[unit], np.inf
                if fits(unit):
                    opens = max(now, units[unit]["ready"])
                    if job["rank"] >= count and len(net.blackouts):
                        opens = _clear(net.blackouts, opens, units[unit]["clearance"])
                if opens > now:
                    later = min(later, opens)
                    queue[kept] = unit
                    kept += 1
                    continue
                if job["rank"] == INTERRUPTED:
                    job["end"] += now
                elif job["rank"] < count:
                    job["start"], job["end"] = now, now + times[unit, CORRECTIVE_LENGTH]
                else:
                    job["start"], job["end"] = now, now + times[unit, PLANNED_LENGTH]
                    stopped += mark(unit, 1)
                job["phase"] = STARTED
                hire(unit, 1)
                active[running] = unit
                running += 1
            work += (waiting + running) >> 3
            waiting = kept

            # On to the next event that matters.
            while failed < count and jobs[by_failure[failed]]["start"] < horizon:
                failed += 1
            while asked < count and jobs[by_date[asked]]["phase"] != IDLE:
                asked += 1
            if failed < count:
                later = min(later, times[by_failure[failed], FAILURE])
            if asked < count:
                later = min(later, dates[by_date[asked]])
            for place in range(running):
                later = min(later, jobs[active[place]]["end"])
            if running + waiting and shift + 1 < len(net.roster_times):
                later = min(later, net.roster_times[shift + 1])
            if stopped:
                lost += _produced(net.production, net.produced, later)
                lost -= _produced(net.production, net.produced, now)
            now = later

        row = tally[future]
        row[DOWNTIME], row[POSSESSION] = lost, lost * net.downtime_rate
        for unit in range(count):
            starts[future, unit] = jobs[unit]["start"]
            _charge(row, units[unit], times[unit], dates[unit], jobs[unit]["start"], horizon)
        work += (count + len(cuts)) >> 4
    return work


@compiled
def _charge(
    row: Floats, unit: Any, times: Floats, date: float, start: float, horizon: float
) -> None:
    failure = times[FAILURE]
    row[UNACCEPTABLE] += unit["unacceptable_rate"] * max(0.0, start - failure)
    row[EARLY] += unit["early_rate"] * max(0.0, min(times[TRIGGER], horizon) - start)
    row[DEVIATION] += unit["deviation_rate"] * abs(date - start)
    # A failure pays for its renewal even if that has to wait beyond the horizon.
    if failure <= start and failure < horizon:
        row[RENEWALS] += unit["corrective_price"]
    elif start < horizon:
        row[RENEWALS] += unit["planned_price"]


@compiled
def _passed(moments: Floats, now: float) -> int:
    """How many of these sorted moments have come. numpy's search takes far longer to compile."""
    low, high = 0, len(moments)
    while low < high:
        middle = (low + high) >> 1
        if moments[middle] <= now:
            low = middle + 1
        else:
            high = middle
    return low


@compiled
def _produced(edges: Floats, produced: Floats, now: float) -> float:
    passed = _passed(edges, now)
    if passed == 0:
        return 0.0
    hours: float = produced[passed - 1] + (now - edges[passed - 1]) * (passed & 1)
    return hours


@compiled
def _clear(blackouts: Floats, start: float, hours: float) -> float:
    """The first moment from `start` on at which so many hours touch no blackout."""
    edge = _passed(blackouts, start) & ~1
    while hours >= 0 and edge < len(blackouts):
        if start < blackouts[edge] and start + hours <= blackouts[edge]:
            break
        start = blackouts[edge + 1]
        edge += 2
    return start
