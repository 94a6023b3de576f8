"""Joining a table of measures to the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._people import one_per_row
from eegwork._core._rows import Rows
from eegwork._errors import option
from eegwork._files import PathLike
from eegwork._validation import counted, listing
from eegwork._warnings import warn
from eegwork.data._recording import UNKNOWN, Recording
from eegwork.data._windows import META, Windows
from eegwork.io._measures._lines import KEYS, NAMES, Lines, read_lines, roles_of
from eegwork.io._measures._places import describe, repetitions, spelt_as, times


def read_measures(
    table: PathLike | pd.DataFrame, X: Any, y: Any, *, encoding: str | None = None
) -> pd.DataFrame:
    """Join a table of ratings or performance to the rows. The result stays outside X.

    A line belongs to the rows that agree with it in whichever of these columns the table has.
    Every other column of numbers is a measure, such as NASA-TLX or the reaction time.

    - `subject` (or participant), `session`, and `label` (or condition). Letter case and the
      prefixes "sub-" and "ses-" do not count, and 1 is "01".
    - `repetition` (or run, or trial): 2 is a person's second block with that label. Blocks count
      in order of time, and files in the order in which they were read.
    - `onset`, in real seconds since the file's first sample, whatever `trim` and gaps remove; for
      a feature table, those of its index. With a `duration` or an `end`, the line has the rows
      whose middle lies within. Without, it has the trial at that time, or a block's windows from
      there to the next line.

    Parameters
    ----------
    table : path-like or DataFrame
        A CSV or Excel file. With ``{subject}`` or ``{session}`` in the path, each has its own.
    X : Windows, mne.Epochs, or a feature table with its index
        The rows.
    y : array-like of shape (rows,)
        Their labels. They are read only if the table has a label or a repetition.
    encoding : str, optional
        The code page of text that is not Unicode, such as "cp1251".

    Returns
    -------
    DataFrame of shape (rows, measures)
        In the order of X, with the index of a feature table. A row without a value has NaN.

    Raises
    ------
    ValueError
        If two lines claim one row, or no line has any.

    Warns
    -----
    UserWarning
        Naming the lines that match no row, the rows without a line, the empty cells, and the
        blocks whose repetition cannot be told.

    See Also
    --------
    eegwork.evaluation.evaluate : Cross-validate an estimator under a named protocol, and score each
        test subject.

    Examples
    --------
    >>> import pandas as pd, eegwork as ew
    >>> study = ew.datasets.make_nback_study(1, sessions=["lab"], block_duration=5, n_repeats=1)
    >>> X, y, groups = ew.make_windows(study, labels=["0-back", "3-back"])
    >>> table = pd.DataFrame({"subject": 1, "label": ["0-back", "3-back"], "tlx": [20, 75]})
    >>> read_measures(table, X, y)["tlx"][y == "3-back"].tolist()
    [75.0]
    """
    return join_measures(table, X, [y], encoding)


def join_measures(
    table: Any, X: Any, labellings: Sequence[Any], encoding: str | None = None
) -> pd.DataFrame:
    """Do the work of `read_measures`, with that of several `labellings` which the table uses."""
    rows, problems = Rows.of(X), list[str]()
    lines = read_lines(table, rows.meta, encoding, problems)
    lines = lines._replace(keys=_without_unnamed(lines.keys, rows, problems))
    places = _places_of(X, rows, lines.keys, labellings)
    keys = lines.keys.copy()
    for role in keys.columns.intersection(NAMES):
        keys[role] = spelt_as(keys[role], places[role], role)
    doubted_rows, doubted_lines = np.zeros(len(places), bool), np.zeros(len(keys), bool)
    if "repetition" in keys:
        places["repetition"], doubted_rows, doubted_lines = repetitions(places, keys, problems)
    line_of_row = _match(places, keys)
    if (line_of_row < 0).all():
        raise ValueError(_nothing_matches(lines.keys, places, problems))
    problems += _unmatched(lines, keys, line_of_row, doubted_lines)
    problems += _missing(places, keys, line_of_row, doubted_rows)
    for problem in dict.fromkeys(problems):
        warn(problem, stacklevel=3)
    values = lines.values.reset_index(drop=True).reindex(line_of_row)
    return values.set_axis(pd.MultiIndex.from_frame(rows.meta[list(META)]))


def as_measures(
    measures: Any, X: Any, labellings: Sequence[Any], encoding: str | None = None
) -> pd.DataFrame:
    """Accept what `read_measures` returns for these rows, or a table that it would join."""
    if not _is_joined(measures):
        return join_measures(measures, X, labellings, encoding)
    meta = Rows.of(X).meta
    fits = len(measures) == len(meta)
    if fits and set(META) <= set(measures.index.names):
        place = ["recording", "onset"]
        fits = (
            measures.index.to_frame(index=False)[place].astype(str).equals(meta[place].astype(str))
        )
    if not fits:
        raise ValueError(
            option("measures") + " has other rows than X. Give the table with its columns "
            f"{listing(KEYS, separator=' or ')}, or what read_measures makes of it for this X."
        )
    if text := [name for name, kind in measures.dtypes.items() if kind.kind not in "biuf"]:
        raise ValueError(f"Measures must be numbers, and {listing(text)} are not.")
    return measures.astype(float).rename(columns=str)


def block_labels(recordings: Sequence[Recording], X: Windows) -> np.ndarray:
    """Give the label that each row's block has in `recordings`, before any renaming; or ""."""
    meta, labels = X.meta, np.full(len(X), "", dtype=object)
    rows_of = meta.groupby(["subject", "session", "recording"]).indices
    starts = meta["onset"].to_numpy() + 0.51 / X.sfreq
    for recording in recordings:
        rows = np.asarray(rows_of.get((*recording.person, recording.id), []), dtype=int)
        for onset, duration, label in recording.blocks:
            labels[rows[(onset <= starts[rows]) & (starts[rows] < onset + duration)]] = label
    return labels


