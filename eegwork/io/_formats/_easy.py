"""Neuroelectrics' .easy table, which the .info file beside it describes."""

import re
from pathlib import Path

from eegwork.data._channels import numbered_names
from eegwork.io._devices._columns import known_unit
from eegwork.io._devices._device import MOTION
from eegwork.io._devices._writers import Writer
from eegwork.io._source import SignalOptions
from eegwork.io._text import TextFile
from eegwork.io._timing._rate import stated_rate


def easy_writer(path: Path, width: int, options: SignalOptions) -> Writer:
    """Name the columns of an .easy file: the EEG, any accelerometer, the trigger and the time."""
    beside = [info for suffix in (".info", ".INFO") if (info := path.with_suffix(suffix)).is_file()]
    rows = TextFile(beside[0], options.encoding).rows() if beside else ()
    text = "\n".join(" ".join(row.cells) for row in rows)
    names = re.findall(r"(?im)^\s*channel \d+:\s*(\S+)", text)
    if stated := re.search(r"(?i)total number of channels:\s*(\d+)", text):
        names = names[: int(stated[1])]
    names = names or numbered_names(max((n for n in (8, 20, 32) if n + 2 <= width), default=0))
    if not 0 < len(names) <= width - 2:
        raise ValueError(
            f"Its rows have {width} cells, too few for {len(names) or 8} channels, a trigger and "
            "the time. Keep it beside its own .info file."
        )
    if width >= len(names) + 5:
        names = [*names, *MOTION[:3]]
    names += [*[""] * (width - 2 - len(names)), "marker", "timestamp"]
    stated = re.search(r"(?i)eeg units:\s*(\S+)", text)
    unit = known_unit(stated and stated[1])
    return Writer("Enobio", names, stated_rate(text), 500.0, unit or "nV", states_unit=bool(unit))
