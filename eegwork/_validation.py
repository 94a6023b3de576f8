"""Checks of single arguments, with messages that name the argument and what it accepts."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

from eegwork._errors import option
from eegwork._warnings import warn

_TRUE_WORDS = ("1", "on", "t", "true", "y", "yes")


def is_one_of(value: Any, *options: Any) -> bool:
    """Compare as ``in`` does, also where `value` is an array, which is none of the options."""
    return not getattr(value, "ndim", 0) and value in options


def check_option(name: str, value: Any, options: Collection[Any]) -> None:
    """Raise unless `value` is one of `options`."""
    if not is_one_of(value, *options):
        raise ValueError(
            option(name, value) + f" is not known.{did_you_mean(value, options)} "
            f"Choose from {listing(map(repr, options), 20)}."
        )


def check_switches(**switches: Any) -> None:
    """Raise unless each means what Python takes it for, which the text "no" does not."""
    for name, value in switches.items():
        if value is None:
            warn(f"{name}=None is taken as False. Give True or False.", stacklevel=3)
        elif isinstance(value, str) and value.strip().lower() in _TRUE_WORDS:
            warn(f"{name}={value!r} is taken as True. Give True or False.", stacklevel=3)
        elif not is_one_of(value, False, True):
            raise ValueError(f"{name} must be True or False; got {value!r}.")


def check_jobs(n_jobs: Any) -> None:
    """Raise unless joblib can take `n_jobs`."""
    if n_jobs is not None and not (isinstance(n_jobs, Real) and n_jobs % 1 == 0 and n_jobs):
        raise ValueError(f"n_jobs must be a whole number (-1 for all) or None; got {n_jobs!r}.")


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a float, or raise unless it is a finite number within the bounds."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if (
            math.isfinite(number)
            and (above is None or number > above)
            and (at_least is None or number >= at_least)
            and (below is None or number < below)
            and (at_most is None or number <= at_most)
        ):
            return number
    bounds = {"above": above, "of at least": at_least, "below": below, "of at most": at_most}
    wanted = " and".join(f" {word} {edge:g}" for word, edge in bounds.items() if edge is not None)
    raise ValueError(option(name, text=name) + f" must be a number{wanted}; got {value!r}.")


def check_share(name: str, value: Any) -> float:
    """Check an `alpha` or a `confidence`."""
    return check_number(name, value, above=0, below=1)


def check_integer(name: str, value: Any, *, at_least: int = 0) -> int:
    """Return `value` as an int, or raise unless it is a whole number of `at_least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise ValueError(f"{name} must be a whole number of at least {at_least}; got {value!r}.")
    return int(value)


def did_you_mean(value: Any, options: Iterable[Any]) -> str:
    """Return a sentence that offers the closest option, with a leading space, or nothing."""
    close = difflib.get_close_matches(str(value), [str(one) for one in options], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def listing(items: Iterable[Any], most: int = 12, separator: str = ", ") -> str:
    """Join `items` for a message, cut after `most`."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    """Write "1 subject" or "2 subjects"."""
    return f"{count} {noun}{'s' * (count != 1)}"
