"""What users write, and the block generator."""
