"""Improves a draft: reroutes every part through the stops, and moves each stop to a better date."""

from typing import NamedTuple

from stopwise.planning.compiled import compiled, inner
from stopwise.planning.crew.dispatch import NEVER
from stopwise.planning.crew.packing import Ints
from stopwise.planning.grouping.search.paths import Trail, best_path, gap_cost
from stopwise.planning.grouping.search.stops import (
    Packer,
    Stops,
    count_job,
    cuts_completed,
    estimate,
    packed,
    priced,
    within,
)
from stopwise.planning.grouping.search.tables import (
    FIRST,
    IMPOSSIBLE,
    LAST,
    LIMIT,
    VISIT,
    Cuts,
    Plant,
    Records,
    Routes,
    record,
)
from stopwise.planning.grouping.site import TOLERANCE
from stopwise.planning.lifetimes import Floats

# What shakes a stop in a smooth pass, in seconds: a length that is paid for in advance (negative:
# none), a longest job allowed, and a charge on each second of work.
NUDGE = record(prepaid=float, longest=float, toll=float)
# A stop with the present part added or taken out.
OPTION = record(length=float, cuts=int, cost=float, downtime=float, sure=bool)
# Each limit's downtime, with and without the present part; its price for each hour in a smooth
# pass, and the downtime that such a pass came to.
TALLY = record(used=float, without=float, price=float, wanted=float)
# One job makes so little odds to a stop with more than this that it is not packed again for it.
_MANY_JOBS = 40
_TIE = 1e-6


class Draft(NamedTuple):
    starts: Ints
    """In order of time."""
    holds: Records
    """For each part and each stop, whether the part has a job in it."""
    nudges: Records


class Desk(NamedTuple):
    stops: Stops
    packer: Packer
    trail: Trail
    options: Records
    tallies: Records
    neighbours: Ints


@compiled
def improve(
    routes: Routes, plant: Plant, cuts: Cuts, draft: Draft, desk: Desk, order: Ints, passes: Floats
) -> float:
    """Improve the draft in place, and give its cost with its fines.

    Each of `passes` reroutes the parts in `order`. A pass of 0 is smooth: it takes a stop's
    length to grow evenly with its work, so that jobs which save only together can find each
    other. Any other uses true lengths, with that fine for each hour over a limit.
    """
    _count(routes, plant, cuts, draft, desk.stops)
    for number in range(len(passes) + 1):
        fine = passes[number] if number < len(passes) else LIMIT * plant.terms[0]["fine"]
        _measure(plant, draft, desk, fine == 0)
        for stop in range(len(draft.starts) if fine and number else 0):
            _redate(routes, plant, draft, desk, stop, cuts.failed_until)
        for part in order[: len(order) if number < len(passes) else 0]:
            _reroute(routes, plant, cuts, draft, desk, part, fine)
        for budget in range(len(desk.tallies) if fine == 0 else 0):
            desk.tallies[budget]["wanted"] = desk.tallies[budget]["used"]
    return _total(routes, plant, draft, desk)


@inner
def _count(routes: Routes, plant: Plant, cuts: Cuts, draft: Draft, stops: Stops) -> None:
    for stop in range(len(draft.starts)):
        row = stops.rows[stop]
        row["start"] = draft.starts[stop]
        row["jobs"] = row["cuts"] = row["longest"] = row["runner_up"] = row["key"] = 0
        for kind in range(len(plant.kinds)):
            stops.kinds[stop, kind] = 0
        for trade in range(stops.work.shape[1]):
            stops.work[stop, trade] = 0
    for part in range(len(routes.parts)):
        for stop in range(len(draft.starts)):
            if draft.holds[part, stop]:
                # Counting only the parts before it, each cut set is completed exactly once.
                hour = routes.hours[draft.starts[stop]]
                completed = cuts_completed(cuts, draft.holds[:part], stop, part, hour)
                stops.rows[stop]["cuts"] += routes.parts[part]["critical"] + completed
                count_job(plant, stops, stop, routes.parts[part]["kind"], 1)


@inner
def _measure(plant: Plant, draft: Draft, desk: Desk, smooth: bool) -> None:
    """Give every stop its length, room and cost, and every limit its downtime."""
    stops, following = desk.stops, 2 * NEVER
    for budget in range(len(desk.tallies)):
        desk.tallies[budget]["used"] = 0.0
    for stop in range(len(draft.starts) - 1, -1, -1):
        row, prepaid = stops.rows[stop], draft.nudges[stop]["prepaid"] if smooth else -1.0
        second = plant.starts[row["start"]]["second"]
        row["room"] = following - second
        least = estimate(plant, stops, stop, 0, 0, not smooth)
        row["length"] = (
            max(least, prepaid) if smooth else packed(plant, stops, desk.packer, stop, 0, 0)
        )
        row["waste"] = max(0.0, row["length"] - least)
        row["cost"] = row["downtime"] = 0.0
        if row["jobs"] or prepaid >= 0:
            following, down = second, row["cuts"] > 0 or prepaid > 0
            row["cost"], row["downtime"] = priced(
                plant, row["start"], row["length"], down, row["room"]
            )
        for budget in range(len(desk.tallies)):
            desk.tallies[budget]["used"] += within(plant, budget, row["start"], row["downtime"])