def _is_joined(measures: Any) -> bool:
    """Tell a line for each row from a table that says where its lines belong."""
    if not isinstance(measures, pd.DataFrame):
        return False
    names = [str(name) for name in [*measures.columns, *measures.index.names]]
    return set(META) <= set(measures.index.names) or not roles_of(names)


def _without_unnamed(keys: pd.DataFrame, rows: Rows, problems: list[str]) -> pd.DataFrame:
    """Drop a subject or session that only the table names, if it names just one."""
    for role in keys.columns.intersection(["subject", "session"]):
        if (rows.meta[role] != UNKNOWN).any():
            continue
        person = keys["subject"] if role == "session" and "subject" in keys else np.zeros(len(keys))
        if keys[role].groupby(person).nunique().max() > 1:
            raise ValueError(
                f"The table of measures has several {role}s, and the recordings name none. Put "
                f"{{{role}}} in " + option("pattern", text="the pattern") + "."
            )
        keys = keys.drop(columns=role)
    if "subject" not in keys and (count := len(set(rows.subject))) > 1:
        problems.append(
            f"The table of measures has no column 'subject', so all {count} subjects get the same "
            "values. If each has a table, put {subject} in its path."
        )
    return keys


def _places_of(X: Any, rows: Rows, keys: pd.DataFrame, labellings: Sequence[Any]) -> pd.DataFrame:
    places = rows.meta.astype({"subject": str, "session": str}).reset_index(drop=True)
    places = places.assign(number=places["block"], block=rows.block)
    if "label" in keys or "repetition" in keys:
        options = [one_per_row("y", y, len(rows)).astype(str) for y in labellings]
        if "label" in keys:
            options.sort(key=lambda y: spelt_as(keys["label"], y, "label").isna().sum())
        places["label"] = options[0]
    if "repetition" in keys or "onset" in keys:
        rows.need_places("Joining measures by repetition or onset")
    if "onset" in keys:
        if not rows.timed.all():
            raise ValueError("The table of measures has onsets, and these epochs carry no times.")
        places = places.drop(columns="onset").join(times(X, rows))
    return places


def _match(places: pd.DataFrame, keys: pd.DataFrame) -> np.ndarray:
    """Give the position of each row's line, or -1."""
    by = [name for name in KEYS[:4] if name in keys]
    lines = keys.reset_index(drop=True).dropna(subset=by)
    rows_of = dict(iter(places.groupby(by))) if by else {(): places}
    line_of_row = np.full(len(places), -1)
    for name, own in lines.groupby(by) if by else [((), lines)]:
        if (rows := rows_of.get(name)) is None:
            continue
        claims = _claims(rows, own) if "onset" in keys else np.ones((len(rows), len(own)), bool)
        _check_claims(claims, rows, keys.iloc[own.index])
        found = claims.any(axis=1)
        line_of_row[rows.index[found]] = own.index[claims.argmax(axis=1)[found]]
    return line_of_row


