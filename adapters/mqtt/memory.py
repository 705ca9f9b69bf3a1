"""The little that the MQTT side must remember across a restart."""

import json
from collections.abc import Mapping
from typing import Any


class Memory:
    """Keys with JSON values. The daemon commits the changes together with the events."""

    def __init__(self, stored: Mapping[str, str] | None = None) -> None:
        self._values = {key: json.loads(text) for key, text in (stored or {}).items()}
        self._changed: set[str] = set()

    def get(self, key: str, default: Any = None) -> Any:
        return self._values.get(key, default)

    def keys(self, prefix: str) -> list[str]:
        return [key for key in self._values if key.startswith(prefix)]

    def put(self, key: str, value: object) -> None:
        """None forgets the key."""
        if self._values.get(key) == value:
            return
        self._changed.add(key)
        if value is None:
            del self._values[key]
        else:
            self._values[key] = value

    def changes(self) -> dict[str, str | None]:
        """What has changed since the last call."""
        changed, self._changed = self._changed, set()
        values = self._values
        return {key: json.dumps(values[key]) if key in values else None for key in changed}
