"""Settling the sampling rate: the user's, the file's, the device's, and last that of the stamps."""

import re

import numpy as np

from eegwork._errors import option, remedy
from eegwork.io._source import GIVE_RATE, Source, check_size
from eegwork.io._timing._gaps import Steps, counter_losses, reconcile

USUAL_RATES = (
    100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000,
    2048, 4000, 4096, 5000, 8000, 16_000,
)  # fmt: skip
TOLERANCE = 0.02
LOWEST_RATE = 32.0  # Hz; slower rows are band powers or the like
FASTEST = 20_000.0  # Hz; stamps that say more tell how fast the rows were copied
_LONG_ENOUGH = 5.0  # seconds, from which stamps with jitter can contradict a rate

_NUMBER = r"(?P<number>\d{1,3}(?:[.,' ]\d{3})+(?!\d)|\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
RATE_NAME = (
    r"samp(?:le|ling)?\W*(?:rate|freq[a-z]*)|samples\W*per\W*sec(?:ond)?|abtast(?:rate|frequenz)"
    r"|(?:fr[eé]quence d.[eé]chantillonnage|(?:frecuencia|tasa) de muestreo)"
    r"|\b(?:sampling|sampled at|s\W?freq|s\W?rate|nominal srate|fs|sr|sps|(?:data|eeg) ?rate)"
)
_UNIT = r"k?hz|sps|samples\W*(?:per\W*)?s[a-z]*|[mu]s|s(?:ec[a-z]*)?"
_STATED = re.compile(
    rf"(?P<name>{RATE_NAME}|sampl(?:e|ing)\W*(?P<interval>interval|period)|^\W*(?:rate|frequency))"
    rf"\W*(?:in\W+)?(?P<before>{_UNIT})?[^\w+-]*(?:- |(?:eeg|of|is)\W*)?{_NUMBER}"
    rf"\W?(?P<after>(?:{_UNIT})\b)?"
)
_OF_ANOTHER = re.compile(r"\b(acc|gyr|mot|imu|ppg|aux|imped|audio|video)[a-z]*\W*$")
_SAYS_LITTLE = re.compile(r"\W*(sampling|fs|sr|rate|frequency)")
_OF_A_FILTER = re.compile(r"filter|notch|pass|band|mains|line|cut|stim|flicker|\d\s*-\s*\d+\s*hz")


def stated_rate(preamble: str) -> float | None:
    """Read the rate in Hz off the lines above a table's header; of several, the EEG's."""
    found = []
    for line in _lines(preamble):
        for match in _STATED.finditer(line):
            unit, before = match["after"] or match["before"] or "", line[: match.start()]
            if _OF_ANOTHER.search(before) or not (rate := _in_hertz(match, unit)):
                continue
            slow, vague = rate < LOWEST_RATE, _SAYS_LITTLE.fullmatch(match["name"])
            if vague and not unit and rate not in USUAL_RATES and (slow or "sub" in before):
                continue  # such as a person's initials and number
            # "Original sampling rate" and "GSR rate" yield to a rate that has no such word.
            words = re.findall(r"[a-z]+", re.split(r"[,;:|\d]", before)[-1])
            other = bool(words) and not {"eeg", "exg"} & set(words)
            found.append(((slow, bool(vague and "frequency" in vague[0]), other), rate))
    return min(found, key=lambda item: item[0])[1] if found else None


def _in_hertz(match: re.Match[str], unit: str) -> float | None:
    text = match["number"]
    grouped = unit != "khz" and re.fullmatch(r"[1-9]\d?[.,' ]\d{3}", text)
    digits = re.sub(r"\D", "", text) if grouped else text
    number = float(re.split("[ ']", digits)[0].replace(",", ".", 1).partition(",")[0])
    in_seconds = number < 1 and re.fullmatch("s(ec[a-z]*)?", unit)  # "250 S/s" is a rate
    if not (match["interval"] or unit in ("ms", "us") or in_seconds):
        return number * (1000 if unit == "khz" else 1)
    if not (unit and number):
        return None
    return nominal_rate({"ms": 1e3, "us": 1e6}.get(unit, 1.0) / float(text.replace(",", ".")))


def mentioned_rate(preamble: str) -> float | None:
    """Return the one usual rate that a title names without saying what it is, as in "250 Hz"."""
    text = "\n".join(line for line in _lines(preamble) if not _OF_A_FILTER.search(line))
    found = set(map(float, re.findall(r"(?<![\d.,])(\d+)(?:\.0+)? ?(?:hz|sps|samples/s)", text)))
    return found.pop() if len(found) == 1 and found <= set(USUAL_RATES) else None


