"""Features from discrete and continuous wavelets."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from eegwork._core._columns import Column, band_column, power_fields
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._docs import fill_doc
from eegwork._validation import check_switches
from eegwork.dsp._bands import Bands, as_bands, check_bands
from eegwork.dsp._cwt import N_CYCLES
from eegwork.dsp._dwt import check_levels, level_energy, level_numbers, wavelet_bands
from eegwork.dsp._limits import warn_on_rate
from eegwork.dsp._wavelet_coherence import (
    SMOOTHING_CYCLES,
    band_wavelets,
    mean_coherence,
    smoothing_sigmas,
)
from eegwork.features._base import EpochFeature
from eegwork.features._pairs import PairFeature, Pairs


@fill_doc
class WaveletEnergy(EpochFeature):
    """The energy in each level of a discrete wavelet transform.

    Columns are named by each level's band, like ``dwt_8to16Hz_Fz``. The bands follow from the
    sampling rate: 128 or 256 Hz puts their edges near those of the usual EEG bands. It needs the
    extra ``wavelets``.

    Parameters
    ----------
    %(discrete_wavelet)s
    %(n_levels)s
    levels : list of str or int, optional
        The levels to keep, by their names in :func:`eegwork.dsp.wavelet_bands`, or by number
        from 1, the fastest. By default all. Leave out those that a filter has emptied.
    relative : bool, default=False
        Give each level's share of the energy in all levels, in place of µV²·s.
    %(log)s
    %(channels)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.wavelet_energy : Split a signal's energy among the levels of a discrete wavelet
        transform.
    BandPower : Power in frequency bands.

    Notes
    -----
    %(wavelet_energy_notes)s

    References
    ----------
    %(Mallat, 1989)s
    """

    def __init__(
        self,
        wavelet: str = "db4",
        *,
        n_levels: int | None = None,
        levels: Sequence[int | str] | None = None,
        relative: bool = False,
        log: bool = True,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.n_levels = n_levels
        self.levels = levels
        self.relative = relative
        self.log = log
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _kept(self) -> dict[str, int]:
        """Map the name of each level in the output to its position among all."""
        names = list(wavelet_bands(self.sfreq_, self.n_levels))
        numbers = level_numbers(names if self.levels is None else self.levels, names)
        return {names[number - 1]: number - 1 for number in sorted(numbers)}

    def _plan(self, n_times: int) -> Plan:
        check_switches(relative=self.relative, log=self.log)
        depth = len(check_levels(self.wavelet, self.n_levels, self.sfreq_, n_times)) - 1
        kept = list(self._kept().values())

        def compute(epochs: np.ndarray) -> np.ndarray:
            energy = level_energy(epochs, self.sfreq_, self.wavelet, depth, self.relative)
            energy = energy[..., kept].swapaxes(1, 2)
            with np.errstate(divide="ignore"):  # the base class names the column
                return np.log10(energy) if self.log else energy

        return Plan(compute)

    def _describe(self) -> list[Column]:
        fields = power_fields("wavelet energy", "µV²·s", self.relative, self.log)
        places = product(self._kept(), self.ch_names_)
        return [band_column("dwt", level, [name], **fields) for level, name in places]


@fill_doc
class WaveletCoherence(PairFeature):
    """Wavelet coherence from 0 to 1, averaged over each band and the time outside the cone.

    Unlike :class:`Coherence`, it stays high where the phase difference changes slowly within an
    epoch. Columns are named like ``wcoherence_theta_Fz-Pz``, or ``wphase_theta_Fz-Pz`` if `phase`.
    Each band has four Morlet wavelets an octave.

    Parameters
    ----------
    bands : dict of {str: (low, high)} or list of str, default=("theta", "alpha", "beta", "gamma")
        In Hz, or the names of default bands. Delta needs epochs of 3 s.
    phase : bool, default=False
        Give the mean phase difference in radians, positive where the first channel leads. It is
        an angle, in which -π is π, and means nothing where coherence is low.
    n_cycles : float, default=7.0
        The cycles of each wavelet.
    %(smoothing_cycles)s
    %(pair_names)s
    %(pair_channels)s
    %(array_sfreq)s
    %(array_ch_names)s

    See Also
    --------
    eegwork.dsp.wavelet_coherence : Compute the coherence and the phase difference of two signals,
        over time and frequency.
    Coherence : Magnitude-squared coherence within each epoch, from 0 to 1.

    Notes
    -----
    %(wavelet_coherence_notes)s

    References
    ----------
    %(Lachaux et al., 2002)s
    """

    def __init__(
        self,
        bands: Bands = ("theta", "alpha", "beta", "gamma"),
        *,
        phase: bool = False,
        n_cycles: float = N_CYCLES,
        smoothing_cycles: float = SMOOTHING_CYCLES,
        pairs: Pairs = None,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.bands = bands
        self.phase = phase
        self.n_cycles = n_cycles
        self.smoothing_cycles = smoothing_cycles
        self.pairs = pairs
        self.channels = channels
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _fit(self, epochs: Epochs) -> None:
        super()._fit(epochs)
        warn_on_rate(as_bands(self.bands), self.sfreq_)

    def _plan(self, n_times: int) -> Plan:
        check_switches(phase=self.phase)
        bands = check_bands(self.bands, self.sfreq_, n_times)
        banks = band_wavelets(bands, self.n_cycles, self.sfreq_, n_times)
        smoothing_sigmas(self.smoothing_cycles, banks[0])
        pairs = self._indices()

        def compute(epochs: np.ndarray) -> np.ndarray:
            results = (mean_coherence(epochs, bank, self.smoothing_cycles, pairs) for bank in banks)
            return np.stack([phase if self.phase else size for size, phase in results], axis=1)

        return Plan(compute)

    def _describe(self) -> list[Column]:
        return self._columns("wphase" if self.phase else "wcoherence", self.bands)
