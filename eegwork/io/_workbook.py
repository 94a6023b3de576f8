"""The sheets of an Excel workbook, as rows of text like those of a text file."""

import datetime
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from eegwork._optional import import_extra
from eegwork.io._source import LIBRARY_LOCK
from eegwork.io._text import HEAD_ROWS, Row

LARGEST_WORKBOOK = 2**25  # bytes, unpacked; they take about 10 s to parse


class Sheet:
    """One sheet. It answers as a `TextFile` does that is whole and in Unicode."""

    ends_in_newline = True

    def __init__(self, path: Path, title: str, rows: list[Row]) -> None:
        self.path, self.title, self._rows = path, title, rows
        self.head = list(islice(rows, HEAD_ROWS))

    def rows(self) -> Iterator[Row]:
        return iter(self._rows)

    def is_cut(self, last_rows: list[list[str]], least: int) -> bool:
        return False

    def encoding_warnings(self, texts: Iterable[str]) -> list[str]:
        return []


def is_workbook(path: Path) -> bool:
    """Tell a spreadsheet by its first bytes, whatever its name."""
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path) -> list[Sheet]:
    """Read the visible sheets that hold anything, with the saved results of their formulas."""
    _check_archive(path)
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel file")
    with path.open("rb") as file, LIBRARY_LOCK, warnings.catch_warnings():
        # Its warnings are of styles and other things that saving the workbook would lose.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = [Sheet(path, sheet.title, _rows(sheet)) for sheet in visible]
        except Exception as error:  # it raises whatever its parsing runs into
            raise ValueError(f"It cannot be read as an Excel workbook ({error}).") from error
    if not (sheets := [sheet for sheet in sheets if sheet.head]):
        raise ValueError("The workbook is empty.")
    return sheets


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except zipfile.BadZipFile:
        members = []
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise ValueError(
            "It is no .xlsx workbook, but an older or another spreadsheet, or is damaged or "
            "locked by a password. Save it as .xlsx or as CSV."
        )
    size = sum(member.file_size for member in members if member.filename.endswith(".xml"))
    if size > LARGEST_WORKBOOK:
        raise ValueError(
            f"Unpacked, it has {size:,} bytes; the limit for a workbook is {LARGEST_WORKBOOK:,}. "
            "Save the table alone, or as CSV."
        )


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    numbered = enumerate(sheet.iter_rows(values_only=True), start=1)
    rows = [Row(line, list(map(_text, values))) for line, values in numbered]
    rows = [row for row in rows if any(row.cells)]
    width = max((len(row.cells) for row in rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return unicodedata.normalize("NFC", str(value)).replace("\u200b", "").strip()
