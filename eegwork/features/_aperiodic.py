"""The 1/f slope of the spectrum, and the power above it, as features."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from eegwork._core._columns import Column
from eegwork._core._compute import Plan
from eegwork._core._filters import filter_gain
from eegwork._core._inputs import Epochs
from eegwork._core._needs import Needs
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._warnings import warn
from eegwork.dsp._aperiodic import fit_line, power_above
from eegwork.dsp._bands import Band, Bands, as_band, as_bands, band_bins, check_bands
from eegwork.dsp._estimates import SEGMENT
from eegwork.dsp._welch import segment_length
from eegwork.features._power import _PowerFeature

_RHYTHMS = ("theta", "alpha", "beta")  # the usual bands that lie between the two ends of the fit
_FIRST_BIN = 4  # the Hann window smears the steep start of the spectrum over those before it
_MAINS, _MAINS_MARGIN = (50.0, 60.0), 5.0  # Hz. An amplifier's own notch can be this wide
_TOP = 0.4  # of the sampling rate. Above it lies the edge of an anti-aliasing filter
_LEAST_GAIN = 0.2  # of power. Below it, a filter's edge is too steep to be undone bin by bin
_LARGEST_SAG, _FEWEST_ROWS = 0.4, 10  # log10. In fewer rows, an end can sag that much by chance


@fill_doc
class Aperiodic(_PowerFeature):
    """The exponent and offset of the spectrum's 1/f part, and each band's power above it.

    The columns are named like ``exponent_Fz`` (2 for a spectrum that falls as 1/f²), ``offset_Fz``
    (the line at 1 Hz, in log10 of µV²/Hz) and ``periodic_theta_Fz`` (log10 of the ratio to the
    line, so 0 is on it, and ten times the value is in dB). The defaults need epochs of 1.5 s.

    Parameters
    ----------
    bands : dict of {str: (low, high)} or list of str, optional
        In Hz. By default theta 4-8, alpha 8-13 and beta 13-30; a list can also name delta 1-4 and
        gamma 30-40.
    freq_range : (low, high), default=(2.0, 30.0)
        The frequencies of the fit, in Hz. Keep them inside any filter that the stage cannot know
        of (see Notes).
    skip : (low, high) or None, default=(4.0, 24.0)
        The frequencies inside that range which hold the rhythms, and are left out of the fit.
    %(segment)s
    %(channels)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    freqs_ : ndarray of shape (freqs,)
        The frequencies of the spectrum, in Hz.
    gain_ : ndarray of shape (freqs,)
        The share of the power that the known filters pass at each, by which the spectrum is
        divided; 0 where it is not used.

    Warns
    -----
    UserWarning
        If, in ten epochs or more, an end of the spectrum typically lies 4 dB under the line, as
        behind an unknown filter.

    See Also
    --------
    BandPower : Power in frequency bands.
    PeakFrequency : The frequency of each band's highest peak, in Hz.

    Notes
    -----
    The model is that of specparam without a knee (Donoghue et al., 2020)::

        log10 P(f) = offset - exponent * log10(f)
        periodic   = log10 of the band's mean of P(f) / line(f)

    One short epoch is too noisy to search for peaks. So the line is a least-squares fit to Welch's
    spectrum (Welch, 1967) on either side of `skip`, by default at 2-4 and 24-30 Hz. No peak in
    between can move it, but blinks and muscle can. The logarithm of a short epoch's spectrum is
    too low by a known amount, which is added back.

    Frequencies within 5 Hz of a multiple of 50 or 60 Hz, or above 0.4 of the sampling rate, are
    never used. The gain of each ``Filter`` that the ``Windows`` of `fit` have been through is
    undone, and what it takes down by more than 7 dB is left out, also of the bands. Any other
    filter is unknown: a headset's own, one applied before the file was read, and a ``Filter`` on
    arrays or ``mne.Epochs``.

    References
    ----------
    %(Donoghue et al., 2020)s
    %(Welch, 1967)s

    Examples
    --------
    >>> import numpy as np, eegwork as ew
    >>> walk = np.random.default_rng(0).normal(size=(200, 1, 2500)).cumsum(axis=-1)
    >>> stage = ew.Aperiodic(["alpha"], sfreq=500, ch_names=["Fz"]).fit(walk)
    >>> stage.get_feature_names_out().tolist()
    ['exponent_Fz', 'offset_Fz', 'periodic_alpha_Fz']
    >>> print(stage.transform(walk)[:, 0].mean().round(1))
    2.0
    """

    regions = None  # the bias of a mean spectrum depends on how alike its channels are
    _needs = Needs(rows_only=False)  # only Windows know of the Filter before it

    def __init__(
        self,
        bands: Bands = None,
        *,
        freq_range: Band = (2.0, 30.0),
        skip: Band | None = (4.0, 24.0),
        segment: float = SEGMENT,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.freq_range = freq_range
        self.skip = skip
        self.segment = segment
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit(self, epochs: Epochs) -> None:
        n_fft = segment_length(self.segment, epochs.sfreq, epochs.shape[2])
        self.freqs_ = fft.rfftfreq(n_fft, 1 / epochs.sfreq)
        self.gain_ = _usable_gain(epochs, self.freqs_)
        super()._fit(epochs)

    def _bands(self) -> dict[str, Band]:
        return as_bands(_RHYTHMS if self.bands is None else self.bands)

    def _plan(self, n_times: int) -> Plan:
        bands = check_bands(self._bands(), self.sfreq_, n_times)
        span = {"freq_range": as_band("freq_range", self.freq_range)}
        check_bands(span, self.sfreq_, n_times)
        spectrum, n_fft = self._spectrum(bands | span, n_times)
        freqs = fft.rfftfreq(n_fft, 1 / self.sfreq_)
        # Epochs of another length than in fit have other bins, and take the nearest one's gain.
        gain = self.gain_.take(np.rint(freqs / self.freqs_[1]).astype(int), mode="clip")
        fitted = self._bins_to_fit(gain, n_fft)
        inside = [self._bins_of(name, band, gain, n_fft) for name, band in bands.items()]
        ends = [fitted[:1], fitted[-1:]]  # for the check in _values

        @np.errstate(all="ignore")  # the base class names the column that is not finite
        def finish(psd: np.ndarray) -> np.ndarray:
            line = fit_line(freqs[fitted], psd[..., fitted] / gain[fitted], n_fft, n_times)
            above = [
                power_above(freqs[bins], psd[..., bins] / gain[bins], line, n_fft, n_times)
                for bins in inside + ends
            ]
            return np.stack([*line, *above], axis=1)

        return Plan(finish, spectrum)

    def _bins_of(self, name: str, band: Band, gain: np.ndarray, n_fft: int) -> np.ndarray:
        bins = np.arange(len(gain))[band_bins(name, band, self.sfreq_, n_fft)]
        if np.count_nonzero(gain[bins]) < len(bins) / 2:
            raise UnsuitableDataError(
                f"Most of the band {name!r} ({band[0]:g}-{band[1]:g} Hz) is filtered out, or too "
                "near the mains or the Nyquist frequency. Leave it out, or widen the filter."
            )
        return bins[gain[bins] > 0]

    def _bins_to_fit(self, gain: np.ndarray, n_fft: int) -> np.ndarray:
        low, high = as_band("freq_range", self.freq_range)
        start, stop = (high, high) if self.skip is None else as_band("skip", self.skip)
        sides = [(low, min(start, high)), (max(stop, low), high)]
        sides = [(first, last) for first, last in sides if first < last]
        if not sides:
            raise ValueError(f"skip={self.skip} leaves nothing of freq_range={self.freq_range}.")
        freqs = np.arange(len(gain)) * self.sfreq_ / n_fft
        resolved = np.arange(len(gain)) >= _FIRST_BIN
        fitted = []
        for first, last in sides:
            inside = resolved & (freqs >= first - 1e-9) & (freqs < last - 1e-9)
            if inside.sum() < 2:
                raise UnsuitableDataError(
                    f"Segments of {n_fft / self.sfreq_:.3g} s are too short for Aperiodic to fit "
                    f"at {first:g}-{last:g} Hz. Use longer epochs and a longer segment, or change "
                    "freq_range and skip."
                )
            fitted.append(np.flatnonzero(inside & (gain > 0)))
            if len(fitted[-1]) < 2:
                raise UnsuitableDataError(
                    f"Aperiodic fits its line at {first:g}-{last:g} Hz, which is filtered out, or "
                    "too near the mains or the Nyquist frequency. Widen the filter, or change "
                    "freq_range and skip."
                )
        return np.concatenate(fitted)

    def _values(self, epochs: Epochs) -> np.ndarray:
        values = super()._values(epochs)
        sags = -np.median(values[:, -2:], axis=(0, 2))
        if len(values) >= _FEWEST_ROWS and sags.max() > _LARGEST_SAG:
            warn(
                f"At the {('lower', 'upper')[sags.argmax()]} end of Aperiodic's freq_range, the "
                f"spectrum lies {10 * sags.max():.0f} dB under the line. If the signal was "
                "filtered there, the exponents are wrong: fit inside the filter's band, or use "
                "unfiltered data.",
                stacklevel=2,
            )
        return values[:, :-2]

    def _describe(self) -> list[Column]:
        return [
            *self._columns("exponent", [""]),
            *self._columns("offset", [""], unit="log10 µV²/Hz"),
            *self._columns("periodic", list(self._bands()), unit="log10"),
        ]


def _usable_gain(epochs: Epochs, freqs: np.ndarray) -> np.ndarray:
    """Give the filters' power gain as Welch's bins see it, and 0 for the bins not to use."""
    gain = filter_gain(epochs, freqs) ** 2
    usable = ndimage.minimum_filter1d(gain, 3) >= _LEAST_GAIN
    usable &= (freqs > 0) & (freqs <= _TOP * epochs.sfreq)
    for mains in _MAINS:
        nearest = mains * np.maximum(np.rint(freqs / mains), 1)
        usable &= np.abs(freqs - nearest) >= _MAINS_MARGIN
    return usable * ndimage.convolve1d(gain, [1 / 6, 2 / 3, 1 / 6])  # the Hann window's spread
