"""The turbine cases at every floor against the best plans known, and a fleet of 32 units."""

import time

import pytest

from stopwise.planning.planner import add_bound, make_plan
from tests.support.basics import request_for
from tests.support.multistate import (
    TURBINES,
    best_known,
    case,
    fleet,
    judged_outside,
    station,
    system_of_case,
)

ROW = "{:<34}{:>7}{:>10}{:>12}{:>9}{:>10}{:>10}{:>7}{:>8}"


def measure(name, system, best=None, case_input=None):
    request, began = request_for(system), time.process_time()
    plan = add_bound(request, make_plan(request))
    seconds, cost = time.process_time() - began, plan.expected_cost
    holds = not plan.violations
    if case_input:
        outside = judged_outside(case_input, plan)
        holds = outside["feasible"] and outside["total_cost"] == pytest.approx(cost)
    print(
        ROW.format(
            name,
            system.multistate.reliability_floor,
            f"{cost:,.0f}",
            f"{best:,.0f}" if best else "",
            f"{cost / best - 1:+.2%}" if best else "",
            f"{plan.lower_bound:,.0f}" if plan.lower_bound else "",
            "breaks" if plan.saving is None else f"{cost + plan.saving:,.0f}",
            "yes" if holds else "NO",
            f"{seconds:.1f}",
        ),
        flush=True,
    )


def main():
    make_plan(request_for(station()))  # compiles the search, if it has to be
    titles = "Case", "Floor", "Cost", "Best known", "Above", "Bound", "Trigger", "Holds", "CPU s"
    print(ROW.format(*titles))
    try:
        for name in TURBINES:
            data = case(name)
            for floor, best in best_known(data).items():
                given = data["input"] | {"reliability_floor": floor}
                measure(name, system_of_case(given), best, given)
    except pytest.skip.Exception as absent:
        print(f"The turbine cases are left out: {absent}")
    measure("32 invented units, 5 years", fleet(32, floor=0.99, crews=3))


if __name__ == "__main__":
    main()