@inner
def _reroute(
    routes: Routes, plant: Plant, cuts: Cuts, draft: Draft, desk: Desk, part: int, fine: float
) -> None:
    """Stops are priced by estimate, and packed only where the best path would change them."""
    stops, options, trail, count = desk.stops, desk.options, desk.trail, len(draft.starts)
    kind, smooth = routes.parts[part]["kind"], fine == 0
    for stop in range(count):
        row, option, change = stops.rows[stop], options[stop], 1 - 2 * draft.holds[part, stop]
        completed = cuts_completed(cuts, draft.holds, stop, part, routes.hours[row["start"]])
        option["cuts"] = row["cuts"] + change * (routes.parts[part]["critical"] + completed)
        length = estimate(plant, stops, stop, kind, change, not smooth)
        option["sure"] = smooth or row["jobs"] > _MANY_JOBS
        if smooth:
            length = max(length, draft.nudges[stop]["prepaid"])
        elif option["sure"]:
            length += row["waste"]
        elif change > 0 and row["length"] < NEVER:
            length = max(length, row["length"])
        option["length"], option["cost"] = length, -1e300
    settled = False
    while not settled:
        _price_options(plant, draft, desk, part, kind, fine)
        best_path(routes, part, draft.starts, trail, False)
        settled = True
        for stop in range(count):
            option, change = options[stop], trail.chosen[stop] - draft.holds[part, stop]
            if change and not option["sure"]:
                length = packed(plant, stops, desk.packer, stop, kind, change)
                if length != option["length"]:
                    option["length"], option["cost"], settled = length, -1e300, False
                option["sure"] = True
    for stop in range(count):
        row, option = stops.rows[stop], options[stop]
        change = trail.chosen[stop] - draft.holds[part, stop]
        if change:
            for budget in range(len(desk.tallies)):
                tally = desk.tallies[budget]
                tally["used"] += within(plant, budget, row["start"], option["downtime"])
                tally["used"] -= within(plant, budget, row["start"], row["downtime"])
            draft.holds[part, stop] = change > 0
            count_job(plant, stops, stop, kind, change)
            row["length"], row["cuts"] = option["length"], option["cuts"]
            row["cost"], row["downtime"] = option["cost"], option["downtime"]


@inner
def _price_options(
    plant: Plant, draft: Draft, desk: Desk, part: int, kind: int, fine: float
) -> None:
    """What each stop would cost more with the part than without."""
    rows, options, joining = desk.stops.rows, desk.options, desk.trail.joining
    duration = plant.kinds[kind]["duration"]
    for stop in range(len(draft.starts)):
        row, option, nudge = rows[stop], options[stop], draft.nudges[stop]
        change = 1 - 2 * draft.holds[part, stop]
        prepaid = nudge["prepaid"] if fine == 0 else -1.0
        if option["cost"] > -1e300:
            pass
        elif row["jobs"] + change == 0 and prepaid < 0:
            option["cost"] = option["downtime"] = 0.0
        else:
            down = option["cuts"] > 0 or prepaid > 0
            option["cost"], option["downtime"] = priced(
                plant, row["start"], option["length"], down, row["room"]
            )
        joining[stop] = change * (option["cost"] - row["cost"] + _TIE)
        if fine == 0:
            barred = duration > nudge["longest"]
            joining[stop] += 0.5 * plant.terms[0]["fine"] if barred else nudge["toll"] * duration
    for budget in range(len(desk.tallies)):
        tally, left = desk.tallies[budget], plant.budgets[budget]["left"] + TOLERANCE / 2
        tally["without"] = tally["used"]
        for stop in range(len(draft.starts)):
            row = rows[stop]
            moved = within(plant, budget, row["start"], options[stop]["downtime"])
            moved -= within(plant, budget, row["start"], row["downtime"])
            desk.trail.cost[0, stop] = -moved if draft.holds[part, stop] else moved
            tally["without"] += moved * draft.holds[part, stop]
        for stop in range(len(draft.starts)):
            added = desk.trail.cost[0, stop]
            over = max(0.0, tally["without"] + added - left) - max(0.0, tally["without"] - left)
            joining[stop] += fine * over if fine else tally["price"] * added


