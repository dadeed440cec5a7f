"""From Step 3's verdict to what the user gets: a checked plan, notes and duals."""
