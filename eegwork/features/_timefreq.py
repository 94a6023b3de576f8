"""Features of band power over time."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from eegwork._core._columns import Column, band_column, power_fields, timed_column
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._docs import fill_doc
from eegwork._validation import check_number, check_switches
from eegwork.data._windows import Windows
from eegwork.dsp._bands import Band, Bands, as_bands, check_bands
from eegwork.dsp._envelope import (
    ERD_BANDS,
    SMOOTHING,
    Span,
    change_from_first,
    smoothing_samples,
    span_power,
    span_samples,
)
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._power import total_band
from eegwork.features._base import EpochFeature


class _TimedFeature(EpochFeature):
    """A feature whose columns stand for times, so that all epochs must cover the same ones."""

    n_times_: int

    def _fit(self, epochs: Epochs) -> None:
        self.n_times_ = epochs.shape[2]
        super()._fit(epochs)
        warn_on_rate(self._filtered_bands(), self.sfreq_)

    def _values(self, epochs: Epochs) -> np.ndarray:
        tmin = epochs.tmin if isinstance(epochs, Windows) else self.tmin_  # an array does not say
        if epochs.shape[2] != self.n_times_ or abs(tmin - self.tmin_) * self.sfreq_ > 0.5:
            raise ValueError(
                f"{type(self).__name__} was fitted on epochs of {self.n_times_ / self.sfreq_:g} s "
                f"that start at {self.tmin_:g} s, and these last {epochs.duration:g} s from "
                f"{tmin:g} s. Cut them alike, for example with an Epocher before it."
            )
        return super()._values(epochs)

    def _filtered_bands(self) -> dict[str, Band]:
        raise NotImplementedError


@fill_doc
class PowerOverTime(_TimedFeature):
    """Band power at regular times in each epoch, from the filtered, squared and smoothed signal.

    Columns are named like ``power@0.25s_theta_Fz``, by the middle of the stretch that they
    average, in seconds from the row's onset. They suit trials, in which a time has a meaning.

    Parameters
    ----------
    %(bands)s
    %(relative)s
    %(log)s
    smoothing : float, default=0.5
        The length in seconds of the stretch that each column averages.
    step : float, optional
        Seconds from one stretch to the next; by default `smoothing`. The first starts with the
        epoch, and only whole ones are used.
    %(channels)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    n_times_ : int
        The samples in an epoch, which later epochs must have too.

    See Also
    --------
    eegwork.dsp.power_over_time : Compute band power over time: filter to each band, square, and
        smooth.
    BandPower : Power in frequency bands.
    ERD : Event-related desynchronisation: the change of band power in each trial from its baseline.

    Notes
    -----
    %(envelope_notes)s

    References
    ----------
    %(Pfurtscheller & Lopes da Silva, 1999)s
    """

    def __init__(
        self,
        bands: Bands = None,
        *,
        relative: bool | Band = False,
        log: bool = True,
        smoothing: float = SMOOTHING,
        step: float | None = None,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.relative = relative
        self.log = log
        self.smoothing = smoothing
        self.step = step
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _filtered_bands(self) -> dict[str, Band]:
        bands = as_bands(self.bands)
        return bands | total_band(self.relative, bands, self.sfreq_, self.n_times_)

    def _stretches(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first sample of each stretch, and the one after its last."""
        length = smoothing_samples(self.smoothing, self.sfreq_, self.n_times_)
        step = self.smoothing if self.step is None else self.step
        hop = check_number("step, in seconds,", step, at_least=1 / self.sfreq_) * self.sfreq_
        starts = np.floor(np.arange(0, self.n_times_, hop) + 0.499).astype(int)
        starts = starts[starts + length <= self.n_times_]
        return starts, starts + length

    def _plan(self, n_times: int) -> Plan:
        check_switches(log=self.log)
        bands = check_bands(self.bands, self.sfreq_, n_times)
        total = total_band(self.relative, bands, self.sfreq_, n_times)
        edges = self._stretches()

        def compute(epochs: np.ndarray) -> np.ndarray:
            power = span_power(epochs, bands, total, self.sfreq_, *edges).transpose(0, 2, 1, 3)
            with np.errstate(divide="ignore"):  # the base class names the column
                return np.log10(power) if self.log else power

        return Plan(compute)

    def _describe(self) -> list[Column]:
        step = self.smoothing if self.step is None else self.step
        times = self.tmin_ + self.smoothing / 2 + step * np.arange(len(self._stretches()[0]))
        columns = product(as_bands(self.bands), self.ch_names_, times.round(5) + 0.0)
        fields = power_fields("power", "µV²", self.relative, self.log)
        return [timed_column(f"{t:.10g}", band, [name], **fields) for band, name, t in columns]


@fill_doc
class ERD(_TimedFeature):
    """Event-related desynchronisation: the change of band power in each trial from its baseline.

    It is negative for desynchronisation, and positive for synchronisation. Columns are named like
    ``erd_alpha_Pz``. For the time course, or the ERD of the trials' mean power, see
    :func:`eegwork.dsp.erd`.

    Parameters
    ----------
    bands : dict of {str: (low, high)} or list of str, default=("theta", "alpha", "beta")
        In Hz, or the names of default bands.
    baseline : (start, stop), default=(None, 0.0)
        In seconds from the event; None stands for that end of the trial. A plain array starts
        at 0 s.
    tmin, tmax : float, optional
        The stretch to compare with it. By default from the event, or the baseline's end if that
        is later, to the trial's end.
    db : bool, default=False
        Give decibels in place of percent. A single trial's percentages are skewed upwards, so
        that their mean is above 0 where nothing happens; decibels suit a classifier better.
    %(channels)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    n_times_ : int
        The samples in a trial, which later trials must have too.

    See Also
    --------
    eegwork.dsp.erd : Compute event-related desynchronisation and synchronisation: band power
        against a baseline.
    PowerOverTime : Band power at regular times in each epoch, from the filtered, squared and
        smoothed signal.

    Notes
    -----
    %(erd_notes)s

    References
    ----------
    %(Pfurtscheller & Lopes da Silva, 1999)s
    """

    def __init__(
        self,
        bands: Bands = ERD_BANDS,
        *,
        baseline: Span = (None, 0.0),
        tmin: float | None = None,
        tmax: float | None = None,
        db: bool = False,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.baseline = baseline
        self.tmin = tmin
        self.tmax = tmax
        self.db = db
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _filtered_bands(self) -> dict[str, Band]:
        return as_bands(self.bands)

    def _plan(self, n_times: int) -> Plan:
        check_switches(db=self.db)
        bands = check_bands(self.bands, self.sfreq_, n_times)
        trial = (bands, self.tmin_, self.sfreq_, n_times)
        baseline = span_samples("baseline", self.baseline, *trial)
        tmin = max(self.tmin_ + baseline[1] / self.sfreq_, 0) if self.tmin is None else self.tmin
        active = span_samples("The stretch (tmin, tmax)", (tmin, self.tmax), *trial)
        starts, stops = np.transpose([baseline, active])

        def compute(epochs: np.ndarray) -> np.ndarray:
            power = span_power(epochs, bands, {}, self.sfreq_, starts, stops)
            return change_from_first(power, self.db).swapaxes(1, 2)

        return Plan(compute)

    def _describe(self) -> list[Column]:
        places, unit = product(as_bands(self.bands), self.ch_names_), "dB" if self.db else "%"
        return [band_column("erd", band, [name], unit=unit) for band, name in places]
