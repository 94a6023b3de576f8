"""Whose each row is: from the index that X carries, from `groups`, or from a named column."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.utils.metadata_routing import get_routing_for_object

from eegwork._core._sklearn import stack_cannot_take
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_option, did_you_mean, listing
from eegwork._warnings import warn
from eegwork.data._mne import is_epochs
from eegwork.data._recording import UNKNOWN, bare_id
from eegwork.data._study import HOW_TO_LABEL
from eegwork.data._windows import Windows

Person = tuple[str, ...]
People = dict[Person, np.ndarray]

_LEVELS = {"subject": ("subject",), "session": ("subject", "session"), None: ()}


class ReusedIDWarning(UserWarning):
    """New recordings bear the ID of a training subject, and may be another person's."""


class PerPerson:
    """A mixin for estimators that treat each person apart. `by` says what counts as one.

    Subject IDs come from X if it names any, else from `groups`. Any other text as `by` is the name
    of a column that holds them.
    """

    by: Any
    people_: list[Person]
    _fitted_with_groups = False
    _trained_on: Sequence[list[str]] = ()  # under "batch", the ids of each one's recordings

    def get_metadata_routing(self) -> Any:
        """Describe what each method takes under metadata routing.

        That includes `groups`, except for ``fit`` inside a stack whose final estimator takes none.
        The IDs then have to be in X.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRequest
        """
        requests = super().get_metadata_routing()  # type: ignore[misc]
        if stack_cannot_take("groups"):
            requests = get_routing_for_object(requests)  # a copy
            for method in (requests.fit, requests.transform):
                if "groups" in method.requests:
                    method.add_request(param="groups", alias=False)
        return requests

    def _identify(
        self, X: Any, groups: Any, *, reset: bool, as_rows: Any = None
    ) -> tuple[Any, People]:
        """Return X without the column of IDs, and the positions of each person's rows.

        `as_rows` converts EEG to Windows or an array of epochs. Windows come back named.
        """
        owner, by = type(self).__name__, self._level()
        if from_column := by is not self.by:
            X, groups = _take_column(X, self.by, groups, owner)
        elif by is not None:
            X = _ids_to_index(X)
        if as_rows:
            X = as_rows(X)
        elif hasattr(X, "__array__") and not hasattr(X, "__len__"):
            X = np.asarray(X)
        if not (levels := levels_of(by)):
            return X, {(): np.arange(count_rows(X))}
        subjects = _subjects_in(X)
        named = subjects is not None and subjects != {UNKNOWN}
        if groups is not None:
            groups = _as_ids(groups, count_rows(X))
            if named and not from_column:
                _check_agreement(_index_of(X).get_level_values("subject"), groups, owner)
                groups = None
        if reset:
            self._fitted_with_groups = groups is not None
        if groups is not None:
            if isinstance(X, Windows):
                X = with_subjects(X, groups)
                return X, people_in(X, by, owner)
            return X, _as_people(groups, _index_of(X), len(levels))
        if not named and not self._needs_ids(fitting=reset):
            return X, people_in(X, None if subjects is None else by, owner)
        if not named:
            self._check_nameless(may_warn=reset and (subjects is not None or _is_epoch_array(X)))
        return X, people_in(X, by, owner)

    def _check_nameless(self, *, may_warn: bool) -> None:
        """Raise or warn, where all rows are about to be taken for one person's."""
        owner = type(self).__name__
        if self._fitted_with_groups:
            raise ValueError(
                f"{owner} was fitted with groups=, and now has none, so it cannot tell whose "
                "these rows are. Give groups= here too. scikit-learn does not pass them to a "
                "test fold under a named scorer or cross_val_predict, and its version 1.7 may "
                "pass them under none: there, use eegwork.evaluate(..., groups=), or put the IDs "
                'into X, as a column named in by=, a column "subject" of the metadata of '
                "mne.Epochs, or Windows.from_array(..., subject=)."
            )
        if may_warn:
            warn(
                f"{owner} found no subject named, and takes all rows for one person's. Name "
                "them: "
                + option("subject")
                + ' when reading, a column "subject" in the metadata of '
                "mne.Epochs, or groups=. If they are one person's, set by=None.",
                stacklevel=5,
            )

    def _warn_of_namesakes(self, X: Any, people: People) -> None:
        if not self._trained_on:
            return
        trained = dict(zip(self.people_, self._trained_on, strict=False))
        met = {p: rows for p, rows in people.items() if is_named(p) and trained.get(p)}
        now = zip(met, recordings_by_person(X, met), strict=True)
        if others := [describe_person(p) for p, ids in now if not _are_among(ids, trained[p])]:
            warn(
                f"{type(self).__name__} was fitted on other recordings of "
                f"{listing(others, 4, '; ')}, and under "
                + option("access", "batch")
                + " it takes these rows for "
                "that person's. If this is another person, as when two studies both count from "
                "01, give them a new ID.",
                ReusedIDWarning,
                stacklevel=6,
            )

    def _level(self) -> Any:
        """Return `by` as it applies once the IDs are out of their column."""
        return "subject" if isinstance(self.by, str) and self.by not in _LEVELS else self.by

    def _centres(self) -> bool:
        """Tell whether a row is judged against its person's other rows, which must be balanced."""
        return False

    def _ids(self, X: Any, subjects: np.ndarray) -> Any:
        """Return the IDs in the column that `by` names, or else `subjects`."""
        if self._level() is self.by:
            return subjects
        return np.asarray(_take_column(X, self.by, subjects, type(self).__name__)[1])

    def _needs_ids(self, *, fitting: bool) -> bool:
        """Tell whether it would be wrong to take all rows for one person's."""
        return True


