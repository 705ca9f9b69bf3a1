"""What a command gives a long computation: a display of its progress, and the cores."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

from stopwise.adapters.terminal.progress import shown_progress
from stopwise.planning.request import Request


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def working(request: Request) -> Iterator[Request]:
    """Restarts run on threads, which cost nothing to start: their loops release the GIL."""
    threads = ThreadPoolExecutor(cores())
    try:
        with shown_progress() as progress:
            yield replace(request, progress=progress, executor=threads)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
