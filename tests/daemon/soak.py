"""The fault test at length, on both databases: `python -m tests.daemon.soak [SEEDS]`."""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.databases import KINDS, empty_database
from tests.support.ordeal import ordeal

EVENTS, ROUNDS = 10_000, 5

if __name__ == "__main__":
    for seed in range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 6)):
        kind, began = KINDS[seed % 2], time.monotonic()
        print(f"seed {seed}, {kind}: {EVENTS:,} events, {6 * ROUNDS} faults", end=" ", flush=True)
        with TemporaryDirectory() as folder:
            ordeal(Path(folder), seed, EVENTS, ROUNDS, empty_database(kind, Path(folder)))
        print(f"passed in {time.monotonic() - began:.0f} s")
