"""A progress bar for long solves, shown only in a terminal or a notebook."""

from __future__ import annotations

import sys
from typing import Self

from tqdm import tqdm

_DELAY, _REFRESH = 2.0, 0.1


class Progress:
    """Shows the share of the work that is done, the best value so far, and its gap."""

    def __init__(self, title: str, *, wanted: bool = True) -> None:
        terminal = getattr(sys.stderr, "isatty", lambda: False)()
        notebook = type(sys.stderr).__module__.startswith("ipykernel")
        self._bar = None
        if wanted and (terminal or notebook):
            layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
            self._bar = tqdm(
                total=1.0,
                desc=title,
                delay=_DELAY,
                mininterval=_REFRESH,
                leave=False,
                miniters=0,
                bar_format=layout,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(
        self, share: float, best: float | None = None, gap: float = 1.0
    ) -> None:
        """Advance the bar by a share of the total work, and show the value and gap."""
        if self._bar is not None:
            if best is not None:
                self._bar.set_postfix_str(
                    f"best {best:.6f}, gap {max(gap, 0):.4f}", refresh=False
                )
            self._bar.update(max(0.0, min(share, 0.999 - self._bar.n)))
