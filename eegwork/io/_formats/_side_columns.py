"""The columns of a table that are no signal, but could change what the signal means.

Each is understood, or named in a warning.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegwork._errors import option
from eegwork._validation import counted, listing
from eegwork.data._channel_names import bare_name, classify_channels
from eegwork.data._units import microvolts_per
from eegwork.io._devices._columns import filled_counter, known_unit
from eegwork.io._devices._device import Head
from eegwork.io._devices._writers import SCALING
from eegwork.io._numbers import MISSING, is_clock, number_or_nan
from eegwork.io._source import Mark, Source
from eegwork.io._timing._gaps import counter_losses

UNIT = re.compile(r"(eeg|signal|value|data)?(units?|einheit)")
REMARK = re.compile(r"(comment|tag|note|remark|message)s?|kommentar|notiz|description")
_LIKE_A_LABEL = re.compile(
    r"(label|condition|class|state|workload|task|phase|stage|level|difficulty|load|activity"
    r"|target|bedingung)s?(id|name|code|type)?|y"
)
_SEGMENT = re.compile(r"(trial|run|block|epoch|segment|recording|file|day)(id|no|nr|number|name)?")


@dataclass
class SideColumns:
    """Their positions."""

    unit: int | None = None
    scalings: list[int] = field(default_factory=list)
    index: int | None = None  # it counts the rows, whatever its name
    unknown: list[int] = field(default_factory=list)

    @property
    def kinds(self) -> dict[int, str]:
        """Say how to read them, as `TextFile.columns` takes it."""
        kinds = dict.fromkeys(self.unknown, "text")
        if self.unit is not None:
            kinds[self.unit] = "text"
        if self.index is not None:
            kinds[self.index] = "number or not"
        return kinds


def find_side_columns(names: dict[int, str], head: Head, is_plain: bool) -> SideColumns:
    """Sort the columns that are still unused. A device's own table has few surprises."""
    side = SideColumns()
    for i, name in names.items():
        values, bare = head.values[i], bare_name(name)
        if UNIT.fullmatch(bare):
            side.unit = i
        elif SCALING.fullmatch(bare):
            side.scalings += [i] if (values != 1).any() else []
        elif len(values) > 2 and np.mean(np.diff(values) == 1) > 0.6:
            side.index = i if side.index is None else side.index
        elif _may_divide(name, head, i, is_plain):
            side.unknown.append(i)
    return side


def apply_side_columns(
    source: Source,
    side: SideColumns,
    names: list[str],
    columns: dict[int, np.ndarray],
    labels: np.ndarray | None,
) -> None:
    """Use what they say, once `source` has its stamps. `labels` is the column that gave blocks."""
    if side.unit is not None:
        _apply_units(source, names[side.unit], columns[side.unit])
    source.unit_doubts += [f"it has a column {names[i]!r}" for i in side.scalings]
    if side.index is not None and source.counter is None:
        _apply_index(source, names[side.index], columns[side.index])
    is_timed = source.stamps is not None or source.counter is not None
    for i in side.unknown:
        codes, values = pd.factorize(columns[i])
        is_numbered = np.isfinite([number_or_nan(value, ".") for value in values[:20]]).all()
        if is_timed and is_numbered and _SEGMENT.fullmatch(bare_name(names[i])):
            continue  # any break between its parts shows in the time
        if labels is None or not np.array_equal(codes, pd.factorize(labels)[0]):
            source.problems += unread_warning(names[i], columns[i])


def unread_warning(name: str, cells: np.ndarray) -> list[str]:
    """Warn of a column that divides the rows into stretches."""
    codes, values = pd.factorize(cells)
    changes = int(np.count_nonzero(np.diff(codes)))
    if not 0 < changes <= len(cells) / 10:
        return []
    shown = [f"{value:g}" if isinstance(value, float) else value.strip() for value in values]
    return [
        f"Its column {name!r} is not read, though it changes {counted(changes, 'time')} "
        f"({listing(map(repr, filter(None, shown)), 4)}). If it holds the labels, give "
        + option("label_column", name)
        + ". If it tells recordings apart, name it subject or session. Else give "
        + option("drop_channels", [name])
        + "."
    ]


def openvibe_marks(
    source: Source, ids: np.ndarray, dates: np.ndarray, durations: np.ndarray | None = None
) -> list[Mark]:
    """Read OpenViBE's events. Those of one sample share its cells, joined by colons."""
    marks = []
    for row in np.flatnonzero(ids != "").tolist():
        codes = ids[row].strip().split(":")
        times = _joined_numbers(dates[row], len(codes))
        lengths = _joined_numbers("" if durations is None else durations[row], len(codes))
        sfreq = source.sfreq or 0.0
        since = times - (np.nan if source.stamps is None else source.stamps[row])
        # An event's date lies between its row's time and the next; any other is on another clock.
        offsets = np.where(np.abs(since * sfreq) < 1, since * sfreq, 0.0).round(6)
        rows = zip((row + offsets).tolist(), np.nan_to_num(lengths * sfreq).tolist(), strict=True)
        marks += [Mark(*when, code) for when, code in zip(rows, codes, strict=True) if code]
    return marks


def _joined_numbers(cell: str, count: int) -> np.ndarray:
    parts = (cell.replace(",", ".").split(":") + [""] * count)[:count]
    return np.array([number_or_nan(part, ".") for part in parts])


def _may_divide(name: str, head: Head, column: int, is_plain: bool) -> bool:
    """Tell a column that may hold labels or parts: by its name, or else by its first cells."""
    bare = bare_name(name)
    if _LIKE_A_LABEL.fullmatch(bare) or _SEGMENT.fullmatch(bare):
        return True
    if not bare or classify_channels([name]) != ["eeg"]:  # its name says what else it is
        return False
    numbers = head.values[column][~np.isnan(head.values[column])]
    cells = {row[column] for row in head.cells if row[column].casefold() not in MISSING}
    if cells and not len(numbers):
        return not any(map(is_clock, cells))
    return is_plain and len(cells) <= 10 and bool((numbers == np.round(numbers)).all())


def _apply_units(source: Source, name: str, cells: np.ndarray) -> None:
    """Bring the channels without a unit of their own to the first that the column states."""
    codes, texts = pd.factorize(cells)
    units = [known_unit(text.strip()) for text in texts]
    odd = [text for text, unit in zip(texts, units, strict=True) if text.strip() and not unit]
    source.unit_doubts += [f"its column {name!r} says {text.strip()!r}" for text in odd[:3]]
    if odd or (first := next(filter(None, units), None)) is None:
        return
    if source.states_unit:
        if others := set(filter(None, units)) - set(source.units):
            source.problems.append(
                f"Its column {name!r} says {listing(sorted(others))}, but its header another unit, "
                "which was used. " + option("unit") + " overrides."
            )
        return
    scales = np.array([microvolts_per(unit) if unit else np.nan for unit in units])[codes]
    source.data *= pd.Series(scales).ffill().bfill().to_numpy() / microvolts_per(first)
    source.units, source.states_unit = [first] * len(source.units), True


def _apply_index(source: Source, name: str, counts: np.ndarray) -> None:
    """Take an index for the counter, unless it starts anew, as each chunk of a logger's may."""
    counter = filled_counter(counts)
    lost = None if counter is None else counter_losses(counter)
    if lost is not None and (lost >= 0).all():
        source.counter = counter
    elif source.stamps is None:
        source.problems.append(
            f"Its column {name!r} counts the rows, but starts anew or stalls. They were read as "
            "one stretch of signal. If it was interrupted there, name that column counter."
        )
