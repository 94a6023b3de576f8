"""The one place where text files are decoded and split, however they were saved."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.io._numbers import clock_seconds, decimal_mark, is_number, to_numbers
from eegwork.io._source import MOST_CHANNELS, NoSignalError, check_size

LONGEST_LINE = 2**20  # characters
HEAD_ROWS = 600  # a file's kind is told from these
LINES = -1  # in place of a column: the line of each row
TRANSPOSED = (
    "So each row seems to be a channel. Save it with one row for each sample, or load it "
    "with numpy.loadtxt, save that with numpy.save, and read the .npy file."
)
_BLOCK = 2**21  # characters parsed at a time
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?]|#+[^ #])")  # but not a spreadsheet's #DIV/0!
_NUMERIC = frozenset("0123456789-")
_PADDING = "\0\x1a\udcff"  # what a crash, DOS or an erased memory card leaves at the end
_JOINT = "\x1f"  # stands between cells once their quotes are gone
_WINDOWS_1252 = {0xDC00 + i: bytes([i]).decode("cp1252", "replace") for i in range(128, 256)}
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


class TextFile:
    """A delimited text file, whose encoding, separator and decimal mark are found on opening."""

    def __init__(self, path: Path, code_page: str | None = None) -> None:
        self.path = path
        self.encoding = _encoding(path)
        if code_page and self.encoding == "utf-8-sig" and not _decodes(path, "utf-8"):
            if not _decodes(path, code_page):
                raise ValueError(
                    "It is neither in UTF-8 nor in " + option("encoding", code_page) + "."
                )
            self.encoding = code_page
        self.guessed_encoding = False  # some bytes were not UTF-8, and were read as Windows-1252
        self.ends_in_newline = True  # known once the file has been read to its end
        self.problems: list[str] = []
        lines = list(islice((line for line in self.lines() if line.strip(",;\t \n")), HEAD_ROWS))
        self.separator = _separator(lines)
        self.head = list(islice(self.rows(), HEAD_ROWS))
        if not self.head:
            raise ValueError("The file is empty.")
        if (width := max(len(row.cells) for row in self.head)) > MOST_CHANNELS:
            raise ValueError(
                f"It has {width:,} columns; the limit is {MOST_CHANNELS:,}. {TRANSPOSED}"
            )
        body = [cell for row in self.head[-50:] for cell in row.cells]
        self.decimal = decimal_mark(body)

    def rows(self) -> Iterator[Row]:
        """Yield the rows that hold anything, with their cells stripped."""
        return _split(self.lines(), self.separator, 1)

    def columns(
        self,
        first_line: int,
        names: Sequence[str],
        least: int,
        kinds: dict[int, str],
        only: np.ndarray | None = None,
    ) -> dict[int, np.ndarray]:
        """Read some columns from `first_line` on, a block of text at a time.

        `kinds` maps a column's position to "number", "number or not" (where any other cell is
        NaN), "clock" or "text". A row usually has `least` cells or more, and never more than there
        are `names`. The result has the rows' `LINES` too, some of which
        a later call may take as `only`.
        """
        parts: dict[int, list[np.ndarray]] = {column: [] for column in (*kinds, LINES)}
        n_rows, needed = 0, least
        while kinds.get(needed - 1) == "text":  # some programs end a row early that has no marker
            needed -= 1
        for numbers, lines, separator in self._bodies(first_line, least, only):
            parts[LINES].append(np.array(numbers))
            check_size(len(kinds), n_rows := n_rows + len(lines))
            _pad_rows(numbers, lines, separator, needed, len(names))
            table = pd.read_csv(
                io.BytesIO("\n".join(lines).encode()),
                sep=separator,
                header=None,
                usecols=list(kinds),
                dtype={column: object for column, kind in kinds.items() if "number" not in kind},
                decimal=self.decimal,
                quoting=csv.QUOTE_NONE,
                skipinitialspace=True,
                na_filter=False,
                low_memory=False,
            )
            for column, kind in kinds.items():
                cells = table[column]
                if kind == "text":
                    values = cells.to_numpy()
                elif kind == "clock":
                    values = clock_seconds(cells, numbers, names[column])
                elif cells.dtype.kind in "fiub":
                    values = cells.to_numpy(dtype=float, copy=True)
                elif kind == "number or not":
                    texts = cells.astype(str).str.replace(self.decimal, ".")
                    values = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)
                else:
                    values = self._untidy_numbers(cells.astype(str), numbers, names[column])
                parts[column].append(values)
        if not n_rows:
            raise ValueError("It holds no samples.")
        return {column: np.concatenate(parts.pop(column)) for column in list(parts)}

    def _untidy_numbers(self, cells: pd.Series, lines: list[int], name: str) -> np.ndarray:
        """Convert at speed what can be, and look only at the other cells one by one."""
        values = np.full(len(cells), np.nan)
        decimal = decimal_mark(cells.iloc[:2000], self.decimal)  # a column may have its own
        other = "," if decimal == "." else "."
        plain = ~cells.str.contains(other, regex=False).to_numpy()
        values[plain] = pd.to_numeric(cells[plain].str.replace(",", "."), errors="coerce")
        rest = np.flatnonzero(np.isnan(values) & (cells != "").to_numpy())
        values[rest] = to_numbers(cells.iloc[rest], [lines[i] for i in rest], name, decimal)
        return values

    def _bodies(
        self, first_line: int, least: int, only: np.ndarray | None
    ) -> Iterator[tuple[list[int], list[str], str]]:
        """Yield line numbers, unquoted lines and their separator, without a cut last line."""
        held = None
        start = 1
        for block in self._blocks():
            wanted = None
            if only is not None:
                stop = start + block.count("\n") + (not block.endswith("\n"))
                wanted = set(only[slice(*np.searchsorted(only, [start, stop]))].tolist())
                if not wanted:
                    start = stop
                    continue
            lines = block.removesuffix("\n").split("\n")
            skip = min(max(first_line - start, 0), len(lines))
            separator = self.separator
            numbered: Iterable[tuple[int, str]] = enumerate(lines[skip:], start + skip)
            if '"' in block or separator == " ":
                rows = _split((line + "\n" for line in lines[skip:]), separator, start + skip)
                numbered = ((n, _JOINT.join(cells).replace("\n", " ")) for n, cells in rows)
                separator = _JOINT
            blank = separator + " \t\xa0"
            kept = [
                item
                for item in numbered
                if item[1][:1] in _NUMERIC or (item[1].strip(blank) and not _is_remark(item[1]))
            ]
            if wanted:
                kept = [item for item in kept if item[0] in wanted]
            start += len(lines)
            if kept:
                if held:
                    yield held
                held = [n for n, _ in kept], [line for _, line in kept], separator
        if held:
            numbers, lines, separator = held
            if only is None and self.is_cut([line.split(separator) for line in lines[-50:]], least):
                self.problems.append(f"Its last line ({numbers.pop()}) is cut short, and left out.")
                lines.pop()
            if lines:
                yield held

    def is_cut(self, last_rows: list[list[str]], least: int) -> bool:
        """Tell whether the last of a file's rows lacks cells, or the end of its last number."""
        *before, last = last_rows
        if len(last) < least:
            return True
        others = [row[len(last) - 1].strip() for row in before if len(row) == len(last)]
        if self.ends_in_newline or len(others) < 2 or not all(others):
            return False
        cell = last[-1].strip()
        if not cell or (all(map(is_number, others)) and not is_number(cell)):
            return True
        places = {_decimals(other) for other in others}
        return len(others) >= 5 and len(places) == 1 and _decimals(cell) < places.pop()

    def lines(self) -> Iterator[str]:
        """Yield the lines as they are."""
        for block in self._blocks(_BLOCK // 16):
            yield from io.StringIO(block)

    def _blocks(self, size: int = _BLOCK) -> Iterator[str]:
        """Yield the text in pieces that end with a line, and outside quotes."""
        errors = "surrogateescape" if self.encoding == "utf-8-sig" else "ignore"
        with self.path.open(encoding=self.encoding, errors=errors) as file:
            has_ended = False
            while block := file.read(size):
                block += (rest := file.readline(LONGEST_LINE))
                if len(rest) == LONGEST_LINE and rest[-1] not in _PADDING:
                    raise ValueError(
                        f"A line is longer than the limit of {LONGEST_LINE:,}. {TRANSPOSED}"
                    )
                if block.count('"') % 2:
                    for _ in range(100):
                        block += (rest := file.readline(LONGEST_LINE))
                        if rest.count('"') % 2:
                            break
                is_padded, block = block[-1] in _PADDING, block.rstrip(_PADDING)
                if "\0" in block or (has_ended and block):
                    raise ValueError("It is damaged: there are zero bytes among its text.")
                has_ended = is_padded
                if block:
                    self.ends_in_newline = block.endswith("\n")
                    yield block if block.isascii() else self._normalised(block)

    def _normalised(self, block: str) -> str:
        if re.search("[\udc80-\udcff]", block):
            self.guessed_encoding = True
            block = block.translate(_WINDOWS_1252)
        return unicodedata.normalize("NFC", block.replace("\ufeff", "").replace("\u200b", ""))

    def encoding_warnings(self, texts: Iterable[str]) -> list[str]:
        """Return a warning if the guess of a code page has shaped any of these labels."""
        odd = [text for text in dict.fromkeys(texts) if not text.isascii()]
        if not (odd and self.guessed_encoding):
            return []
        return [
            f"{self.path.name} is not in UTF-8, and was read in the Windows code page 1252, which "
            f"gives {listing(map(repr, odd), 3)}. If that is wrong, name its code page "
            "with "
            + option("encoding", text="encoding= (--encoding)")
            + ", such as 'cp1251', or save it as UTF-8."
        ]


def is_comment(row: Row) -> bool:
    return _is_remark(row.cells[0])


def _is_remark(text: str) -> bool:
    return text[:1] in "#%" and bool(_COMMENT.match(text))


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _BOMS.items():
        if start.startswith(mark):
            return encoding
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("It is a spreadsheet or an archive, not text. Save it as CSV.")
    encoding = "utf-8-sig"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    text = start.decode(encoding, "ignore").rstrip("\0\x1a")
    if len(re.findall(r"[\x00-\x08\x0e-\x1f]", text)) > len(text) / 100:
        raise NoSignalError("It is neither text nor a binary EEG format that is known here.")
    return encoding


def _decodes(path: Path, encoding: str) -> bool:
    try:
        with path.open(encoding=encoding) as file:
            while file.read(_BLOCK):
                pass
    except UnicodeError:
        return False
    return True


def _separator(lines: list[str]) -> str:
    """Take the first separator that splits most rows; a comma may be a decimal mark."""
    lines = [line for line in lines if not _is_remark(line)]
    unquoted = re.sub(r'"[^"]*"', "x", "".join(lines)).splitlines()
    body = [line.strip(" ") for line in unquoted[len(unquoted) // 3 :]]
    for separator in "\t;|,":
        if sum(separator in line for line in body) > len(body) / 2:
            return separator
    spaced = sum(len(cells := line.split()) > 1 and any(map(is_number, cells)) for line in body)
    return " " if spaced > len(body) / 2 else ","


def _split(lines: Iterable[str], separator: str, first: int) -> Iterator[Row]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(number, cells)
            number = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"Line {number} cannot be split into cells ({error}).") from None


def _pad_rows(numbers: list[int], lines: list[str], separator: str, least: int, width: int) -> None:
    """Give every line `width` cells, or raise where that would shift or lose a value."""
    for row, line in enumerate(lines):
        count = line.count(separator) + 1
        if count == width:
            continue
        cells = line.split(separator)
        if count < least or any(cell.strip() for cell in cells[width:]):
            raise ValueError(wrong_width(numbers[row], count, width))
        lines[row] = separator.join(cells[:width] + [""] * (width - count))


def wrong_width(line: int, count: int, width: int) -> str:
    """Explain a row that has more or fewer cells than the table has columns."""
    cause = (
        "If commas are both decimal mark and separator, save it with semicolons; else fix the line"
        if count > width
        else "Fix or delete that line"
    )
    return f"Line {line} has {count} cells where the table has {width} columns. {cause}."


def _decimals(cell: str) -> int:
    match = re.search(r"[.,](\d*)$", cell)
    return len(match[1]) if match else -1
