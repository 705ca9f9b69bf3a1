"""What a method needs and honours, so that nothing is accepted and then ignored."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from stopwise.planning.events import Event
from stopwise.planning.faults import Fault
from stopwise.planning.system import System


def _no_faults(*_: object) -> Iterable[Fault]:
    return ()


@dataclass(frozen=True)
class Rules:
    """Light to import: checking a file or an event loads no solver."""

    settings: frozenset[str]
    """The system's keys that it honours: a whole table (`costs`) or one key (`costs.setup`)."""
    component_keys: frozenset[str]
    required_keys: frozenset[str]
    """The keys that every component must have. `mean_life` serves as `scale`."""
    events: frozenset[str]
    check_system: Callable[[System], Iterable[Fault]] = _no_faults
    check_event: Callable[[System, Event], Iterable[Fault]] = _no_faults
