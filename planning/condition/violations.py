"""The rules that a set of dates breaks, each with its mend."""

from collections.abc import Iterator

import numpy as np

from stopwise.planning.component import ANY_TRADE
from stopwise.planning.condition.openings import Openings
from stopwise.planning.condition.units import Unit
from stopwise.planning.condition.wear import LEFT_OUT
from stopwise.planning.lifetimes import Floats
from stopwise.planning.plan import Violation
from stopwise.planning.wording import listing, local


def violations(openings: Openings, dates: Floats) -> tuple[Violation, ...]:
    """Jobs that want the same people at once break no rule: they queue, and that is priced."""
    problem = openings.problem
    found = [*_unstaffed(openings)]
    for unit, date in zip(problem.units, dates.tolist(), strict=True):
        if date < problem.horizon and not unit.under_way:
            found += _clashes(openings, unit, date)
        if unit.promise == "pinned" and date != min(unit.promised, problem.horizon):
            message = f"{unit.id} is pinned to {_when(openings, unit.promised)}"
            found.append(Violation(rule="pin", message=message, mend="Move its job to that date"))
    return tuple(found)


def _unstaffed(openings: Openings) -> Iterator[Violation]:
    """Units whose people are never there, by what they need."""
    problem, roster = openings.problem, openings.problem.timeline.roster
    stranded: dict[tuple[int, ...], list[str]] = {}
    for unit in problem.units:
        wanted = unit.life != LEFT_OUT or unit.promise
        if wanted and not openings.spells(unit).before(problem.horizon):
            stranded.setdefault(roster.needs(unit.component), []).append(unit.id)
    for needs, names in stranded.items():
        people = " + ".join(
            f"a crew of {need}" if trade == ANY_TRADE else f"{need} {trade}"
            for trade, need in zip(roster.trades, needs, strict=True)
            if need
        )
        message = f"Nobody can renew {listing(names)} at any time within the horizon"
        yield Violation(rule="crew", message=message, mend=f"Provide {people}")


def _clashes(openings: Openings, unit: Unit, date: float) -> Iterator[Violation]:
    at, earliest = np.array([date]), unit.component.earliest
    ready = openings.problem.timeline.hours(earliest) if earliest else 0.0
    broken = {
        "blackout": (not openings.clear(unit, at)[0], "may run into a blackout"),
        "crew": (date not in openings.spells(unit), "falls when its people are away"),
        "earliest": (date < ready, "comes before its earliest date"),
    }
    for rule, (is_broken, why) in broken.items():
        if not is_broken:
            continue
        possible = openings.among(unit, openings.grid[openings.grid >= ready])
        nearest = possible[abs(possible - date).argmin()] if len(possible) else None
        job = "pinned job" if unit.promise == "pinned" else "job"
        yield Violation(
            rule=rule,
            message=f"The {job} on {unit.id} on {_when(openings, date)} {why}",
            mend=None if nearest is None else f"Move it to {_when(openings, nearest)}",
        )


def _when(openings: Openings, hours: float) -> str:
    return local(openings.problem.timeline.time(hours), openings.problem.system.zone)
