"""Dropping epochs with artefacts, before the data are split."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from eegwork._core._compute import MAX_FLAT
from eegwork._core._inputs import as_epochs, as_windows
from eegwork._core._mapping import drop_rows
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_number, check_option, listing
from eegwork._warnings import warn
from eegwork.data._channels import check_names
from eegwork.data._flat import flat_share
from eegwork.data._mne import is_epochs
from eegwork.data._windows import Windows
from eegwork.dsp._checks import Seed, check_seed
from eegwork.preprocessing._autoreject import AutoRejectRepair
from eegwork.preprocessing._autoreject_rule import peak_to_peak

DEFAULT_THRESHOLD = 150.0
REJECTED = "rejected: "  # how the reason of each such row in `left_out` starts
_DEAD = "flat or railed channel"


@fill_doc
def reject_epochs(
    X: Any,
    y: ArrayLike,
    groups: ArrayLike | None = None,
    *,
    method: str = "threshold",
    threshold: float | None = None,
    preprocessor: Any = None,
    channels: Sequence[str] | None = None,
    random_state: Seed = 0,
    sfreq: float | None = None,
    ch_names: Sequence[str] | None = None,
) -> tuple[Any, np.ndarray, np.ndarray, pd.DataFrame]:
    """Reject the epochs with artefacts or dead channels, from X, y and groups together.

    This changes the rows, so it is no stage: call it before the split. Labels play no part in the
    choice. A later score holds for clean epochs only, so report the share rejected with it.
    Calibration windows all stay. It warns if a subject loses a whole class.

    Parameters
    ----------
    X : Windows, mne.Epochs, or ndarray of shape (epochs, channels, samples)
        An array is in microvolts.
    y : array-like of shape (epochs,)
        The labels.
    groups : array-like of shape (epochs,), optional
        Each row's subject. By default the subjects in X.
    method : {"threshold", "autoreject"}, default="threshold"
        Reject where any channel spans more than `threshold`; or what :class:`AutoRejectRepair`
        finds beyond repair, with thresholds learnt for each subject and session.
    threshold : float, optional
        The largest peak-to-peak amplitude to keep, in microvolts; 150 by default.
    preprocessor : transformer, optional
        Judge the epochs as a clone of this leaves them, such as ``Filter()`` or the signal stages
        of your pipeline. The rows that come back are still those of X, unprocessed.
    channels : list of str, optional
        The channels to judge by. By default all.
    random_state : int, RandomState, Generator or None, default=0
        The seed of "autoreject".
    %(array_sfreq)s
    %(array_ch_names)s

    Returns
    -------
    X : the same kind of container
        The rows that are kept. `Windows` list the others in ``X.left_out``, with the reason.
    y, groups : ndarray of shape (kept,)
    table : DataFrame
        For each `subject` and `label`: the number of `rows`, those `rejected`, and their `share`.

    See Also
    --------
    AutoRejectRepair : Interpolate the bad channels of each epoch, with thresholds that AutoReject
        learns.
    ASRCleaner : Remove bursts, such as those of movement, by artifact subspace reconstruction
        (ASR).

    Notes
    -----
    With "threshold", an epoch is rejected if, in any channel::

        max(x) - min(x) > threshold

    "autoreject" learns such a threshold for each channel by cross-validation (Jas et al., 2017).

    References
    ----------
    %(Jas et al., 2017)s

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(scale=10, size=(4, 2, 250))
    >>> X[0, 1, 100] = 400
    >>> X, y, groups, table = reject_epochs(X, ["low", "low", "high", "high"], sfreq=250)
    >>> y.tolist(), table["share"].tolist()
    (['low', 'high', 'high'], [0.0, 0.5])
    """
    random_state = check_seed(random_state)
    check_option("method", method, ("threshold", "autoreject"))
    if threshold is not None and method != "threshold":
        raise ValueError("method='autoreject' learns its own thresholds. Leave threshold out.")
    limit = DEFAULT_THRESHOLD if threshold is None else threshold
    limit = check_number("threshold, in microvolts,", limit, above=0)
    rows = as_windows(as_epochs(X, "reject_epochs", sfreq, ch_names))
    y = _column("y", y, len(rows))
    if groups is None:
        groups = rows.meta["subject"].to_numpy(dtype=str)
    groups = _column("groups", groups, len(rows))
    if not isinstance(X, Windows) and all(source.subject is None for source in rows.recordings):
        options = {"subject": groups, "tmin": rows.tmin}
        rows = Windows.from_array(np.asarray(rows), rows.sfreq, rows.ch_names, **options)  # type: ignore[arg-type]

    judged = _preprocessed(rows, preprocessor)
    if channels is not None:
        judged = judged.match_channels(check_names(channels, "channels"))
    reasons = _reasons(judged, method, limit, random_state)
    keep = reasons == ""
    table = pd.DataFrame({"subject": groups, "label": y, "rejected": ~keep})
    table = table.groupby(["subject", "label"], dropna=False)["rejected"]
    table = table.agg(rows="size", rejected="sum", share="mean").reset_index()
    _check_losses(table, reasons)
    return _take(X, keep, reasons), y[keep], groups[keep], table


def _column(name: str, values: ArrayLike, n_rows: int) -> np.ndarray:
    array = np.asarray(values)
    if array.shape != (n_rows,):
        raise ValueError(
            f"{name} must have one value for each of the {n_rows} rows of X; got the shape "
            f"{array.shape}."
        )
    return array


def _preprocessed(X: Windows, preprocessor: Any) -> Windows:
    if preprocessor is None:
        return X
    result = clone(preprocessor).fit_transform(X) if hasattr(preprocessor, "transform") else None
    if not isinstance(result, Windows):
        raise TypeError(
            "preprocessor must turn Windows into Windows: a signal stage such as Filter(), or a "
            "pipeline of them, without features, a classifier or Epocher(as_array=True)."
        )
    return result


def _reasons(X: Windows, method: str, limit: float, random_state: Any) -> np.ndarray:
    """Give for each row the reason to reject it, or ""."""
    reasons, names = np.full(len(X), "", dtype=object), np.array(X.ch_names, dtype=object)
    for recording, rows, first in X.by_recording():
        flat, starts = recording.flat_spans, first / X.sfreq
        for name in names if flat else ():
            dead = flat_share(flat, name, starts, X.duration) >= MAX_FLAT
            reasons[rows[dead]] = f"{_DEAD} {name}"
    alive = np.flatnonzero(reasons == "")
    if len(alive) and method == "threshold":
        ranges = peak_to_peak(X[alive], "reject_epochs")
        why = f"over {limit:g} µV at " + names[ranges.argmax(axis=1)]
        reasons[alive] = np.where(ranges.max(axis=1) > limit, why, "")
    elif len(alive):
        named = any(one.subject or one.session for one in X.recordings)
        stage = AutoRejectRepair(access="batch", by="session" if named else None)
        stage.set_params(random_state=random_state).fit(X[alive])
        lost = stage.report(X[alive])["verdict"].to_numpy() == "beyond repair"
        reasons[alive[lost]] = "beyond AutoReject's repair"
    return reasons


def _check_losses(table: pd.DataFrame, reasons: np.ndarray) -> None:
    emptied = table[table["share"] == 1]
    if not len(emptied):
        return
    commonest = pd.Series(reasons[reasons != ""]).mode()[0]
    advice = (
        f"The commonest reason is: {commonest}. If the signal drifts, put Filter() in "
        "preprocessor=. If one channel is bad, put InterpolateBadChannels() there, or choose "
        "channels=. Else raise the threshold, which is in microvolts."
    )
    if len(emptied) == len(table):
        raise UnsuitableDataError(f"Every epoch would be rejected. {advice}")
    lost = (f"{line.label!r} of subject {line.subject}" for line in emptied.itertuples())
    warn(f"No epoch is left of the class {listing(lost, 6)}. {advice}", stacklevel=3)


def _take(X: Any, keep: np.ndarray, reasons: np.ndarray) -> Any:
    if isinstance(X, Windows):
        return drop_rows(X, np.where(keep, "", REJECTED + reasons))
    if is_epochs(X):
        return X.copy().drop(~keep, reason="reject_epochs", verbose="error")
    if isinstance(X, list | tuple) and is_epochs(X[0]) and len(X) == len(keep):
        return [item for item, kept in zip(X, keep, strict=True) if kept]
    if isinstance(X, list | tuple) and is_epochs(X[0]):
        raise ValueError("Join these mne.Epochs first, with mne.concatenate_epochs.")
    return np.asarray(X)[keep]
