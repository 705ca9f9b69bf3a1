"""How much a search may do."""

from dataclasses import dataclass, replace
from math import ceil, inf

from stopwise.planning.request import Deadline, Progress, Request


@dataclass(frozen=True)
class Work:
    """The budget is counted in nodes and rounds. The deadline only cuts it short."""

    effort: float
    seed: int
    deadline: Deadline
    progress: Progress
    task: str = "Planning maintenance and lots"

    @classmethod
    def of(cls, request: Request) -> "Work":
        search = request.system.search
        return cls(search.effort, search.seed, Deadline(search.time_limit), request.progress)

    @property
    def seconds(self) -> float:
        return self.deadline.remaining

    @property
    def over(self) -> bool:
        return self.deadline.passed

    def scaled(self, usual: float) -> int:
        return ceil(usual * self.effort)

    def part(self, task: str, time: float, effort: float = 1.0) -> "Work":
        """A share of the time that is left, and of the effort."""
        deadline = Deadline(None if self.seconds == inf else self.seconds * time)
        return replace(self, effort=self.effort * effort, deadline=deadline, task=task)

    def report(self, done: float) -> None:
        self.progress(self.task, done)
