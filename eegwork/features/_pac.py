"""The feature of phase-amplitude coupling."""

from collections.abc import Sequence

from eegwork._core._columns import MIXED, Column, band_column
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._docs import fill_doc
from eegwork.dsp._bands import BANDS, Band
from eegwork.dsp._pac import (
    AMPLITUDE_BAND,
    PHASE_BAND,
    check_pac,
    pac_of_spectrum,
    warn_on_side_bands,
)
from eegwork.features._pairs import PairFeature, Pairs


@fill_doc
class PAC(PairFeature):
    """Phase-amplitude coupling: how a fast rhythm's amplitude follows a slow rhythm's phase.

    It is measured in each epoch. Columns are named like ``pac_theta-gamma_Fz``, or
    ``pac_theta-gamma_Fz-Pz`` for a pair. Other bands than the defaults are named by their edges, as
    in ``pac_8to13Hz-gamma_Fz``.

    Parameters
    ----------
    %(pac_bands)s
    %(pac_method)s
    %(n_bins)s
    pairs : list of (str, str) or of "Fz-Pz", optional
        The channel that gives the phase, and the one that gives the amplitude. By default each
        channel with itself.
    channels : list of str, optional
        In place of `pairs`: use only these channels.
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.pac : Measure phase-amplitude coupling: how a fast rhythm's amplitude follows a slow
        one's phase.
    eegwork.dsp.pac_test : Give phase-amplitude coupling a z-score and a p-value, in each epoch.
    eegwork.dsp.comodulogram : Compute phase-amplitude coupling for each slow frequency and each
        fast one.

    Notes
    -----
    %(pac_notes)s

    References
    ----------
    %(Canolty et al., 2006)s
    %(Tort et al., 2010)s
    """

    def __init__(
        self,
        phase_band: Band = PHASE_BAND,
        amplitude_band: Band = AMPLITUDE_BAND,
        *,
        method: str = "tort",
        n_bins: int = 18,
        pairs: Pairs = None,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.phase_band = phase_band
        self.amplitude_band = amplitude_band
        self.method = method
        self.n_bins = n_bins
        self.pairs = pairs
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit(self, epochs: Epochs) -> None:
        super()._fit(epochs)
        warn_on_side_bands(self.phase_band, self.amplitude_band)

    def _plan(self, n_times: int) -> Plan:
        slow, fast = check_pac(
            self.phase_band, self.amplitude_band, self.method, self.n_bins, self.sfreq_, n_times
        )
        pairs = None if self.pairs is None else self._indices(distinct=False)
        options = (slow, fast, self.sfreq_, n_times, self.method, pairs, self.n_bins)
        spectrum = self._spectrum([slow, fast], n_times)
        return Plan(lambda bins: pac_of_spectrum(bins, *options), spectrum)

    def _describe(self) -> list[Column]:
        known = {band: name for name, band in BANDS.items()} | {AMPLITUDE_BAND: "gamma"}
        slow, fast = (
            known.get((low, high), f"{low:g}to{high:g}Hz")
            for low, high in (self.phase_band, self.amplitude_band)
        )
        own = [(name,) for name in self.ch_names_]
        places = own if self.pairs is None else self._pair_names(distinct=False)
        fields = {"unit": "µV", "kind": MIXED} if self.method == "mvl" else {}
        return [band_column("pac", f"{slow}-{fast}", place, **fields) for place in places]
