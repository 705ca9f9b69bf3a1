"""The store: events, state and plans, in SQLite or PostgreSQL."""
