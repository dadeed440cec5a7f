"""Step 3 as a task, and the ways to a good plan."""
