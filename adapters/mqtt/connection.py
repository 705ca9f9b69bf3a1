"""One connection to a broker, from its opening to its end, driven by one thread.

A paho client is never used for a second connection. It would carry over a publication that the
broker hangs up on, and acknowledgements whose packet ids have since been given to other messages.
"""

import select
import socket
import ssl
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from stopwise.adapters.mqtt import refusals
from stopwise.adapters.mqtt.broker import Broker, Protocol
from stopwise.adapters.mqtt.lean_client import LeanClient
from stopwise.adapters.mqtt.message import Message

KEEPALIVE = 30
HANDSHAKE_SECONDS = 10
SESSION_SECONDS = 30 * 24 * 3600
# The broker may send so many messages ahead of our acknowledgements, which bounds a batch.
RECEIVE_WINDOW = 1000
_SEND_WINDOW = 100
_READS_A_TURN = 200
_GOODBYE_SECONDS = 1


class ConnectionEnded(Exception):
    """The connection was refused or lost. The text says why."""

    def __init__(self, reason: str, code: int | None = None) -> None:
        super().__init__(reason)
        self.code = code


@dataclass(frozen=True)
class Identity:
    client_id: str
    persistent: bool = False
    """The broker keeps our subscriptions, and queues messages while we are away."""
    will: tuple[str, bytes] | None = None


def connect(broker: Broker, identity: Identity, receive: Callable[[Message], None]) -> "Connection":
    """Open a connection by the protocol asked for, or else the newest that the broker speaks."""
    try:
        return Connection(broker, identity, receive, broker.protocol or "5")
    except ConnectionEnded as ended:
        if broker.protocol or ended.code != refusals.UNSUPPORTED_PROTOCOL:
            raise
    return Connection(broker, identity, receive, "3.1.1")


