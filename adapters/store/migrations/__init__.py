"""Alembic migrations, run by `stopwise.adapters.store.schema`."""
