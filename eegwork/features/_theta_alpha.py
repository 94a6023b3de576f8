"""The classic index of workload."""

from collections.abc import Sequence

import numpy as np

from eegwork._core._columns import Column, band_column, power_fields
from eegwork._core._compute import Plan
from eegwork._core._inputs import Epochs
from eegwork._core._interpolation import has_position
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import listing
from eegwork.data._channel_names import normalize_name, standard_montage
from eegwork.data._channels import check_names
from eegwork.dsp._bands import check_bands
from eegwork.dsp._estimates import SEGMENT
from eegwork.dsp._power import sum_bands
from eegwork.features._power import _PowerFeature

# Of each region: its usual electrode, and how the names of those that may stand in for it begin.
_REGIONS = {"frontal": ("Fz", ("F", "AF")), "parietal": ("Pz", ("P", "CP", "O", "TP"))}
_AS_NEAR = 0.01  # metres; the two electrodes of a left-right pair differ by less


@fill_doc
class ThetaAlphaIndex(_PowerFeature):
    """Frontal theta power (4-8 Hz), parietal alpha power (8-13 Hz), and their ratio.

    The three columns are logarithms to base 10: ``power_theta_frontal`` and
    ``power_alpha_parietal``, of µV², and ``ratio_theta/alpha_frontal/parietal``, the index.

    Parameters
    ----------
    frontal, parietal : list of str, optional
        The channels whose spectra are averaged. By default Fz and Pz. A headset that lacks one
        gives its nearest channels in that half of the head, such as F3 and F4, or O1 and O2.
    %(segment)s
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    regions_ : dict of {str: list of str}
        The channels that stand for "frontal" and "parietal".

    See Also
    --------
    BandRatio : Ratios of band power.
    BandPower : Power in frequency bands.

    Notes
    -----
    With ``P`` the band power by Welch's method, the index of workload (Holm et al., 2009) is given
    as::

        log10(P(theta, frontal) / P(alpha, parietal))

    References
    ----------
    %(Holm et al., 2009)s

    Examples
    --------
    >>> import eegwork as ew
    >>> X, y, _ = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> ew.ThetaAlphaIndex().fit(X).regions_
    {'frontal': ['Fz'], 'parietal': ['Pz']}
    """

    channels = None

    def __init__(
        self,
        frontal: Sequence[str] | None = None,
        parietal: Sequence[str] | None = None,
        *,
        segment: float = SEGMENT,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.frontal = frontal
        self.parietal = parietal
        self.segment = segment
        self.sfreq = sfreq
        self.ch_names = ch_names

    @property
    def regions(self) -> dict[str, list[str]]:  # type: ignore[override]
        """The same as `regions_`, under the name that the other power features give it."""
        return self.regions_

    def _fit(self, epochs: Epochs) -> None:
        if len(epochs.ch_names) == 1 and self.frontal is None and self.parietal is None:
            raise UnsuitableDataError(
                "ThetaAlphaIndex sets a frontal channel against a parietal one, and there is only "
                f"one channel, {epochs.ch_names[0]}."
            )
        given = {"frontal": self.frontal, "parietal": self.parietal}
        self.regions_ = {
            name: _nearest(name, epochs.ch_names) if own is None else check_names(own, name)
            for name, own in given.items()
        }
        super()._fit(epochs)

    def _plan(self, n_times: int) -> Plan:
        bands = check_bands(["theta", "alpha"], self.sfreq_, n_times)
        spectrum, n_fft = self._spectrum(bands, n_times)

        def finish(psd: np.ndarray) -> np.ndarray:
            power = sum_bands(self._by_place(psd), bands, self.sfreq_, n_fft)
            with np.errstate(divide="ignore", invalid="ignore"):  # the base class names the column
                theta, alpha = np.log10(power[:, 0, 0]), np.log10(power[:, 1, 1])
                return np.column_stack([theta, alpha, theta - alpha])

        return Plan(finish, spectrum)

    def _describe(self) -> list[Column]:
        frontal, parietal = self.regions_.values()
        fields, both = power_fields("power", "µV²", False, True), frontal + parietal
        return [
            band_column("power", "theta", frontal, region="frontal", **fields),
            band_column("power", "alpha", parietal, region="parietal", **fields),
            band_column("ratio", "theta/alpha", both, region="frontal/parietal", unit="log10"),
        ]


def _nearest(region: str, names: Sequence[str]) -> list[str]:
    """Pick the channels nearest to a region's usual electrode."""
    usual, starts = _REGIONS[region]
    candidates = [n for n in names if has_position(n) and normalize_name(n).startswith(starts)]
    if not candidates:
        raise UnsuitableDataError(
            f"ThetaAlphaIndex finds no {region} channel among {listing(names, 32)}. Give the "
            "channels their 10-05 names when reading ("
            + option("ch_names")
            + f"), or name those to use with the parameter {region}."
        )
    places = standard_montage().get_positions()["ch_pos"]
    away = {n: np.linalg.norm(places[normalize_name(n)] - places[usual]) for n in candidates}
    return [name for name in candidates if away[name] <= min(away.values()) + _AS_NEAR]