class Connection:
    def __init__(
        self,
        broker: Broker,
        identity: Identity,
        receive: Callable[[Message], None],
        protocol: Protocol,
    ) -> None:
        self.protocol = protocol
        self.resumed = False
        """Whether the broker still had our session."""
        self.deliveries = 0
        self.send_window = _SEND_WINDOW
        self.largest_packet: int | None = None
        self.answers: dict[int, list[int]] = {}
        """The broker's reason codes for publications and subscriptions, by packet id."""
        self._broker, self._identity, self._receive = broker, identity, receive
        self._accepted = False
        self._ended: ConnectionEnded | None = None
        self._socket_error: Exception | None = None
        self._unacknowledged: set[int] = set()
        self._client = self._new_client()
        try:
            self._handshake()
        except ConnectionEnded:
            self.drop()
            raise

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> int:
        """Gives the packet id under which the broker's answer will be."""
        return self._client.send(topic, payload, retain)

    def tell(self, topic: str, payload: bytes) -> None:
        """Publish at QoS 0, which the broker does not answer."""
        self._client.publish(topic, payload)

    def subscribe(self, filters: Mapping[str, int]) -> int:
        return self._client.subscribe(list(filters.items()))[1] or 0

    def unsubscribe(self, filters: list[str]) -> int:
        return self._client.unsubscribe(filters)[1] or 0

    def acknowledge(self, message: Message) -> None:
        if message.connection is self and message.packet_id:
            self._unacknowledged.discard(message.packet_id)
            self._client.ack(message.packet_id, 1)

    def turn(self, timeout: float, waker: socket.socket | None = None, read: bool = True) -> None:
        """Write what is waiting, then read what comes within the timeout."""
        try:
            self._turn(timeout, waker, read)
        except OSError as error:
            self._socket_error = error if isinstance(error, ssl.SSLError) else None
            self._hung_up()
        except Exception as error:  # paho raises many kinds on a packet that it cannot parse
            self._end(refusals.of_error(self._broker, error))
        if self._ended:
            raise self._ended

    def close(self) -> None:
        """Say goodbye, so that the broker does not publish the will.

        Closing while messages stream in resets the connection, and the broker may then drop our
        last acknowledgements unread. An answer to any request shows that it has read them.
        """
        deadline = time.monotonic() + _GOODBYE_SECONDS
        with suppress(ConnectionEnded):
            request = self.unsubscribe(["goodbye"])
            while request not in self.answers and time.monotonic() < deadline:
                self.turn(0.05)
            if request in self.answers:
                self._client.disconnect()
                self._client.loop_write()
        self.drop()

    def drop(self) -> None:
        if sock := self._client.socket():
            sock.close()

    def _turn(self, timeout: float, waker: socket.socket | None, read: bool) -> None:
        client = self._client
        if client.want_write():
            client.write()
        if (sock := client.socket()) is None:
            self._hung_up()
            return
        buffered = read and client.has_unread
        readers: list[Any] = [each for each in (sock if read else None, waker) if each]
        writers: list[Any] = [sock] if client.want_write() else []
        readable, _, _ = select.select(readers, writers, [], 0 if buffered else timeout)
        if buffered or sock in readable:
            self._read()
        client.loop_misc()

    def _read(self) -> None:
        for _ in range(_READS_A_TURN):
            self._client.loop_read()
            if self._ended or not self._client.has_unread:
                return

    def _new_client(self) -> LeanClient:
        broker, identity = self._broker, self._identity
        client = LeanClient(
            CallbackAPIVersion.VERSION2,
            identity.client_id,
            clean_session=None if self.protocol == "5" else not identity.persistent,
            protocol=paho.MQTTv5 if self.protocol == "5" else paho.MQTTv311,
            transport="websockets" if broker.websockets else "tcp",
            reconnect_on_failure=False,
            manual_ack=True,
        )
        client.connect_timeout = HANDSHAKE_SECONDS
        if broker.websockets:
            client.ws_set_options(broker.path)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if broker.login:
            client.username_pw_set(*broker.login)
        if identity.will:
            client.will_set(*identity.will, qos=1, retain=True)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_delivery = self._on_delivery
        client.on_confirmation = self._on_confirmation
        client.on_subscribe = client.on_unsubscribe = self._on_subscribe
        client.on_socket_open = _without_delay
        # With this set, paho writes only when asked to.
        client.on_socket_register_write = lambda *_: None
        return client

    def _handshake(self) -> None:
        options: dict[str, Any] = {}
        if self.protocol == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = RECEIVE_WINDOW
            properties.SessionExpiryInterval = SESSION_SECONDS * self._identity.persistent
            options = {"clean_start": not self._identity.persistent, "properties": properties}
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE, **options)
        except (OSError, ValueError) as error:
            raise ConnectionEnded(refusals.of_error(self._broker, error)) from None
        # paho tells of a TLS alert only in its log, while it handles the exception.
        self._client.on_log = self._on_log
        deadline = time.monotonic() + HANDSHAKE_SECONDS
        while not self._accepted:
            if time.monotonic() > deadline:
                raise ConnectionEnded(refusals.of_error(self._broker, TimeoutError()))
            self.turn(0.2)
        self._client.on_log = None

    def _end(self, reason: str, code: int | None = None) -> None:
        self._ended = self._ended or ConnectionEnded(reason, code)

    def _on_confirmation(self, packet_id: int, code: int) -> None:
        self.answers[packet_id] = [code]

    def _on_subscribe(
        self, _: object, __: object, packet_id: int, codes: list[ReasonCode], ___: object
    ) -> None:
        self.answers[packet_id] = [code.value for code in codes]

    def _on_log(self, *_: object) -> None:
        if isinstance(error := sys.exception(), ssl.SSLError):
            self._socket_error = error

    def _on_connect(
        self, _: object, __: object, flags: paho.ConnectFlags, code: ReasonCode, limits: object
    ) -> None:
        if code.is_failure:
            self._end(refusals.of_code(self._broker, code.value, str(code)), code.value)
            return
        self._accepted, self.resumed = True, flags.session_present
        self.send_window = min(_SEND_WINDOW, getattr(limits, "ReceiveMaximum", _SEND_WINDOW))
        self.largest_packet = getattr(limits, "MaximumPacketSize", None)

    def _on_disconnect(
        self, _: object, __: object, flags: paho.DisconnectFlags, code: ReasonCode, ___: object
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self._end(f"the broker ended the connection: {str(code).lower()}", code.value)
        self._hung_up()

    def _hung_up(self) -> None:
        if self._accepted:
            self._end("the connection was lost")
        elif self._socket_error:
            self._end(refusals.of_error(self._broker, self._socket_error))
        else:
            # Some brokers hang up on a protocol that they do not know.
            self._end(refusals.of_silence(self._broker), refusals.UNSUPPORTED_PROTOCOL)

    def _on_delivery(
        self, topic: str, payload: bytes, retained: bool, packet_id: int, repeat: bool
    ) -> None:
        self.deliveries += 1
        if repeat and packet_id in self._unacknowledged:
            return  # the embedded broker repeats what we are slow to store
        if packet_id:
            self._unacknowledged.add(packet_id)
        self._receive(Message(topic, payload, retained, self, packet_id, self._identity.client_id))


def _without_delay(_: object, __: object, sock: object) -> None:
    """Nagle's algorithm would hold an acknowledgement back for 40 ms."""
    if isinstance(sock, socket.socket):
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
