"""ICLabel's classes at each stage of cleaning."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._warnings import silenced
from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings
from eegwork.dsp._checks import Seed
from eegwork.dsp._ica import check_ica_options
from eegwork.preprocessing._filter import Filter
from eegwork.preprocessing._ica import ICACleaner
from eegwork.preprocessing._iclabel_network import (
    CLASSES,
    ICLabelWarning,
    check_iclabel,
    decompose_and_label,
)
from eegwork.preprocessing._usable_signal import Part, live_channels, prepare


@fill_doc
def iclabel_table(
    stages: Any,
    *,
    method: str = "infomax",
    n_components: int | None = None,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Count the components of each ICLabel class at each stage of cleaning.

    Each stage gets a new ICA under the average reference, with no further filter. ICLabel
    (Pion-Tonachini et al., 2019) was trained on 1-100 Hz, so its classes are least sure for raw or
    narrowly filtered data. It needs the extra ``eegwork[iclabel]``.

    Parameters
    ----------
    stages : dict, Recording, mne.io.Raw, or a list of those two
        Your own stages, as ``{name: recordings}``. Or raw recordings, which are then taken through
        three: "raw"; "filtered", to 1-100 Hz (less at a low rate) with a notch at 50 Hz; and
        "corrected", without the artefacts of which ICLabel is 80 % sure.
    method : {"infomax", "picard", "fastica"}, default="infomax"
        Extended Infomax; Picard, which needs the extra ``eegwork[picard]``; or FastICA.
    n_components : int, optional
        The most components to find. There are never more than the rank of the data.
    %(random_state)s

    Returns
    -------
    DataFrame
        One row for each `stage`, `subject`, `session` and `recording`, with the number of
        components whose likeliest class is `brain`, `muscle`, `eye`, `heart`, `line noise`,
        `channel noise` and `other`. :func:`eegwork.plot.iclabel_classes` draws it.

    See Also
    --------
    ICACleaner : Remove clear eye components, and muscle components if asked, with one ICA a
        recording.
    eegwork.plot.iclabel_classes : Draw how many components of a recording fall in each ICLabel
        class, stage by stage.

    References
    ----------
    %(Pion-Tonachini et al., 2019)s
    """
    check_ica_options(method, n_components)
    options = {"method": method, "n_components": n_components, "random_state": random_state}
    own = isinstance(stages, Mapping)
    named = {
        name: as_recordings(data) for name, data in (stages if own else {"raw": stages}).items()
    }
    if not named:
        raise ValueError("stages is empty. Give {name: recordings}, or the raw recordings.")
    layouts = ((tuple(r.ch_names), r.sfreq) for own in named.values() for r in own)
    for ch_names, sfreq in dict.fromkeys(layouts):
        check_iclabel(ch_names, sfreq, method)
    if not own:
        named["filtered"] = [
            Filter(1, min(100, 0.45 * r.sfreq)).fit_transform(r) for r in named["raw"]
        ]
        named["corrected"] = [_corrected(recording, options) for recording in named["filtered"]]
    lines = [
        (name, *recording.person, recording.id, *_count(recording, options))
        for name, recordings in named.items()
        for recording in recordings
    ]
    return pd.DataFrame(lines, columns=["stage", "subject", "session", "recording", *CLASSES])


def _corrected(recording: Recording, options: dict[str, Any]) -> Recording:
    cleaner = ICACleaner(
        detector="iclabel",
        artifacts=CLASSES[1:-1],
        during="always",
        max_remove=len(recording.ch_names),
        **options,
    )
    with silenced(ICLabelWarning):  # it has been given once
        return cleaner.fit_transform(recording)


def _count(recording: Recording, options: dict[str, Any]) -> list[int]:
    parts = [Part(recording)]
    channels = live_channels(parts)
    prepared = prepare(parts, channels, 250.0, None)
    if not prepared.has_enough_signal:
        raise UnsuitableDataError(f"{recording.describe()} holds no usable signal. Leave it out.")
    *_, classes = decompose_and_label(prepared, channels, **options)
    counts = Counter(np.argmax(list(classes.values()), axis=0).tolist())
    return [counts[position] for position in range(len(CLASSES))]
