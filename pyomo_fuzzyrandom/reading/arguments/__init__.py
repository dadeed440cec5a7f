"""The arguments of a call that name components of the model."""
