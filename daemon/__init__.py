"""The service loop and the command line."""
