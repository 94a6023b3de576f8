"""Finding a table's time column, and its unit."""

import re
from dataclasses import dataclass

import numpy as np

from eegwork._errors import option
from eegwork.data._channel_names import bare_name, name_words
from eegwork.io._numbers import past_midnight, split_time_unit, unix_scale
from eegwork.io._source import SignalOptions, Source
from eegwork.io._timing._rate import LOWEST_RATE, USUAL_RATES, measured_rate, nominal_rate

_SCALES = (1.0, 1e-3, 1e-6, 1e-9)
_UNITS = {r"ms|milli\w*": 1e-3, r"us|micro\w*": 1e-6, r"ns|nano\w*": 1e-9}
_PLAIN = re.compile(
    r"(lsl|unix)?(time|times|timestamps?|datetime)(lsl|unix)?|t|secs?|seconds|ms|time\d+hz"
)
_SAYS_TIME = re.compile(
    r"\w*(time|stamp|clock|zeit)\w*|ts?|unix|utc|lsl|epoch|elapsed|date|millis\w*|micros\w*|[mun]s"
    r"|secs?|seconds|ticks?|tiempo|temps|tempo"
)
_OF_SOMETHING_ELSE = re.compile(r"delta|trial|block|stim|react|respon|marker|event|cue|duration")


class _NoSampleTimesError(ValueError):
    """A column cannot be the times of raw EEG: it runs backward, or too slowly."""


@dataclass
class _Times:
    """A column of times, in a unit that is yet to be found."""

    name: str
    is_clock: bool  # times of day, which are in seconds
    stamps: np.ndarray  # of every row
    steps: np.ndarray  # between the stamps that the file gives
    step: float  # the usual one from row to row
    rows: np.ndarray  # those that are samples
    counter: np.ndarray | None

    def rate_in(self, scale: float) -> float:
        """Return the nominal rate in Hz, if the unit is `scale` seconds."""
        rows = self.rows[:50_000]
        counter = None if self.counter is None else self.counter[rows]
        measured = measured_rate(self.stamps[rows] * scale, counter)
        return nominal_rate(measured or 1 / (self.step * scale))


def is_time_name(name: str) -> bool:
    """Tell whether a column is plainly called time, so that it must hold times."""
    return bool(_PLAIN.fullmatch(split_time_unit(name)[0]))