def _are_among(ids: Sequence[str], known: Sequence[str]) -> bool:
    return set(map(bare_id, ids)) <= set(map(bare_id, known))  # older models know no marks


def levels_of(by: Any) -> tuple[str, ...]:
    """Turn the parameter `by` into the index levels that tell one person from another."""
    if isinstance(by, list | tuple) and set(by) in ({"subject"}, {"subject", "session"}):
        by = "session" if "session" in by else "subject"
    check_option("by", by, _LEVELS)
    return _LEVELS[by]


def group_rows(columns: Sequence[Any]) -> People:
    """Map each combination of the columns' values, in the order met, to the rows that have it."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, values = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return {tuple(column[rows[0]] for column in columns): rows for rows in parts if len(rows)}


def people_in(X: Any, by: Any, owner: str) -> People:
    """Map each (subject,) or (subject, session) of Windows or a table to the positions of its rows.

    With ``by=None``, or in a plain array of epochs, all rows are the one person ``()``.
    """
    levels = levels_of(by)
    if not levels or _is_epoch_array(X):
        return {(): np.arange(count_rows(X))}
    index = _index_of(X)
    if "subject" not in index.names:
        raise UnsuitableDataError(
            f"{owner} reads each row's subject from the index of the feature "
            f"table, and this {type(X).__name__} has lost it or never had it. "
            f"{_advice(X, owner)} If all rows are one person's, use by=None."
        )
    return _as_people(index.get_level_values("subject"), index, len(levels))


def with_subjects(X: Windows, subjects: np.ndarray) -> Windows:
    """Name each row's subject. A recording with rows of several becomes one for each."""
    source = X._slots.source.copy()
    recordings = list(X.recordings)
    seen = set()
    for (position, subject), rows in group_rows([X._slots.source, subjects]).items():
        named = X.recordings[int(position)].with_info(subject=subject)
        if position in seen:
            source[rows] = len(recordings)
            recordings.append(named)
        else:
            recordings[int(position)] = named
        seen.add(position)
    return X._replace(sources=tuple(recordings), slots=replace(X._slots, source=source))


def is_named(person: Person) -> bool:
    """Tell whether rows with this ID can be recognised again; nameless ones may be anybody's."""
    return bool(person) and person[0] != UNKNOWN


def describe_person(person: Person) -> str:
    """Name a person for a message."""
    words = zip(("subject", "session"), person, strict=False)
    return ", ".join(f"{word} {value}" for word, value in words) or "the person"


def recordings_by_person(X: Any, people: People) -> list[list[str]]:
    """List the ids of each person's recordings; none where X does not tell them."""
    index = _index_of(X)
    if "recording" not in index.names:
        return [[] for _ in people]
    return [[str(one) for one in index[rows].unique("recording")] for rows in people.values()]


def count_rows(X: Any) -> int:
    """Count the rows of any X, and refuse recordings, which have none yet."""
    first = X[0] if isinstance(X, list | tuple) and X else X
    if hasattr(first, "n_times") or isinstance(X, str) or not hasattr(X, "__len__"):
        raise TypeError(
            f"X must have one row for each label; got {type(first).__name__}. Cut the rows "
            "first: X, y, groups = make_windows(recordings)."
        )
    if is_epochs(first) and first is not X and any(len(part.events) > 1 for part in X):
        raise TypeError(
            f"X is a list of {len(X)} mne.Epochs, and must be one object with a row for each "
            "label. Say whose each is, with epochs.metadata = pd.DataFrame({'subject': [name] * "
            "len(epochs)}), and join them: X = mne.concatenate_epochs(the_list)."
        )
    return X.shape[0] if hasattr(X, "shape") else len(X)


