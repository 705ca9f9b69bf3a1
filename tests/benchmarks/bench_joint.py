"""`joint` on invented plants and, where they are at hand, the reference cases.

The baseline in each row is the tentative plan: every job in a stop of its own.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time

from stopwise.adapters import load_system
from stopwise.planning.planner import add_bound, make_plan
from tests.support.basics import EXAMPLES, ROOT, event, request_for, system_of
from tests.support.plants import plant

INVENTED = {
    "20, crew 3": plant(20, seed=1, crew=3),
    "100, crew 2": plant(100, seed=2, crew=2),
    "100, crew 12, set-up 20,000": plant(100, seed=3, crew=12, setup=20_000),
    "100, set-up 100, hour 50": plant(100, seed=4, setup=100, hourly=50),
    "100, real durations": plant(100, seed=5, whole_hours=False),
    "100, downtime limit 120": plant(100, seed=6) | {"limits": {"max_downtime": 120}},
    "1,000, crew 50": plant(1000, seed=7, crew=50),
}
FIRST_RUN = """
import time
from stopwise.planning.planner import make_plan
from tests.support.basics import request_for, system_of
from tests.support.plants import plant
request, began = request_for(system_of(**plant(5), search={"effort": 0.001})), time.perf_counter()
make_plan(request)
print(f"First run, compiling included: {time.perf_counter() - began:.1f} s")
"""


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), time.perf_counter() - began


def row(name, system, known=None):
    request = request_for(system)
    plan, planning = timed(make_plan, request)
    plan, bounding = timed(add_bound, request, plan)
    cost, apart = plan.expected_cost, plan.expected_cost + plan.saving
    above = f"{cost / known - 1:+.2%}" if known else ""
    gap = "none" if plan.gap is None else f"{plan.gap:.2%}"
    print(
        f"{name:30}{cost:13,.0f}{apart:13,.0f}{above:>8}{gap:>8}{planning:8.1f}{bounding:8.1f}",
        flush=True,
    )
    return plan


def main():
    with tempfile.TemporaryDirectory() as empty:
        subprocess.run(
            [sys.executable, "-c", FIRST_RUN], env=os.environ | {"NUMBA_CACHE_DIR": empty}
        )
    warm = request_for(system_of(**plant(12), search={"effort": 0.01}))
    add_bound(warm, make_plan(warm))
    print(f"{'':30}{'cost':>13}{'tentative':>13}{'known':>8}{'gap':>8}{'plan s':>8}{'bound s':>8}")
    for file in sorted((ROOT.parent / "shared" / "cases").glob("joint-*/system.toml")):
        known = json.loads(file.with_name("expected.json").read_text())["best_known_cost"]
        row(file.parent.name, load_system(file), known)
    for name, data in INVENTED.items():
        row(name, system_of(**data))
    line = load_system(EXAMPLES / "bottling-line" / "system.toml")
    first = row("bottling-line", line)
    news = [event(line, "crew", 30, trade="mechanic", size=3)]
    replanning = timed(make_plan, request_for(line, news, 30, first))[1]
    print(f"bottling-line replanned after a crew cut in {replanning:.1f} s", flush=True)
    row("10,000, crew 200", system_of(**plant(10_000, seed=8, crew=200)))
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")


if __name__ == "__main__":
    main()
