"""ICLabel's network (Pion-Tonachini et al., 2019), through mne-icalabel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.signal import welch

from eegwork._core._interpolation import has_position
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork._validation import listing
from eegwork._warnings import warn
from eegwork.data._mne import make_info
from eegwork.data._recording import Recording
from eegwork.dsp._ica import fit_ica
from eegwork.preprocessing._usable_signal import Prepared

CLASSES = ("brain", "muscle", "eye", "heart", "line noise", "channel noise", "other")
FEWEST_CHANNELS = 19  # the 10-20 system


class ICLabelWarning(UserWarning):
    """The data differ from those on which ICLabel was trained."""


def check_iclabel(ch_names: Sequence[str], sfreq: float, method: str, *doubts: str) -> None:
    """Raise where ICLabel cannot run, and warn once of all that makes it less reliable."""
    for package in ("mne_icalabel", "onnxruntime"):
        import_extra(package, "iclabel", "ICLabel")
    if unplaced := [name for name in ch_names if not has_position(name)]:
        raise UnsuitableDataError(
            f"ICLabel needs each electrode's position, and {listing(unplaced)} is no name of the "
            "10-05 system. Rename those channels or leave them out."
        )
    if len(ch_names) < 4:
        raise UnsuitableDataError(
            f"ICLabel needs 4 channels or more to draw a map; got {list(ch_names)}."
        )
    found = list(doubts)
    if len(ch_names) < FEWEST_CHANNELS:
        found.append(f"it is weak on {len(ch_names)} channels")
    if sfreq < 200:
        found.append(f"it wants 1-100 Hz, which a rate of {sfreq:g} Hz cannot hold")
    if method == "fastica":
        found.append("it wants extended Infomax (method='infomax' or 'picard')")
    if found:
        warn(f"Check ICLabel's classes by eye: {'; '.join(found)}.", ICLabelWarning, stacklevel=3)


def lacks_high_frequencies(recording: Recording) -> bool:
    """Tell whether a low-pass filter has emptied 70-90 Hz, judging by the first minute."""
    n_times = round(recording.sfreq / 4)
    if recording.sfreq < 200 or recording.n_times < n_times:
        return False
    freqs, power = welch(
        recording.data[:, : 240 * n_times], recording.sfreq, nperseg=n_times, average="median"
    )
    high, middle = (np.median(power[:, (freqs > low) & (freqs < low + 20)]) for low in (70, 15))
    return bool(high < 1e-3 * middle)


def decompose_and_label(
    prepared: Prepared, ch_names: Sequence[str], **options: Any
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Fit an ICA under the average reference, and get each class's probability.

    The two matrices that come back apply to the signal in its own reference.
    """
    import mne

    signal = prepared.eeg - prepared.eeg.mean(axis=1, keepdims=True)
    referenced = signal - signal.mean(axis=0)
    unmixing, _ = fit_ica(referenced, **options)
    sources = unmixing @ referenced
    mixing = np.linalg.solve(sources @ sources.T, sources @ signal.T).T
    signs = np.sign(mixing[np.abs(mixing).argmax(axis=0), range(len(unmixing))])
    unmixing, mixing = unmixing * signs[:, np.newaxis], mixing * signs

    # mne-icalabel reads the components off an ICA object, so one is filled in.
    info = make_info(ch_names, round(prepared.sfreq))
    ica = mne.preprocessing.ICA(method="infomax", fit_params={"extended": True}, verbose="error")
    ica.info, ica.ch_names, ica.current_fit = info, list(ch_names), "raw"
    # The network is not blind to the components' scale, and MNE gives them that of the data.
    ica.n_components_, ica.pca_components_ = len(unmixing), unmixing * referenced.std()
    ica.unmixing_matrix_ = np.eye(len(unmixing))
    ica.pca_explained_variance_ = np.ones(len(unmixing))
    label = import_extra("mne_icalabel.iclabel", "iclabel", "ICLabel").iclabel_label_components
    with mne.use_log_level("error"):  # check_iclabel has warned, of the data rather than of `info`
        raw = mne.io.RawArray(referenced * 1e-6, info)
        probabilities = label(raw, ica, inplace=False, backend="onnx").astype(float)
    return unmixing, mixing, dict(zip(CLASSES, probabilities.T, strict=True))
