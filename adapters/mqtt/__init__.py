"""MQTT: events in, plans out, and the plant floor's own topics."""
