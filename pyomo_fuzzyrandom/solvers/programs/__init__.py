"""What the programs of all the solvers share: their rows, their bounds and their cost."""
