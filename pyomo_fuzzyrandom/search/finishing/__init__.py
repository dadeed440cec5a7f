"""The passes over the best plan: Ipopt, Pareto optimality, ties and centres."""
