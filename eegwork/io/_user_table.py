"""A table that a user keeps by hand, such as labels or ratings, as CSV or as an Excel file."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from eegwork._validation import listing
from eegwork.io._numbers import decimal_mark, is_number, number_or_nan, to_numbers
from eegwork.io._source import TableTooLargeError, check_file
from eegwork.io._text import Row, TextFile, is_comment, wrong_width
from eegwork.io._workbook import Sheet, is_workbook, read_sheets

LARGEST_TABLE = 2**27  # bytes
MOST_ROWS = 250_000
_TOTAL = r"(grand |sub-? ?)?totals?|totale|totaal|gesamt(summe|ergebnis)?|insgesamt|summe"
# These are also names of tasks and of scales.
_STATISTIC = r"sum|suma|somme|count|mean|average|avg|median|sd|std|mittelwert|moyenne"
_IS_TOTAL = re.compile(rf"({_TOTAL})\W*", re.IGNORECASE)
_MAY_SUM_UP = re.compile(rf"(.+ )?({_TOTAL}|{_STATISTIC})\W*", re.IGNORECASE)


@dataclass
class UserTable:
    """The text of a table's cells. A column is given by its position in `header`."""

    file: TextFile | Sheet
    header: list[str]
    rows: list[Row]

    @property
    def cells(self) -> pd.DataFrame:
        """All cells as text, "" where empty, indexed by their line in the file."""
        width = len(self.header)
        cells = [(row.cells + [""] * width)[:width] for row in self.rows]
        lines = pd.Index([row.line for row in self.rows], name="line")
        return pd.DataFrame(cells, index=lines, columns=self.header, dtype=object)

    def column(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def numbers(self, column: int, alike: Iterable[int] = ()) -> np.ndarray:
        """Read numbers, NaN where empty. The columns `alike` help to tell the decimal mark."""
        decimal = decimal_mark(cell for its in {column, *alike} for cell in self.column(its)[:500])
        lines = [row.line for row in self.rows]
        return to_numbers(self.column(column), lines, self.header[column], decimal)

    def texts(self, column: int, problems: list[str]) -> list[str]:
        """Read names, and note what may have garbled them."""
        texts = self.column(column)
        problems += self.file.encoding_warnings(texts)
        *others, last = texts
        at_end = not self.file.ends_in_newline and column == len(self.header) - 1
        if at_end and last not in others and any(text.startswith(last) for text in others):
            problems.append(f"The last line of {self.file.path} may be cut short, at {last!r}.")
        return texts

    def refuse(self, wrong: Iterable[bool], fault: str) -> None:
        """Raise if any row is `wrong`, with its line and the `fault`, such as "has no label"."""
        if lines := [row.line for row, bad in zip(self.rows, wrong, strict=True) if bad]:
            raise ValueError(f"Line {listing(lines, 5)} {fault}.")

    def check_filled(self, least: int) -> None:
        """Raise if there is no row, or if one ends before it has `least` cells."""
        if not self.rows:
            raise ValueError("It has a header but no rows.")
        for row in self.rows:
            if len(row.cells) < least and row is self.rows[-1]:
                raise ValueError(f"Its last line ({row.line}) is cut short. Complete or delete it.")
            if len(row.cells) < least:
                raise ValueError(wrong_width(row.line, len(row.cells), len(self.header)))


class NoHeaderError(ValueError):
    """No row of `file` names the columns that are needed."""

    file: TextFile | Sheet


def read_user_table(
    path: Path,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    problems: list[str],
    *,
    encoding: str | None = None,
) -> UserTable:
    """Read the rows below the first one that `is_header` accepts, in a text file or a workbook.

    `wanted` names the columns for the error if there is no such row. Titles, remarks, empty rows
    and repeated headers are left out. So are totals, which are added to `problems`, the texts to
    warn of. Errors leave the file unnamed: call it within ``naming(path)``.
    """
    check_file(path, LARGEST_TABLE)
    files: Sequence[TextFile | Sheet]
    files = read_sheets(path) if is_workbook(path) else [TextFile(path, encoding)]
    found: list[tuple[TextFile | Sheet, Row]] = []
    for file in files:
        found += islice(((file, row) for row in file.head if is_header(row.cells)), 1)
    if not found:
        error = NoHeaderError(
            f"It needs a header that names the columns {wanted}, but starts with "
            f"{listing(map(repr, files[0].head[0].cells), 6)[:200]}."
        )
        error.file = files[0]
        raise error
    if len(found) > 1:
        titles = listing(repr(file.title) for file, _ in found if isinstance(file, Sheet))
        raise ValueError(
            f"Its sheets {titles} all hold such a table. Hide or delete all but one; a column "
            "'subject' lets one sheet serve a whole study."
        )
    return table_below(*found[0], problems)


def table_below(file: TextFile | Sheet, header: Row, problems: list[str]) -> UserTable:
    """Collect the rows that follow a header, which may be made up and have the line 0."""
    body = (row for row in file.rows() if row.line > header.line and row.cells != header.cells)
    rows = list(islice((row for row in body if not _is_remark(row)), MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        raise TableTooLargeError(
            f"It has more than {MOST_ROWS:,} rows, which is the limit for such a table. Give a "
            "row to each block or event, not to each sample, or a table to each recording."
        )
    if totals := _totals(rows):
        problems.append(
            f"Line {listing(totals, 5)} of {file.path} sums up the others "
            f"({next(iter(totals.values()))!r}), and is left out."
        )
        rows = [row for row in rows if row.line not in totals]
    width = len(header.cells)
    for row in rows:
        if any(row.cells[width:]):
            raise ValueError(wrong_width(row.line, len(row.cells), width))
    table = UserTable(file, header.cells, rows)
    table.check_filled(0)
    return table


def _is_remark(row: Row) -> bool:
    return is_comment(row) and not any(row.cells[1:])


def _totals(rows: list[Row]) -> dict[int, str]:
    """Find the lines that sum up the others, each with the word that says so."""
    texts = {cell for row in rows for cell in row.cells if not cell[-1:].isdigit()}
    words = set(filter(_MAY_SUM_UP.fullmatch, texts))
    suspects = {row.line: cell for row in rows for cell in row.cells if cell in words}
    others = [row for row in rows if row.line not in suspects and any(row.cells[1:])]
    if not suspects or not others:
        return {}
    columns = _numeric_columns(others)
    in_use = {word for line, word in suspects.items() if line < others[-1].line}
    found = {}
    for row in rows:
        if (word := suspects.get(row.line)) is None:
            continue
        cells = {i: "".join(row.cells[i : i + 1]) for i in columns}
        lacks_a_number = not all(map(is_number, cells.values()))
        if lacks_a_number or (
            word not in in_use and (_IS_TOTAL.fullmatch(word) or _adds_up(cells, columns))
        ):
            found[row.line] = word
    return found


def _numeric_columns(rows: list[Row]) -> dict[int, np.ndarray]:
    """Read the columns that have a number in every row but the first, which may hold units."""
    columns = {}
    for i in range(min(len(row.cells) for row in rows)):
        cells = [row.cells[i] for row in rows]
        if all(map(is_number, cells[1:] or cells)):
            decimal = decimal_mark(cells[:500])
            columns[i] = np.array([number_or_nan(cell, decimal) for cell in cells])
    return columns


def _adds_up(cells: dict[int, str], columns: dict[int, np.ndarray]) -> bool:
    """Tell whether all of a row's numbers are their columns' sums, or all their means."""
    values = [number_or_nan(cell, decimal_mark([cell])) for cell in cells.values()]
    return bool(values) and any(
        np.allclose(values, [statistic(column) for column in columns.values()], 0, 0.05)
        for statistic in (np.nansum, np.nanmean)
    )
