"""The mathematics of Stopwise: systems, events, state and plans, with no I/O."""
