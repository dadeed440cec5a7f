"""A backtest on values that are drawn from the estimates."""
