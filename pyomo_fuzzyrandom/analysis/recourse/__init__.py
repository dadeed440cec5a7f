"""Complete a given first stage with the best second stage of each scenario."""
