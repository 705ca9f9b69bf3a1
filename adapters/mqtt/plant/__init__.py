"""The plant floor's own messages, and the events that mappings make of them."""
