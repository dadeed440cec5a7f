"""Pictures with Matplotlib (extra ``plot``)."""