def _lines(preamble: str) -> list[str]:
    return re.sub("[µ\u03bc]", "u", preamble.casefold()).replace("_", " ").splitlines()


def measured_rate(stamps: np.ndarray, counter: np.ndarray | None = None) -> float | None:
    """Return the rate in Hz at which the stamps advance, losses aside."""
    steps, _ = reconcile(stamps, None if counter is None else counter_losses(counter), None)
    return None if steps is None else 1 / steps.period


def nominal_rate(measured: float) -> float:
    """Round a measured rate to the one that the device was set to."""
    usual = min(USUAL_RATES, key=lambda rate: abs(measured / rate - 1))
    if abs(measured / usual - 1) < 0.01:
        return float(usual)
    return float(
        round(measured) if abs(round(measured) / measured - 1) < 5e-4 else f"{measured:.5g}"
    )


def settle_rate(
    source: Source, steps: Steps | None, n_rows: int, given: float | None
) -> tuple[float, float]:
    """Return the nominal rate in Hz, and the real time in seconds from sample to sample."""
    measured = np.nan if steps is None else 1 / steps.period
    exact = steps is not None and steps.exact and measured <= FASTEST
    trusted = exact or n_rows / measured >= _LONG_ENOUGH
    if given is not None:
        _check_given(given, source.sfreq, measured, exact)
        rate = given
    elif source.sfreq is not None:
        rate = source.sfreq
    elif source.usual_sfreq is not None:
        rate = _by_device(source.usual_sfreq, measured, exact, trusted)
    else:
        rate = _by_stamps_alone(source, measured, exact)
    check_size(1, 0, rate)
    if trusted and not _fits(measured, rate):
        source.problems.append(
            f"Its time stamps give {measured:.5g} Hz, not the nominal {rate:g} Hz. Markers are "
            "placed by their stamps, but frequencies will be off by as much, unless samples were "
            "lost. " + option("sfreq") + " sets the rate."
        )
    if n_rows >= 2 * rate and (trusted or _fits(measured, rate)):
        source.notes["measured_sfreq"] = round(measured, 3)
        return rate, 1 / measured
    return rate, 1 / rate


def _fits(measured: float, rate: float, tolerance: float = TOLERANCE) -> bool:
    return abs(measured / rate - 1) <= tolerance


def _check_given(given: float, stated: float | None, measured: float, exact: bool) -> None:
    """Let the user's rate yield only to a flat contradiction, which is more likely a slip."""
    if stated is not None and abs(given / stated - 1) > 1e-6 and not _fits(measured, given):
        found = f"It states a rate of {stated:g} Hz"
    elif stated is None and exact and not _fits(measured, given, 0.1):
        found = f"Its time stamps give {measured:.5g} Hz"
    else:
        return
    by_hand = (
        f", or read it without sfreq and take ew.Recording(recording.data, {given:g}, "
        "recording.ch_names), which has no labels or gaps"
    )
    raise ValueError(
        f"{found}, not "
        + option("sfreq", given, text=f"sfreq={given:g}")
        + ". Leave "
        + option("sfreq", text="sfreq")
        + " out; "
        + option("resample", text="Resample")
        + " changes the rate. If the file is wrong, correct it"
        + remedy(python=by_hand, shell="")
        + "."
    )


def _by_device(usual: float, measured: float, exact: bool, trusted: bool) -> float:
    """Allow that a device was set to another rate, but not to one that no device has."""
    apart = not _fits(measured, usual, 0.1)
    known = trusted and nominal_rate(measured) in USUAL_RATES
    was_set = (exact and (apart or known)) or (apart and known)
    return nominal_rate(measured) if was_set else usual


def _by_stamps_alone(source: Source, measured: float, exact: bool) -> float:
    fix = "Give " + GIVE_RATE
    if source.stamps is None:
        raise ValueError("It states no sampling rate, and has no time column. " + fix)
    if not measured <= FASTEST:
        raise ValueError("It states no sampling rate, and its time stamps tell none. " + fix)
    rate = nominal_rate(measured)
    usual = rate in USUAL_RATES and (exact or abs(measured / rate - 1) < 0.005)
    if not (usual or (exact and rate.is_integer() and rate < 5000)):
        source.problems.append(
            f"It states no sampling rate, and was read at {rate:g} Hz. Its time stamps give "
            f"{measured:.5g} Hz, which is no usual rate: samples may have been lost, or stamped on "
            f"arrival. " + fix
        )
    return rate
