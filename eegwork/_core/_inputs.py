"""The one place that turns whatever a stage is given into validated data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegwork._errors import option
from eegwork._validation import check_number, listing
from eegwork._warnings import warn
from eegwork.data._amplitude import amplitude, warn_unless_volts
from eegwork.data._arrays import ArrayEpochs, check_epoch_array
from eegwork.data._channel_names import channel_key
from eegwork.data._channels import check_names, find_channels
from eegwork.data._mne import (
    channels_of,
    event_rate,
    event_times,
    is_epochs,
    is_raw,
    marked_bad,
    with_eeg,
)
from eegwork.data._recording import Recording
from eegwork.data._study import as_recordings, flattened
from eegwork.data._windows import Windows

Epochs = Windows | ArrayEpochs


def is_continuous(X: Any) -> bool:
    """Tell whether X is a Recording or Raw, or a list of them."""
    first = _first(X)
    return isinstance(first, Recording) or is_raw(first)


def is_array(X: Any) -> bool:
    """Tell whether X is none of the containers, and so will be read as an array."""
    return not (isinstance(X, Windows) or is_continuous(X) or is_epochs(_first(X)))


def mne_parts(X: Any) -> Sequence[Any]:
    """List the ``mne.Epochs`` that X is, or is a list of; nothing for any other X."""
    return [X] if is_epochs(X) else X if is_epochs(_first(X)) else []


def as_epochs(
    X: Any,
    owner: str,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    rate_name: str = "sfreq",
) -> Epochs:
    """Validate rows: Windows stay, ``mne.Epochs`` become Windows, an array is only wrapped.

    `sfreq` and `ch_names` are the stage's own parameters. They describe an array, and must agree
    with any other input.
    """
    if is_continuous(X):
        raise TypeError(
            f"{owner} works on epochs, and was given a whole recording. Cut windows first, with "
            "X, y, groups = make_windows(recordings), or put an Epocher before it."
        )
    if is_array(X):
        return check_epoch_array(X, sfreq, ch_names, owner, rate_name)
    windows = X if isinstance(X, Windows) else _with_marks(_from_mne(X), X)
    if not len(windows):
        raise ValueError(f"{owner} was given Windows with no rows.")
    _check_agreement(windows, owner, sfreq, ch_names, rate_name)
    return windows


def as_windows(epochs: Epochs) -> Windows:
    """Put recordings behind an array, at the price of a copy."""
    if isinstance(epochs, Windows):
        return epochs
    return Windows.from_array(epochs.data, epochs.sfreq, epochs.ch_names, tmin=epochs.tmin)


def standing_for(X: Any, windows: Windows) -> Windows:
    """Note on the `windows` made of ``mne.Epochs`` or an array what else stages read off X."""
    return windows._replace(of_array=is_array(X), highpass=highpass_of(X))


def gives_arrays(epochs: Epochs) -> bool:
    """Tell whether the features of these rows are a plain array, as the user's X was."""
    return not isinstance(epochs, Windows) or epochs._of_array


def highpass_of(X: Any) -> float:
    """Return the high-pass, in Hz, that ``mne.Epochs`` have had; 0 for any other X."""
    if isinstance(X, Windows):
        return X._highpass
    return min((part.info["highpass"] for part in mne_parts(X)), default=0.0)


def as_signals(
    X: Any,
    owner: str,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
    rate_name: str = "sfreq",
) -> Windows | list[Recording]:
    """Validate the input of a signal stage, which may be rows or whole recordings."""
    if not is_continuous(X):
        return as_windows(as_epochs(X, owner, sfreq, ch_names, rate_name))
    recordings = as_recordings(X)
    for recording in recordings:
        _check_agreement(recording, owner, sfreq, ch_names, rate_name)
    return recordings


def like_input(X: Any, result: Windows | list[Recording]) -> Any:
    """Give a signal stage's result the kind of container that X came in."""
    if isinstance(result, list):
        several = isinstance(X, list | tuple)
        outputs = [
            with_eeg(given, flattened(made).data, made.ch_names, made.sfreq)
            if is_raw(given)
            else made.load()
            for given, made in zip(X if several else [X], result, strict=True)
        ]
        return outputs if several else outputs[0]
    if isinstance(X, Windows):
        return result
    data = np.asarray(result.with_recordings([flattened(r) for r in result.recordings]))
    if is_array(X):
        return data
    epochs = _as_one_epochs(X)
    if result.sfreq == epochs.info["sfreq"] and result.shape[2] < len(epochs.times):
        first = round((result.tmin - epochs.tmin) * result.sfreq)
        tmin, tmax = epochs.times[[first, first + result.shape[2] - 1]]
        epochs = _loaded_copy(epochs).crop(tmin, tmax, verbose="error")
    return with_eeg(epochs, data, result.ch_names, result.sfreq)


