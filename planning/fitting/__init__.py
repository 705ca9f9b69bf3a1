"""Lifetimes fitted to a plant's own records."""