def _claims(rows: pd.DataFrame, lines: pd.DataFrame) -> np.ndarray:
    """Mark (rows, lines) that belong together by their time."""
    middle, earliest, latest = rows[["middle", "earliest", "latest"]].to_numpy().T[..., np.newaxis]
    onset, duration = lines["onset"].to_numpy(), lines["duration"].fillna(0).to_numpy()
    within = (onset <= middle) & (middle < onset + duration)
    begun = (duration == 0) & (earliest <= onset) & (onset <= latest)
    last = np.where(begun, onset, -np.inf).max(axis=1, keepdims=True)
    return within | (begun & (onset == last))


def _check_claims(claims: np.ndarray, rows: pd.DataFrame, lines: pd.DataFrame) -> None:
    others = listing([name for name in KEYS if name not in lines], separator=" or ")
    if (rivals := claims[claims.sum(axis=1) > 1]).size:
        place = lines[rivals[0]].iloc[0].drop("duration", errors="ignore")
        raise ValueError(
            f"The table of measures is ambiguous: {listing(lines.index[rivals[0]], 6)} claim the "
            f"same rows ({describe(place) or 'all'}). Keep one, or average them"
            + (f", or tell them apart with a column {others}." if others else ".")
        )
    if "onset" not in lines:
        return
    for name, own in zip(lines.index, claims.T, strict=True):
        if rows[own].groupby("subject")["recording"].nunique().max() > 1:
            raise ValueError(
                f"The table of measures is ambiguous: the onset of {name} has rows in several "
                "recordings of one subject. Say which it is in, with the columns session, label "
                "or repetition."
            )


def _nothing_matches(keys: pd.DataFrame, places: pd.DataFrame, problems: list[str]) -> str:
    def some(values: pd.Series) -> str:
        return listing(values.dropna().unique().tolist(), 5) or "none"

    sides = (
        f"As {role} it has {some(keys[role])}, and the rows have {some(places[role])}."
        for role in KEYS
        if role in keys
    )
    message = f"No line of the table of measures matches a row. {' '.join(sides)}"
    for problem in problems:
        message += " " + problem
    return message


def _unmatched(
    lines: Lines, keys: pd.DataFrame, line_of_row: np.ndarray, in_doubt: np.ndarray
) -> list[str]:
    """Name the lines that no row has, and the empty cells of the others."""
    used = np.isin(np.arange(len(keys)), line_of_row)
    left, names, problems = ~used & ~in_doubt, [], []
    count = int(left.sum())
    for role in keys.columns.intersection(NAMES):
        if (foreign := left & keys[role].isna().to_numpy()).any():
            names.append(f"those of the {role} {listing(lines.keys[role][foreign].unique(), 20)}")
            left &= ~foreign
    names += [listing(keys.index[left], 20)] if left.any() else []
    if count:
        problems.append(
            f"No row matches {counted(count, 'line')} of the {len(keys)} in the table of "
            f"measures: {'; '.join(names)}."
        )
    for name, empty in lines.values[used].isna().items():
        if empty.any():
            problems.append(f"The measure {name!r} is empty in {listing(empty.index[empty], 20)}.")
    return problems


def _missing(
    places: pd.DataFrame, keys: pd.DataFrame, line_of_row: np.ndarray, in_doubt: np.ndarray
) -> list[str]:
    """Name the rows that have no line: whole labels, subjects and sessions first."""
    lacking = pd.Series(line_of_row < 0)
    left, names = lacking & ~in_doubt, []
    count = int(left.sum())
    for role in (name for name in ("label", "subject", "session") if name in keys):
        whole = left & lacking.groupby(places[role]).transform("all")
        if whole.any():
            names.append(f"all of the {role} {listing(places[role][whole].unique(), 20)}")
            left &= ~whole
    shown = [name for name in KEYS if name in keys]
    for _, place in places[left].drop_duplicates("block")[shown].drop_duplicates().iterrows():
        names.append(describe(place.dropna()))
    if not count:
        return []
    return [
        f"The table of measures has no line for {counted(count, 'row')} of the {len(places)}, "
        f"whose measures are NaN: {listing(names, 12, '; ')}."
    ]
