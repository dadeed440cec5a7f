"""The marks of an xlsx workbook."""

from __future__ import annotations

import zipfile
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from pyomo_fuzzyrandom.tables.files.marks.formats import BUILT_IN, with_signs
from pyomo_fuzzyrandom.tables.files.marks.record import (
    NOT_COMPUTED,
    Cell,
    Marks,
    column_letters,
)

_TRUE = ("1", "true")


class Xlsx:
    """The sheets and the number formats of a workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        files = parts(archive, "xl/_rels/workbook.xml.rels")
        sheets = elements(archive, "xl/workbook.xml", "sheet")
        self._files = {sheet["name"]: files[sheet["id"]] for sheet in sheets}
        self._computes_on_load = any(
            settings.get("fullCalcOnLoad") in _TRUE
            for settings in elements(archive, "xl/workbook.xml", "calcPr")
        )
        self._formats: dict[int, str] = {}
        if "xl/styles.xml" in archive.namelist():
            own = elements(archive, "xl/styles.xml", "numFmts/{*}numFmt")
            codes = BUILT_IN | {int(c["numFmtId"]): c["formatCode"] for c in own}
            styles = elements(archive, "xl/styles.xml", "cellXfs/{*}xf")
            used = [codes.get(int(style.get("numFmtId", 0)), "") for style in styles]
            self._formats = with_signs(used)

    def marks(self, sheet: str) -> Marks:
        """Return a sheet's marks."""
        page = _Page(self._formats)
        page.read(self._archive.read(self._files[sheet]))
        # Some writers store 0 in the place of every formula's value.
        are_zero = all(text in ("", "0") for _, text in page.stored.values())
        for address, (kind, text) in page.stored.items():
            if kind == "e":
                page.marks.faults[_position(address)] = text or "#N/A"
            elif (are_zero and self._computes_on_load) or not (text or kind == "str"):
                page.marks.faults[_position(address)] = NOT_COMPUTED
        return page.marks


class _Page:
    """Follows a sheet's opening tags. For speed, few of the cells' addresses are decoded.

    ``stored`` holds the type and the value of each formula and each error, by address.
    """

    def __init__(self, formats: dict[int, str]) -> None:
        self.marks, self._formats = Marks(), {str(s): c for s, c in formats.items()}
        self.stored: dict[str, list[str]] = {}
        self._row, self._address = 0, ""
        self._filled: list[str] = []  # the addresses in this row
        self._cell: dict[str, str] | None = None  # until its content starts
        self._parser = expat.ParserCreate(intern=None)

    def read(self, content: bytes) -> None:
        self._parser.StartElementHandler = self._start
        self._parser.Parse(content, True)
        self._end_row()

    def _start(self, tag: str, own: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2] if ":" in tag else tag
        if tag == "c":
            self._cell, self._address = own, own.get("r") or self._next_address()
        elif (cell := self._cell) is not None and tag in ("v", "f", "is"):
            self._cell = None
            self._filled.append(self._address)
            if self._formats and (code := self._formats.get(cell.get("s", "0"))):
                self.marks.formats[_position(self._address)] = code
            if tag == "f" or cell.get("t") == "e":
                self.stored[self._address] = [cell.get("t", "n"), ""]
        elif tag == "row":
            self._end_row()
            self._row, self._address = int(own.get("r", self._row + 1)), ""
            if own.get("hidden") in _TRUE:
                self.marks.hidden_rows.append(slice(self._row - 1, self._row))
        elif tag == "col" and own.get("hidden") in _TRUE:
            first, last = int(own["min"]), int(own["max"])
            self.marks.hidden_columns.append(slice(first - 1, last))
        elif tag == "extLst":  # it has formulas that belong to no cell
            self._cell = None
        if self.stored:
            is_wanted = tag == "v" and self._address in self.stored
            self._parser.CharacterDataHandler = self._store if is_wanted else None

    def _next_address(self) -> str:
        """Return the address of a cell that gives none: it follows the one before it."""
        column = _position(self._address)[1] + 1 if self._address else 0
        return f"{column_letters(column)}{self._row}"

    def _end_row(self) -> None:
        if self._filled:
            last = max(sorted(self._filled, reverse=True), key=len)  # AA is after Z
            self.marks.fill(*_position(last), len(self._filled))
            self._filled.clear()

    def _store(self, text: str) -> None:
        self.stored[self._address][1] += text.strip()


def parts(archive: zipfile.ZipFile, links: str) -> dict[str, str]:
    """Return the files that a workbook links to, by id."""
    return {
        link["Id"]: "xl/" + link["Target"].removeprefix("/").removeprefix("xl/")
        for link in elements(archive, links, "Relationship")
    }


def elements(archive: zipfile.ZipFile, file: str, path: str) -> list[dict[str, str]]:
    """Return the `attributes` of the elements on a path."""
    root = ElementTree.fromstring(archive.read(file))
    return [attributes(element) for element in root.iterfind(f".//{{*}}{path}")]


def attributes(element: Any) -> dict[str, str]:
    """Return an element's attributes without their namespaces."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _position(address: str) -> Cell:
    letters, column = address.rstrip("0123456789"), 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1
