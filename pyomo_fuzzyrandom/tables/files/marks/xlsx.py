"""The marks of an xlsx workbook. Patterns on a sheet's text are ten times faster than parsing."""

from __future__ import annotations

import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from pyomo_fuzzyrandom.tables.faults import NOT_COMPUTED
from pyomo_fuzzyrandom.tables.files.marks.record import (
    BUILT_IN,
    Cell,
    Marks,
    check_extent,
    kinds_of,
)

_TAG = rb"<(?:\w+:)?"
_PLACE = rb'[^>]*?\br="([A-Z]+)(\d+)"[^>]*'
_OPEN = rb"(?<!/)>\s*"
_FILLED = re.compile(rb' r="([A-Z]+)(\d+)"[^>]*' + _OPEN + rb"<(?!/)")
_FORMULA = _TAG + rb"f\b[^>]*(?:/>|>[^<]*</[\w:]+>)\s*"
_VALUE = _TAG + rb"v>([^<]*)"
_ERROR = re.compile(
    rb'c (?=[^>]*\bt="e")%s>\s*(?:%s)?(?:%s)?' % (_PLACE, _FORMULA, _VALUE)
)
_COMPUTED = re.compile(rb"c (%s)%s%s(?:%s)?" % (_PLACE, _OPEN, _FORMULA, _VALUE))
_HIDDEN = rb'%s (?=[^>]*\bhidden="(?:1|true)")([^>]*)'


class Xlsx:
    """A `Book`."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        files = parts(archive, "xl/_rels/workbook.xml.rels")
        sheets = elements(archive, "xl/workbook.xml", "sheet")
        self._files = {sheet["name"]: files[sheet["id"]] for sheet in sheets}
        self._computes_on_load = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in elements(archive, "xl/workbook.xml", "calcPr")
        )
        self._kinds: dict[int, str] = {}
        if "xl/styles.xml" in archive.namelist():
            own = elements(archive, "xl/styles.xml", "numFmts/{*}numFmt")
            codes = BUILT_IN | {int(c["numFmtId"]): c["formatCode"] for c in own}
            styles = elements(archive, "xl/styles.xml", "cellXfs/{*}xf")
            used = (codes.get(int(style.get("numFmtId", 0)), "") for style in styles)
            self._kinds = kinds_of(dict(enumerate(used)))

    def marks(self, sheet: str, place: str) -> Marks:
        """Return a sheet's marks."""
        text, marks = self._archive.read(self._files[sheet]), Marks()
        if filled := _FILLED.findall(text):
            width = max(map(_column, {letters for letters, _ in filled}))
            check_extent(place, (int(filled[-1][1]) - 1, width), len(filled))
        for kind in set(self._kinds.values()):
            styles = "|".join(str(s) for s, own in self._kinds.items() if own == kind)
            pattern = rb'c (?=[^>]*\bs="(?:%s)")%s' % (styles.encode(), _PLACE)
            marks.shown[kind] = [_cell(*at) for at in re.findall(pattern, text)]
        if re.search(_TAG + rb"f\b", text):
            marks.faults = dict.fromkeys(self._not_computed(text), NOT_COMPUTED)
        for letters, row, error in _ERROR.findall(text) if b't="e"' in text else []:
            marks.faults[_cell(letters, row)] = error.decode() or "#N/A"
        if b"hidden=" in text:
            for row in re.findall(_HIDDEN % b"row", text):
                marks.hidden_rows.append(_number(row, b"r") - 1)
            for span in re.findall(_HIDDEN % b"col", text):
                first, last = _number(span, b"min"), _number(span, b"max")
                marks.hidden_columns += range(first - 1, last)
        return marks

    def _not_computed(self, text: bytes) -> list[Cell]:
        """Return the formulas without a value. Some writers store 0 in its place."""
        found = _COMPUTED.findall(text)
        are_all_zero = all(value in (b"", b"0") for *_, value in found)
        return [
            _cell(letters, row)
            for tag, letters, row, value in found
            if (are_all_zero and self._computes_on_load)
            or not (value or b't="str"' in tag)
        ]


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


def _number(tag: bytes, name: bytes) -> int:
    match = re.search(rb'\b%s="(\d+)"' % name, tag)
    return int(match[1]) if match else 0


def _cell(letters: bytes, row: bytes) -> Cell:
    return int(row) - 1, _column(letters)


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
