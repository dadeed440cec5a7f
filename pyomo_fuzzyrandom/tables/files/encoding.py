"""Bytes to text."""

from __future__ import annotations

import re

from pyomo_fuzzyrandom.errors import FuzzyRandomError, warn

# What spreadsheets write. The commonest comes first, to win a tie.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"]
_CODE_PAGES += ["cp1253", "cp1254", "cp1257", "cp1255", "cp1256", "cp874"]
_CODE_PAGES += ["mac_roman", "cp850"]
_BETWEEN_FIGURES = re.compile(rb"\d ?([\x80-\xff][^\s\d]?) ?\d")


def decode(content: bytes, encoding: str | None, origin: str) -> str:
    """Decode with the given encoding, or else by the byte order mark, or else as UTF-8.

    If UTF-8 fails and nothing named an encoding, guess one and warn.
    """
    encoding = encoding or _marked(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise FuzzyRandomError(
            f"Unknown encoding {encoding!r}. Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeDecodeError as error:
        is_unicode = encoding or _is_damaged_utf8(content)
        if is_unicode or (guess := _guess(content, origin)) is None:
            row = content.count(b"\n", 0, error.start) + 1
            raise FuzzyRandomError(
                f"{origin}, row {row}: this is not valid {encoding or 'UTF-8'} text. Save "
                "the file as UTF-8, or pass its encoding=."
            ) from None
        text = guess
    if "\0" in text:
        raise FuzzyRandomError(
            f"{origin} is not a text file. Save the table as CSV or xlsx."
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _marked(content: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    # Without a mark, UTF-16 shows by the zero halves of its digits and commas.
    even, odd = content[0:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > len(content[:4096]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_damaged_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - damaged > 2 * damaged


def _guess(content: bytes, origin: str) -> str | None:
    from charset_normalizer import from_bytes

    # The figures would drown the few cells that tell code pages apart.
    pieces: list[bytes] = re.split(rb"[\r\n\t,;\"]+", content)
    cells = list(dict.fromkeys(piece for piece in pieces if not piece.isascii()))
    sample = b" ".join(cells[:2000])
    matches = from_bytes(
        sample, cp_isolation=_CODE_PAGES, threshold=0.5, enable_fallback=False
    )
    ranked = [p for m in matches for p in _CODE_PAGES if p in m.could_be_from_charset]
    if _looks_western(sample):
        ranked.insert(0, "cp1252")
    if sign := _BETWEEN_FIGURES.search(content):  # only some code pages have ± there
        fitting = [
            page for page in _CODE_PAGES if sign[1].decode(page, "replace") == "±"
        ]
        ranked = [page for page in ranked if page in fitting] + fitting + ranked
    for page in ranked:
        try:
            text = content.decode(page)
            example = cells[0].decode(page, "replace")
        except UnicodeDecodeError:
            continue
        warn(
            f"{origin} is not UTF-8, and was read as {page}, which gives {example[:40]!r}. "
            "If that is wrong, or to silence this, pass encoding=."
        )
        return text
    return None


def _looks_western(sample: bytes) -> bool:
    """Return whether cp1252 gives words with an accent here and there.

    A few such words are too little for the detector, which then picks at random.
    """
    text = sample.decode("cp1252", "replace")
    return not re.search(
        r"\ufffd|[^\x00-\x7f]{3}|[^\W\d][¹³¼½¾£¥¯¿±¶][^\W\d]|[ðþÐÞƒ]", text
    )
