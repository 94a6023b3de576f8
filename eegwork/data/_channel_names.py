"""What a channel's name says: its standard spelling, its kind and its place on the head."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_DECORATION = re.compile(
    r"^(eeg|raw)[\s._:-]+|[\s_-]+(ref|le|avg|car)$|\.+$"
    r"|\s*[(\[][uµ\u03bcmn]?V[)\]]$|_[uµ\u03bcmn]V$",
    re.IGNORECASE,
)
_WORD_EDGE = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]|[XYZ]$)")
_BETWEEN_REFERENCES = re.compile(r"a1-a2|a2-a1|m1-m2|m2-m1")
_EYE = re.compile(r"([lr]oc|[hv]eo[glru]?)(-[am][12])?")
_SPARE = re.compile(r"exg ?\d|[xyzt]", re.IGNORECASE)
_NOT_EEG = re.compile(
    r"""
    (acc|accel|acceleration|accelerometer|gyr|gyro|gyroscope|mag|magnetometer|quat|quaternion)[wxyz]?
    | mot|motion|mems|imu|dir|rotation
    | bat|batt|battery\w*|rssi|temp|temperature
    | cnt|count|counter|index|idx|sample\w*|packet\w*|package\w*|seq|sequence|frame
    | valid|validation\w*|interpolated|sync|status|headbandon
    | cq|eq|hsi|quality|contact|imp|impedance\w*|resistance|cms|drl
    | time|times|timestamps?|\w+timestamp|dt|deltatime|date|datetime|clock|unix|epoch
    | trig|triggers?|trg|sti|stim|stimulus|markers?\w*|events?|annotations?|elements|labels?
    | aux\w*|analog|digital|other|notused|unused|misc|erg|photo\w*|audio|mic
    | emg\w*|chin|gsr|eda|resp|respiration|airflow|thorax|abdomen|ppg|pleth|plet|pulse|spo|sao
    | hr|heart\w*|optics|pupil|gaze
    | subject|participant|session|trial|condition|class|unnamed
    | pow|delta|theta|alpha|beta|gamma|attention|meditation|mediation
    """,
    re.VERBOSE,
)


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
    return "-".join(_RENAMED.get(part, part) for part in bare.split("-"))


@cache
def _standard_spelling() -> dict[str, str]:
    return {name.casefold(): name for name in standard_montage().ch_names}


def normalize_name(name: str) -> str:
    """Spell a 10-05 electrode, or a pair of them, in the standard way; leave any other name."""
    parts = [_standard_spelling().get(part, "") for part in channel_key(name).split("-")]
    return "-".join(parts) if all(parts) else name.strip()


def is_electrode(name: str) -> bool:
    """Tell whether a name is that of a 10-05 position, or of a pair of them such as "Fp1-F7"."""
    return all(channel_key(part) in _standard_spelling() for part in channel_key(name).split("-"))


def bare_name(name: str) -> str:
    """Keep only the letters and digits of a name, in lower case."""
    return re.sub(r"[\W_]+", "", name).casefold()


def name_words(name: str) -> list[str]:
    """Split a name into its words in lower case, without digits: "AccX_1" is acc, x."""
    return re.findall(r"[^\W\d_]+", _WORD_EDGE.sub(" ", name).casefold())


def classify_channels(names: Sequence[str], types: Sequence[str] | None = None) -> list[str | None]:
    """Tell "eeg", "eog", "ecg" or None for each channel, from its name and its type in MNE.

    A name that says nothing, such as "ch1" or "E12", is EEG.
    """
    kinds: list[str | None] = []
    for name, declared in zip(names, types or ["eeg"] * len(names), strict=True):
        kind = _kind_of(name)
        if declared in ("eog", "ecg"):
            kinds.append(declared)
        elif declared == "eeg" or (declared in ("misc", "bio") and kind != "eeg"):
            kinds.append(kind)
        else:
            kinds.append(None)
    # BioSemi's EXG1 to EXG8 are spare inputs beside a cap, and a lone X, Y or Z is motion.
    spare = [bool(_SPARE.fullmatch(name.strip())) for name in names]
    if any(kind == "eeg" and not is_spare for kind, is_spare in zip(kinds, spare, strict=True)):
        kinds = [None if s and k == "eeg" else k for k, s in zip(kinds, spare, strict=True)]
    return kinds


@lru_cache(maxsize=4096)
def _kind_of(name: str) -> str | None:
    key = channel_key(name)
    if _BETWEEN_REFERENCES.fullmatch(key):
        return None
    if is_electrode(name):
        return "eeg"
    words = name_words(name)
    if "eog" in key or _EYE.fullmatch(key):
        return "eog"
    if "ecg" in key or "ekg" in key:
        return "ecg"
    other = any(_NOT_EEG.fullmatch(word) for word in (*words, "".join(words)))
    return None if other else "eeg"
