"""Reading the family, band and channels off the name of a feature."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eegwork._validation import check_option

PARTS = ("feature", "family", "band", "channel")
OTHER = "other"


def parts_of(name: Any) -> dict[str, list[str]]:
    """Split a name like "plv__plv_theta_Fz-Pz". What it does not tell is "other"."""
    words = str(name).rpartition("__")[2].split("_")
    if words[0] == "distance":  # RiemannTangent's, which belong to a band and to no channel
        words.append(OTHER)
    return {
        "feature": [str(name)],
        "family": [words[0] if len(words) > 1 else OTHER],
        "band": ["_".join(words[1:-1]) or OTHER],
        "channel": re.split("[-+]", words[-1]) if len(words) > 2 else [OTHER],
    }


def membership(names: Iterable[Any], by: str) -> pd.DataFrame:
    """Tabulate each feature's (row) share in each group (column). A pair is half each channel's."""
    check_option("by", by, PARTS)
    members = [parts_of(name)[by] for name in names]
    groups = pd.Index(dict.fromkeys(group for own in members for group in own), name=by)
    shares = np.zeros((len(members), len(groups)))
    for row, own in enumerate(members):
        np.add.at(shares[row], [groups.get_loc(group) for group in own], 1 / len(own))
    return pd.DataFrame(shares, columns=groups)
