"""Running hours that never fall, from a meter where there is one and an estimate where not."""

from dataclasses import dataclass, replace

from stopwise.planning.events import Meter
from stopwise.planning.state.meter import MeterTrack, Reading
from stopwise.planning.values import DAY

# After so many estimated hours with no reading, a meter is silent and the estimate counts again.
SILENCE = DAY


@dataclass(frozen=True)
class Odometer:
    hours: float = 0.0
    meter: MeterTrack | None = None
    before_meter: float = 0.0
    """The hours at the meter's first reading."""
    unconfirmed: float = 0.0
    """The hours estimated since its last."""

    def run(self, estimate: float) -> "Odometer":
        if self.meter is None:
            return Odometer(self.hours + estimate)
        unconfirmed = self.unconfirmed + estimate
        likely = self.before_meter + self.meter.credited + max(0.0, unconfirmed - SILENCE)
        return Odometer(max(self.hours, likely), self.meter, self.before_meter, unconfirmed)

    def read(self, event: Meter) -> "Odometer":
        if self.meter is None:
            first = MeterTrack(Reading(event.hours, event.when, 0.0))
            return replace(self, meter=first, before_meter=self.hours)
        meter = self.meter.read(event.hours, event.when, event.wraps_at)
        hours = max(self.hours, self.before_meter + meter.credited)
        return Odometer(hours, meter, self.before_meter)
