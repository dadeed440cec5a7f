"""Which cells of a workbook are shown as percentages; calamine gives only the values.

It matters, because a spread of 10% beside a centre of 0.9 has two readings.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any, Protocol
from xml.etree import ElementTree

from pyomo_fuzzyrandom.errors import require
from pyomo_fuzzyrandom.tables.files.sheet import MOST_CELLS, check_size

_MOST_UNPACKED_BYTES = 600_000_000
_BUILT_IN = {"9": "0%", "10": "0.00%"}


class Formats(Protocol):
    """The formats of one workbook."""

    def percentages(self, sheet: str, place: str) -> list[tuple[int, int]]:
        """Return the row and column, from 0, of each such cell."""


def formats_of(content: bytes, origin: str) -> Formats:
    """Return the formats of any kind of workbook."""
    if not content.startswith(b"PK"):
        return _Xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_size(origin, unpacked, _MOST_UNPACKED_BYTES, "unpacked bytes")
    return _Ods(archive) if "content.xml" in archive.namelist() else _Xlsx(archive)


class _Xlsx:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        links = self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        targets = {
            link["Id"]: link["Target"].removeprefix("/").removeprefix("xl/")
            for link in links
        }
        self._files = {
            s["name"]: f"xl/{targets[s['id']]}"
            for s in self._elements("xl/workbook.xml", "sheet")
        }
        self._styles: list[int] = []
        if "xl/styles.xml" in archive.namelist():
            own = self._elements("xl/styles.xml", "numFmts/{*}numFmt")
            codes = _BUILT_IN | {code["numFmtId"]: code["formatCode"] for code in own}
            styles = self._elements("xl/styles.xml", "cellXfs/{*}xf")
            self._styles = [
                i
                for i, s in enumerate(styles)
                if "%" in codes.get(s.get("numFmtId", ""), "")
            ]

    def percentages(self, sheet: str, place: str) -> list[tuple[int, int]]:
        # Patterns on the text are ten times faster than parsing it a second time.
        text = self._archive.read(self._files[sheet])
        far = re.findall(rb' r="([A-Z]{2,3})(\d+)"[^>]*(?<!/)>', text)
        if far:  # calamine would make room for the whole rectangle
            width = max(map(_column, {letters for letters, _ in far})) + 1
            last = re.match(
                rb'row [^>]*?r="(\d+)"',
                text[text.rfind(b"row ", 0, text.rfind(b"v>")) :],
            )
            height = max(int(far[-1][1]), int(last[1]) if last else 0)
            check_size(place, width * height, MOST_CELLS, "cells")
        if not self._styles:
            return []
        styles = "|".join(map(str, self._styles)).encode()
        cells = re.findall(
            rb'c (?=[^>]*\bs="(?:%s)")[^>]*\br="([A-Z]+)(\d+)"' % styles, text
        )
        return [(int(row) - 1, _column(letters)) for letters, row in cells]

    def _elements(self, file: str, path: str) -> list[dict[str, str]]:
        root = ElementTree.fromstring(self._archive.read(file))
        return [_attributes(element) for element in root.iterfind(f".//{{*}}{path}")]


class _Ods:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        text = archive.read("content.xml")
        tables = (
            ElementTree.fromstring(text).iterfind(".//{*}table")
            if b'"percentage"' in text
            else []
        )
        self._tables = {_attributes(table)["name"]: table for table in tables}

    def percentages(self, sheet: str, place: str) -> list[tuple[int, int]]:
        rows = self._tables[sheet].iterfind(".//{*}table-row") if self._tables else []
        found: list[tuple[int, int]] = []
        for row, down in _spans(rows, "number-rows-repeated"):
            for cell, across in _spans(row, "number-columns-repeated"):
                if _attributes(cell).get("value-type") == "percentage":
                    check_size(
                        place, len(found) + len(down) * len(across), MOST_CELLS, "cells"
                    )
                    found += [(i, j) for i in down for j in across]
        return found


class _Xls:
    def __init__(self, content: bytes) -> None:
        xlrd = require("xlrd", extra="excel", purpose="Reading an xls workbook")
        try:
            self._book = xlrd.open_workbook(
                file_contents=content, formatting_info=True, logfile=io.StringIO()
            )
        except Exception as error:  # a damaged file can give any error
            raise ValueError(error) from error

    def percentages(self, sheet: str, place: str) -> list[tuple[int, int]]:
        book, page = self._book, self._book.sheet_by_name(sheet)
        is_percent = [
            "%" in (book.format_map[style.format_key].format_str or "")
            for style in book.xf_list
        ]
        cells = ((i, j) for i in range(page.nrows) for j in range(page.row_len(i)))
        return [cell for cell in cells if is_percent[page.cell_xf_index(*cell)]]


def _attributes(element: Any) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _spans(elements: Any, repeats: str) -> Iterator[tuple[Any, range]]:
    """Yield each element with the positions that it stands for."""
    first = 0
    for element in elements:
        count = int(_attributes(element).get(repeats, 1))
        yield element, range(first, first + count)
        first += count


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