def time_columns(names: list[str], head: np.ndarray, clocks: list[bool]) -> list[int]:
    """List the columns that may be the rows' time, best first; `head` is (columns, rows)."""
    plain = [i for i, name in enumerate(names) if is_time_name(name)]
    others = []
    for i, name in enumerate(names):
        if i in plain or (plain and not name) or _OF_SOMETHING_ELSE.search(name.casefold()):
            continue
        values = head[i][np.isfinite(head[i])]
        span = max(len(values) // 20, 1)  # over which a clock outruns its jitter
        runs = (
            len(values) > 1
            and values[-1] > values[0]
            and (values[span:] >= values[:-span]).mean() > 0.9
        )
        words = name_words(name)
        says_time = any(map(_SAYS_TIME.fullmatch, words)) and words != ["epoch"]
        if (
            (clocks[i] and (says_time or not name))
            or (says_time and runs)
            or (runs and unix_scale(values[-1]))
        ):
            others.append(i)
    return plain + others


def set_stamps(
    source: Source, times: list[tuple[str, np.ndarray, bool]], options: SignalOptions
) -> None:
    """Take the first of the columns (name, values, is a time of day) that tells the rows' time."""
    if [bare_name(name) for name, _, _ in times[:2]] == ["timestamps", "timestampms"]:
        # Older Emotiv files split the stamp in two.
        times = [("time (s)", times[0][1] + times[1][1] / 1000, False)]
    expected = options.sfreq or source.sfreq or source.usual_sfreq
    for name, stamps, is_clock in times:
        try:
            column = _read_times(source, name, stamps, is_clock)
            if column and _stamp_rows(source, column, expected, options.sfreq):
                return
        except _NoSampleTimesError:
            if is_time_name(name) or not expected:
                raise


def _unit_in(name: str) -> float | None:
    """Return the seconds in the unit of "millis" or "TimeMs"."""
    last = "".join(name_words(name)[-1:])
    return next((scale for unit, scale in _UNITS.items() if re.fullmatch(unit, last)), None)


def _read_times(source: Source, name: str, stamps: np.ndarray, is_clock: bool) -> _Times | None:
    """Fill in the rows without a stamp. Return None for a column that does not advance."""
    assert source.no_sample is not None
    known = np.flatnonzero(np.isfinite(stamps) & ~source.no_sample)
    stamped = known[stamps[known] != 0]
    if len(stamped) > 1 and stamps[stamped].min() > 10 * np.ptp(stamps[stamped]) > 0:
        known = stamped  # some programs stamp one row of a packet, and write 0 in the others
    if len(known) < 2 or not np.ptp(stamps[known]):
        return None
    values = past_midnight(stamps[known]) if is_clock else stamps[known]
    stamps = np.interp(np.arange(len(stamps)), known, values)
    steps = np.diff(values)
    # Only long stretches tell the pace: rows may come in bursts, and some steps are gaps.
    rows = np.flatnonzero(~source.no_sample)
    span = int(np.clip(len(rows) // 5, 1, 2000))
    step = np.median(stamps[rows[span:]] - stamps[rows[:-span]]) / span or steps.mean()
    if step <= 0 or (len(steps) > 100 and np.mean(steps < -np.ptp(values) / 10) > 0.1):
        raise _NoSampleTimesError(f"Its column {name!r} runs backward. Sort the rows by time.")
    return _Times(name, is_clock, stamps, steps, step, rows, source.counter)


def _stamp_rows(source: Source, times: _Times, expected: float | None, given: float | None) -> bool:
    """Set the source's stamps in seconds, unless the column merely counts the samples.

    `given` is the user's rate in Hz, and `expected` that or else the file's or the device's.
    """
    scale = _evident_scale(times)
    nearest = min(_SCALES, key=lambda scale: abs(np.log(times.step * scale * (expected or 250))))
    counts = np.mean(times.steps == 1) > 0.6
    if scale is None and expected and counts and abs(nearest * expected - 1) > 0.01:
        if source.counter is None:
            source.counter = times.stamps
        return False
    if scale is None:
        scale = _guessed_scale(times, nearest, expected, given, source.problems)
    elif given and not times.is_clock and abs(times.rate_in(nearest) / given - 1) < 0.1:
        scale = nearest
    if not expected or source.counter is None:
        _check_pace(times, scale, given)
    source.stamps = times.stamps * scale
    return True


def _evident_scale(times: _Times) -> float | None:
    """Return the seconds in the column's unit, if its name says, or if it holds Unix time."""
    if times.is_clock:
        return 1.0
    if named := split_time_unit(times.name)[1] or _unit_in(times.name):
        return named
    # An uptime in microseconds may be as large as Unix time in seconds, but its steps are hours.
    unix = unix_scale(times.stamps[0])
    return unix if unix and times.step * unix < 20 else None


def _guessed_scale(
    times: _Times, nearest: float, expected: float | None, given: float | None, problems: list[str]
) -> float:
    """Take the unit `nearest`, which gives a headset's rate, unless that is far-fetched."""
    rate = times.rate_in(nearest)
    # 1,000 Hz in a small unit could as well be a row a second, unless they come in bursts.
    bursts = np.mean(times.steps < times.step / 2) > 0.3
    likely = 90 < rate < 620 or rate in (1024, 2048) or (bursts and rate in USUAL_RATES)
    scale = nearest if expected or likely else 1.0
    unheard_of = not likely and rate not in USUAL_RATES and (nearest < 1 or rate > 5000)
    if given and unheard_of and abs(rate / given - 1) > 0.1:
        scale *= rate / given  # a device's ticks, or a spreadsheet's days
        problems.append(
            "At "
            + option("sfreq", given, text=f"sfreq={given:g}")
            + f", its column {times.name!r} counts in units of {scale:.3g} s. If it does not, the "
            "rate is wrong."
        )
    return scale


def _check_pace(times: _Times, scale: float, given: float | None) -> None:
    """Refuse rows that come too slowly for raw EEG, unless the user has given that very rate."""
    if 1 / (times.step * scale) >= LOWEST_RATE:
        return
    rate = times.rate_in(scale)
    if rate >= LOWEST_RATE or (given and abs(rate / given - 1) < 0.05):
        return
    fix = "Export the raw signal, with every sample"
    if not times.is_clock and not given:
        fix += f"; or, if {times.name!r} is in a smaller unit, give the rate with " + option(
            "sfreq"
        )
    raise _NoSampleTimesError(
        f"It is no raw EEG: by its column {times.name!r} the rows come at {rate:.3g} Hz, one "
        f"every {1 / rate:.3g} s. " + fix + "."
    )
