"""What it costs to move a job that has been announced."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from stopwise.planning.commitments import commitments
from stopwise.planning.production.paths import Paths
from stopwise.planning.production.problem import Problem
from stopwise.planning.request import Request
from stopwise.planning.values import hours_between

# Without a `change_cost`, a move must save this share of a typical job's cost.
_USUAL_SHARE = 0.05


def change_cost(problem: Problem) -> float:
    given = problem.system.stability.change_cost
    typical = median(component.preventive_cost for component in problem.system.components)
    return _USUAL_SHARE * typical if given is None else given


def announced_steps(request: Request, problem: Problem) -> dict[int, int]:
    """For each machine, the step of its next announced job, if that is open and worth keeping."""
    steps: dict[str, int] = {}
    for commitment in commitments(request):
        if commitment.kind == "announced":
            step = problem.horizon.step_at(hours_between(request.start, commitment.start))
            steps = dict.fromkeys(commitment.levels, step) | steps
    return {
        index: step
        for index, machine in enumerate(problem.machines)
        if (step := steps.get(machine.component.id, -1)) in machine.openings
        and change_cost(problem) > 0
    }


def with_change_costs(paths: Sequence[Paths], steps: dict[int, int], cost: float) -> list[Paths]:
    """The one arc of a path that passes over an announced step, without renewing in it, pays."""
    charged = list(paths)
    for machine, step in steps.items():
        own = paths[machine]
        passes = (own.tail < step + 1) & (step + 1 < own.head) & ~own.renews[:, step]
        charged[machine] = replace(own, cost=own.cost + cost * passes)
    return charged
