from datetime import datetime, timedelta

from tests.support.basics import EXAMPLES
from tests.support.daemon import Daemon


def start_of(plan, name):
    jobs = (job for stop in plan["stops"] for job in stop["jobs"])
    return next(datetime.fromisoformat(job["start"]) for job in jobs if job["component"] == name)


def test_an_inspection_that_finds_a_unit_triggered_brings_its_renewal_forward(tmp_path):
    with Daemon(tmp_path, EXAMPLES / "condition-network-4-teams" / "system.toml") as daemon:
        before = daemon.plan()
        after = daemon.plan_after("condition", component="10", state="triggered")
        refused = daemon.send("limit", max_downtime=10)
    assert start_of(after, "10") < start_of(before, "10") - timedelta(days=365)
    assert start_of(after, "5") == start_of(before, "5")
    assert after["details"]["risks"].keys() == {str(number) for number in range(1, 11)}
    assert refused["status"] == "rejected"
    assert "the condition method cannot honour limit events" in refused["error"]
