"""What the cleaners that adapt to each recording have in common."""

from typing import Any

from eegwork._core._inputs import is_continuous
from eegwork._core._needs import Needs
from eegwork._core._reference import calibration_holders
from eegwork._core._stage import SignalStage, recordings_of
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_option
from eegwork.data._recording import Recording
from eegwork.data._study import check_alike
from eegwork.data._windows import Windows
from eegwork.preprocessing._usable_signal import Part

Signals = Windows | list[Recording]


class CalibratedCleaner(SignalStage):
    """A stage that learns from each recording, or from its calibration block alone."""

    _mixes_channels = True
    _needs = Needs(pools_epochs=True)

    fit_on: str
    calibration: str | int | None
    calibration_: Any

    @property
    def access(self) -> str:
        """What `evaluate` reports: "calibration" if it is fitted on that block, or "none"."""
        return "calibration" if self.fit_on == "calibration" else "none"

    @property
    def _reads(self) -> str:
        return "whole" if self.fit_on == "recording" else "around"

    def _calibration_label(self, signals: Signals, pooled: bool) -> Any:
        check_option("fit_on", self.fit_on, ("recording", "calibration"))
        if self.fit_on == "recording":
            if self.calibration is not None:
                raise ValueError("calibration= takes effect only with fit_on='calibration'.")
            return None
        of_windows = signals.calibration_label if isinstance(signals, Windows) else self.calibration
        if of_windows is None:
            fix = type(self).__name__ if isinstance(signals, list) else "make_windows"
            raise UnsuitableDataError(
                "fit_on='calibration' needs a calibration block, and "
                + ("epochs have none. Fit this stage on the calibration epochs instead." * pooled)
                + (f"none is named. Give its label: {fix}(calibration=...)." * (not pooled))
            )
        if self.calibration not in (None, of_windows):
            raise ValueError(
                f"calibration={self.calibration!r} contradicts these Windows, which were cut with "
                f"calibration={of_windows!r}. Leave it out."
            )
        return of_windows

    def _parts(self, signals: Signals, or_whole: bool = False) -> list[tuple[Part, ...]]:
        """Give for each recording the blocks to learn from; none stands for all of it."""
        recordings = recordings_of(signals)
        if self.fit_on == "recording":
            return [()] * len(recordings)
        label = self.calibration_
        if isinstance(signals, Windows) and signals.calibration_label is not None:
            label = signals.calibration_label
        parts = []
        for recording in recordings:
            own = calibration_holders(recording, recordings, label)
            if not own and not or_whole:
                raise UnsuitableDataError(
                    f"fit_on='calibration' needs a block {label!r} in {recording.describe()}, or "
                    "in another recording of that subject and session. Add it (for Windows, with "
                    f"make_windows(calibration={label!r})), or use fit_on='recording'."
                )
            if len(own) > 1:
                check_alike(own)
            parts.append(tuple(Part(holder, label) for holder in own))
        return parts


def has_no_recording(X: Any) -> bool:
    """Tell whether X is an array or ``mne.Epochs``."""
    return not (isinstance(X, Windows) or is_continuous(X))


def check_has_recording(stage: SignalStage, X: Any) -> None:
    """Raise if a stage that was fitted on recordings is given epochs without one."""
    if has_no_recording(X):
        raise TypeError(
            f"This {type(stage).__name__} was fitted on recordings, and adapts to each. These "
            "epochs have none behind them. Pass Windows or a Recording; Windows.from_array makes "
            "one recording of each subject's epochs."
        )


def check_one_recording(recording: Any) -> None:
    """Raise unless this is a single Recording or Raw."""
    if not is_continuous(recording) or isinstance(recording, list | tuple):
        raise TypeError(f"Give one Recording or Raw; got {type(recording).__name__}.")
