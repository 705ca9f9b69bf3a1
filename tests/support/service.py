"""Drives a service that runs in the test's own process."""

import json
from dataclasses import dataclass
from datetime import datetime

from tests.support.basics import wait_for


@dataclass
class SetClock:
    now: datetime

    def __call__(self):
        return self.now


def submit(service, kind, system="line", **fields):
    return service.backend.submit(system, kind, json.dumps(fields).encode())


def planned_after(service, kind, system="line", **fields):
    receipt = submit(service, kind, system, **fields)
    assert receipt.status == "accepted", receipt

    def planned():
        plan = service.backend.plan(system)
        return plan and plan.last_event == receipt.id and plan

    return wait_for(planned, 150)
