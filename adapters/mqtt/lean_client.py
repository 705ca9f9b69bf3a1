"""paho's client, with its four busiest steps made cheap.

paho makes three system calls to read a packet and one to write it, and builds several objects
for each. At thousands of messages a second that takes a whole core. These overrides of private
methods are why paho is held to one minor version.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from paho.mqtt import client as paho
from paho.mqtt.enums import MQTTErrorCode

_CHUNK = 64 * 1024
_RETAIN, _QOS, _DUP = 0b0001, 0b0110, 0b1000


class LeanClient(paho.Client):
    """For one connection, one thread and QoS 0 or 1. The caller keeps track of publications."""

    on_delivery: Callable[[str, bytes, bool, int, bool], None]
    """Topic, payload, whether it was retained, packet id or zero, and whether it is a repeat."""
    on_confirmation: Callable[[int, int], None]
    """Packet id and reason code."""

    _received, _position, _unsent = b"", 0, b""
    _written: list[bytes | bytearray] | None = None

    @property
    def has_unread(self) -> bool:
        """Whether bytes are waiting that `select` cannot see, here or inside TLS."""
        pending = getattr(self.socket(), "pending", None)
        return self._position < len(self._received) or bool(pending and pending())

    def send(self, topic: str, payload: bytes, retain: bool) -> int:
        packet_id = self._mid_generate()
        self._send_publish(packet_id, topic.encode(), payload, 1, retain)
        return packet_id

    def want_write(self) -> bool:
        return bool(self._unsent) or super().want_write()

    def write(self) -> None:
        """All packets that are waiting, in one system call."""
        self._written = []
        self.loop_write()
        self._unsent, self._written = b"".join([self._unsent, *self._written]), None
        sent = 0
        with suppress(BlockingIOError):
            while (chunk := self._unsent[sent : sent + _CHUNK]) and (
                size := super()._sock_send(chunk)
            ):
                sent += size
        self._unsent = self._unsent[sent:]

    def _sock_send(self, buf: bytes | bytearray) -> int:
        if self._written is None:
            return super()._sock_send(buf)
        self._written.append(buf)
        return len(buf)

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._position >= len(self._received):
            self._received, self._position = super()._sock_recv(_CHUNK), 0
        start, self._position = self._position, self._position + bufsize
        return self._received[start : self._position]

    def _handle_publish(self) -> MQTTErrorCode:
        flags, packet = self._in_packet["command"], self._in_packet["packet"]
        at = 2 + int.from_bytes(packet[:2])
        topic, packet_id = packet[2:at].decode(errors="replace"), 0
        if flags & _QOS:
            packet_id, at = int.from_bytes(packet[at : at + 2]), at + 2
        if self._protocol == paho.MQTTv5:
            at = _past_properties(packet, at)
        payload = bytes(packet[at:])
        self.on_delivery(topic, payload, bool(flags & _RETAIN), packet_id, bool(flags & _DUP))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _handle_pubackcomp(self, cmd: Literal["PUBACK", "PUBCOMP"]) -> MQTTErrorCode:
        packet = self._in_packet["packet"]
        self.on_confirmation(int.from_bytes(packet[:2]), int.from_bytes(packet[2:3]))
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def _past_properties(packet: bytearray, at: int) -> int:
    """Their length comes first, seven bits to a byte, and a high bit says that more follow."""
    length = shift = 0
    while True:
        byte, at = packet[at], at + 1
        length, shift = length | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            return at + length
