"""Why a broker would not have us, in words that say what to mend."""

import socket
import ssl

from paho.mqtt.client import WebsocketConnectionError

from stopwise.adapters.mqtt.broker import Broker

# Reason codes of MQTT 5, to which paho also converts those of 3.1.1.
FIRST_FAILURE = 0x80
UNSUPPORTED_PROTOCOL = 0x84
BAD_CLIENT_ID = 0x85
BAD_PASSWORD = 0x86
NOT_AUTHORISED = 0x87
TAKEN_OVER = 0x8E
TOO_LARGE = 0x95


def of_error(broker: Broker, error: Exception) -> str:
    match error:
        case ssl.SSLCertVerificationError():
            return (
                f"the broker's certificate is not trusted ({error.verify_message.rstrip('.')}); "
                "name its authority with ?ca=FILE, and use a host name that the certificate lists"
            )
        case ssl.SSLError() if "ALERT" in str(error.reason):
            return (
                f"the broker refused our certificate ({_plain(error.reason)}); give one that "
                "its authority signed, with ?cert=FILE&key=FILE"
            )
        case ssl.SSLError() | ConnectionResetError() | BrokenPipeError():
            return of_silence(broker)
        case WebsocketConnectionError():
            return "this is no MQTT WebSocket; check the URL's scheme, port and path"
        case ConnectionRefusedError():
            return "nothing listens there; start the broker, or check the host and port"
        case socket.gaierror():
            return "the host name is unknown; check its spelling"
        case TimeoutError():
            return "there is no answer; check the host, the port and any firewall"
    return str(error) or type(error).__name__


def of_silence(broker: Broker) -> str:
    """The broker hung up before it answered."""
    if broker.tls:
        return (
            "the broker hung up during the TLS handshake; check that this port speaks TLS, and "
            "whether it needs a client certificate (?cert=FILE&key=FILE)"
        )
    return "the broker hung up without an answer; this port may need mqtts://, ws:// or wss://"


def of_code(broker: Broker, code: int, name: str) -> str:
    if code in (BAD_PASSWORD, NOT_AUTHORISED):
        if broker.login:
            spaced = any(part != part.strip() for part in broker.login)
            hint = ", where one of them begins or ends with a space" if spaced else ""
            return f"the broker refused the user or password; check the credentials file{hint}"
        return "the broker wants a user and password; add ?credentials=FILE"
    if code == UNSUPPORTED_PROTOCOL:
        return "the broker does not speak this version of MQTT; leave out ?protocol"
    if code == BAD_CLIENT_ID:
        return "the broker refused our client id; choose another with ?client_id=NAME"
    return f"the broker refused us: {name.lower()}"


def of_twin(client_id: str, certain: bool) -> str:
    twin = f"a second client uses our id {client_id!r}"
    mend = "stop it, or give each its own ?client_id=NAME"
    if certain:
        return f"{twin}; {mend}"
    return (
        f"the broker keeps dropping us, most likely since {twin}; {mend}, or see the broker's log"
    )


def _plain(reason: str) -> str:
    return reason.partition("ALERT_")[2].replace("_", " ").lower()
