"""What all the plots share. A name from the user is always drawn as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_fuzzyrandom.affine import Array
from pyomo_fuzzyrandom.errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The levels are dense near 0 and 1, where power shapes are steep.
LEVELS = (1 - np.cos(np.linspace(0, np.pi, 81))) / 2
MOST_NAMED = 10
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def pyplot() -> Any:
    """Return Matplotlib's pyplot, or say how to install it."""
    return require("matplotlib.pyplot", extra="plot", purpose="Plotting")


def axes_or_new(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    if ax is None:
        _, ax = pyplot().subplots(figsize=(7.5, 4), layout="constrained")
    return ax


def gradient(count: int) -> Array:
    """Return colours for more curves than a legend could name."""
    return pyplot().get_cmap("viridis")(np.linspace(0, 0.9, count))


def draw_fuzzy_numbers(ax: Axes, cuts: Sequence[tuple[Array, Array]]) -> list[Any]:
    """Draw membership functions, given the ends of their alpha-cuts at the `LEVELS`."""
    colours = [None] * len(cuts) if len(cuts) <= MOST_NAMED else gradient(len(cuts))
    ax.set_ylabel("membership")
    ax.set_ylim(-0.03, 1.05)
    lines, heights = [], np.r_[LEVELS, LEVELS[::-1]]
    for (first, second), colour in zip(cuts, colours, strict=True):
        lines += ax.plot(np.r_[first, second[::-1]], heights, color=colour)
    return lines


def add_legend(
    ax: Axes, handles: Sequence[Any], names: Sequence[str], most: int = MOST_NAMED
) -> None:
    """Put a legend beside the axes, unless it would be too long."""
    if len(handles) <= most:
        # The names go in afterwards, or one that starts with _ would be left out.
        legend = ax.legend(
            handles,
            ["?"] * len(names),
            loc="upper left",
            bbox_to_anchor=(1, 1),
            frameon=False,
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, **AS_TEXT)
