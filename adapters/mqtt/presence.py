"""Listens to our own status topic, where a second daemon with the same prefix would write too."""

from collections import deque

from stopwise.adapters.mqtt.message import Message

# A status is heard back at once, so only the last few can still be on their way.
_REMEMBERED = 100


class Presence:
    def __init__(self, topic: str, offline: bytes) -> None:
        self.topic, self._offline = topic, offline
        self.problems: dict[str, str] = {}
        self._said: deque[int] = deque(maxlen=_REMEMBERED)

    def said(self, *payloads: bytes) -> None:
        self._said.extend(map(hash, payloads))

    def heard(self, message: Message) -> bool:
        """True if somebody has left, and with that may have overwritten our retained topics."""
        if message.retained or not message.payload:
            return False
        if message.payload == self._offline:
            self.problems.clear()
            return True
        if hash(message.payload) not in self._said.copy():
            self.problems["rival"] = (
                f"another daemon writes to {self.topic}, and answers our events too; "
                "stop one, or give each its own --prefix"
            )
        return False
