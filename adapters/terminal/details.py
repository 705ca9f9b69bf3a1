"""What only some methods give: figures and tables for the keys that `Plan.details` has."""

from collections.abc import Callable, Iterator, Sequence
from zoneinfo import ZoneInfo

from rich.console import RenderableType

from stopwise.adapters.exports.words import amount, percent
from stopwise.adapters.terminal.console import heading, table
from stopwise.planning.plan import Plan, ProductionPeriod
from stopwise.planning.wording import counted, local

_MOST_RISKS = 15
_CENTS_BELOW = 25_000


def money_in(plan: Plan) -> Callable[[float | None], str]:
    """How to write a plan's sums, all alike: with decimals only where the whole cost is small."""
    places = 2 if plan.expected_cost < _CENTS_BELOW else 0
    return lambda cost: "" if cost is None else f"{cost:z,.{places}f}".replace("-", "−")


def rate(cost: float) -> str:
    """A cost for each hour, which is often too small for money's two decimals."""
    return f"{cost:,.4f}" if abs(cost) < 100 else f"{cost:,.2f}"


def detail_facts(plan: Plan) -> Iterator[tuple[str, str]]:
    details = plan.details
    if rates := details.cost_rate:
        words = f"{rate(rates.grouped)} with grouping, {rate(rates.ungrouped)} without"
        yield "Cost for each hour", words
    if held := details.reliability:
        figures = (percent(share, 2) for share in (held.minimum, held.average, held.floor))
        yield "Reliability", "{} at its lowest and {} on average; the floor is {}".format(*figures)
    if steps := details.search:
        path = f"from {amount(steps[0].best)} to {amount(steps[-1].best)}"
        yield "Search", f"{path} in {counted(len(steps), 'step')}"


def detail_tables(plan: Plan) -> Iterator[RenderableType]:
    if plan.details.risks:
        yield from _risks(plan, plan.details.risks)
    if plan.details.periods:
        yield heading("Production, with the stock and backlog at each period's end")
        yield _lots(plan.details.periods, ZoneInfo(plan.timezone))


def _risks(plan: Plan, risks: dict[str, float]) -> Iterator[RenderableType]:
    highest = sorted(risks, key=lambda unit: -risks[unit])[:_MOST_RISKS]
    names = {outlook.id: outlook.name or "" for outlook in plan.components}
    few = f": the {len(highest)} highest of {len(risks):,}" if len(risks) > len(highest) else ""
    yield heading(f"The chance of turning unacceptable before the planned date{few}")
    rows = ([unit, names.get(unit, ""), percent(risks[unit])] for unit in highest)
    yield table(["Unit", "Name*", ">Risk"], rows)


def _lots(periods: Sequence[ProductionPeriod], zone: ZoneInfo) -> RenderableType:
    rows = []
    for period in periods:
        opening = [local(period.start, zone), f"{period.capacity:,}"]
        for product in period.demand:
            amounts = (period.demand, period.lots, period.stock, period.backlog)
            rows.append([*opening, product, *(f"{each.get(product, 0):,}" for each in amounts)])
            opening = ["", ""]
    columns = ["Period from", ">Capacity", "Product*", ">Demand", ">Lot", ">Stock", ">Backlog"]
    return table(columns, rows)
