"""Run any Pyomo solver on a scratch model, and read how it ended. Start at `session`."""
