"""Settings that the tests and the docstrings' examples share."""

import matplotlib

matplotlib.use("agg")
