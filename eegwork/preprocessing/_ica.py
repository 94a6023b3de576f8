"""The stage that removes eye and muscle components."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._cache._keys import digest
from eegwork._core._seeds import fixed_seed
from eegwork._core._stage import recordings_of, with_recordings
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_number, check_option, listing
from eegwork._warnings import warn
from eegwork.data._recording import Recording, bare_id
from eegwork.dsp._checks import Seed
from eegwork.dsp._ica import check_ica_options
from eegwork.preprocessing._ica_plan import (
    NON_BRAIN,
    ComponentVerdict,
    Decomposition,
    ICAJob,
    Policy,
    Solver,
    choose,
    decompose,
    removal,
)
from eegwork.preprocessing._iclabel_network import CLASSES, check_iclabel, lacks_high_frequencies
from eegwork.preprocessing._per_recording import (
    CalibratedCleaner,
    Signals,
    check_has_recording,
    check_one_recording,
    has_no_recording,
)
from eegwork.preprocessing._usable_signal import Part, live_channels

Inspection = tuple[Recording, Decomposition, list[ComponentVerdict]]
_ARTIFACTS = {"rules": ("eye", "muscle"), "iclabel": (*CLASSES[1:-1], NON_BRAIN)}
_MIN_PROBABILITY, _MAX_REMOVE = 0.8, 2


@fill_doc
class ICACleaner(CalibratedCleaner):
    """Remove clear eye components, and muscle components if asked, with one ICA a recording.

    This is artefact correction by independent component analysis. On `Windows` and recordings,
    `fit` learns nothing: each recording gets its own decomposition, without labels, when its
    samples are first needed. :meth:`report` tells what is removed and why. With nothing to remove,
    the output equals the input.

    A plain array or ``mne.Epochs`` has no recording behind it. There `fit` makes one
    decomposition of all epochs, which then cleans whatever `transform` is given.

    The ICA sees a copy filtered from 1 Hz up, without bad spans and dead channels.

    Parameters
    ----------
    method : {"fastica", "infomax", "picard"}, optional
        FastICA, extended Infomax, or Picard, which needs the extra ``eegwork[picard]``. By default
        FastICA, or extended Infomax for ICLabel.
    artifacts : str or list of str, default="eye"
        What to remove: "eye" and "muscle"; with ICLabel also "heart", "line noise" and
        "channel noise". With ICLabel, "non-brain" subtracts every component whose likeliest class
        is not brain, "other" too: whole, and with none of the limits below.
    during : {"blinks", "always"}, default="blinks"
        When a blink component is subtracted. With few channels it also holds most of the frontal
        theta, so by default the signal between blinks is left alone. "always" is the classic
        way, which lowers the rank by one. Other components are always subtracted whole.
    max_remove : int, default=2
        The most components to remove from a recording. Three always remain.
    fit_on : {"recording", "calibration"}, default="recording"
        Fit on all of a recording, or on its calibration block alone. A recording without one uses
        those of the same subject and session.
    calibration : str or int, optional
        The label of that block in whole recordings. By default it is the one that was given to
        `make_windows`.
    exclude : dict or list of int, optional
        Your own choice, in place of the automatic one and its limits: ``{recording id: [component
        numbers]}``, both as in :meth:`report`. For an array or ``mne.Epochs``, only the list.
    detector : {"rules", "iclabel"}, default="rules"
        Classify components by their time course, pattern and likeness to any EOG, or with ICLabel,
        which needs the extra ``eegwork[iclabel]`` and wants many channels and 1-100 Hz.
    min_probability : float, default=0.8
        How sure ICLabel must be.
    n_components : int, optional
        The most components to find. There are never more than the rank of the data.
    random_state : int, RandomState, Generator or None, default=0
        The seed. Unless it is an int, each `fit` draws a new one, so folds share no work.
    %(array_sfreq)s
    %(array_ch_names)s

    Attributes
    ----------
    unmixing_ : ndarray of shape (components, channels), or None
        The one decomposition of an array or ``mne.Epochs``; None for other input.
    mixing_ : ndarray of shape (channels, components), or None
        Its patterns, in microvolts.
    scores_ : dict of ndarray, or None
        Its scores, as in :meth:`report`.
    calibration_ : str, int or None
        The label of the calibration block.
    seed_ : int
        The seed of every decomposition.

    See Also
    --------
    eegwork.dsp.fit_ica : Decompose a signal by independent component analysis (ICA).
    iclabel_table : Count the components of each ICLabel class at each stage of cleaning.
    ASRCleaner : Remove bursts, such as those of movement, by artifact subspace reconstruction
        (ASR).
    eegwork.plot.ica_components : Draw components with their scalp maps, above the signal before and
        after cleaning.

    Notes
    -----
    %(remove_components_notes)s

    Under ``during="blinks"``, a blink component is subtracted only around its blinks. The solvers
    are FastICA (Hyvärinen, 1999), extended Infomax (Lee et al., 1999) and Picard (Ablin et al.,
    2018). The detector "rules" is eegwork's own, and "iclabel" is a trained network (Pion-Tonachini
    et al., 2019).

    References
    ----------
    %(Ablin et al., 2018)s
    %(Hyvärinen, 1999)s
    %(Jung et al., 2000)s
    %(Lee et al., 1999)s
    %(Pion-Tonachini et al., 2019)s

    Examples
    --------
    >>> import eegwork as ew
    >>> recording = ew.datasets.make_nback_study(1, block_duration=10)[0]
    >>> report = ew.ICACleaner().fit(recording).report(recording)
    >>> report.loc[report["removed"], "label"].tolist()
    ['eye']
    """

    unmixing_: np.ndarray | None
    mixing_: np.ndarray | None
    scores_: dict[str, np.ndarray] | None

    def __init__(
        self,
        method: str | None = None,
        *,
        artifacts: str | Sequence[str] = "eye",
        during: str = "blinks",
        max_remove: int = _MAX_REMOVE,
        fit_on: str = "recording",
        calibration: str | int | None = None,
        exclude: Mapping[str, Sequence[int]] | Sequence[int] | None = None,
        detector: str = "rules",
        min_probability: float = _MIN_PROBABILITY,
        n_components: int | None = None,
        random_state: Seed = 0,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.method = method
        self.artifacts = artifacts
        self.during = during
        self.max_remove = max_remove
        self.fit_on = fit_on
        self.calibration = calibration
        self.exclude = exclude
        self.detector = detector
        self.min_probability = min_probability
        self.n_components = n_components
        self.random_state = random_state
        self.sfreq = sfreq
        self.ch_names = ch_names

    def report(self, X: Any) -> pd.DataFrame:
        """Tell what `transform` removes from each recording, and why.

        Parameters
        ----------
        X : Windows, Recording, mne.io.Raw, a list of those two, mne.Epochs, or ndarray
            What this stage is given; in a pipeline, the output of the stages before it. It warns
            of any id in `exclude` that X lacks.

        Returns
        -------
        DataFrame
            One row a component: `subject`, `session`, `recording`, `component`, `removed`,
            `during`, `label`, `reason`, its share of the `variance`, and its scores. A recording
            with no usable signal has one row, with no component.
        """
        inspected = self._inspect(X)
        self._warn_of_unmatched([recording for recording, _, _ in inspected])
        lines = []
        for recording, found, verdicts in inspected:
            who = (*recording.person, recording.id)
            for number, verdict in enumerate(verdicts):
                lines.append((*who, number, *verdict, *(s[number] for s in found.scores.values())))
            if not verdicts:
                nothing = ComponentVerdict(False, "never", "none", "no usable signal")
                lines.append((*who, None, *nothing, *[np.nan] * len(found.scores)))
        columns = [
            "subject",
            "session",
            "recording",
            "component",
            *ComponentVerdict._fields,
            *found.scores,
        ]
        return pd.DataFrame(lines, columns=columns).astype({"component": "Int64"})

    def freeze(self, recording: Any) -> Self:
        """Return a copy that cleans everything with one recording's ICA, for live use.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            A calibration stretch with some blinks, after the stages before this one. With
            ``fit_on="calibration"``, its calibration block is used if it has one.

        Returns
        -------
        ICACleaner
            Its `transform` takes a stretch of any length, and fits nothing.
        """
        given, found, _ = self._inspect_one(recording, or_whole=True)
        if not len(found.unmixing):
            raise UnsuitableDataError(
                f"{given.describe()} holds no usable signal to fit an ICA on."
            )
        frozen = copy.deepcopy(self).set_params(exclude=self._policy(given).exclude)
        frozen._keep(found)
        return frozen

    def cleaning_matrix(self, recording: Any) -> np.ndarray:
        """Return the fixed matrix that subtracts a recording's chosen components whole.

        It does what `transform` does under ``during="always"``; for "blinks", see :meth:`freeze`.

        Parameters
        ----------
        recording : Recording or mne.io.Raw
            A calibration segment with some blinks, after the stages before this one. With
            ``fit_on="calibration"``, its calibration block is used if it has one.

        Returns
        -------
        ndarray of shape (channels, channels)
            ``matrix @ data`` is the cleaned signal, with channels in the order of `ch_names_`.
            It is the identity where there is nothing to remove.
        """
        frozen = self.freeze(recording).set_params(during="always")
        chosen = removal(*frozen._inspect_one(recording)[1:])
        return np.eye(len(self.ch_names_)) - chosen.mixing @ chosen.unmixing

    def _fit(self, signals: Signals, X: Any) -> None:
        pooled = has_no_recording(X)
        recordings = recordings_of(signals)
        check_option("detector", self.detector, _ARTIFACTS)
        self._check_exclude(pooled)
        self.seed_ = fixed_seed(self.random_state)
        solver, policy = self._solver(), self._policy(None)
        check_ica_options(solver.method, self.n_components)
        if self.detector == "iclabel":
            narrow = lacks_high_frequencies(recordings[0])
            doubts = ["it wants 1-100 Hz, so filter to less only after this stage"] * narrow
            check_iclabel(self.ch_names_, self.sfreq_, solver.method, *doubts)
        self.calibration_ = self._calibration_label(signals, pooled)

        self.unmixing_ = self.mixing_ = self.scores_ = None
        if pooled:
            parts = [Part(recording) for recording in recordings]
            found = decompose(solver, parts, live_channels(parts))
            choose(found, policy, "the ICA of these epochs")
            self._keep(found)
        elif isinstance(signals, list):  # rows may be one fold of many, which lacks some ids
            self._warn_of_unmatched(recordings)

    def _keep(self, found: Decomposition) -> None:
        self.unmixing_, self.mixing_, self.scores_ = copy.deepcopy(found)  # the cache has it too

    def _transform_signals(self, signals: Signals, X: Any) -> Any:
        self._check_kind(X)
        return super()._transform_signals(signals, X)

    def _transform(self, signals: Signals) -> Signals:
        recordings = recordings_of(signals)
        if fitted := self._fitted():
            fixed = removal(*fitted)
            jobs: Iterable = [(fixed, digest(fixed))] * len(recordings)
        else:
            jobs = [(plan, plan.key) for plan in self._plans(signals)]
        cleaned = [
            recording.derive(job, ("ICACleaner", key, recording.flat_spans))
            for recording, (job, key) in zip(recordings, jobs, strict=True)
        ]
        return with_recordings(signals, cleaned)

    def _inspect(self, X: Any, or_whole: bool = False) -> list[Inspection]:
        """Return each recording as it comes in, with its components and what becomes of them."""
        check_is_fitted(self)
        self._check_kind(X)
        signals = self._as_signals(X)
        recordings = [
            recording.match_channels(self.ch_names_) for recording in recordings_of(signals)
        ]
        if fitted := self._fitted():
            return [(recording, *fitted) for recording in recordings]
        plans = self._plans(with_recordings(signals, recordings), or_whole)
        return [(r, *plan.inspect(r)) for r, plan in zip(recordings, plans, strict=True)]

    def _inspect_one(self, recording: Any, or_whole: bool = False) -> Inspection:
        check_one_recording(recording)
        return self._inspect(recording, or_whole)[0]

    def _fitted(self) -> tuple[Decomposition, list[ComponentVerdict]] | None:
        """Return the one decomposition of an array, if there is one."""
        if self.unmixing_ is None or self.mixing_ is None or self.scores_ is None:
            return None
        found = Decomposition(self.unmixing_, self.mixing_, self.scores_)
        return found, choose(found, self._policy(None), "the fitted ICA")

    def _plans(self, signals: Signals, or_whole: bool = False) -> list[ICAJob]:
        jobs = zip(recordings_of(signals), self._parts(signals, or_whole), strict=True)
        return [ICAJob(self._solver(), self._policy(recording), parts) for recording, parts in jobs]

    def _solver(self) -> Solver:
        default = "fastica" if self.detector == "rules" else "infomax"
        method = default if self.method is None else self.method
        return Solver(self.detector, method, self.n_components, self.seed_)

    def _policy(self, recording: Recording | None) -> Policy:
        several = isinstance(self.artifacts, Iterable) and not isinstance(self.artifacts, str)
        artifacts = tuple(self.artifacts) if several else (str(self.artifacts),)
        if NON_BRAIN in artifacts:
            self._check_non_brain(artifacts)
        for artifact in artifacts:
            check_option("artifacts", artifact, _ARTIFACTS[self.detector])
        least = check_number("min_probability", self.min_probability, at_least=0, at_most=1)
        if least != _MIN_PROBABILITY and self.detector == "rules":
            raise ValueError("min_probability applies to detector='iclabel' only. Leave it out.")
        numbers = self.exclude
        if isinstance(numbers, Mapping):
            numbers = None if recording is None else _by_id(numbers).get(recording.id[:10])
        exclude = None if numbers is None else _component_numbers(numbers)
        check_option("during", self.during, ("blinks", "always"))
        most = check_integer("max_remove", self.max_remove)
        return Policy(artifacts, self.during, most, least, exclude)

    def _check_non_brain(self, artifacts: tuple[str, ...]) -> None:
        if self.detector != "iclabel":
            raise ValueError(
                f"artifacts={NON_BRAIN!r} needs detector='iclabel': the rules know only eyes and "
                "muscles."
            )
        limits = (self.max_remove, self.min_probability)
        if len(artifacts) > 1 or limits != (_MAX_REMOVE, _MIN_PROBABILITY):
            raise ValueError(
                f"artifacts={NON_BRAIN!r} removes all but the brain's components. Give it alone, "
                "without max_remove and min_probability; or name the artefacts."
            )

    def _check_exclude(self, pooled: bool) -> None:
        if self.exclude is None:
            return
        if isinstance(self.exclude, Mapping) == pooled:
            raise ValueError(
                "exclude must be {recording id: [component numbers]} for Windows and recordings, "
                "which each have their own ICA, and a list of component numbers for an array or "
                f"mne.Epochs; got {self.exclude!r}."
            )
        for key, numbers in self.exclude.items() if isinstance(self.exclude, Mapping) else ():
            _component_numbers(numbers)
            if not isinstance(key, str) or not re.fullmatch("[0-9a-f]{10}", bare_id(key)):
                raise ValueError(
                    f"The key {key!r} of exclude is no recording's id. Take it from Recording.id, "
                    "or from the column 'recording' of ICACleaner.report."
                )

    def _check_kind(self, X: Any) -> None:
        if self.unmixing_ is None:
            check_has_recording(self, X)

    def _warn_of_unmatched(self, recordings: Sequence[Recording]) -> None:
        keys = self.exclude if isinstance(self.exclude, Mapping) else ()
        if unmatched := sorted({key[:10] for key in keys} - {one.id[:10] for one in recordings}):
            warn(
                f"exclude names the recording {listing(unmatched)}, which is not in these data. An "
                "id changes with the samples, channels and bad spans that were read.",
                stacklevel=3,
            )


def _by_id(exclude: Mapping[str, Any]) -> dict[str, Any]:
    """Let a key name epochs with or without the mark at the end of their id."""
    return {bare_id(key): numbers for key, numbers in exclude.items()}


def _component_numbers(numbers: Any) -> tuple[int, ...]:
    if isinstance(numbers, str) or not isinstance(numbers, Iterable):
        raise ValueError(
            f"exclude needs a list of component numbers, such as [0]; got {numbers!r}."
        )
    return tuple(sorted({check_integer("Each component in exclude", n) for n in numbers}))
