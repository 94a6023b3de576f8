"""Finding a table's time column, and its unit."""

import re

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
            if _use(source, name, stamps, is_clock, options):
                return
        except _NoSampleTimesError:
            if is_time_name(name) or not expected:
                raise


def _unit_in(name: str) -> float | None:
    """Return the seconds in the unit of "millis" or "TimeMs"."""
    last = "".join(name_words(name)[-1:])
    return next((scale for unit, scale in _UNITS.items() if re.fullmatch(unit, last)), None)


def _use(
    source: Source, name: str, stamps: np.ndarray, is_clock: bool, options: SignalOptions
) -> bool:
    assert source.no_sample is not None
    known = np.flatnonzero(np.isfinite(stamps) & ~source.no_sample)
    stamped = known[stamps[known] != 0]
    if len(stamped) > 1 and stamps[stamped].min() > 10 * np.ptp(stamps[stamped]) > 0:
        known = stamped  # some programs stamp one row of a packet, and write 0 in the others
    if len(known) < 2 or not np.ptp(stamps[known]):
        return False
    values = past_midnight(stamps[known]) if is_clock else stamps[known]
    stamps = np.interp(np.arange(len(stamps)), known, values)
    steps = np.diff(values)
    # Only long stretches tell the pace: rows may come in bursts, and some steps are gaps.
    rows = np.flatnonzero(~source.no_sample)
    span = int(np.clip(len(rows) // 5, 1, 2000))
    step = np.median(stamps[rows[span:]] - stamps[rows[:-span]]) / span or steps.mean()
    if step <= 0 or (len(steps) > 100 and np.mean(steps < -np.ptp(values) / 10) > 0.1):
        raise _NoSampleTimesError(f"Its column {name!r} runs backward. Sort the rows by time.")

    expected = options.sfreq or source.sfreq or source.usual_sfreq
    scale = 1.0 if is_clock else split_time_unit(name)[1] or _unit_in(name)
    # An uptime in microseconds may be as large as Unix time in seconds, but its steps are hours.
    if scale is None and (unix := unix_scale(values[0])) and step * unix < 20:
        scale = unix
    nearest = min(_SCALES, key=lambda scale: abs(np.log(step * scale * (expected or 250))))
    counts = np.mean(steps == 1) > 0.6
    if scale is None and expected and counts and abs(nearest * expected - 1) > 0.01:
        source.counter = stamps if source.counter is None else source.counter
        return False

    def rate_in(scale: float) -> float:
        counter = None if source.counter is None else source.counter[rows[:50_000]]
        measured = measured_rate(stamps[rows[:50_000]] * scale, counter)
        return nominal_rate(measured or 1 / (step * scale))

    if scale is None:
        # 1,000 Hz in a small unit could as well be a row a second, unless they come in bursts.
        rate, bursts = rate_in(nearest), np.mean(steps < step / 2) > 0.3
        likely = 90 < rate < 620 or rate in (1024, 2048) or (bursts and rate in USUAL_RATES)
        scale = nearest if expected or likely else 1.0
        unheard_of = not likely and rate not in USUAL_RATES and (nearest < 1 or rate > 5000)
        if options.sfreq and unheard_of and abs(rate / options.sfreq - 1) > 0.1:
            scale *= rate / options.sfreq  # a device's ticks, or a spreadsheet's days
            source.problems.append(
                "At "
                + option("sfreq", options.sfreq, text=f"sfreq={options.sfreq:g}")
                + f", its column {name!r} counts in units of {scale:.3g} "
                "s. If it does not, the rate is wrong."
            )
    elif options.sfreq and not is_clock and abs(rate_in(nearest) / options.sfreq - 1) < 0.1:
        scale = nearest
    if 1 / (step * scale) < LOWEST_RATE and not (expected and source.counter is not None):
        rate = rate_in(scale)
        if rate < LOWEST_RATE and not (options.sfreq and abs(rate / options.sfreq - 1) < 0.05):
            fix = "Export the raw signal, with every sample"
            if not is_clock and not options.sfreq:
                fix += f"; or, if {name!r} is in a smaller unit, give the rate with " + option(
                    "sfreq"
                )
            raise _NoSampleTimesError(
                f"It is no raw EEG: by its column {name!r} the rows come at {rate:.3g} Hz, one "
                f"every {1 / rate:.3g} s. " + fix + "."
            )
    source.stamps = stamps * scale
    return True
