"""The base class of the stages that adapt to a person, and copies of a model that has met one."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegwork._core._inputs import as_windows, is_array
from eegwork._core._people import (
    People,
    PerPerson,
    Person,
    describe_person,
    is_named,
    levels_of,
    recordings_by_person,
)
from eegwork._core._reference import PersonReference, check_continuous, references_of
from eegwork._core._stage import ACCESS, SignalStage, check_channel_count
from eegwork._core._watch import Watcher, unwatched
from eegwork._core.model._parts import replaced
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, message_of, option
from eegwork._validation import check_number, check_option
from eegwork.data._windows import Windows

HALF_LIFE = 300.0  # seconds


class Adapter(PerPerson, TransformerMixin, BaseEstimator):
    """Estimates each person's statistics from the data that `access` allows, and applies them.

    The hooks `_estimate` and `_apply` say what a stage does. `_read`, `_measure` and `_output` fit
    it to its kind of input. Statistics are one array.
    """

    __metadata_request__fit = {"groups": True}  # noqa: RUF012
    __metadata_request__transform = {"groups": True}  # noqa: RUF012

    access: str
    half_life: float = HALF_LIFE

    _each: ClassVar[str] = "statistics_"  # the attribute with the training people's statistics
    _held: np.ndarray | None = None  # in a stream's copy, the running statistics so far
    _resumes = False  # whether "online" starts a training person at their own statistics

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Note the statistics of each training subject.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a table of features, as the class describes.
        y : array-like of shape (rows,), optional
            Only handed on to a transformer inside the stage.
        groups : array-like of shape (rows,), optional
            Each row's subject, where X names none. Later calls then need it too.

        Returns
        -------
        self
        """
        self._learn(X, y, groups)
        return self

    def fit_transform(self, X: Any, y: Any = None, groups: Any = None) -> Any:
        """Fit, then transform, reading X only once.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Epochs, in microvolts, or a table of features, as the class describes.
        y : array-like of shape (rows,), optional
            Only handed on to a transformer inside the stage.
        groups : array-like of shape (rows,), optional
            Each row's subject, where X names none. Later calls then need it too.

        Returns
        -------
        X_new
            The same rows, each adapted to its person.
        """
        return self._marked(self._output(X, *self._learn(X, y, groups)))

    @fill_doc
    def transform(self, X: Any, groups: Any = None) -> Any:
        """Adapt each row to its person.

        Parameters
        ----------
        X : Windows, mne.Epochs, DataFrame or ndarray
            Of the kind seen in `fit`. It may hold several people, and is not changed.
        %(groups)s

        Returns
        -------
        X_new
            The same rows. A table keeps its index.
        """
        check_is_fitted(self)
        self._check_access()
        data, people = self._read(X, groups, reset=False)
        if isinstance(self, Watcher):
            self._check_rows(X, data)
        return self._marked(self._output(X, data, people, self._own_values(data)))

    def _marked(self, output: Any) -> Any:
        """Let rows remember this access, in case they are evaluated as they are."""
        if not isinstance(output, Windows):
            return output
        return output._replace(access=max(access_behind(output), self.access, key=ACCESS.index))

    def _estimate(self, values: np.ndarray) -> np.ndarray:
        """Return the statistics of one person's `values` (rows, ...)."""
        raise NotImplementedError

    def _apply(self, values: np.ndarray, statistics: np.ndarray) -> np.ndarray:
        """Adapt `values` (rows, ...), each row on its own, without changing them."""
        raise NotImplementedError

    def _common(self) -> np.ndarray:
        """Return the statistics of the training people together."""
        return getattr(self, self._each).mean(axis=0)

    def _follow(self, start: np.ndarray, values: np.ndarray, rate: float) -> np.ndarray:
        """Stack `start` and the running statistics after each row, which has the share `rate`."""
        running = [start]
        for row in range(len(values)):
            running.append((1 - rate) * running[-1] + rate * self._estimate(values[row : row + 1]))
        return np.array(running)

    def _read(self, X: Any, groups: Any, *, reset: bool) -> tuple[Any, People]:
        """Validate X, and return it as `_measure` takes it, with the rows of each person."""
        raise NotImplementedError

    def _measure(self, data: Any) -> np.ndarray:
        """Return the values of each row, from which statistics are estimated."""
        raise NotImplementedError

    def _own_values(self, data: Any) -> Any:
        """Return the values that `_output` needs; None, if it needs only the statistics."""
        return self._measure(data)

    def _fit_measure(self, data: Any, y: Any) -> Any:
        return self._own_values(data)

    def _output(self, X: Any, data: Any, people: People, values: np.ndarray) -> Any:
        """Make the result of `transform`, usually from `_adapted`."""
        raise NotImplementedError

    def _channels_read(self) -> Sequence[str]:
        return self.ch_names_

    def _check_access(self) -> None:
        check_option("access", self.access, ACCESS)
        check_number("half_life", self.half_life, above=0)

    def _centres(self) -> bool:
        return self.access == "batch"

    def _needs_ids(self, *, fitting: bool) -> bool:
        return self.access != "none"

    def _learn(self, X: Any, y: Any, groups: Any) -> tuple[Any, People, np.ndarray]:
        self._check_access()
        data, people = self._read(X, groups, reset=True)
        if isinstance(self, Watcher):
            data = self._note_rows(X, data, y)
        if self.access == "online":
            check_continuous(data, type(self).__name__)
        values = self._fit_measure(data, y)
        pool, references = self._references(data, people, values, self._training_access())
        self._keep(
            {one.person: self._estimate_for(one.person, pool[one.own]) for one in references}
        )
        self._trained_on = recordings_by_person(data, people) if self.access == "batch" else ()
        # From the common start, a training person's offset would fade in the course of each
        # recording, and a model would learn to tell the time by it.
        self._resumes = self.access == "online"
        return data, people, values

    def _training_access(self) -> str:
        """Name the data from which the training people's statistics come."""
        return "calibration" if self.access == "calibration" else "batch"

    def _keep(self, statistics: dict[Person, np.ndarray]) -> None:
        self.people_ = list(statistics)
        setattr(self, self._each, np.array(list(statistics.values())))

    def _stored(self) -> dict[Person, np.ndarray]:
        return dict(zip(self.people_, getattr(self, self._each), strict=True))

    def _known(self) -> dict[Person, np.ndarray]:
        """Return the stored statistics that hold when their person is met again."""
        if self.access != "batch" and not (self.access == "online" and self._resumes):
            return {}
        return {person: own for person, own in self._stored().items() if is_named(person)}

    def _references(
        self, data: Any, people: People, values: np.ndarray, access: str
    ) -> tuple[np.ndarray, list[PersonReference]]:
        """Return the values that may stand for the people, and who has which."""
        channels = self._channels_read() if access == "online" else ()
        owner = type(self).__name__
        pool, references = references_of(data, people, access, self._level(), owner, channels)
        needed = any(len(one.own) or len(one.past) for one in references)
        if needed and (pool is not data or values is None):
            return self._measure(pool), references
        return values, references

    def _statistics(
        self, data: Any, people: People, values: np.ndarray, access: str
    ) -> Iterator[tuple[Person, np.ndarray, np.ndarray]]:
        """Yield each set of rows that share their statistics, with its person and those."""
        if self._held is not None:
            yield from ((person, rows, self._held) for person, rows in people.items())
            return
        known = self._known()
        self._warn_of_namesakes(data, people)
        pool, references = self._references(data, people, values, access)
        for person, rows, own, past, seen in references:
            if person in known and not (access == "online" and len(own)):
                start = known[person]
            elif not len(own):
                start = self._common()
            elif access == "batch" and len(own) < 2:
                raise UnsuitableDataError(
                    f"{type(self).__name__} has 1 sample of {describe_person(person)}, and "
                    + option("access", "batch")
                    + " compares a person's rows with each other. Give all their rows "
                    "in one call; to score single rows, use another access."
                )
            else:
                start = self._estimate_for(person, pool[own])
            if not len(past):
                yield person, rows, start
                continue
            running = self._follow(start, pool[past], self._rate(data))
            yield from ((person, rows[seen == n], running[n]) for n in np.unique(seen))

    def _adapted(self, data: Any, people: People, values: np.ndarray) -> np.ndarray:
        """Apply to each row the statistics that stand for it."""
        result = None
        for person, rows, statistics in self._statistics(data, people, values, self.access):
            own = self._for(person, self._apply, values[_as_slice(rows)], statistics)
            if result is None:
                result = np.empty((len(values), *own.shape[1:]))
            result[_as_slice(rows)] = own
        assert result is not None
        return result

    def _rate(self, X: Windows) -> float:
        """Return the share of the running statistics that one window of the grid replaces."""
        return 1 - 0.5 ** (X.slot_duration / self.half_life)

    def _estimate_for(self, person: Person, values: np.ndarray) -> np.ndarray:
        return self._for(person, self._estimate, values)

    def _for(self, person: Person, hook: Callable[..., Any], *arguments: Any) -> np.ndarray:
        try:
            return np.asarray(hook(*arguments))
        except ValueError as error:
            kind = UnsuitableDataError if isinstance(error, UnsuitableDataError) else ValueError
            raise kind(f"For {describe_person(person)}: " + message_of(error)) from error


