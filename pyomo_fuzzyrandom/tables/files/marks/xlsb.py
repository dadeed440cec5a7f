"""The marks of an xlsb workbook, from the records that Microsoft's [MS-XLSB] specifies."""

from __future__ import annotations

import struct
import zipfile
from collections.abc import Iterator

from pyomo_fuzzyrandom.tables.files.marks.formats import BUILT_IN, with_signs
from pyomo_fuzzyrandom.tables.files.marks.record import ERRORS, Marks
from pyomo_fuzzyrandom.tables.files.marks.xlsx import parts

_ROW, _COLUMNS, _SHEET = 0, 60, 156
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)
_FORMAT, _STYLE, _CELL_STYLES = 44, 47, 617


class Xlsb:
    """The sheets and the number formats of a workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._files = archive, {}
        files = parts(archive, "xl/_rels/workbook.bin.rels")
        for kind, data in self._records("xl/workbook.bin"):
            if kind == _SHEET:
                link, end = _text(data, 8)
                self._files[_text(data, end)[0]] = files.get(link, "")
        codes, used, in_cell_styles = dict(BUILT_IN), [], False
        for kind, data in self._records("xl/styles.bin"):
            in_cell_styles |= kind == _CELL_STYLES
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", data)[0]] = _text(data, 2)[0]
            elif kind == _STYLE and in_cell_styles:
                used.append(codes.get(struct.unpack_from("<H", data, 2)[0], ""))
        self._formats = with_signs(used)

    def marks(self, sheet: str) -> Marks:
        """Return a sheet's marks."""
        marks, row = Marks(), 0
        for kind, data in self._records(self._files[sheet]):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", data)
                marks.hidden_rows += [slice(row, row + 1)] if data[11] & 0x10 else []
            elif kind == _COLUMNS and data[16] & 1:
                first, last = struct.unpack_from("<II", data)
                marks.hidden_columns.append(slice(first, last + 1))
            elif kind in _FILLED_CELLS:
                column, style = struct.unpack_from("<II", data)
                marks.fill(row, column)
                if kind in _ERROR_CELLS:
                    marks.faults[row, column] = ERRORS.get(data[8], "#N/A")
                elif code := self._formats.get(style & 0xFFFFFF):
                    marks.formats[row, column] = code
        return marks

    def _records(self, file: str) -> Iterator[tuple[int, bytes]]:
        """Yield the kind and the data of each record, if there is such a file."""
        content = self._archive.read(file) if file in self._archive.namelist() else b""
        position = 0
        while position < len(content):
            kind, position = _short_integer(content, position)
            size, position = _short_integer(content, position)
            yield kind, content[position : position + size]
            position += size


def _short_integer(content: bytes, position: int) -> tuple[int, int]:
    """Read seven bits from each byte, for as long as the eighth is set."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte, position = content[position], position + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, position


def _text(data: bytes, position: int) -> tuple[str, int]:
    """Read a text that follows its length, and return where it ends."""
    (length,) = struct.unpack_from("<i", data, position)
    end = position + 4 + 2 * max(length, 0)
    return data[position + 4 : end].decode("utf-16-le"), end
