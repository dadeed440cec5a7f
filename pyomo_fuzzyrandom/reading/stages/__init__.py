"""Find when each variable is decided. `rule` states the rule, and the rest serves it."""
