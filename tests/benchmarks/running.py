"""What the daemon's benchmarks share: invented plants, and measures of a running daemon."""

import csv
import json
import random
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import psutil


def write_plant(folder, name, size=100, seed=0, more=""):
    """Components C0, C1... of a plant whose stops are dear, planned for a year ahead."""
    chance = random.Random(seed)
    with Path(folder, f"{name}.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(
            ["id", "shape", "scale", "age", "preventive_cost", "repair_cost", "duration"]
        )
        for number in range(size):
            shape, scale = round(chance.uniform(1.6, 3.6), 2), round(2500 * 10 ** chance.random())
            costs = round(150 * 24 ** chance.random()), round(11_000 * 5 ** chance.random())
            age, duration = (
                round(scale * chance.uniform(0, 0.55)),
                chance.choice([1, 2, 2, 3, 4, 8]),
            )
            table.writerow([f"C{number}", shape, scale, age, *costs, duration])
    path = Path(folder, f"{name}.toml")
    costs = "[costs]\nsetup = 3000\ndowntime_per_hour = 4000\n[crew]\nsize = 6"
    path.write_text(f'name = "{name}"\ncomponents = "{name}.csv"\n{costs}\n{more}')
    return path


def some_event(chance, size=100, now=None):
    start = (now or datetime.now(UTC)) + timedelta(days=chance.uniform(1, 200))
    window = {"start": start.isoformat(), "end": (start + timedelta(hours=8)).isoformat()}
    name = f"C{chance.randrange(size)}"
    return chance.choice(
        [
            ("failure", {"component": name, "replaced": True}),
            ("done", {"components": [name]}),
            ("crew", {"size": chance.randint(4, 8)}),
            ("opportunity", window),
        ]
    )


def seconds_to_plan(daemon, system, kind, fields):
    """From publishing an event to receiving the plan that takes it in."""
    seen, began = len(daemon.observer.messages), time.monotonic()
    mark = f'"last_event":{json.dumps(daemon.publish(kind, system, **fields))}'.encode()
    topic = f"stopwise/{system}/plan"

    def arrived():
        fresh = daemon.observer.messages[seen:]
        return [each.timestamp for each in fresh if each.topic == topic and mark in each.payload]

    return daemon.wait(arrived)[0] - began


def megabytes(pid, with_children=True):
    """Resident memory. Pages that the processes share are counted once for each."""
    process, total = psutil.Process(pid), 0
    for each in [process, *(process.children(recursive=True) if with_children else ())]:
        with suppress(psutil.NoSuchProcess):
            total += each.memory_info().rss
    return total / 1e6


def cpu_seconds(pid):
    process = psutil.Process(pid)
    return sum(sum(each.cpu_times()[:4]) for each in [process, *process.children(recursive=True)])
