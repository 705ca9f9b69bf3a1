"""The daemon's time, on a host whose clock may be stepped."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

Clock = Callable[[], datetime]

LONGEST_HOLD = timedelta(days=1)
_STEP_SECONDS = 30


def wall_clock() -> datetime:
    return datetime.now(UTC)


class SteadyClock:
    """After a step back it holds until the clock catches up, so that events keep their order.

    A step back of over a day is taken to mend a wrong clock, and is followed, unless it goes
    back to before the store was made: that is a clock which has not been set yet.
    """

    def __init__(self, source: Clock, store_made: datetime, latest: datetime) -> None:
        self._source = source
        self._store_made = store_made
        self._latest = latest

    def __call__(self) -> datetime:
        now = self._source()
        if now > self._latest or self._store_made <= now < self._latest - LONGEST_HOLD:
            self._latest = now
        return self._latest

    @property
    def lag(self) -> timedelta:
        """How far the host's clock is behind the time that we hold."""
        return self() - self._source()


class StepDetector:
    """Compares the host's clock with one that cannot be set."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def stepped(self) -> float:
        """By how many seconds, since the last call."""
        before, self._offset = self._offset, time.time() - time.monotonic()
        return step if abs(step := self._offset - before) > _STEP_SECONDS else 0.0
