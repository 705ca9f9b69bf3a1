"""How long each view takes to open with 1,000 components, beside the same view with 10."""

import time
from statistics import median
from tempfile import TemporaryDirectory

from tests.benchmarks.running import write_plant
from tests.support.browser import chromium, watched_page
from tests.support.daemon import Daemon

SIZES = {"small": 10, "large": 1000}
REPEATS = 3
_PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def views(plan):
    busiest = max(plan["stops"], key=lambda stop: len(stop["jobs"]))
    return {
        "plan": "",
        "plan, whole horizon": "?days=0",
        "the busiest stop": f"/stops/{busiest['id']}",
        "components": "/components",
        "a component": "/component?id=C0",
        "changes": "/changes",
        "events": "/events",
    }


def seconds_to_open(browser, home, address):
    """From asking until it is painted with its charts, with nothing in the browser's cache."""
    with watched_page(browser, home) as page:
        began = time.monotonic()
        page.goto(address)
        page.evaluate(_PAINTED)
        seconds = time.monotonic() - began
        assert page.mishaps == []
        return seconds


def main():
    with TemporaryDirectory() as folder:
        for name, size in SIZES.items():
            write_plant(folder, name, size, more="[search]\neffort = 0.2")
        with Daemon(folder, folder, http=True) as daemon, chromium() as browser:
            plans = {name: daemon.plan(name) for name in SIZES}
            jobs = sum(len(stop["jobs"]) for stop in plans["large"]["stops"])
            print(f"The large plan has {jobs:,} jobs. Seconds of {REPEATS} openings (target: 2).")
            print(f"{'view':<22}{'10: median':>12}{'1,000: median':>15}{'1,000: worst':>14}")
            addresses = {name: views(plan) for name, plan in plans.items()}
            for view in addresses["large"]:
                small, large = (
                    [
                        seconds_to_open(browser, daemon.url, f"/systems/{name}{each[view]}")
                        for _ in range(REPEATS)
                    ]
                    for name, each in addresses.items()
                )
                print(f"{view:<22}{median(small):>12.2f}{median(large):>15.2f}{max(large):>14.2f}")


if __name__ == "__main__":
    main()
