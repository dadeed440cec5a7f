"""Write to a path or to an open file."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import IO, Any

from pyomo_fuzzyrandom.errors import FuzzyRandomError

File = str | os.PathLike[str] | IO[Any]


def write(target: File, content: bytes | str) -> None:
    """Write the whole content in one call, and say how to put a failure right."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if isinstance(target, str | os.PathLike):
            Path(target).write_bytes(data)
        elif isinstance(target, io.TextIOBase) or "b" not in str(
            getattr(target, "mode", "b")
        ):
            target.write(content)
        else:
            target.write(data)
    except (OSError, TypeError, ValueError, AttributeError) as error:
        remedy = (
            "Check that the folder exists and that no other program has the file open"
        )
        if not isinstance(target, str | os.PathLike):
            remedy = 'Give a path, or a file that is open with the mode "wb"'
        cause = getattr(error, "strerror", None) or error
        raise FuzzyRandomError(f"Cannot write {target}: {cause}. {remedy}.") from error
