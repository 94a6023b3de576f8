"""What a stage needs of X. `evaluate` goes by this when it puts epochs into another container."""

from typing import Any, NamedTuple


class Needs(NamedTuple):
    """A class declares these as ``_needs``. One that declares none gets X as the user gave it."""

    # It treats each epoch alone, or learns from its rows and nothing else. So it gives the same on
    # Windows as on the array or mne.Epochs that they were made of.
    rows_only: bool = False
    # Its hooks get plain arrays, so `rows_only` also holds for a subclass outside eegwork.
    hooks_get_arrays: bool = False
    # It learns from all training epochs that came cut, but from each recording of Windows.
    pools_epochs: bool = False
    # It may shorten the rows, and behind Windows the rest of the signal is still there.
    crops: bool = False
    # It reads the signal on either side of a row, where there is any.
    margins: bool = False
    # Its output is a table where the rows have an index, and an array where they have none.
    keeps_index: bool = False
    # Its result depends on what the channels are called.
    channel_names: bool = True


def needs_of(part: Any) -> Needs:
    """Return what the class of an estimator declares."""
    return getattr(type(part), "_needs", Needs())
