"""Naming the columns of the text tables for which a few names in the header are not enough."""

import re
from collections.abc import Callable

from eegwork.data._channel_names import bare_name, is_electrode
from eegwork.data._channels import numbered_names
from eegwork.io._devices._device import MOTION, Head, has_header
from eegwork.io._numbers import is_clock, unix_scale
from eegwork.io._source import check_size


def has_times_and_only(cap: str) -> Callable[[Head], list[str] | None]:
    """Know a table by a column of times, and by these electrodes and no others."""
    wanted = set(map(bare_name, cap.split()))

    def columns(head: Head) -> list[str] | None:
        names = set(map(bare_name, head.header or ())) - {""}
        is_timed = bool({"time", "timestamp"} & names)
        return head.header if is_timed and set(filter(is_electrode, names)) == wanted else None

    return columns


def emotiv_columns(head: Head) -> list[str] | None:
    """Take the header, or else the labels that older files give among their settings."""
    if head.header is not None:
        return has_header("EEG.Counter")(head)
    labels = re.search(r"(?i)labels:\s*([^,\n]+)", head.preamble)
    if labels is None:
        return None
    names = re.split(r"(?i)\s\w+:", labels[1])[0].split()
    if len(names) != len(head.values):
        raise ValueError(
            f"Its first line labels {len(names)} columns, but its rows have {len(head.values)}."
        )
    return names


def openbci_columns(head: Head) -> list[str] | None:
    """Name the columns of any version of the OpenBCI GUI."""
    has_its_header = has_header("Sample Index", "EXG Channel 0")(head)
    if not has_its_header and "openbci" not in head.preamble.casefold():
        return None
    if head.header and any("exg" in name.casefold() for name in head.header):
        return _openbci_by_header(head.header)
    return _openbci_by_position(head)


def _openbci_by_header(header: list[str]) -> list[str]:
    names = []
    previous = ""
    for name in header:
        if exg := re.match(r"(?i)exg\D*(\d+)", name):
            names.append(f"ch{int(exg[1]) + 1}")
        elif (previous, bare_name(name)) == ("timestamp", "other"):  # as in early v5 files
            names.append("Marker")
        else:
            names.append(name)
        previous = bare_name(name)
    return names


def _openbci_by_position(head: Head) -> list[str]:
    """All layouts have the index and then the EEG; they differ in where the time stands."""
    width = len(head.values)
    unix = [i for i in range(1, width) if unix_scale(head.values[i, -1])]
    clocks = [i for i in range(width) if is_clock(head.cells[-1][i])]
    first_time = min([*unix, *clocks, width])
    if stated := re.search(r"(?i)number of channels\W+(\d+)", head.preamble):
        count = int(stated[1])
    else:  # the oldest have the index, the EEG, three of motion, and perhaps the time
        count = max((n for n in (4, 8, 16) if n < first_time), default=0)
    check_size(count)
    if count >= width:
        raise ValueError(f"Its header claims {count} channels, but its rows have {width} cells.")
    names = ["counter", *numbered_names(count)] + [""] * (width - count - 1)
    if first_time > count + 3:
        names[count + 1 : count + 4] = MOTION[:3]
    if unix:
        names[unix[-1]] = "timestamp"
        after = unix[-1] + 1
        if after < width and after not in clocks:
            names[after] = "marker"
    elif clocks:
        names[clocks[-1]] = "timestamp"
    return names
