"""What a channel's name says: its standard spelling, its kind and its place on the head."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(r"^eeg[\s._:-]+|[\s_-]+(ref|le|avg)$|\.+$", re.IGNORECASE)


@cache
def standard_montage() -> Any:
    """Return MNE's 10-05 montage on the Colin27 head. Callers must not change it."""
    import mne

    known = mne.channels.get_builtin_montages()
    name = "colin27_1005" if "colin27_1005" in known else "standard_1005"
    return mne.channels.make_standard_montage(name)


@lru_cache(maxsize=4096)
def channel_key(name: str) -> str:
    """Reduce a name to what identifies the electrode: "EEG T3-REF" and "t7" have one key."""
    bare = (_DECORATION.sub("", name.strip()) or name).casefold()
    return _RENAMED.get(bare, bare)


@cache
def _standard_spelling() -> dict[str, str]:
    return {name.casefold(): name for name in standard_montage().ch_names}


def normalize_name(name: str) -> str:
    """Spell a 10-05 electrode in the standard way; leave any other name as it is."""
    return _standard_spelling().get(channel_key(name), name.strip())


def classify_channels(names: Sequence[str], types: Sequence[str] | None = None) -> list[str | None]:
    """Tell "eeg", "eog", "ecg" or None for each channel, from its name and its type in MNE."""
    kinds: list[str | None] = []
    for name, declared in zip(names, types or ["eeg"] * len(names), strict=True):
        key = channel_key(name)
        if declared != "eeg":
            kinds.append(declared if declared in ("eog", "ecg") else None)
        elif "eog" in key:
            kinds.append("eog")
        elif "ecg" in key or "ekg" in key:
            kinds.append("ecg")
        else:
            kinds.append("eeg")
    return kinds
