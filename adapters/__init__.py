"""The outside world, one thing to a module: files, the broker, the store, the web."""
