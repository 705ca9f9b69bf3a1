"""What each size of crew would cost: the least that has a plan, and the size that is enough."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from pydantic import computed_field

from stopwise.planning.component import ANY_TRADE
from stopwise.planning.plan import Output, Plan, Status, Violation
from stopwise.planning.planner import make_plan
from stopwise.planning.request import Request, silent
from stopwise.planning.system import Staffing, System

S = TypeVar("S", bound=Staffing)


class CrewOption(Output):
    """The plan for one size of crew."""

    size: int
    status: Status
    expected_cost: float
    saving: float | None
    availability: float | None
    downtime: float
    stops: int
    violations: tuple[Violation, ...]


class CrewCurve(Output):
    """Cost by the number of one trade on each shift, with the other trades as they are."""

    trade: str | None
    """Null for a crew that has only a size."""
    current: int
    least: int | None
    """The first size with a plan that keeps the limits."""
    enough: int | None
    """The first size with the best cost."""
    sizes: tuple[CrewOption, ...]


class CrewSizes(Output):
    system: str
    method: str
    curves: tuple[CrewCurve, ...]
    """One for each trade that was varied."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def least(self) -> int | None:
        """That of the only curve. With several, see each."""
        return self.curves[0].least if len(self.curves) == 1 else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def enough(self) -> int | None:
        """That of the only curve. With several, see each."""
        return self.curves[0].enough if len(self.curves) == 1 else None


def with_crew(system: System, size: int, trade: str | None = None) -> System:
    """The system with so many of a trade on each shift that has it. None: its only trade."""
    crew, trade = system.crew, trade or system.crew.trade_names[0]

    def resized(staffing: S) -> S:
        if trade == ANY_TRADE and not staffing.trades:
            return staffing.model_copy(update={"size": size})
        return staffing.model_copy(update={"trades": staffing.trades | {trade: size}})

    shifts = tuple(resized(shift) if trade in shift.people else shift for shift in crew.shifts)
    usual = resized(crew) if trade in crew.usual else crew
    return system.replace(crew=usual.model_copy(update={"shifts": shifts}) if shifts else usual)


def crew_sizes(request: Request, trade: str | None = None, largest: int | None = None) -> CrewSizes:
    """Plan afresh for each size of one trade, or of each trade in turn."""
    trades = [trade] if trade else request.system.crew.trade_names
    curves = tuple(_curve(request, each, largest) for each in trades)
    return CrewSizes(system=request.system.name, method=request.system.method, curves=curves)


def _curve(request: Request, trade: str, largest: int | None) -> CrewCurve:
    options = tuple(_options(request, trade, largest))
    kept = [option for option in options if option.status != "infeasible"]
    best = min((option.expected_cost for option in kept), default=0.0)
    return CrewCurve(
        trade=None if trade == ANY_TRADE else trade,
        current=_current(request.system, trade),
        least=kept[0].size if kept else None,
        enough=next((o.size for o in kept if o.expected_cost <= best * (1 + 1e-9)), None),
        sizes=options,
    )


def _current(system: System, trade: str) -> int:
    staffings = [shift.people or system.crew.usual for shift in system.crew.shifts]
    return max(people.get(trade, 0) for people in staffings or [system.crew.usual])


def _options(request: Request, trade: str, largest: int | None) -> Iterator[CrewOption]:
    for size in range(1, (largest or 10) + 1):
        system = with_crew(request.system, size, trade)
        yield _option(size, make_plan(replace(request, system=system, progress=silent)))


def _option(size: int, plan: Plan) -> CrewOption:
    return CrewOption(
        size=size,
        status=plan.status,
        expected_cost=plan.expected_cost,
        saving=plan.saving,
        availability=plan.availability,
        downtime=sum(stop.downtime for stop in plan.stops),
        stops=len(plan.stops),
        violations=plan.violations,
    )
