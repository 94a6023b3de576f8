"""The stage that finds bad channels and interpolates them."""

import copy
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._core._inputs import is_array, like_input
from eegwork._core._interpolation import interpolation_matrix
from eegwork._core._needs import Needs
from eegwork._core._stage import SignalStage, check_channel_count, recordings_of, with_recordings
from eegwork._docs import fill_doc
from eegwork._validation import check_number, check_switches, listing
from eegwork._warnings import warn
from eegwork.data._channel_names import channel_key, normalize_name
from eegwork.data._channels import check_names, find_channels
from eegwork.data._mne import is_epochs, is_raw, make_info
from eegwork.data._recording import Recording
from eegwork.data._study import check_alike, padded
from eegwork.data._windows import Windows
from eegwork.preprocessing._channel_repair import DEAD, Repair, dead_channels
from eegwork.preprocessing._per_recording import (
    Signals,
    check_has_recording,
    check_one_recording,
    has_no_recording,
)

_NAMED, _MARKED, _ABSENT = "named in bads", "marked in info['bads']", "missing"


@fill_doc
class InterpolateBadChannels(SignalStage):
    """Find each recording's bad channels, and interpolate them by spherical splines.

    A channel is interpolated throughout if it is flat or railed for over a fifth of the time, is
    "noisy" or "flat" to :func:`eegwork.io.channel_quality`, or correlates below 0.3 with all others
    where the median of six or more channels reaches 0.7. Shorter dropouts are interpolated while
    they last, and for 3 s around them if the electrode drifts off or settles.
    Channels that are marked as bad, in the file, in ``info["bads"]`` or in
    `Recording.bad_channels`, count too. Positions come from the names, which must be of the 10-05
    system.

    Put it first, before a filter or a new reference spreads the fault. On `Windows` and
    recordings, `fit` learns nothing: each recording is judged on its own, without labels. On a
    plain array or ``mne.Epochs``, `fit` chooses the channels once.

    Parameters
    ----------
    bads : list of str or dict, optional
        Channels to interpolate whatever their signal: a list for all recordings, or
        ``{subject or recording id: list}``.
    restore : list of str, optional
        Channels to add to each recording that lacks them, such as ``["Cz"]``.
    detect : bool, default=True
        Whether to look for noisy channels. Flat and railed ones are always interpolated.
    max_share : float, default=0.3
        The largest share of the channels that may be bad, not counting missing ones. A recording
        with more is an error, and a dropout of more stays dead. If only the marks of a `Recording`
        make them too many, it is judged by its signal alone, with a warning.
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    bads_ : dict or None
        The bad channels of an array or ``mne.Epochs``, each with the reason; None for other input.

    See Also
    --------
    eegwork.io.channel_quality : Assess the signal quality of each EEG channel, outside the bad
        spans.
    AutoRejectRepair : Interpolate the bad channels of each epoch, with thresholds that AutoReject
        learns.
    Rereference : Re-reference the EEG: subtract the average of all channels, or of named ones.

    Notes
    -----
    The splines (Perrin et al., 1989) are MNE's, on the standard montage. With ``cos_j`` the cosine
    of the angle to good electrode ``j``, and the Legendre polynomials ``P_n``::

        v    = c_0 + sum_j(c_j * g(cos_j))
        g(x) = sum_n((2 * n + 1) / (n * (n + 1))**4 * P_n(x)) / (4 * pi)

    The weights ``c`` are fitted to the good channels at each sample.

    References
    ----------
    %(Perrin et al., 1989)s

    Examples
    --------
    >>> import eegwork as ew
    >>> recording = ew.datasets.make_nback_study(1, block_duration=5)[0]
    >>> without = recording.pick(["Fz", "C3", "C4", "Pz"])
    >>> InterpolateBadChannels(restore=["Cz"]).fit_transform(without).ch_names
    ['Fz', 'C3', 'C4', 'Pz', 'Cz']
    """

    _reads = "whole"
    _needs = Needs(pools_epochs=True)

    def __init__(
        self,
        bads: Sequence[str] | Mapping[str, Sequence[str]] | None = None,
        *,
        restore: Sequence[str] | None = None,
        detect: bool = True,
        max_share: float = 0.3,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bads = bads
        self.restore = restore
        self.detect = detect
        self.max_share = max_share
        self.sfreq = sfreq
        self.ch_names = ch_names

    def report(self, X: Any) -> pd.DataFrame:
        """Tell which channels `transform` interpolates and why, even where there are too many.

        Parameters
        ----------
        X : Windows, Recording, mne.io.Raw, a list of those two, mne.Epochs, or ndarray
            What this stage is given. It warns of any key of `bads` that X lacks.

        Returns
        -------
        DataFrame
            One row for each faulty channel of each recording: `subject`, `session`, `recording`,
            `channel`, `reason`, and the `share` of the time that is interpolated. Dropouts that
            cannot be interpolated have a row with the share 0.
        """
        check_is_fitted(self)
        signals = self._as_signals(X)
        self._warn_of_unmatched(recordings_of(signals))
        lines = []
        for recording, repair in self._repairs(signals, X):
            bads, good = repair.bads(recording), recording.good_mask()
            shares = defaultdict(float, dict.fromkeys(bads.items(), 1.0))
            for name, start, stop, others in repair.dropouts(recording):
                if name not in bads and good[start]:
                    reason = f"{DEAD} at times" + ("" if others else ", beyond repair")
                    shares[name, reason] += bool(others) * (stop - start) / recording.n_times
            lines += [(*recording.person, recording.id, *k, v) for k, v in shares.items()]
        columns = ["subject", "session", "recording", "channel", "reason", "share"]
        return pd.DataFrame(lines, columns=columns).astype({"share": float})

    def freeze(self, recording: Any) -> Self:
        """Return a copy that always interpolates one recording's bad channels, for live use.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            A calibration stretch, after the stages before this one.

        Returns
        -------
        InterpolateBadChannels
            Its `transform` takes a stretch of any length, and looks only for dropouts.
        """
        check_is_fitted(self)
        check_one_recording(recording)
        frozen = copy.deepcopy(self)
        frozen._choose(self._as_signals(recording), recording)
        return frozen

    def _fit(self, signals: Signals, X: Any) -> None:
        check_number("max_share", self.max_share, at_least=0, below=1)
        check_switches(detect=self.detect)
        names = self._names_out()
        several = self.bads.values() if isinstance(self.bads, Mapping) else [self.bads]
        for wanted in (*(_names(bads, "bads") for bads in several), self._restored()):
            if rows := find_channels(wanted, names, "the data given to InterpolateBadChannels"):
                interpolation_matrix(np.delete(names, rows).tolist(), wanted)  # or say why not
        self.bads_: dict[str, str] | None = None
        if has_no_recording(X):
            self._choose(signals, X)
        if isinstance(signals, list):
            check_alike([padded(recording, self._restored()) for recording in signals])
        if not isinstance(X, Windows):  # rows may be one fold of many, which lacks some keys
            self._warn_of_unmatched(recordings_of(signals))

    def _choose(self, signals: Signals, X: Any) -> None:
        """Fix the channels to interpolate: those that are bad in any recording."""
        found: dict[str, str] = {}
        for recording, repair in self._repairs(signals, X, choosing=True):
            bads = repair.bads(recording)
            found |= {name: why for name, why in bads.items() if why != _ABSENT}
            repair.check_count(found, recording)
        self.bads_ = found

    def _transform_signals(self, signals: Signals, X: Any) -> Any:
        if isinstance(signals, Windows) and is_array(X):
            check_channel_count(self, signals.shape[1])
        repaired = []
        for recording, repair in self._repairs(signals, X):
            repair.check_count(repair.known, recording)
            key = ("InterpolateBadChannels", repair, recording.flat_spans)
            flat = repair.still_dead(recording)
            marked = [name for name in recording.bad_channels if name not in repair.known]
            left = [name for name in marked if name not in repair.bads(recording)]
            repaired.append(recording.derive(repair.apply, key, flat_spans=flat, bad_channels=left))
        return like_input(_prepare_mne(X, self._restored()), with_recordings(signals, repaired))

    def _repairs(
        self, signals: Signals, X: Any, choosing: bool = False
    ) -> list[tuple[Recording, Repair]]:
        """Return each recording with all the channels that come out, and what becomes of it."""
        if self.bads_ is None and not choosing:
            check_has_recording(self, X)
        names, restored, given = self._names_out(), self._restored(), recordings_of(signals)
        repairs = []
        for original in given:
            recording = padded(original, restored).match_channels(names)
            own = set(map(channel_key, original.ch_names))
            absent = tuple(name for name in names if channel_key(name) not in own)
            dead = dead_channels(recording) if self.bads_ is None else self.bads_
            marked = dict.fromkeys(_among(names, recording.bad_channels), _MARKED)
            named = dict.fromkeys(_among(names, self._named(recording)), _NAMED)
            named |= dict.fromkeys(absent, _ABSENT)
            most = int(self.max_share * (len(names) - len(absent)) + 1e-9)
            search = bool(self.detect) and self.bads_ is None
            repair = Repair(dead | marked | named, absent, search, most)
            if marked and not _is_from_mne(X):
                repair = _within_limit(repair, repair._replace(known=dead | named), recording)
            repairs.append((recording, repair))
        return repairs

    def _restored(self) -> list[str]:
        return [normalize_name(name) for name in _names(self.restore, "restore")]

    def _names_out(self) -> list[str]:
        own = set(map(channel_key, self.ch_names_))
        return [*self.ch_names_, *(n for n in self._restored() if channel_key(n) not in own)]

    def _named(self, recording: Recording) -> list[str]:
        if not isinstance(self.bads, Mapping):
            return _names(self.bads, "bads")
        mine = (recording.subject, recording.id, recording.id[:10])
        return [n for key, bads in self.bads.items() if str(key) in mine for n in _names(bads)]

    def _warn_of_unmatched(self, recordings: Sequence[Recording]) -> None:
        keys = set(map(str, self.bads)) if isinstance(self.bads, Mapping) else set()
        if unmatched := keys - {key for r in recordings for key in (r.subject, r.id, r.id[:10])}:
            warn(
                f"bads names {listing(map(repr, sorted(unmatched)))}, which is no subject and no "
                "recording id in these data.",
                stacklevel=3,
            )


def _names(names: Any, what: str = "bads") -> list[str]:
    empty = names is None or (isinstance(names, list | tuple) and not names)
    return [] if empty else check_names(names, what)


def _among(names: Sequence[str], listed: Sequence[str]) -> list[str]:
    keys = set(map(channel_key, listed))
    return [name for name in names if channel_key(name) in keys]


def _is_from_mne(X: Any) -> bool:
    """Tell MNE's objects, whose marks always count, since the output must lose them."""
    return any(is_raw(x) or is_epochs(x) for x in (X if isinstance(X, list | tuple) else [X]))


def _within_limit(repair: Repair, unmarked: Repair, recording: Recording) -> Repair:
    """Do without a recording's marks, if only they make its bad channels too many."""
    if repair.is_allowed(recording) or not unmarked.is_allowed(recording):
        return repair
    warn(
        f"In {recording.describe()}, the marked channels {listing(recording.bad_channels)} make "
        f"more bad ones than the {repair.most} that max_share allows, so they are interpolated "
        "only if their signal is bad. Raise max_share, or leave out the recording.",
        stacklevel=2,
    )
    return unmarked


def _prepare_mne(X: Any, restored: Sequence[str]) -> Any:
    """Give MNE's objects a place for each restored channel, and unmark the repaired ones."""
    if isinstance(X, list | tuple):
        return [_prepare_mne(item, restored) for item in X]
    if not (is_raw(X) or is_epochs(X)):
        return X
    own = set(map(channel_key, X.ch_names))
    absent = [name for name in restored if channel_key(name) not in own]
    if not absent and not X.info["bads"]:
        return X
    import mne

    with mne.use_log_level("error"):
        new = X.copy().load_data()
        eeg = {new.ch_names[row] for row in mne.pick_types(new.info, eeg=True, exclude=())}
        new.info["bads"] = [name for name in new.info["bads"] if name not in eeg]
        if absent:
            info, shape = make_info(absent, new.info["sfreq"]), (len(absent), len(new.times))
            if is_raw(new):
                zeros = mne.io.RawArray(np.zeros(shape), info, new.first_samp)
            else:
                zeros = mne.EpochsArray(np.zeros((len(new), *shape)), info, tmin=new.tmin)
            new.add_channels([zeros], force_update_info=True)
    return new
