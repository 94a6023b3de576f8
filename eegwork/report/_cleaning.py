"""The signal as a pipeline cleans it, for the figures of both pages."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from eegwork import plot
from eegwork._errors import UnsuitableDataError
from eegwork._warnings import warn
from eegwork.data._windows import Windows
from eegwork.dsp._bands import BANDS
from eegwork.evaluation._preprocessing import preprocessing_of
from eegwork.features import BandPower
from eegwork.preprocessing import Filter, ICACleaner
from eegwork.report._figures import WIDE
from eegwork.report._page import Page


class FittedIca(NamedTuple):
    """A cleaner, the rows that it was given, and its report on them."""

    cleaner: ICACleaner
    X: Windows
    table: pd.DataFrame


class Cleaned(NamedTuple):
    """Rows after the steps that work on the continuous signal."""

    X: Windows
    top: float  # of what those steps pass, in Hz
    ica: FittedIca | None  # the last, of several

    @property
    def bands(self) -> list[str]:
        """The usual bands that these rows hold."""
        slowest = 1 / self.X.duration
        return [name for name, (low, high) in BANDS.items() if slowest <= low < high <= self.top]

    def band_power(self) -> pd.DataFrame:
        """Give the common logarithm of each channel's power in those bands."""
        if not self.bands:
            raise UnsuitableDataError("These rows are too short or too narrow for any usual band.")
        return BandPower(self.bands).fit_transform(self.X)


def clean(estimator: Any, X: Windows, y: np.ndarray) -> Cleaned:
    """Run copies of the estimator's preprocessing, with a high-pass if it has no filter."""
    stages = [clone(step) for _, step in preprocessing_of(estimator)]
    if not any(isinstance(stage, Filter) for stage in stages):
        stages.insert(0, Filter(1.0 if X.tmin >= 0 else 0.1, None, None))
        warn(
            f"The pipeline starts with no Filter, so the figures of the signal use a high-pass at "
            f"{stages[0].l_freq:g} Hz."
        )
    top, ica = 40.0, None
    for stage in stages:
        before, X = X, stage.fit_transform(X, y)
        top = min(top, getattr(stage, "h_freq", None) or top, 0.49 * X.sfreq)
        if isinstance(stage, ICACleaner):
            ica = FittedIca(stage, before, stage.report(before))
    return Cleaned(X, top, ica)


def draw_ica(page: Page, ica: FittedIca | None) -> None:
    """Show what ICA removed from one recording, if it removed anything."""
    if ica is None:
        return
    page.file("ica", ica.table)
    if len(removed := ica.table[ica.table["removed"]]):
        most = removed.groupby("recording")["variance"].sum().idxmax()
        recording = next(source for source in ica.X.recordings if source.id == most)
        caption = f"The recording that it changes most: subject {recording.person[0]}."
        draw = partial(plot.ica_components, ica.cleaner, recording)
        page.draw("What ICA removed", caption, draw, (WIDE[0], 5.6), shrinks=False)


def draw_grand_average(page: Page, X: Windows, y: np.ndarray, **options: Any) -> None:
    """Draw the mean trial of each class, on the midline if X has it."""
    midline = [name for name in X.ch_names if name in ("Fz", "FCz", "Cz", "Pz")]
    draw = partial(plot.grand_average, X, y, channels=midline or X.ch_names, **options)
    page.draw("Grand average", "The mean waveform at each level.", draw, WIDE)