def one_per_row(name: str, values: Any, n_rows: int) -> np.ndarray:
    """Return `values` as an array of shape (n_rows,) with nothing missing, or raise."""
    array = np.asarray(values)
    if array.shape != (n_rows,):
        raise ValueError(
            f"{name} must have one value for each of the {n_rows} rows; got "
            f"{'None' if values is None else f'the shape {array.shape}'}."
        )
    if name == "y" and n_rows and array.dtype == object and all(item is None for item in array):
        raise ValueError("y holds only None, since no recording has a label. " + HOW_TO_LABEL)
    if missing := int(pd.isna(array).sum()):
        raise ValueError(
            f"{name} is missing (None or NaN) for {missing} of {n_rows} rows. Give each a value, "
            "or leave those rows out."
        )
    return array


def _as_ids(groups: Any, n_rows: int) -> np.ndarray:
    groups = one_per_row("groups", groups, n_rows)
    if groups.dtype.kind == "f" and (groups % 1 == 0).all():
        groups = groups.astype(np.int64)  # subject 10.0 is subject 10
    return groups.astype(str)


def _as_people(subjects: Any, index: pd.Index, depth: int) -> People:
    """Group by subject and, at a depth of 2, by the session, if the index has one."""
    has_sessions = "session" in index.names
    sessions = (
        index.get_level_values("session") if has_sessions else np.full(len(subjects), UNKNOWN)
    )
    columns = [subjects, sessions][:depth]
    return {tuple(map(str, person)): rows for person, rows in group_rows(columns).items()}


def _index_of(X: Any) -> pd.Index:
    if isinstance(X, Windows):
        return X.row_index()
    return X.index if isinstance(X, pd.DataFrame) else pd.Index([])


def _subjects_in(X: Any) -> set[Any] | None:
    """Return the subjects that X names, or None if it has no place for any."""
    index = _index_of(X)
    return set(index.unique("subject")) if "subject" in index.names else None


def _is_epoch_array(X: Any) -> bool:
    return not isinstance(X, Windows) and len(getattr(X, "shape", ())) == 3


def _take_column(X: Any, name: str, groups: Any, owner: str) -> tuple[Any, Any]:
    """Find the IDs in a column of a table, its index, or the metadata of ``mne.Epochs``."""
    parts = X if isinstance(X, list | tuple) else [X]
    known = list(getattr(X, "columns", ()))
    if name in known:
        return X[[column for column in known if column != name]], np.asarray(X[name])
    if name in _index_of(X).names:
        return X, _index_of(X).get_level_values(name)
    if len(parts) and all(is_epochs(part) and part.metadata is not None for part in parts):
        known = list(parts[0].metadata.columns)
        if name in known:
            return X, np.concatenate([part.metadata[name].to_numpy() for part in parts])
    if groups is not None:
        return X, groups
    raise ValueError(
        f"by={name!r} is not known.{did_you_mean(name, ['subject', 'session', *known])} {owner} "
        "takes 'subject', 'session', None, or the name of a column with the subjects' IDs, in "
        "the table that it is given or in the metadata of mne.Epochs."
    )


def _ids_to_index(X: Any) -> Any:
    """Move the columns "subject" and "session" of a table that names nobody into its index."""
    columns = getattr(X, "columns", ())
    if "subject" not in columns or "subject" in _index_of(X).names:
        return X
    table = X if isinstance(X, pd.DataFrame) else pd.DataFrame({name: X[name] for name in columns})
    return table.set_index(
        [name for name in ("subject", "session") if name in columns], append=True
    )


def _check_agreement(subjects: Any, groups: np.ndarray, owner: str) -> None:
    # Under routing, `groups` may be blocks or sessions that were meant for a splitter.
    if get_config()["enable_metadata_routing"]:
        return
    pairs = group_rows([subjects, groups])
    if not len(pairs) == len(set(subjects)) == len(set(groups)):
        raise ValueError(
            f"The groups= given to {owner} divide the rows otherwise than the subjects that X "
            f"names ({listing(dict.fromkeys(subjects), 4)}). Leave out groups=, or correct the "
            "names where the recordings are read."
        )


def _advice(X: Any, owner: str) -> str:
    """Say how to bring the IDs back, for this kind of X."""
    names = [name for name in getattr(X, "columns", ()) if isinstance(name, str)]
    words = ("sub", "subj", "subject_id", "participant", "participant_id", "id")
    if column := next((name for name in names if name.casefold() in words), None):
        return f"If the column {column!r} holds them, set by={column!r}."
    if type(X).__module__.startswith("polars"):
        return (
            'A polars table has no index: use .set_output(transform="pandas") on the pipeline, '
            "or give groups=."
        )
    return (
        "In a pipeline, join features with IndexedUnion, wrap another library's step in KeepIndex, "
        'or call .set_output(transform="pandas"); and put samplers, which drop the index, after '
        f"{owner}. For a ready array or table, give groups= to fit and transform, or to evaluate."
    )
