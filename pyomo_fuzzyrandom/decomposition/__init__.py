"""Two-stage and multi-stage models as one model a scenario, solved by progressive hedging."""
