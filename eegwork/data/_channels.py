"""Matching channels by name."""

from collections import Counter
from collections.abc import Iterable, Sequence

from eegwork._errors import UnsuitableDataError, option, remedy
from eegwork._validation import did_you_mean, listing
from eegwork.data._channel_names import channel_key, is_electrode

_CH_NAMES = option("ch_names", text="ch_names")


def check_names(ch_names: Iterable[str] | str, what: str = _CH_NAMES) -> list[str]:
    """Return the names as a list, or raise unless they are distinct, non-empty strings."""
    names = [ch_names] if isinstance(ch_names, str) else ch_names
    if not isinstance(names, Iterable):
        raise TypeError(what + f" must be a list of channel names; got {ch_names!r}.")
    names = list(names)
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError(what + f" must be a list of one or more channel names; got {names!r}.")
    counts = Counter(map(channel_key, names))
    if twice := [name for name in names if counts[channel_key(name)] > 1]:
        raise ValueError(
            what + f" names a channel twice: {listing(twice)}. Letter case does not tell channels "
            "apart; give each its own name."
        )
    return [str(name) for name in names]


def find_channels(wanted: Iterable[str], available: Sequence[str], where: str) -> list[int]:
    """Return the position in `available` of each wanted name, whatever its case or old spelling."""
    positions = {channel_key(name): i for i, name in enumerate(available)}
    wanted = list(wanted)
    for name in wanted:
        # The readers name "Fz-Pz" Fz if Pz is the reference of all, but a model may have that name.
        place, _, reference = channel_key(name).partition("-")
        if reference and place in positions and reference not in positions and is_electrode(name):
            positions.setdefault(channel_key(name), positions[place])
    if missing := [name for name in wanted if channel_key(name) not in positions]:
        # An electrode that the cap lacks is no slip of the pen, however like another it is spelt.
        hint = "" if is_electrode(missing[0]) else did_you_mean(missing[0], available)
        raise UnsuitableDataError(
            f"Channel {listing(missing)} is missing from "
            + where
            + f", which has {listing(available, 32)}.{hint} Use channels that all the data have: "
            + option("channels")
            + " picks them"
            + remedy(python=" when reading, and in a feature stage", shell="")
            + "."
        )
    return [positions[channel_key(name)] for name in wanted]


def numbered_names(count: int) -> list[str]:
    """Name unnamed channels ch1, ch2 and so on."""
    return [f"ch{i + 1}" for i in range(count)]
