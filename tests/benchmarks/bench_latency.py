"""From an event to its plan, through Mosquitto, for 100 components; beside the solve alone."""

import random
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from tests.benchmarks.running import seconds_to_plan, some_event, write_plant
from tests.support.daemon import Daemon

EVENTS = 60


def phases(daemon, version):
    def reported():
        system = daemon.status()["systems"][0]
        return system["version"] >= version and system["last_replan"]["seconds"]

    return daemon.wait(reported)


def main():
    chance, rows = random.Random(0), []
    with TemporaryDirectory() as folder, Daemon(folder, write_plant(folder, "mill")) as daemon:
        daemon.plan(until=lambda plan: plan["lower_bound"] is not None)
        # Each event follows within half a second, so it may meet the last plan's bound at work.
        for _ in range(EVENTS):
            total = seconds_to_plan(daemon, "mill", *some_event(chance))
            rows.append({"event to plan": total, **phases(daemon, daemon.plan()["version"])})
    print(f"{EVENTS} events, seconds    median     p95    most")
    for name in ("event to plan", "wait", "state", "solve", "store", "publish"):
        seconds = [row[name] for row in rows]
        p95 = quantiles(seconds, n=20, method="inclusive")[-1]
        print(f"{name:20}{median(seconds):8.3f}{p95:8.3f}{max(seconds):8.3f}")


if __name__ == "__main__":
    main()
