"""The stage that changes the reference."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from eegwork._core._stage import SignalStage
from eegwork._validation import listing
from eegwork.data._channels import check_names, find_channels
from eegwork.data._flat import FlatSpan
from eegwork.data._recording import Recording
from eegwork.data._study import still_padded
from eegwork.dsp._reference import rereference


class Rereference(SignalStage):
    """Subtract the average of all channels, or of named ones, from every EEG channel.

    It works on the channels that it saw in `fit`, since the average depends on which they are.

    Parameters
    ----------
    reference : "average", str or list of str
        The reference channels.
    keep_reference : bool
        Keep named reference channels in the output. By default they are dropped: a single one
        is flat afterwards, and two are each other's mirror image, with a PLV of 1.
    sfreq : float, optional
        For a plain array, its sampling rate in Hz.
    ch_names : list of str, optional
        For a plain array, the names of its channels.
    """

    _mixes_channels = True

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
        if len(everything) < 2 or not kept:
            raise ValueError(
                f"With reference={self.reference!r}, nothing is left of the channels "
                f"{self.ch_names_}. A reference needs another channel to act on."
            )
        return reference, kept

    def _derive(self, recording: Recording) -> Recording:
        reference, kept = self._rows()
        names = recording.ch_names
        if absent := [name for name in still_padded(recording) if names.index(name) in reference]:
            raise ValueError(
                f"The reference includes {listing(absent)}, which {recording.describe()} lacks. "
                "Put InterpolateBadChannels before Rereference, or name other reference channels."
            )
        flat = recording.flat_spans
        if len(reference) == 1:
            zero = FlatSpan(names[reference[0]], 0.0, recording.duration)
            flat = (*(span for span in flat if span.channel != zero.channel), zero)
        return recording.derive(
            partial(_rereference, reference, kept),
            ("Rereference", reference, kept),
            ch_names=tuple(names[row] for row in kept),
            flat_spans=flat,
        )


def _rereference(reference: list[int], kept: list[int], recording: Recording) -> np.ndarray:
    samples, n_eeg = recording.all_data, len(recording.ch_names)
    return np.concatenate([rereference(samples[:n_eeg], reference)[kept], samples[n_eeg:]])
