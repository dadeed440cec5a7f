"""Progressive hedging for stochastic programs that have one model for each scenario."""
