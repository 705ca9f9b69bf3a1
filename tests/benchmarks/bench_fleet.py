"""One daemon with 20 and with 200 systems of 100 components, sent events while it plans all."""

import random
import time
from statistics import median
from tempfile import TemporaryDirectory

from tests.benchmarks.running import (
    cpu_seconds,
    megabytes,
    seconds_to_plan,
    some_event,
    write_plant,
)
from tests.support.daemon import Daemon

_BETWEEN_EVENTS = 4.0


def measure(count):
    chance, waits, peak = random.Random(0), [], 0.0
    with TemporaryDirectory() as folder:
        for number in range(count):
            write_plant(folder, f"plant-{number}", seed=number)
        began = time.monotonic()
        with Daemon(folder, folder, "--workers", 2) as daemon:
            pid, next_event = daemon.process.pid, 0.0
            ready = time.monotonic() - began
            while (
                len(planned := [s["name"] for s in daemon.status()["systems"] if s["version"]])
                < count
            ):
                peak = max(peak, megabytes(pid))
                if planned and time.monotonic() > next_event:
                    waits.append(
                        seconds_to_plan(daemon, chance.choice(planned), *some_event(chance))
                    )
                    next_event = time.monotonic() + _BETWEEN_EVENTS
                time.sleep(0.2)
            spent, own = time.monotonic() - began, megabytes(pid, with_children=False)
            print(
                f"{count:7}{ready:9.1f}{spent:15.1f}{cpu_seconds(pid):7.0f}{own:11.0f}{peak:9.0f}"
                f"{len(waits):8}{median(waits):10.2f}{max(waits):8.2f}",
                flush=True,
            )


def main():
    print("systems  ready s  all planned s  CPU s  daemon MB  peak MB  events  median s  most s")
    for count in (20, 200):
        measure(count)


if __name__ == "__main__":
    main()
