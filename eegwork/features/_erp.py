"""The size and timing of an event-related potential in each trial."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from eegwork._core._columns import Column, erp_column
from eegwork._core._inputs import Epochs
from eegwork._docs import fill_doc
from eegwork._validation import check_number, check_option
from eegwork.data._arrays import ArrayEpochs
from eegwork.dsp._erp import Baseline, ERPMeasures, Times, erp_amplitude
from eegwork.features._base import EpochFeature
from eegwork.features._sites import Sites

P300_CHANNELS = ("Cz", "Pz")


@fill_doc
class ERPAmplitude(EpochFeature):
    """An ERP's mean amplitude, peak and latency in a time window; by default those of the P300.

    Columns are named like ``erp_mean_Cz+Pz``. The mean and the peak are in µV, the latency in
    seconds from the event. The peak is the window's most extreme sample, which in a single trial
    is mostly noise: base statistics on the mean.

    Parameters
    ----------
    tmin : float, default=0.3
        The start of the time window, in seconds from the event.
    tmax : float, default=0.5
        Its end. The nearest sample at each end is included.
    channels : list of str, default=("Cz", "Pz")
        The channels to measure.
    %(erp_baseline)s
    measures : list of {"mean", "peak", "latency"}, default=("mean", "peak", "latency")
        What to return.
    polarity : {"positive", "negative"}, default="positive"
        Whether the peak is the highest sample or the lowest.
    average : bool, default=True
        Measure the mean waveform of `channels`. False gives columns for each.
    %(missing)s
    %(array_sfreq)s
    %(array_ch_names)s
    input_tmin : float, optional
        For a plain array, the time of its first sample in seconds from the event; 0 by default.

    Attributes
    ----------
    missing_ : dict of {str: list of str}
        For each channel that was missing from trials in `fit`, the subjects of those trials.

    See Also
    --------
    eegwork.dsp.erp_amplitude : Measure an ERP's mean amplitude, peak amplitude and peak latency in
        a time window.
    eegwork.data.make_trials : Cut recordings into labelled trials: one epoch around each event.
    eegwork.plot.grand_average : Draw the grand-average ERP of each class, with a confidence band
        and the window shaded.

    Notes
    -----
    %(erp_notes)s

    References
    ----------
    %(Polich, 2007)s

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(1, block_duration=10)
    >>> X, y, groups = ew.make_trials(study, ["stimulus/target"], label_from="block")
    >>> list(ew.ERPAmplitude().fit_transform(X).columns)
    ['erp_mean_Cz+Pz', 'erp_peak_Cz+Pz', 'erp_latency_Cz+Pz']
    """

    def __init__(
        self,
        tmin: float = 0.3,
        tmax: float = 0.5,
        *,
        channels: Sequence[str] = P300_CHANNELS,
        baseline: Baseline = (None, 0.0),
        measures: Sequence[str] = ("mean", "peak", "latency"),
        polarity: str = "positive",
        average: bool = True,
        missing: str = "error",
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        input_tmin: float | None = None,
    ) -> None:
        self.tmin = tmin
        self.tmax = tmax
        self.channels = channels
        self.baseline = baseline
        self.measures = measures
        self.polarity = polarity
        self.average = average
        self.missing = missing
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.input_tmin = input_tmin

    def _fit(self, epochs: Epochs) -> None:
        check_option("polarity", self.polarity, ("positive", "negative"))
        self._measures()
        times = self._times(epochs)
        times.between(self.tmin, self.tmax, "The window (tmin, tmax)")
        times.baseline(self.baseline)
        sites = self._sites()
        self.missing_ = sites.lacking(epochs)
        self.sfreq_, self.tmin_, self.n_features_in_ = epochs.sfreq, times.first, epochs.shape[1]
        self.ch_names_ = [name for name in sites.names if name not in sites.absent(epochs.ch_names)]

    def _values(self, epochs: Epochs) -> np.ndarray:
        measure = partial(
            _measure,
            self._measures(),
            sfreq=epochs.sfreq,
            tmin=self.tmin,
            tmax=self.tmax,
            input_tmin=self._times(epochs).first,
            baseline=self.baseline,
            polarity=self.polarity,
        )
        key = ("ERPAmplitude", repr((measure.args, measure.keywords)))
        return self._sites().compute(epochs, measure, key)

    def _describe(self) -> list[Column]:
        names = self._sites().names
        places = [names] if self.average else [[name] for name in names]
        return [erp_column(measure, place) for measure, place in product(self._measures(), places)]

    def _sites(self) -> Sites:
        return Sites(self.channels, self.missing, self.average, "ERPAmplitude")

    def _measures(self) -> list[str]:
        several = isinstance(self.measures, list | tuple)
        names = list(self.measures) if several else [self.measures]
        for name in names:
            check_option("measures", name, ERPMeasures._fields)
        if not names or len(set(names)) < len(names):
            raise ValueError(f"measures must name one or more, each once; got {self.measures!r}.")
        return [str(name) for name in names]

    def _times(self, epochs: Epochs) -> Times:
        first = epochs.tmin
        if self.input_tmin is not None:
            given = check_number("input_tmin", self.input_tmin)
            if isinstance(epochs, ArrayEpochs):
                first = given
            elif abs(given - first) > 1 / epochs.sfreq:
                raise ValueError(
                    f"ERPAmplitude has input_tmin={given:g}, but the rows start at {first:g} s. "
                    "input_tmin only describes a plain array: leave it out."
                )
        return Times(first, epochs.shape[2], epochs.sfreq)


def _measure(names: list[str], epochs: np.ndarray, **options: Any) -> np.ndarray:
    found = erp_amplitude(epochs, **options)
    return np.stack([getattr(found, name) for name in names], axis=1)
