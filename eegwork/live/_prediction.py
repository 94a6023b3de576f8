"""The answer for one window."""

import math
from typing import Any, NamedTuple, Self


class _Answer(NamedTuple):
    time: float
    status: str
    level: Any
    workload: float
    probabilities: dict[Any, float]
    detail: str = ""


class Prediction(_Answer):
    """The answer for one window.

    Attributes
    ----------
    time : float
        The window's end, in seconds from the first sample; gaps count.
    status : {"ok", "calibrating", "gap", "dead channel", "failed"}
        Unless it is "ok", the window has no level, and its numbers are NaN.
    level : str, number or None
        The class; None from a regressor.
    workload : float
        The expected level from 0 to 1, or a regressor's value. NaN if the classes have no order.
    probabilities : dict of {class: float}
        From the least workload to the most. Empty if the model gives none.
    detail : str
        What is wrong, such as the names of the dead channels.
    quality : float
        The share of the window, from 0 to 1, that is free of blinks, movement, muscle and a loose
        electrode, before any cleaning. NaN if that is unknown, as it is without the status "ok".
    artefacts : str
        The artefacts in the rest, with the channels.

    Notes
    -----
    It is a named tuple of the first six. The last two are attributes only.

    `quality` is NaN for a window under 0.5 s or a rate under 60 Hz. Otherwise each second of each
    channel is judged. Its RMS in a band is set against the channel's usual RMS over the last 2
    minutes, and the limit is kept within fixed bounds:

    - blink or movement: 1-5 Hz, over 4 times the usual, with a limit of 20 to 50 µV;
    - muscle or noise: 20-40 Hz, over 2.5 times the usual, with a limit of 6 to 25 µV;
    - mains hum: 48-62 Hz, over 5 times the usual, and over 50 µV;
    - too faint: 1-40 Hz, under 0.05 µV;
    - spike: a leap of 1 or 2 samples, of 50 µV or more, and 4 times any other step within 0.1 s.
    """

    # Programs unpack the tuple, so it cannot grow.
    quality: float = math.nan
    artefacts: str = ""

    def _judged(self, quality: float, artefacts: str) -> Self:
        self.quality, self.artefacts = quality, artefacts
        return self

    def _replace(self, **changes: Any) -> Self:
        return super()._replace(**changes)._judged(self.quality, self.artefacts)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, quality={self.quality}, artefacts={self.artefacts!r})"
