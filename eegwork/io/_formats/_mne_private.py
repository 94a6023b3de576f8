"""All that the readers take from MNE's private attributes, for which it has no public way.

`tests/io/test_mne_private.py` says which of them has gone or changed its meaning.
"""

from typing import Any


def edf_positions(raw: Any) -> list[int]:
    """Return each channel's position in the header of its EDF or BDF file."""
    return list(raw._raw_extras[0]["sel"])


def edf_gains(raw: Any) -> list[float]:
    """Return the factor by which MNE scaled each channel of an EDF or BDF file for its unit."""
    return list(raw._raw_extras[0]["units"])


def units_in_file(raw: Any) -> list[str | None]:
    """Return each channel's unit as a BrainVision header spells it."""
    return [raw._orig_units.get(name) for name in raw.ch_names]


def n_channels_in_file(raw: Any) -> int:
    """Count the channels in the data file beside a BrainVision or EEGLAB header."""
    return int(raw._raw_extras[0].get("orig_nchan", len(raw.ch_names)))
