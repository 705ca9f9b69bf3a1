"""Keeps a link subscribed, and finds out whether the broker really lets it read."""

import threading
import time
from collections.abc import Iterable, Mapping

from stopwise.adapters.mqtt import refusals
from stopwise.adapters.mqtt.connection import Connection
from stopwise.adapters.mqtt.message import Message

PROBE_SECONDS = 5.0


class Subscriptions:
    """Mosquitto grants a subscription that its ACL denies, and then delivers nothing.

    So after subscribing we publish to `probe`, a topic within the subscription, until we hear.
    """

    def __init__(self, probe: str | None) -> None:
        self.problems: dict[str, str] = {}
        self.in_place = False
        self._lock = threading.Lock()
        self._wanted: dict[str, int] = {}
        self._dropped: set[str] = set()
        self._held: dict[str, int] = {}
        self._asked: dict[int, list[str]] = {}
        self._probe = probe
        self._probed: float | None = None
        self._probe_id = 0
        self._heard = False

    def want(self, filters: Mapping[str, int], dropped: Iterable[str]) -> None:
        with self._lock:
            self._dropped = {*self._dropped, *self._wanted, *dropped} - filters.keys()
            self._wanted = dict(filters)

    def begin(self) -> None:
        """Subscribe anew on each connection, since the broker may have forgotten us."""
        self._held, self._asked = {}, {}
        self.in_place, self._heard, self._probed, self._probe_id = False, False, None, 0

    def heard(self, message: Message) -> bool:
        """Take note that reading works. True if the message is only our own probe."""
        if not self._heard:
            self._heard = True
            self.problems.pop("probe", None)
        return message.topic == self._probe

    def attend(self, connection: Connection) -> None:
        with self._lock:
            wanted, dropped, self._dropped = self._wanted, self._dropped, set()
        if dropped:
            self._asked[connection.unsubscribe(sorted(dropped))] = []
        for name in dropped:
            self.problems.pop(name, None)
        if wanted is not self._held:
            if new := {name: qos for name, qos in wanted.items() if self._held.get(name) != qos}:
                self._asked[connection.subscribe(new)] = list(new)
            self._held = wanted
        for packet_id in [each for each in self._asked if each in connection.answers]:
            self._granted(self._asked.pop(packet_id), connection.answers.pop(packet_id))
        self.in_place = not self._asked
        if connection.answers.pop(self._probe_id, None):
            self._probe_id = 0
        if self.in_place and self._probe and not self._heard:
            self._send_probe(connection, self._probe)

    def _granted(self, filters: list[str], codes: list[int]) -> None:
        for name, code in zip(filters, codes, strict=False):
            if code >= refusals.FIRST_FAILURE:
                self.problems[name] = (
                    f"the broker refused our subscription to {name}; check its ACL"
                )
            else:
                self.problems.pop(name, None)

    def _send_probe(self, connection: Connection, topic: str) -> None:
        now = time.monotonic()
        if self._probed is not None:
            if now - self._probed < PROBE_SECONDS:
                return
            self.problems["probe"] = (
                "a message to ourselves did not arrive, so events may not either; the broker's "
                f"ACL must let us read {', '.join(self._held)} and write {topic}"
            )
        self._probed, self._probe_id = now, connection.publish(topic, b"{}")
