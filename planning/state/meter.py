"""Use from a running-hours counter that wraps, resets, dips and jumps."""

from dataclasses import dataclass, replace
from datetime import datetime

from stopwise.planning.values import hours_between

# A counter ticks in whole units and readings are stamped late, so one step may exceed the time
# between two readings. Such a step is believed, and paid out no faster than the clock runs.
TICK = 1.0


@dataclass(frozen=True)
class Reading:
    value: float
    time: datetime
    used: float
    """The use that the counter has shown since its first reading."""


@dataclass(frozen=True)
class MeterTrack:
    last: Reading
    credited: float = 0.0
    """The use counted so far. It never falls, and never grows faster than the clock."""
    trusted: Reading | None = None
    """The last reading before an odd one, which the counter may yet return to."""

    def read(self, value: float, time: datetime, wraps_at: float | None = None) -> "MeterTrack":
        elapsed = hours_between(self.last.time, time)
        used, trusted = self._interpret(value, time, wraps_at)
        credited = max(self.credited, min(used, self.credited + elapsed))
        used = min(used, credited + TICK)
        return replace(self, last=Reading(value, time, used), credited=credited, trusted=trusted)

    def _interpret(
        self, value: float, time: datetime, wraps_at: float | None
    ) -> tuple[float, Reading | None]:
        step = _plausible_step(self.last, value, time, wraps_at)
        if step is not None:
            return self.last.used + step, self.trusted
        if (
            self.trusted
            and (step := _plausible_step(self.trusted, value, time, wraps_at)) is not None
        ):
            return self.trusted.used + step, None
        elapsed = hours_between(self.last.time, time)
        if value > self.last.value:
            return self.last.used + elapsed, self.last
        # A reset has counted from zero; a return to an older value has shown no use.
        step = value if value <= elapsed + TICK else 0.0
        return self.last.used + step, self.last


def _plausible_step(
    since: Reading, value: float, time: datetime, wraps_at: float | None
) -> float | None:
    step = value - since.value
    if step < 0 and wraps_at:
        step += wraps_at
    return step if 0 <= step <= hours_between(since.time, time) + TICK else None
