"""The result, its report, its tables and its stored form."""
