"""The demand that events have announced."""

from dataclasses import dataclass

from stopwise.planning.events import Demand
from stopwise.planning.system import System


@dataclass(frozen=True)
class DemandState:
    loads: tuple[Demand, ...] = ()
    """Events with a `demand` that still matter. A later one overrides an earlier one."""
    forecasts: tuple[Demand, ...] = ()
    """Events with a `forecast` or a `stock` that still matter, in order."""

    def told(self, system: System, event: Demand) -> "DemandState":
        if event.demand is None:
            return DemandState(self.loads, (*self.forecasts, event))
        kept = (load for load in self.loads if not event.supersedes(load, event.when))
        return DemandState((*kept, event), self.forecasts)
