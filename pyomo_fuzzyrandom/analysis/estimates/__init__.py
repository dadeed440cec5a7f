"""What the value would be if an estimate were known exactly."""
