"""Runs every `bench_*` module's `main`, or those named: `python -m tests.benchmarks joint`."""

import os
import platform
import subprocess
import sys
from pathlib import Path

available = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
chosen = sys.argv[1:] or available
if unknown := set(chosen) - set(available):
    sys.exit(f"No benchmark {', '.join(sorted(unknown))}; there are {', '.join(available)}.")
print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
failed = []
for name in chosen:
    print(f"\n== {name}", flush=True)
    # A process each, so that one benchmark's memory and imports do not count in the next.
    if subprocess.run([sys.executable, "-m", f"tests.benchmarks.bench_{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
