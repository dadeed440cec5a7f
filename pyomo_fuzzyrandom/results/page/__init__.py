"""A result or a front as one web page, for readers who write no Python."""
