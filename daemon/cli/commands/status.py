"""`stopwise status`: what a running daemon says of itself."""

import json
from typing import TYPE_CHECKING

from typer import Exit

from stopwise.adapters.terminal.console import facts, heading, show, table, tell, text
from stopwise.daemon.cli.daemon_options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    UNAVAILABLE,
    BrokerUrl,
    Prefix,
    unavailable_on,
)
from stopwise.daemon.cli.options import AsJson

if TYPE_CHECKING:
    from stopwise.daemon.status import DaemonStatus, SystemStatus

_TIME = "%Y-%m-%d %H:%MZ"


def command(
    broker: BrokerUrl = DEFAULT_BROKER, prefix: Prefix = DEFAULT_PREFIX, as_json: AsJson = False
) -> None:
    """Show a running daemon: its systems, their last replans, and its alarms."""
    from pydantic import ValidationError

    from stopwise.adapters.mqtt.broker import parse_broker
    from stopwise.adapters.mqtt.client import Client, Unreachable
    from stopwise.adapters.mqtt.topics import Topics
    from stopwise.daemon.status import DaemonStatus

    topics = Topics(prefix)
    with unavailable_on(Unreachable), Client(parse_broker(broker), topics) as client:
        report = client.status()
    if report is None:
        tell(
            f"No daemon has written to {topics.status} on this broker; check --broker, --prefix "
            "and the ACL."
        )
        raise Exit(UNAVAILABLE)
    if as_json:
        print(json.dumps(report, indent=2))
    else:
        try:
            _show(DaemonStatus.model_validate(report))
        except ValidationError:  # offline, or shortened for the broker
            show(f"The daemon is {report.get('state')}.")
    if report.get("state") != "online":
        raise Exit(UNAVAILABLE)


def _show(status: "DaemonStatus") -> None:
    lines = {
        "Daemon": f"online since {status.started:{_TIME}}, release {status.release}",
        "Broker": status.broker.broker,
        "Page": status.page,
        "Events": ", ".join(f"{number:,} {outcome}" for outcome, number in status.events.items()),
    }
    columns = ["System", ">Plan", "Status", "Next stop", "Last replan", "Seconds by phase"]
    show(facts((label, line) for label, line in lines.items() if line), "")
    show(table(columns, map(_row, status.systems)))
    if alarms := status.every_alarm:
        show(heading("Alarms"), *(text(alarm, "red") for alarm in alarms))


def _row(system: "SystemStatus") -> list[str]:
    last = system.last_replan
    return [
        system.name,
        str(system.version or ""),
        ", ".join(filter(None, [system.plan_status, "replanning" if system.planning else None])),
        f"{system.next_stop:{_TIME}}" if system.next_stop else "",
        f"{last.finished:%H:%MZ} {last.trigger}" if last else "",
        ", ".join(f"{phase} {spent:.2f}" for phase, spent in last.seconds.items()) if last else "",
    ]
