"""Attitudes to risk: how the degrees of an objective's scenarios become one score."""
