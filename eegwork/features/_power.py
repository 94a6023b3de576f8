"""Features of the power spectrum. With the same `segment` and channels, they share it."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np

from eegwork._core._columns import Column, band_column, power_fields
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._docs import fill_doc
from eegwork._validation import check_switches
from eegwork.data._channel_names import channel_key
from eegwork.data._channels import check_names, find_channels
from eegwork.dsp._bands import Band, Bands, as_bands, check_bands
from eegwork.dsp._estimates import SEGMENT
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._power import (
    bins_needed,
    check_peak_options,
    divide_bands,
    find_band_peaks,
    parse_ratios,
    plan_power,
    sum_bands,
    total_band,
)
from eegwork.dsp._welch import segment_length, welch_psd
from eegwork.features._base import EpochFeature

_SHARED_TOP = 48.0  # Hz; spectra reach at least this far, so that one serves the usual bands


class _PowerFeature(EpochFeature):
    """A feature with one value for each channel or region, from a power spectrum."""

    channels: Sequence[str] | None
    regions: Mapping[str, Sequence[str]] | None
    segment: float

    def _pick(self, available: list[str]) -> list[str]:
        if self.regions is None:
            return super()._pick(available)
        members = (name for names in self._places().values() for name in names)
        return list({channel_key(name): name for name in members}.values())

    def _places(self) -> dict[str, list[str]]:
        """Map the name of each channel or region in the output to its channels."""
        if self.regions is None:
            return {name: [name] for name in self.ch_names_}
        if not isinstance(self.regions, Mapping) or not self.regions:
            raise ValueError(
                "regions must map names to channels, as in {'frontal': ['F3', 'Fz', 'F4']}; "
                f"got {self.regions!r}."
            )
        single = [] if self.channels is None else check_names(self.channels, "channels")
        if both := set(single) & set(self.regions):
            raise ValueError(
                f"{sorted(both)} names both a channel and a region. Rename the region."
            )
        regions = {str(k): check_names(v, f"The region {k!r}") for k, v in self.regions.items()}
        return {name: [name] for name in single} | regions

    def _spectrum(self, bands: Mapping[str, Band], n_times: int) -> tuple[partial, int]:
        """Return the function from epochs to their spectrum, and the length of its FFT."""
        n_fft = segment_length(self.segment, self.sfreq_, n_times)
        shared = min(math.ceil(_SHARED_TOP * n_fft / self.sfreq_), n_fft // 2 + 1)
        n_bins = max(bins_needed(bands, self.sfreq_, n_fft), shared)
        return partial(welch_psd, sfreq=self.sfreq_, n_fft=n_fft, n_bins=n_bins), n_fft

    def _by_place(self, psd: np.ndarray) -> np.ndarray:
        """Average spectra (epochs, channels, bins) over each region."""
        if self.regions is None:
            return psd
        rows = (find_channels(names, self.ch_names_, "X") for names in self._places().values())
        return np.stack([psd[:, members].mean(axis=1) for members in rows], axis=1)

    def _columns(self, family: str, bands: Sequence[str], **fields: str) -> list[Column]:
        regions = set(map(str, self.regions or ()))
        return [
            band_column(family, band, channels, region=place if place in regions else "", **fields)
            for band, (place, channels) in product(bands, self._places().items())
        ]


def _by_band(values: np.ndarray, log: bool = False) -> np.ndarray:
    """Put (epochs, places, bands) in the order of the columns."""
    with np.errstate(divide="ignore"):  # the base class names the column that is not finite
        return (np.log10(values) if log else values).swapaxes(1, 2)


@fill_doc
class BandPower(_PowerFeature):
    """Power in frequency bands. Columns are named like ``power_theta_Fz``.

    Parameters
    ----------
    %(bands)s
    %(relative)s
    %(log)s
    method : {"welch", "multitaper", "morlet"}, default="welch"
        Welch's estimate; the mean over Slepian tapers; or the power of Morlet wavelets, which has
        no taper, so take slow drift out first. All are in µV². Each has one option, which is an
        error with the others.
    %(segment)s
    %(bandwidth)s
    %(power_cycles)s
    %(channels)s
    %(regions)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.band_power : Compute absolute or relative band power from the power spectrum.
    BandRatio : Ratios of band power.
    PeakFrequency : The frequency of each band's highest peak, in Hz.
    ThetaAlphaIndex : Frontal theta power (4-8 Hz), parietal alpha power (8-13 Hz), and their ratio.

    Notes
    -----
    %(band_power_notes)s

    References
    ----------
    %(Thomson, 1982)s
    %(Torrence & Compo, 1998)s
    %(Welch, 1967)s

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> sine = 10 * np.sin(2 * np.pi * 10 * np.arange(1250) / 250)
    >>> ew.BandPower(["alpha"], log=False, sfreq=250).fit_transform(sine[None, None]).round(3)
    array([[50.]])
    """

    def __init__(
        self,
        bands: Bands = None,
        *,
        relative: bool | Band = False,
        log: bool = True,
        method: str = "welch",
        segment: float = SEGMENT,
        bandwidth: float | None = None,
        n_cycles: float | None = None,
        channels: Sequence[str] | None = None,
        regions: Mapping[str, Sequence[str]] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.relative = relative
        self.log = log
        self.method = method
        self.segment = segment
        self.bandwidth = bandwidth
        self.n_cycles = n_cycles
        self.channels = channels
        self.regions = regions
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit(self, epochs: Epochs) -> None:
        super()._fit(epochs)
        if self.method != "welch":
            bands = as_bands(self.bands)
            total = total_band(self.relative, bands, self.sfreq_, epochs.shape[2])
            warn_on_rate({**bands, **total}, self.sfreq_)

    def _plan(self, n_times: int) -> Plan:
        check_switches(log=self.log)
        bands = check_bands(self.bands, self.sfreq_, n_times)
        total = total_band(self.relative, bands, self.sfreq_, n_times)
        options = (self.method, self.segment, self.bandwidth, self.n_cycles)
        spectrum, integrate = plan_power({**bands, **total}, self.sfreq_, n_times, *options)
        if self.method == "welch":  # with more bins, so that the other features can share it
            spectrum, _ = self._spectrum({**bands, **total}, n_times)

        def finish(psd: np.ndarray) -> np.ndarray:
            psd = self._by_place(psd)
            power = integrate(psd, bands)
            if total:
                power /= integrate(psd, total)
            return _by_band(power, self.log)

        return Plan(finish, spectrum)

    def _describe(self) -> list[Column]:
        fields = power_fields("power", "µV²", self.relative, self.log)
        return self._columns("power", list(as_bands(self.bands)), **fields)


@fill_doc
class BandRatio(_PowerFeature):
    """Ratios of band power. Columns are named like ``ratio_theta/alpha_Fz``.

    Parameters
    ----------
    ratios : list of str, optional
        Each a band, or a sum of bands in brackets, over another. By default "theta/alpha",
        "beta/alpha", "theta/beta" and the engagement index "beta/(alpha+theta)".
    bands : dict of {str: (low, high)}, optional
        What the names in `ratios` stand for, in Hz; by default delta 1-4, theta 4-8, alpha 8-13,
        beta 13-30 and gamma 30-40.
    %(log)s
    %(segment)s
    %(channels)s
    %(regions)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.band_ratio : Divide the power in some bands by the power in others.
    BandPower : Power in frequency bands.
    ThetaAlphaIndex : Frontal theta power (4-8 Hz), parietal alpha power (8-13 Hz), and their ratio.

    Notes
    -----
    %(ratio_notes)s

    References
    ----------
    %(Pope et al., 1995)s
    %(Welch, 1967)s
    """

    def __init__(
        self,
        ratios: Sequence[str] | None = None,
        *,
        bands: Bands = None,
        log: bool = True,
        segment: float = 2.5,
        channels: Sequence[str] | None = None,
        regions: Mapping[str, Sequence[str]] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.ratios = ratios
        self.bands = bands
        self.log = log
        self.segment = segment
        self.channels = channels
        self.regions = regions
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _plan(self, n_times: int) -> Plan:
        check_switches(log=self.log)
        ratios, used = parse_ratios(self.ratios, self.bands)
        bands = check_bands(used, self.sfreq_, n_times)
        spectrum, n_fft = self._spectrum(bands, n_times)

        def finish(psd: np.ndarray) -> np.ndarray:
            power = sum_bands(self._by_place(psd), bands, self.sfreq_, n_fft)
            return _by_band(divide_bands(power, ratios, list(bands)), self.log)

        return Plan(finish, spectrum)

    def _describe(self) -> list[Column]:
        ratios = list(parse_ratios(self.ratios, self.bands)[0])
        return self._columns("ratio", ratios, unit="log10" if self.log else "")


@fill_doc
class PeakFrequency(_PowerFeature):
    """The frequency of each band's highest peak, in Hz. Columns are named like ``peak_alpha_Pz``.

    Parameters
    ----------
    %(bands)s
    prominence : float, default=3.0
        The least that a peak must rise above the higher of the valleys beside it, in dB.
    no_peak : "centroid" or float, default="centroid"
        The value where a band has no such peak: its power-weighted mean frequency, or this
        number. NaN is allowed, for an imputer to fill.
    %(segment)s
    %(channels)s
    %(regions)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.peak_frequency : Find the highest peak of the spectrum in each band, between the
        bins.
    BandPower : Power in frequency bands.

    Notes
    -----
    %(peak_notes)s

    References
    ----------
    %(Klimesch, 1999)s
    """

    def __init__(
        self,
        bands: Bands = None,
        *,
        prominence: float = 3.0,
        no_peak: str | float = "centroid",
        segment: float = 2.5,
        channels: Sequence[str] | None = None,
        regions: Mapping[str, Sequence[str]] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.prominence = prominence
        self.no_peak = no_peak
        self.segment = segment
        self.channels = channels
        self.regions = regions
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _allows_nan(self) -> bool:
        return isinstance(self.no_peak, float) and math.isnan(self.no_peak)

    def _plan(self, n_times: int) -> Plan:
        check_peak_options(self.prominence, self.no_peak)
        bands = check_bands(self.bands, self.sfreq_, n_times)
        spectrum, n_fft = self._spectrum(bands, n_times)
        options = (bands, self.sfreq_, n_fft, self.prominence, self.no_peak)
        return Plan(lambda psd: _by_band(find_band_peaks(self._by_place(psd), *options)), spectrum)

    def _describe(self) -> list[Column]:
        return self._columns("peak", list(as_bands(self.bands)))
