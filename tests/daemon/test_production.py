"""The production method, end to end through a broker."""

from datetime import datetime

from tests.support.daemon import Daemon, write_system

LINE = """
name = "line"
method = "production"
horizon = "6 weeks"

[[component]]
id = "M"
capacity = 100
shape = 2
scale = "4 weeks"
age = 0
preventive_cost = 1000
repair_cost = 1000
duration = 42

[production]
period = "1 week"

[[production.products]]
id = "A"
demand = [60, 60, 60, 60, 60, 60]
holding_cost = 40
backorder_cost = 200
"""


def renewals_by_period(plan):
    jobs = [datetime.fromisoformat(job["start"]) for s in plan["stops"] for job in s["jobs"]]
    spans = [
        [datetime.fromisoformat(period[edge]) for edge in ("start", "end")]
        for period in plan["details"]["periods"]
    ]
    return [sum(start <= job < end for job in jobs) for start, end in spans]


def test_a_peak_in_demand_moves_a_renewal_and_the_lots_leave_with_the_method(
    tmp_path,
):
    system = tmp_path / "system.toml"
    system.write_text(LINE)
    with Daemon(tmp_path, system) as daemon:
        assert renewals_by_period(daemon.plan()) == [0, 0, 0, 0, 1, 0]
        plan = daemon.plan_after("demand", forecast={"A": [60, 60, 60, 60, 100]})
        assert renewals_by_period(plan) in ([0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 0, 1])

        def lots():
            told = daemon.latest("stopwise/line/lots")
            return told if told and told["version"] >= plan["version"] else None

        assert [period["lots"]["A"] for period in daemon.wait(lots)["periods"]][3:] == [60, 100, 60]

        system.write_text(write_system(tmp_path).read_text())
        daemon.reload()
        daemon.plan(until=lambda plan: plan["method"] == "joint")
        daemon.wait(lambda: daemon.latest("stopwise/line/lots") is None)
