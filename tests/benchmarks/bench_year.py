"""A year on a fast clock, with hourly readings and a daily event: memory and the store's size."""

import gc
import os
import random
import sys
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from stopwise.daemon.service import Service
from stopwise.daemon.settings import Settings
from tests.benchmarks.running import megabytes, some_event, write_plant
from tests.support.basics import MONDAY
from tests.support.service import SetClock, planned_after, submit

SIZE = 20


def live_a_day(service, clock, chance):
    for _ in range(24):
        clock.now += timedelta(hours=1)
        submit(service, "meter", hours=(clock.now - MONDAY) / timedelta(hours=1))
    for stop in service.backend.plan("line").stops[:1]:
        if stop.start <= clock.now:
            submit(service, "done", components=stop.components)
    kind, fields = some_event(chance, SIZE, clock.now)
    return planned_after(service, kind, **fields)


def sizes(db):
    own, every = megabytes(os.getpid(), with_children=False), megabytes(os.getpid())
    worker = max(megabytes(child.pid) for child in psutil.Process().children())
    gc.collect()
    objects, store = sys.getallocatedblocks(), db.stat().st_size / 1e6
    return f"{own:11.1f}{objects:16,}{worker:19.1f}{every:11.0f}{store:10.1f}"


def main():
    chance, clock = random.Random(0), SetClock(MONDAY)
    print("day  plan version  daemon MB  Python objects  largest worker MB  in all MB  store MB")
    with TemporaryDirectory() as folder:
        db = Path(folder, "db")
        files = (write_plant(folder, "line", SIZE),)
        with Service(Settings(files, str(db), embedded_port=0, replan_every=2), clock) as service:
            planned_after(service, "crew", size=6)
            for day in range(1, 366):
                plan = live_a_day(service, clock, chance)
                if day % 73 == 0:
                    print(f"{day:3}{plan.version:14}{sizes(db)}", flush=True)


if __name__ == "__main__":
    main()
