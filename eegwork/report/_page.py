"""A page of sections, and its files. The report and the study are both such a page."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import jinja2
import pandas as pd

from eegwork._attempts import Attempts
from eegwork._files import csv_bytes, write_files
from eegwork.data._recording import Recording
from eegwork.report._cells import intervals_of, text_of
from eegwork.report._figures import SQUARE, Draw, Size, data_address, render

SIMULATED = "These data are simulated. The scores show that the code works, not that a method does."
_NARROW = SQUARE[0]  # inches that fit a phone


class PageBlock(NamedTuple):
    """A piece of a section: a macro of templates/macros.html, and its arguments."""

    macro: str
    values: dict[str, Any]


@dataclass(frozen=True)
class Table:
    """A table as text. `numeric` marks the columns to align on the right."""

    name: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    n_rows: int  # of the whole table, of which `rows` may be the first
    file: str  # the name of the table that its link leads to
    caption: str
    title: str
    number: int | None


@dataclass(frozen=True)
class Picture:
    """A figure as the address of an image that holds its own data."""

    title: str
    caption: str
    source: str
    wide: bool
    narrow: str | None = None  # the same figure, drawn anew for a phone
    number: int | None = None
    stem: str | None = None  # the path of its PDF and PNG, without the ending


@dataclass
class Section:
    """A heading, what was found, an introduction, and the blocks. Without any, it is not shown."""

    name: str
    title: str
    link: str  # its name in the bar at the top
    numbered: bool = False
    found: list[str] = field(default_factory=list)
    intro: str = ""
    terms: dict[str, str] = field(default_factory=dict)  # the names in it, explained
    blocks: list[PageBlock] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)  # they stand together, as one block


class Page:
    """Collects the sections of a page. Nothing that fails or warns goes unsaid.

    Blocks go to the `section` that was opened last. A page `for_print` numbers its figures and
    tables, saves the figures as PDF and PNG too, and has folders for both. A table's file
    is named `prefix` and then as the table; by default the prefix comes from the page's name.
    """

    def __init__(
        self, path: Path, attempts: Attempts, *, for_print: bool = False, prefix: str | None = None
    ) -> None:
        usual = "tables/" if for_print else f"{path.stem}_"
        self._tables_prefix = usual if prefix is None else prefix
        self.path, self.attempts, self.for_print = path, attempts, for_print
        self.attempt = attempts.attempt
        self.section = self.verdict = Section("verdict", "The verdict", "")
        self.sections: list[Section] = []  # those after the verdict
        self.files: dict[str, pd.DataFrame] = {}
        self._images: dict[str, bytes] = {}  # by their path
        self._texts: dict[str, bytes] = {}  # likewise
        self._n_figures = self._n_tables = 0

    @contextmanager
    def writing(self, section: Section) -> Iterator[None]:
        """Open a section. What goes wrong in it costs no other."""
        if section is not self.verdict:
            self.sections.append(section)
        self.section = section
        with self.attempt(section.title):
            yield

    def add(self, macro: str, **values: Any) -> None:
        """Add a block of any kind."""
        self.section.blocks.append(PageBlock(macro, values))

    def say(self, text: str) -> None:
        """Add a paragraph, unless it is empty."""
        if text:
            self.add("paragraph", text=text)

    def file(self, name: str, table: pd.DataFrame) -> None:
        """Keep a whole table for its CSV file. Its name has small letters, digits and "_"."""
        self.files[name] = table

    def text(self, name: str, text: str) -> None:
        """Keep a text for the file of that name beside the page, to which a block may link."""
        self._texts[name] = text.encode("utf-8", "replace")

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        columns: Mapping[Any, str],
        *,
        title: str = "",
        caption: str = "",
        most: int = 200,
        folded: str = "",
        file: str | None = None,
        hide_empty: bool = False,
    ) -> None:
        """Show those of `columns` that the table has, under these headings.

        The column "interval" stands for `low` and `high`. The table is also kept for its `file`,
        unless one has that name. A `folded` one shows only that text until it is clicked.
        """
        self.files.setdefault(file or name, table)
        if "interval" in columns:
            table = table.assign(interval=intervals_of(table))
        if hide_empty:
            table = table.dropna(axis=1, how="all")
        kept = [column for column in columns if column in table]
        cells = [[text_of(value, column) for value in table[column].head(most)] for column in kept]
        self._n_tables += 1
        shown = Table(
            name=name,
            header=[columns[column] for column in kept],
            rows=[list(row) for row in zip(*cells, strict=True)],
            numeric=[table[column].dtype.kind in "iuf" for column in kept],
            n_rows=len(table),
            file=file or name,
            caption=caption,
            title=title,
            number=self._n_tables if self.for_print else None,
        )
        self.add("table", own=shown, folded=folded)

    def draw(
        self, title: str, caption: str, draw: Draw, size: Size = SQUARE, *, shrinks: bool = True
    ) -> bool:
        """Add the figure of ``draw(ax=...)``, and tell whether that worked.

        On a phone, a wide one `shrinks` or scrolls. One for print always scrolls.
        """
        with self.attempt(f"The figure “{title}”" if self.for_print else title):
            picture = self._picture(title, caption, draw, size, shrinks)
            if not self.section.pictures:
                self.add("figures", pictures=self.section.pictures)
            self.section.pictures.append(picture)
            return True
        return False

    def write(self, kind: str, title: str, recordings: Sequence[Recording]) -> None:
        """Put the page and its files in the place of earlier ones. `path` is then where it lies."""
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        links = {name: f"{self._tables_prefix}{name}.csv" for name in self.files}
        html = environment.get_template("page.html").render(
            kind=kind,
            title=title,
            date=datetime.date.today().isoformat(),
            banner=SIMULATED if any(one.notes.get("simulated") for one in recordings) else None,
            failed=self.attempts.failed,
            verdict=self.verdict,
            sections=[section for section in self.sections if section.blocks],
            for_print=self.for_print,
            files=links,
            texts=list(self._texts),
        )
        files = {self.path.name: html.encode("utf-8", "replace")}
        files |= {links[name]: csv_bytes(table) for name, table in self.files.items()}
        files |= self._images | self._texts
        paths = {self.path.parent / name: content for name, content in files.items()}
        self.path = write_files(paths, outdated=self._earlier_files())[self.path]

    def _earlier_files(self) -> list[Path]:
        """List the files of the page that this one replaces. Its links tell them from a user's."""
        if not self.path.is_file():
            return []
        ours = rf"{re.escape(self._tables_prefix)}\w+\.csv|figures/[a-z0-9-]+\.(pdf|png)"
        links = re.findall(r'href="\./([^"]+)"', self.path.read_text("utf-8", "replace"))
        return [self.path.parent / name for name in map(unquote, links) if re.fullmatch(ours, name)]

    def _picture(self, title: str, caption: str, draw: Draw, size: Size, shrinks: bool) -> Picture:
        images = render(draw, size, self.for_print)
        source, wide = data_address(images.pop("svg")), size[0] > _NARROW
        if self.for_print:
            self._n_figures += 1
            words = "-".join(re.findall("[a-z0-9]+", title.lower()))[:60]
            stem = f"figures/figure-{self._n_figures:02d}-{words}"
            self._images |= {f"{stem}.{ending}": image for ending, image in images.items()}
            return Picture(title, caption, source, wide, number=self._n_figures, stem=stem)
        if not (wide and shrinks):
            return Picture(title, caption, source, wide)
        narrow = render(draw, (_NARROW, size[1] + 0.3), False)["svg"]
        return Picture(title, caption, source, wide, data_address(narrow))
