"""Speaks to systemd: readiness, reloads, the watchdog, and log levels for the journal."""

import logging
import os
import socket
import sys
import time
from collections.abc import Mapping
from contextlib import suppress


class Notifier:
    """Sends `sd_notify` datagrams. Without a `NOTIFY_SOCKET` it does nothing."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        limit = environment.get("WATCHDOG_USEC", "")
        self._interval = int(limit) / 1e6 / 4 if ours and limit.isdecimal() else None
        self._next_feed = 0.0

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        self._send(f"STATUS={' '.join(text.split())[:500]}")

    def feed_watchdog(self) -> None:
        if self._interval is not None and time.monotonic() >= self._next_feed:
            self._next_feed = time.monotonic() + self._interval
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if self._address:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender, suppress(OSError):
                sender.setblocking(False)
                sender.sendto(message.encode(errors="replace"), self._address)


class _JournalFormatter(logging.Formatter):
    """The journal stamps each line itself, and reads its priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        priority = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4}.get(record.levelno, 3)
        return "\n".join(f"<{priority}>{line}" for line in super().format(record).splitlines())


def log_to_standard_error(level: str) -> None:
    """Libraries are heard only when they warn."""
    stream = os.fstat(sys.stderr.fileno())
    handler = logging.StreamHandler()
    if os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}":
        handler.setFormatter(_JournalFormatter())
    else:
        layout = "%(asctime)s %(levelname)-7s %(message)s"
        handler.setFormatter(logging.Formatter(layout, "%Y-%m-%dT%H:%M:%S%z"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("stopwise").setLevel(level.upper())
