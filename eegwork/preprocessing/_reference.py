"""The stage that changes the reference."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from eegwork._core._inputs import warn_of_marked
from eegwork._core._needs import Needs
from eegwork._core._stage import SignalStage
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_switches, listing
from eegwork._warnings import warn
from eegwork.data._channels import check_names, find_channels
from eegwork.data._flat import FlatSpan, bridge_flat, flat_mask
from eegwork.data._recording import Recording
from eegwork.data._study import still_padded
from eegwork.data._windows import Windows
from eegwork.dsp._reference import rereference

MOST_DEAD = 0.25  # of the reference channels, and of a row; beyond that, the rest cannot stand in


@fill_doc
class Rereference(SignalStage):
    """Re-reference the EEG: subtract the average of all channels, or of named ones.

    It works on the channels that it saw in `fit`, since the average depends on which they are.
    While a reference channel is flat or railed, the others stand in for it. It warns where more
    than a quarter of them are.

    Parameters
    ----------
    reference : "average", str or list of str, default="average"
        The reference channels.
    keep_reference : bool, default=False
        Keep named reference channels in the output. By default they are dropped: a single one
        is flat afterwards, and two are each other's mirror image, with a PLV of 1.
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.rereference : Re-reference: subtract the mean of some channels from every channel.
    InterpolateBadChannels : Find each recording's bad channels, and interpolate them by spherical
        splines.

    Notes
    -----
    %(reference_notes)s
    """

    _mixes_channels = True

    _reads = None
    _needs = Needs(rows_only=True)

    def __init__(
        self,
        reference: str | Sequence[str] = "average",
        *,
        keep_reference: bool = False,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.reference = reference
        self.keep_reference = keep_reference
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _names_out(self) -> list[str]:
        return [self.ch_names_[row] for row in self._rows()[1]]

    def _rows(self) -> tuple[list[int], list[int]]:
        """Return the positions of the reference channels, and of those that come out."""
        everything = list(range(len(self.ch_names_)))
        if isinstance(self.reference, str) and self.reference == "average":
            reference, kept = everything, everything
        else:
            names = check_names(self.reference, "reference, unless it is 'average',")
            reference = find_channels(names, self.ch_names_, "the data given to Rereference")
            kept = [row for row in everything if self.keep_reference or row not in reference]
        if len(everything) < 2:
            raise UnsuitableDataError(
                "A new reference needs another channel to act on, and there is only one channel, "
                f"{self.ch_names_[0]}. Use a model without Rereference, such as the default recipe."
            )
        if not kept:
            raise UnsuitableDataError(
                f"With reference={self.reference!r}, nothing is left of the channels "
                f"{self.ch_names_}. A reference needs another channel to act on."
            )
        return reference, kept

    def _transform(self, signals: Windows | list[Recording]) -> Windows | list[Recording]:
        result = super()._transform(signals)
        names = [self.ch_names_[row] for row in self._rows()[0]]
        if isinstance(signals, Windows):
            for recording, _, starts in signals.by_recording():
                _warn_on_faults(recording, names, starts, signals.shape[2])
        else:
            for recording in signals:
                _warn_on_faults(recording, names, np.arange(recording.n_times), 1)
        return result

    def _derive(self, recording: Recording) -> Recording:
        check_switches(keep_reference=self.keep_reference)
        reference, kept = self._rows()
        names = recording.ch_names
        if absent := [name for name in still_padded(recording) if names.index(name) in reference]:
            raise UnsuitableDataError(
                f"The reference includes {listing(absent)}, which {recording.describe()} lacks. "
                "Put InterpolateBadChannels before Rereference, or name other reference channels."
            )
        flat = recording.flat_spans
        if len(reference) == 1:
            zero = FlatSpan(names[reference[0]], 0.0, recording.duration)
            flat = (*(span for span in flat if span.channel != zero.channel), zero)
        return recording.bridged().derive(
            partial(_rereference, reference, kept),
            ("Rereference", reference, kept, recording.flat_spans),
            ch_names=tuple(names[row] for row in kept),
            flat_spans=flat,
        )


def _rereference(reference: list[int], kept: list[int], recording: Recording) -> np.ndarray:
    samples, names = recording.all_data, recording.ch_names
    eeg = rereference(samples[: len(names)], reference)
    # A channel of nothing but zeros is the recording's own reference, and belongs to the mean.
    faulty = {span.channel for span in recording.flat_spans}
    faulty = {name for row, name in enumerate(names) if name in faulty and samples[row].any()}
    if faulty:
        # A bridge lacks what all channels share, so it is laid again where that is gone. The
        # living channels then take up the change, and the reference channels still sum to zero.
        spans = [span for span in recording.flat_spans if span.channel in faulty]
        bridge_flat(spans, recording, eeg)
        alive = np.array([~flat_mask(spans, name, recording) for name in names])
        count = alive[reference].sum(axis=0)
        some = (count > 0) & (count < len(reference))
        eeg[:, some] -= alive[:, some] * eeg[reference][:, some].sum(axis=0) / count[some]
    return np.concatenate([eeg[kept], samples[len(names) :]])


def _dead(recording: Recording, names: list[str]) -> np.ndarray:
    return np.array([flat_mask(recording.flat_spans, name, recording) for name in names])


def _warn_on_faults(
    recording: Recording, names: list[str], starts: np.ndarray, n_times: int
) -> None:
    """Warn if the reference is unsound in any of the rows with these first samples."""
    warn_of_marked(recording, names, "Rereference")
    if not (dead := [n for n in names if any(s.channel == n for s in recording.flat_spans)]):
        return
    unsound = _dead(recording, dead).sum(axis=0) > MOST_DEAD * len(names)
    if unsound.any():  # where every channel is dead, there is nothing to get wrong
        unsound &= recording.good_mask() & ~_dead(recording, recording.ch_names).all(axis=0)
    before = np.append(0, np.cumsum(unsound))
    if len(hit := starts[before[starts + n_times] - before[starts] >= MOST_DEAD * n_times]):
        warn(
            f"The reference includes {listing(dead)}, flat or railed in {recording.describe()} "
            f"from about {hit.min() / recording.sfreq:.0f} s, so all channels are wrong there. "
            "Name other reference channels, or use "
            + option("drop_flat", True, text="make_windows(..., drop_flat=True)")
            + ".",
            stacklevel=2,
        )
