"""What is wrong at present. Each alarm is logged when it is raised and when it clears."""

import logging

from stopwise.adapters.web.backend import Alarm
from stopwise.daemon.clock import Clock

log = logging.getLogger(__name__)


class Alarms:
    """Set by the loop. `current` is replaced whole, so any thread may read it."""

    def __init__(self, clock: Clock, subject: str = "") -> None:
        self.current: tuple[Alarm, ...] = ()
        self._clock = clock
        self._prefix = f"{subject}: " if subject else ""
        self._by_key: dict[str, Alarm] = {}

    def __contains__(self, key: str) -> bool:
        return key in self._by_key

    def get(self, key: str) -> str | None:
        alarm = self._by_key.get(key)
        return alarm.message if alarm else None

    def set(self, key: str, message: str | None) -> None:
        """None clears it. New words for a standing alarm are shown, but not logged."""
        old = self._by_key.get(key)
        if message == (old.message if old else None):
            return
        if message is None:
            log.info(
                "%sCleared: %s",
                self._prefix,
                self._by_key.pop(key).message.partition("\n")[0].rstrip(":"),
            )
        else:
            self._by_key[key] = Alarm(message=message, since=old.since if old else self._clock())
            if old is None:
                log.warning("%s%s", self._prefix, message)
        self.current = tuple(self._by_key.values())