def warn_of_marked(X: Any, used: Sequence[str], owner: str) -> None:
    """Warn if `owner` uses channels that a Recording or ``mne.Epochs`` marks as bad."""
    if isinstance(X, Recording):
        names, where = X.bad_channels, f" of {X.describe()}" if X.bad_channels else ""
    else:
        names, where = _marked_in(X) if is_epochs(_first(X)) else [], ""
    marked = set(map(channel_key, names))
    if marked and (bads := [name for name in used if channel_key(name) in marked]):
        warn(
            f"{owner} also measures {listing(bads)}, marked in info['bads']{where}. Rebuild such "
            "channels with "
            + option("interpolate", True, text="InterpolateBadChannels() as the first step")
            + ", or leave them out ("
            + option("channels")
            + " when reading, or drop_channels in MNE).",
            stacklevel=2,
        )


def _first(X: Any) -> Any:
    return X[0] if isinstance(X, list | tuple) and X else X


def _loaded_copy(epochs: Any) -> Any:
    import mne

    with mne.use_log_level("error"):
        return epochs.copy().load_data()


def _as_one_epochs(X: Any) -> Any:
    """Undo what scikit-learn's splitters do to ``mne.Epochs``: a list of one-epoch objects."""
    if is_epochs(X):
        return X
    import mne
    import pandas as pd

    first = X[0]
    for part in X:
        if not is_epochs(part) or (part.ch_names, part.info["sfreq"], len(part.times)) != (
            first.ch_names,
            first.info["sfreq"],
            len(first.times),
        ):
            raise ValueError("The mne.Epochs in the list differ in channels, rate or length.")
    data = np.concatenate([part.get_data(verbose="error") for part in X])
    events = np.concatenate([part.events for part in X])
    if event_times(X) is None:  # as in an EpochsArray without events
        events[:, 0] = np.arange(len(events))
    tables = [part.metadata for part in X]
    return mne.EpochsArray(
        data,
        first.info,
        events,
        first.tmin,
        {name: code for part in X for name, code in part.event_id.items()},
        metadata=None if any(table is None for table in tables) else pd.concat(tables),
        proj=False,
        on_missing="ignore",
        raw_sfreq=event_rate(first),
        verbose="error",
    )


def _from_mne(X: Any) -> Windows:
    epochs = _as_one_epochs(X)
    if not epochs.preload:  # reading would drop rejected epochs from the caller's object
        before = len(epochs.events)
        epochs = _loaded_copy(epochs)
        if len(epochs) != before:
            raise ValueError(
                f"MNE rejects {before - len(epochs)} of these {before} epochs on reading them, "
                "so they no longer match y. Call epochs.drop_bad() before taking the labels."
            )
    rows, names, _ = channels_of(epochs, ("eeg",))
    columns = {} if epochs.metadata is None else dict(epochs.metadata.items())
    table = {str(name).casefold(): column for name, column in columns.items()} | columns
    picks = rows if len(rows) < len(epochs.ch_names) else None  # None spares a copy
    return Windows.from_array(
        epochs.get_data(picks=picks, copy=False, verbose="error"),
        epochs.info["sfreq"],
        names,
        subject=table.get("subject"),
        session=table.get("session"),
        block=table.get("block"),
        onset=event_times([epochs]),
        unit="V",
        tmin=float(epochs.tmin),
    )


def _marked_in(X: Any) -> list[str]:
    return list(dict.fromkeys(name for part in mne_parts(X) for name in marked_bad(part)))


def _with_marks(windows: Windows, X: Any) -> Windows:
    """Carry over the bad channels of ``mne.Epochs``, and check that they held volts."""
    sizes = [amplitude(source.data, source.sfreq) for source in windows.recordings]
    fix = "Scale it, or use Windows.from_array(..., unit=...)."
    warn_unless_volts(np.fmax.reduce(sizes), "this mne.Epochs", fix)
    bads = _marked_in(X)
    return windows.with_recordings([r.with_info(bad_channels=bads) for r in windows.recordings])


def _check_agreement(
    data: Windows | Recording,
    owner: str,
    sfreq: float | None,
    ch_names: Sequence[str] | None,
    rate_name: str,
) -> None:
    if sfreq is not None and not np.isclose(check_number(rate_name, sfreq, above=0), data.sfreq):
        raise ValueError(
            f"{owner} has {rate_name}={sfreq!r}, but the data are sampled at {data.sfreq:g} Hz. "
            f"{rate_name} only describes a plain array: leave it out, or add a Resample stage."
        )
    if ch_names is not None:
        names = check_names(ch_names)
        find_channels(names, data.ch_names, f"the data that {owner}'s ch_names describe")
        if set(map(channel_key, names)) != set(map(channel_key, data.ch_names)):
            raise ValueError(
                f"{owner} has ch_names={names}, but the data have {data.ch_names}. ch_names only "
                "describes a plain array: leave it out, and select with channels=."
            )
