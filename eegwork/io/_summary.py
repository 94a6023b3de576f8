"""What the readers understood, as a table."""

from collections import Counter
from typing import Any

import pandas as pd

from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings


def summarize(recordings: Any) -> pd.DataFrame:
    """Describe each recording in one row, without touching its samples.

    Parameters
    ----------
    recordings : Recording, mne.io.Raw, or a list of them
        Such as what :func:`read_study` returns.

    Returns
    -------
    DataFrame
        The columns are `recording` (its name, or else its id), `subject`, `session`, `format`,
        `channels` (a list), `sfreq` and `measured_sfreq` (Hz; NaN without time stamps), `unit`
        (in which its numbers were read), `duration` (s), `blocks` and `events` (dicts from label or
        name to count), `gaps` (how many), `bad` (s within bad spans) and `bridged_samples`.

    See Also
    --------
    channel_quality : A verdict on each channel.
    """
    return pd.DataFrame([_row(recording) for recording in as_recordings(recordings)])


def _row(recording: Recording) -> dict[str, Any]:
    notes = recording.notes
    subject, session = recording.person
    return {
        "recording": recording.name or recording.id,
        "subject": subject,
        "session": session,
        "format": notes.get("format"),
        "channels": recording.ch_names,
        "sfreq": recording.sfreq,
        "measured_sfreq": notes.get("measured_sfreq", float("nan")),
        "unit": notes.get("unit"),
        "duration": recording.duration,
        "blocks": dict(Counter(block.label for block in recording.blocks)),
        "events": dict(Counter(event.name for event in recording.events)),
        "gaps": sum(not span.duration for span in recording.bad_spans),
        "bad": (~recording.good_mask()).sum() / recording.sfreq,
        "bridged_samples": notes.get("bridged_samples", 0),
    }