class SignalAdapter(Adapter, SignalStage):
    """An adapting stage from epochs to epochs, which mixes the channels."""

    def _read(self, X: Any, groups: Any, *, reset: bool) -> tuple[Windows, People]:
        rows, people = self._identify(X, groups, reset=reset, as_rows=self._as_signals)
        if reset:
            self.sfreq_, self.ch_names_ = rows.sfreq, rows.ch_names
            self.n_features_in_ = len(rows.ch_names)
        elif is_array(X):
            check_channel_count(self, rows.shape[1])
        return rows.match_channels(self.ch_names_), people

    def _as_signals(self, X: Any) -> Windows:
        return as_windows(self._as_epochs(X))

    def _own_values(self, data: Any) -> None:
        return None


def _as_slice(rows: np.ndarray) -> np.ndarray | slice:
    """Turn rising positions without a gap into a slice, which selects without copying."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def access_behind(X: Any) -> str:
    """Give the widest access of the stages through which Windows have come."""
    return X._access if isinstance(X, Windows) else "none"


def wants_calibration(step: Any) -> bool:
    """Tell whether a step has to be given the calibration's features, as `SubjectZScore` has."""
    return hasattr(step, "calibrate") and getattr(step, "access", None) == "calibration"


@unwatched()
def calibrated(model: Any, calibration: Windows, *, only_new: bool = False) -> Any:
    """Copy a fitted model, and give the steps that ask for it the calibration's features.

    With `only_new`, the training people keep the statistics of their training rows.
    """

    def make(step: Any, features: Any) -> Any:
        new = copy.deepcopy(step).calibrate(features)
        if only_new and isinstance(step, Adapter):
            new._keep(new._stored() | step._stored())
        return new

    return replaced(model, calibration, wants_calibration, make)


def follows(step: Any) -> bool:
    """Tell whether a step keeps a running reference."""
    return isinstance(step, Adapter) and step.access == "online"


@unwatched()
def followed(
    model: Any, X: Windows | None = None, *, restart: bool = False, person: Person = ()
) -> Any:
    """Copy a fitted model so that its online steps hold their statistics, and read no past.

    They start from the training people, or from `person` (subject, session) if that is one of
    them. They take in the rows of X, or `restart` from those.
    """

    def make(step: Adapter, rows: Any) -> Adapter:
        step = copy.copy(step)
        if step._held is None:
            known_as = person[: len(levels_of(step._level()))]
            step._held = step._known().get(known_as, step._common())
        if rows is not None:
            data = step._read(rows, None, reset=False)[0]
            values = step._measure(data)
            if restart:
                step._held = step._estimate(values)
            else:
                step._held = step._follow(step._held, values, step._rate(data))[-1]
        return step

    return replaced(model, X, follows, make)
