"""What a column of a feature table measures, and guessing that from the name of a foreign one."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from eegwork._validation import check_option
from eegwork.data._channel_names import is_electrode

# Connectivity is blind to the gain of each channel. What links two signals and is not, is mixed.
OTHER, POWER, CONNECTIVITY, MIXED = "other", "power", "connectivity", "mixed"
PARTS = ("feature", "family", "kind", "band", "channel")

# Of each first word of our columns: the measure in words, its kind, and its unit if that is fixed.
_MEASURES = {
    "power": ("power", POWER, ""),
    "ratio": ("power ratio", POWER, ""),
    "peak": ("peak frequency", POWER, "Hz"),
    "exponent": ("aperiodic exponent", POWER, ""),
    "offset": ("aperiodic offset", POWER, ""),
    "periodic": ("power above the 1/f fit", POWER, ""),
    "erd": ("ERD/ERS", POWER, ""),
    "dwt": ("wavelet energy", POWER, ""),
    "distance": ("distance from the reference", OTHER, ""),
    "tangent": ("tangent covariance", MIXED, ""),
    "itangent": ("imaginary tangent covariance", MIXED, ""),
    "plv": ("PLV", CONNECTIVITY, ""),
    "iplv": ("imaginary PLV", CONNECTIVITY, ""),
    "coherence": ("coherence", CONNECTIVITY, ""),
    "icoherence": ("imaginary coherence", CONNECTIVITY, ""),
    "wcoherence": ("wavelet coherence", CONNECTIVITY, ""),
    "wphase": ("wavelet phase", CONNECTIVITY, "rad"),
    "pac": ("phase-amplitude coupling", CONNECTIVITY, ""),
}
_WITHOUT_BAND = ("exponent", "offset")
_BAND = re.compile(r"delta|theta|alpha|beta|gamma|sigma|^mu\d*$|\dHz$", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """What one column of a feature table measures. An empty field does not apply, or is unknown.

    Attributes
    ----------
    name : str
        The column's name.
    family : str
        The features that are summed, shuffled or left out together, such as "plv". In a union of
        feature stages, it is the name of the branch.
    band : str
        The name of the frequency band.
    channels : tuple of str
        The channels from which it is computed.
    unit : str
    measure : str
        The quantity in words, such as "relative power"; by default the family.
    kind : str
        The wider group of families: "power", "connectivity", "mixed", "ERP" or "other".
        Connectivity does not change with a channel's gain. A measure of coupling that does, such
        as a covariance, is mixed.
    region : str
        The name of the group of `channels`, where the column is their mean.
    """

    name: str
    family: str = OTHER
    band: str = ""
    channels: Sequence[str] = ()
    unit: str = ""
    measure: str = ""
    kind: str = OTHER
    region: str = ""

    def __post_init__(self) -> None:
        channels = [self.channels] if isinstance(self.channels, str) else self.channels
        object.__setattr__(self, "channels", tuple(dict.fromkeys(channels)))
        if not self.measure and self.family != OTHER:
            object.__setattr__(self, "measure", self.family)

    @property
    def label(self) -> str:
        """The column in words, such as "Coherence, alpha, Fz–Pz"."""
        if not self.measure or self.measure == self.name:
            return self.name
        joint = "–" if self.kind in (CONNECTIVITY, MIXED) else " + "
        place = self.region or joint.join(self.channels)
        words = [self.measure[0].upper() + self.measure[1:], self.band, place]
        return ", ".join(filter(None, words)).replace("_", " ")

    def groups(self, by: str) -> Sequence[str]:
        """Name the groups that the column belongs to.

        Parameters
        ----------
        by : {"feature", "family", "kind", "band", "channel"}
            A region counts as one channel.

        Returns
        -------
        sequence of str
            Several only for "channel"; "other" where the column has no band or no channel.
        """
        check_option("by", by, PARTS)
        if by == "channel":
            return [self.region] if self.region else self.channels or [OTHER]
        return [getattr(self, "name" if by == "feature" else by) or OTHER]


def band_column(family: str, band: str, channels: Sequence[str], **fields: str) -> Column:
    """Describe a column of one of our families, named like "plv_theta_Fz-Pz"."""
    return _band_column(family, band, tuple(channels), **fields)


@lru_cache(maxsize=2**15)  # every fit and transform asks for all its columns, several times
def _band_column(family: str, band: str, channels: tuple[str, ...], **fields: str) -> Column:
    measure, kind, unit = _MEASURES[family]
    if family in ("tangent", "distance") and len(set(channels)) == 1:
        measure, kind = "tangent power" if family == "tangent" else "signed distance", POWER
    place = fields.get("region") or "-".join(channels)
    name = "_".join(filter(None, [family, band, place]))
    usual = {"name": name, "measure": measure, "kind": kind, "unit": unit}
    return Column(family=family, band=band, channels=channels, **(usual | fields))


def power_fields(measure: str, unit: str, relative: Any, log: bool) -> dict[str, str]:
    """Return the measure and the unit of an amount that may be a share, and a logarithm."""
    if np.ndim(relative) or relative:
        measure, unit = f"relative {measure}", "share"
    return {"measure": measure, "unit": f"log10 {unit}" if log else unit}


def timed_column(seconds: str, band: str, channels: Sequence[str], **fields: str) -> Column:
    """Describe the power, or the `measure` given, at a time in the epoch."""
    name = f"power@{seconds}s_{band}_{'-'.join(channels)}"
    measure = f"{fields.pop('measure', 'power')} at {seconds} s"
    return Column(name, "power_over_time", band, channels, measure=measure, kind=POWER, **fields)


def erp_column(measure: str, channels: Sequence[str]) -> Column:
    """Describe the "mean", "peak" or "latency" of the mean waveform of `channels`."""
    name, unit = f"erp_{measure}_{'+'.join(channels)}", "s" if measure == "latency" else "µV"
    return Column(name, "erp", "", channels, unit, f"ERP {measure}", "ERP")


def heart_column(channel: str) -> Column:
    """Describe a heart rate."""
    return Column(f"heart_rate_{channel}", "heart", "", [channel], "1/min", "heart rate")


def eye_column(measure: str, channels: Sequence[str]) -> Column:
    """Describe the rate of "blinks", or the "vertical" or "horizontal" activity of the eyes."""
    if measure == "blinks":
        return Column("eye_blinks", "eye", "", channels, "1/min", "blink rate")
    return Column(f"eye_{measure}", "eye", "", channels, "log10 µV/s", f"{measure} eye activity")


def describe(
    names: Iterable[Any], known: Mapping[str, Column] | None = None, channels: Collection[str] = ()
) -> list[Column]:
    """Look up each name in `known`, or else read it; it may end in one of `channels`."""
    names, known = [str(name) for name in names], known or {}
    read = {name: _read(name, channels) for name in names if name not in known}
    branches = defaultdict(set)
    for name, column in read.items():
        branches[column.family].add(_branch(name))
    for name, column in read.items():
        # As in "power__power_theta_Fz" beside "relative__power_theta_Fz".
        if _branch(name) and (len(branches[column.family]) > 1 or column.family == OTHER):
            read[name] = replace(column, family=_branch(name), measure=column.measure or name)
    return [known.get(name) or read[name] for name in names]


def _branch(name: str) -> str:
    return name.rpartition("__")[0].rpartition("__")[2]


def _read(name: str, known_channels: Collection[str]) -> Column:
    """Guess from a name like "plv__plv_theta_Fz-Pz", and leave empty what it does not tell."""
    family, *words = name.rpartition("__")[2].split("_")
    is_product = "^" in name or any(f" {first}_" in name for first in _MEASURES)
    if not words or not family or is_product:
        return Column(name)
    if _BAND.fullmatch(family.rstrip("0123456789")) or is_electrode(family):
        return _read_in_any_order(name, [family, *words])
    if family == "heart" and words[0] == "rate" and words[1:]:
        return replace(heart_column("_".join(words[1:])), name=name, unit="")
    if family == "eye" and words in (["blinks"], ["vertical"], ["horizontal"]):
        return replace(eye_column(words[0], ()), name=name, unit="")
    if family == "erp" and words[0] in ("mean", "peak", "latency") and words[1:]:
        return replace(erp_column(words[0], "_".join(words[1:]).split("+")), name=name, unit="")
    return _read_band_and_place(name, family, words, known_channels)


def _read_band_and_place(
    name: str, family: str, words: list[str], known_channels: Collection[str]
) -> Column:
    timed = re.fullmatch(r"power@(.+)s", family)
    band, place = _band_and_place(words, known_channels, bool(timed) or family in _MEASURES)
    channels = [place] if place in known_channels else re.split("[-+]", place) if place else []
    if timed:
        return replace(timed_column(timed[1], band, channels), name=name)
    if family in _WITHOUT_BAND and (band or not channels):  # such as "offset_ms"
        return Column(name, family, measure=name)
    if family in _MEASURES and (band or family in _WITHOUT_BAND):
        column = band_column(family, band, channels, name=name)
        relative = family == "power" and _branch(name) == "relative"  # as the recipes call it
        return replace(column, measure="relative power") if relative else column
    return Column(name, family, band, channels, measure="" if band or place else name)


def _read_in_any_order(name: str, words: list[str]) -> Column:
    """Read a name like "Fz_alpha_power" or "alpha_Fz", as other programs write them."""
    channels = [part for word in words if is_electrode(word) for part in word.split("-")]
    bands = [word for word in words if _BAND.search(word)]
    rest = [word for word in words if word not in bands and not is_electrode(word)]
    family = "_".join(rest) or OTHER
    kind = _MEASURES[family][1] if family in _MEASURES else OTHER
    return Column(name, family, "_".join(bands), channels, measure=name, kind=kind)


def _band_and_place(words: list[str], channels: Collection[str], ours: bool) -> tuple[str, str]:
    """Cut the words after the family in two. Bands and places can both hold underscores."""
    ends = [n for n in range(len(words)) if "_".join(words[n:]) in channels]
    bands = [n + 1 for n, word in enumerate(words) if _BAND.search(word)]
    if ends:
        cut = ends[0]
    elif all(map(is_electrode, re.split("[-+]", words[-1]))):
        cut = len(words) - 1
    elif bands:
        cut = bands[-1]
    elif len(words) > 1 and (ours or words[-1][-1:].isdigit()):
        cut = len(words) - 1
    else:
        return (words[0], "") if ours else ("", "")
    return "_".join(words[:cut]), "_".join(words[cut:])


def labels_of(columns: Sequence[Column]) -> list[str]:
    """Put columns in words that tell them apart, if need be by their family or their name."""
    labels = [column.label for column in columns]
    for field in ("family", "name"):
        counts = Counter(labels)
        labels = [
            f"{column.label} ({getattr(column, field)})" if counts[label] > 1 else label
            for column, label in zip(columns, labels, strict=True)
        ]
    return labels


def membership(columns: Sequence[Column], by: str) -> pd.DataFrame:
    """Tabulate each feature's (row) share in each group (column). A pair is half each channel's."""
    members = [column.groups(by) for column in columns]
    groups = pd.Index(dict.fromkeys(group for own in members for group in own), name=by)
    shares = np.zeros((len(members), len(groups)))
    for row, own in enumerate(members):
        shares[row, [groups.get_loc(group) for group in own]] = 1 / len(own)
    return pd.DataFrame(shares, columns=groups)