@inner
def _redate(
    routes: Routes, plant: Plant, draft: Draft, desk: Desk, stop: int, failed_until: Floats
) -> None:
    """Try the starts on both sides, for as long as a cheaper stop could repay the wear."""
    rows, terms = desk.stops.rows, plant.terms[0]
    row, own = rows[stop], rows[stop]["start"]
    if row["jobs"] == 0:
        return
    low, high = _neighbours(routes, plant, draft, desk, stop, failed_until)
    second, room = plant.starts[own]["second"], row["room"]
    wear = _wear_at(routes, desk.neighbours[: row["jobs"]], own)
    least = row["cost"] if terms["uniform"] else terms["setup"]
    best, best_start = _TIE, own
    for direction in (-1, 1):
        start = own + direction
        while low <= start < high:
            gain = wear - _wear_at(routes, desk.neighbours[: row["jobs"]], start)
            if gain + max(0.0, row["cost"] - least) <= best:
                break
            row["start"] = start
            length = estimate(plant, desk.stops, stop, 0, 0, True)
            space = room + second - plant.starts[start]["second"]
            if gain + row["cost"] - priced(plant, start, length, row["cuts"] > 0, space)[0] > best:
                length = packed(plant, desk.stops, desk.packer, stop, 0, 0)
                cost, downtime = priced(plant, start, length, row["cuts"] > 0, space)
                gain += row["cost"] - cost
                for budget in range(len(desk.tallies)):
                    used = desk.tallies[budget]["used"]
                    then = used + within(plant, budget, start, downtime)
                    then -= within(plant, budget, own, row["downtime"])
                    left = plant.budgets[budget]["left"] + TOLERANCE / 2
                    gain -= LIMIT * terms["fine"] * (max(then, left) - max(used, left))
                if gain > best:
                    best, best_start = gain, start
            start += direction
    row["start"] = draft.starts[stop] = best_start
    if best_start != own:
        _measure(plant, draft, desk, False)


@inner
def _neighbours(
    routes: Routes, plant: Plant, draft: Draft, desk: Desk, stop: int, failed_until: Floats
) -> tuple[int, int]:
    """Note each job's part with the starts of its jobs before and after; give the free starts.

    A stop does not cross the end of a failure, which may decide whether it stops the system.
    """
    count, found, own = len(draft.starts), 0, draft.starts[stop]
    low = draft.starts[stop - 1] + 1 if stop else 0
    high = draft.starts[stop + 1] if stop + 1 < count else len(routes.hours)
    for other in range(stop):
        row = desk.stops.rows[other]
        end = plant.starts[row["start"]]["second"] + row["length"]
        while row["jobs"] and low < own and plant.starts[low]["second"] < end:
            low += 1
    for part in range(len(routes.parts)):
        while low < own and routes.hours[low] < failed_until[part] <= routes.hours[own]:
            low += 1
        while routes.hours[own] < failed_until[part] <= routes.hours[high - 1]:
            high -= 1
        if draft.holds[part, stop]:
            before, after = stop - 1, stop + 1
            while before >= 0 and not draft.holds[part, before]:
                before -= 1
            while after < count and not draft.holds[part, after]:
                after += 1
            desk.neighbours[found, 0] = part
            desk.neighbours[found, 1] = draft.starts[before] if before >= 0 else -1
            desk.neighbours[found, 2] = draft.starts[after] if after < count else -1
            found += 1
    return low, high


@inner
def _wear_at(routes: Routes, neighbours: Ints, start: int) -> float:
    cost = 0.0
    for job in range(len(neighbours)):
        part, before, after = neighbours[job, 0], neighbours[job, 1], neighbours[job, 2]
        at = routes.at[part, start]
        cost += at[VISIT] + (at[FIRST] if before < 0 else gap_cost(routes, part, before, start))
        cost += at[LAST] if after < 0 else gap_cost(routes, part, start, after)
    return cost


@inner
def _total(routes: Routes, plant: Plant, draft: Draft, desk: Desk) -> float:
    cost, fine = 0.0, plant.terms[0]["fine"]
    for stop in range(len(draft.starts)):
        cost += desk.stops.rows[stop]["cost"]
    for budget in range(len(desk.tallies)):
        over = desk.tallies[budget]["used"] - plant.budgets[budget]["left"]
        cost += LIMIT * fine * (1 + over) if over > TOLERANCE else 0.0
    for part in range(len(routes.parts)):
        last, missing = -1, routes.parts[part]["jobs"]
        for stop in range(len(draft.starts)):
            if draft.holds[part, stop]:
                start, at = draft.starts[stop], routes.at[part, draft.starts[stop]]
                cost += at[VISIT] + (at[FIRST] if last < 0 else gap_cost(routes, part, last, start))
                last, missing = start, missing - 1
        cost += routes.parts[part]["untouched"] if last < 0 else routes.at[part, last, LAST]
        cost += IMPOSSIBLE * fine * max(0, missing)
    return cost
