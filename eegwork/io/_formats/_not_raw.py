"""Tables that look like EEG, but in which a row is not one sample of every channel."""

import re

import numpy as np

from eegwork._errors import option
from eegwork._validation import listing
from eegwork.data._channel_names import bare_name, is_electrode, name_words
from eegwork.io._devices._device import Head
from eegwork.io._devices._eeg_channels import NUMBERED
from eegwork.io._source import NoSignalError

_BAND = re.compile(r"(low|high|mid|lo|hi)?(delta|theta|alpha|beta|gamma)(low|high|mid|power)?\d?")
_FEATURE = re.compile(r"mean|median|std|sd|var|variance|rms|power|psd|entropy|skew\w*|kurt\w*")
_CHANNEL = re.compile(r"(channel|chan|electrode)(name|label|id|no)?")


def band_of(name: str) -> str | None:
    """Return the band of a column such as "Alpha1", "lowBeta" or "Theta_TP9"."""
    found = (_BAND.fullmatch(word) for word in (bare_name(name), *name_words(name)))
    return next((match[2] for match in found if match), None)


def check_is_raw(names: list[str], head: Head, eeg: list[str], were_asked_for: bool) -> None:
    """Refuse summaries of a signal, and a row for each channel. `eeg` would be the channels."""
    for i, name in enumerate(head.header or ()):
        cells = {row[i] for row in head.cells} - {""}
        if _CHANNEL.fullmatch(bare_name(name)) and 1 < len(cells) < len(head.cells) / 4:
            raise ValueError(
                f"By its column {name!r}, each row is of one channel ({listing(sorted(cells), 4)})."
                " Save it with a column for each channel, as pandas.DataFrame.pivot does."
            )
    if were_asked_for:
        return
    if names[0].lower().startswith("time:") and bare_name("".join(names[1:2])) == "endtime":
        raise NoSignalError("It is no raw EEG: OpenViBE wrote a spectrum or a matrix to each row.")
    features = [name for name in names if any(map(_FEATURE.fullmatch, name_words(name)))]
    if set(eeg) <= set(features):
        summaries = eeg
    elif not any(is_electrode(name) or NUMBERED.fullmatch(bare_name(name)) for name in eeg):
        changing = _changing(names, head, features)
        summaries = band_powers(names, head) or (changing if len(changing) >= 3 else [])
    else:
        return
    if summaries:
        raise NoSignalError(
            f"It is no raw EEG: each row sums up a stretch of signal ({listing(summaries, 5)}). "
            "Export the raw signal, with every sample. If a column does hold that, ask for it with "
            + option("channels")
            + "."
        )


def band_powers(names: list[str], head: Head) -> list[str]:
    """List the columns of band powers, if these are new in every row.

    Beside a raw signal, a headset's band powers stand still between their updates.
    """
    columns = zip(names, head.values, strict=True)
    found = _changing(names, head, [name for name, x in columns if band_of(name) and x.min() >= 0])
    return found if len(set(map(band_of, found))) >= 3 else []


def _changing(names: list[str], head: Head, among: list[str]) -> list[str]:
    """Keep the columns whose number is new in most rows."""
    steps = {name: np.abs(np.diff(head.values[names.index(name)])) for name in among}
    return [name for name, its in steps.items() if np.sum(its > 0) > len(its) / 2]
