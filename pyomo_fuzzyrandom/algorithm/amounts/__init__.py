"""Planning at a level, where the whole problem is one LP, MILP or NLP."""
