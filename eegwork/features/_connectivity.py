"""Features of the coupling between two channels."""

from collections.abc import Sequence

from eegwork._core._columns import Column
from eegwork._core._compute import Plan
from eegwork._docs import fill_doc
from eegwork._validation import check_switches
from eegwork.dsp._bands import Bands
from eegwork.dsp._connectivity import band_coherence, coherence_bins, phase_bands, plv_of_spectrum
from eegwork.features._pairs import PairFeature, Pairs


@fill_doc
class PLV(PairFeature):
    """The phase-locking value over time within each epoch, from 0 to 1.

    Columns are named like ``plv_theta_Fz-Pz``, or ``iplv_theta_Fz-Pz`` if `imaginary`. Short
    epochs and narrow bands give higher values by chance, so compare only like with like.

    Parameters
    ----------
    %(bands)s
    imaginary : bool, default=False
        Take the size of the imaginary part, which is blind to coupling without a lag, and so to
        volume conduction.
    width : float, optional
        Use only this many Hz around the centre of each band.
    %(pair_names)s
    %(pair_channels)s
    max_channels : int, optional
        Of more channels than this, average neighbours into this many regions, each named after
        its middle channel. They are neighbours on the head or, without 10-05 names, in the list.
        It does not apply to `pairs`.
    %(pair_optional)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    regions_ : dict of {str: list of str} or None
        The channels of each region, if `max_channels` has made any.

    See Also
    --------
    eegwork.dsp.plv : Compute the phase-locking value (PLV) over time, within each epoch.
    eegwork.dsp.plv_test : Test the phase-locking value across trials.
    Coherence : Magnitude-squared coherence within each epoch, from 0 to 1.

    Notes
    -----
    %(plv_notes)s

    References
    ----------
    %(Bruña et al., 2018)s
    %(Lachaux et al., 1999)s
    """

    def __init__(
        self,
        bands: Bands = None,
        *,
        imaginary: bool = False,
        width: float | None = None,
        pairs: Pairs = None,
        channels: Sequence[str] | None = None,
        max_channels: int | None = None,
        optional: bool = False,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.imaginary = imaginary
        self.width = width
        self.pairs = pairs
        self.channels = channels
        self.max_channels = max_channels
        self.optional = optional
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _plan(self, n_times: int) -> Plan:
        check_switches(imaginary=self.imaginary)
        bands = phase_bands(self.bands, self.width, self.sfreq_, n_times)
        options = (bands, self.sfreq_, n_times, self._indices(), self.imaginary)
        plan = Plan(lambda bins: plv_of_spectrum(bins, *options), self._spectrum(bands, n_times))
        return self._on_regions(plan)

    def _describe(self) -> list[Column]:
        return self._columns("iplv" if self.imaginary else "plv", self.bands)


@fill_doc
class Coherence(PairFeature):
    """Magnitude-squared coherence within each epoch, from 0 to 1.

    Columns are named like ``coherence_theta_Fz-Pz``, or ``icoherence_theta_Fz-Pz`` if
    `imaginary`. Unrelated channels give about one over the number of segments.

    Parameters
    ----------
    %(bands)s
    imaginary : bool, default=False
        Take the size of the imaginary part of the coherency, not squared, in each bin.
    summary : {"mean", "peak"}, default="mean"
        How the bins of a band become one number.
    segment : float, default=1.0
        The length of the half-overlapping Hann segments in seconds. An epoch must hold two.
    %(pair_names)s
    %(pair_channels)s
    %(pair_optional)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.coherence : Compute the magnitude-squared coherence, as ``scipy.signal.coherence``
        does, by band.
    PLV : The phase-locking value over time within each epoch, from 0 to 1.
    WaveletCoherence : Wavelet coherence from 0 to 1, averaged over each band and the time outside
        the cone.

    Notes
    -----
    %(coherence_notes)s

    References
    ----------
    %(Carter et al., 1973)s
    %(Nolte et al., 2004)s
    """

    def __init__(
        self,
        bands: Bands = None,
        *,
        imaginary: bool = False,
        summary: str = "mean",
        segment: float = 1.0,
        pairs: Pairs = None,
        channels: Sequence[str] | None = None,
        optional: bool = False,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.imaginary = imaginary
        self.summary = summary
        self.segment = segment
        self.pairs = pairs
        self.channels = channels
        self.optional = optional
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _plan(self, n_times: int) -> Plan:
        check_switches(imaginary=self.imaginary)
        n_fft, bins = coherence_bins(self.bands, self.summary, self.segment, self.sfreq_, n_times)
        options = (n_fft, bins, self._indices(), self.imaginary, self.summary)
        return Plan(lambda epochs: band_coherence(epochs, *options))

    def _describe(self) -> list[Column]:
        return self._columns("icoherence" if self.imaginary else "coherence", self.bands)
