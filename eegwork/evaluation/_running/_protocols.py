"""From the name of a protocol, or a splitter, to checked folds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier, is_regressor

from eegwork._core._levels import codes_of, find_order
from eegwork._core._people import describe_person, one_per_row
from eegwork._core._rows import Rows
from eegwork._core.model._containers import is_estimator
from eegwork._errors import UnsuitableDataError, remedy
from eegwork._validation import check_option, listing
from eegwork._warnings import warn
from eegwork.data._origins import with_file_names
from eegwork.data._recording import UNKNOWN
from eegwork.data._sessions import UNSAID, SessionKind, kind_of_sessions
from eegwork.evaluation._confounds import SAME_ORDER
from eegwork.evaluation._declared import access_of, has_frozen_part
from eegwork.evaluation._leakage import Leakage, LeakageWarning, measure_leakage, splits_of
from eegwork.evaluation._metrics import by_folds, main_metric
from eegwork.evaluation._running._amplitudes import unit_faults
from eegwork.evaluation._running._centring import Centring, centring_text, fading, find_centring
from eegwork.evaluation._running._converting import cannot_get_ids
from eegwork.evaluation._running._joining import join_folds, lone_share
from eegwork.evaluation._running._nesting import FixedSplits, Nesting
from eegwork.evaluation._splitters import (
    NAME_THE_SESSIONS,
    BlockKFold,
    LeaveOneSessionOut,
    PurgedKFold,
    RowSplitter,
    Split,
    name_protocols,
)

WITHIN_SUBJECT_CAVEAT = "so the score does not hold for a new person."
PROTOCOLS = {
    "cross-subject": "Each subject is tested by a model trained on all the others, so the score "
    "is that of a new person.",
    "within-subject": "Each subject has a model of their own, tested on whole blocks that it has "
    f"not seen. It trains on the test subject's own labelled data, {WITHIN_SUBJECT_CAVEAT}",
    "cross-session": "Each session of a subject is tested by a model trained on their other "
    f"sessions. It trains on the test subject's own labelled data, {WITHIN_SUBJECT_CAVEAT}",
    "cross-environment": "Everybody's data of one session are tested by a model trained on "
    "everybody's other sessions. That includes the test subject's own labelled data, "
    f"{WITHIN_SUBJECT_CAVEAT}",
    "cross-subject-environment": "Each session of a subject is tested by a model trained on the "
    "other subjects' other sessions, so the score is that of a new person {in_a_new}.",
}


def describe_protocol(name: str, kind: SessionKind) -> str:
    """Say what a protocol tests, in the words for this kind of session."""
    text = PROTOCOLS[name].format(in_a_new=kind.in_a_new)
    if kind != UNSAID and name in ("cross-session", "cross-environment"):
        text += f" The sessions are {kind.many}, so each model is tested {kind.in_a_new}."
    return text


@dataclass
class Design:
    """The folds of an evaluation, with all that was found on the way to them."""

    rows: Rows
    y: np.ndarray
    classes: list[Any]  # empty for a regressor
    ordered: bool
    protocol: str = ""
    description: str = ""
    by: str = "subject"
    splitter: Any = None
    splits: list[Split] = field(default_factory=list)
    inner: list[list[FixedSplits]] = field(default_factory=list)
    leakage: Leakage = field(init=False)
    leaks: bool = False
    centring: list[Centring] = field(default_factory=list)
    weights: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[Warning] = field(default_factory=list)

    @property
    def between(self) -> bool:
        """Whether each subject has one value of a regressor's target, which no model is told."""
        unknown = self.leakage.shared_subjects == 0
        return not self.classes and unknown and _is_constant(self.y, self.rows.subject)

    def flag(self, text: str, category: type[Warning] = UserWarning) -> None:
        """Note something that the caller must also be warned of."""
        self.notes.append(str(text))  # a result keeps plain text
        self.warnings.append(category(text))

    def warn(self) -> None:
        """Raise the warnings, at the caller of the public function that calls this."""
        for warning in self.warnings:
            warn(warning, stacklevel=3)


def make_design(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any,
    groups: Any = None,
    order: Sequence[Any] | None = None,
    duration: float | None = None,
) -> Design:
    """Check the arguments of `evaluate`, and lay out its folds."""
    if not is_estimator(estimator) or not (is_classifier(estimator) or is_regressor(estimator)):
        raise TypeError(
            "The estimator must be a classifier or a regressor, or a pipeline or search that ends "
            f"in one; got {type(estimator).__name__}."
        )
    if isinstance(protocol, np.ndarray | pd.Series | list) and np.isscalar(
        next(iter(protocol), [])
    ):
        raise TypeError(
            "The argument after y is the protocol, and this looks like groups. Leave them out if "
            "X names its subjects, as that of make_windows does, or give them as groups=."
        )
    if duration is None and isinstance(protocol, RowSplitter):
        duration = protocol.duration
    rows = Rows.of(X, groups, duration).with_copies(X)
    design = _with_labels(rows, y, order, is_classifier(estimator))
    groups = None if groups is None else np.asarray(groups)
    if isinstance(protocol, str):
        _split_by_name(design, protocol, groups, kind_of_sessions(X))
        groups = None
    else:
        _split_by_splitter(design, protocol, X, groups)
    design.leakage = measure_leakage(rows, design.splits, design.y)
    if not isinstance(protocol, str):
        _describe_splitter(design, protocol)
    n_folds = len(design.splits)
    _join_lone_folds(design, named=isinstance(protocol, str))
    _check_leakage(design, protocol)
    design.leaks = any(isinstance(warning, LeakageWarning) for warning in design.warnings)
    _check_coverage(design)
    _check_comparisons(design, n_folds, named=isinstance(protocol, str))
    _check_spelling(design)
    _check_block_order(design)
    for text in unit_faults(X, rows):
        design.flag(with_file_names(text))
    if cannot_get_ids(estimator, X, rows):
        design.flag(
            "groups= makes the splits, but does not reach the stages, since another library's step "
            "reads the array. Those that adapt to each person take all rows for one person's. Wrap "
            "that step in KeepIndex, or put Epocher(as_array=True) before it."
        )
    _check_adaptation(design, estimator, X)

    _plan_inner_splits(design, estimator, X, groups)
    if has_frozen_part(estimator):
        design.notes.append(
            "A frozen part is not refitted in the folds. The score holds only if that part was "
            "trained on none of these data."
        )
    return design


def _plan_inner_splits(design: Design, estimator: Any, X: Any, groups: np.ndarray | None) -> None:
    nesting = Nesting(estimator, X, design.rows, groups, bool(design.classes))
    design.inner = [nesting.plan(train, design.y) for train, _ in design.splits]
    design.notes += nesting.notes
    for texts, category in ((nesting.problems, UserWarning), (nesting.leaks, LeakageWarning)):
        for text in texts:
            design.flag(text, category)


def _check_adaptation(design: Design, estimator: Any, X: Any) -> None:
    rows, classify = design.rows, bool(design.classes)
    design.centring = find_centring(estimator, X, rows, design.y, classify)
    for found in design.centring:
        design.flag(centring_text(found, classify))
    if access_of(estimator) == "online" and rows.placed:
        text, is_severe = fading(estimator, rows, design.y)
        if is_severe:
            design.flag(text)
        elif text:
            design.notes.append(text)


def _with_labels(rows: Rows, y: Any, order: Sequence[Any] | None, classify: bool) -> Design:
    labels = one_per_row("y", y, len(rows))
    if labels.dtype == object:
        if len({isinstance(label, str) for label in labels}) > 1:
            raise ValueError("y mixes text and numbers. Give all labels one type.")
        labels = np.array(labels.tolist())
    if not classify:
        if order is not None or labels.dtype.kind not in "biuf":
            raise ValueError(
                "A regressor needs numbers as y, and takes no order=. Turn levels into numbers "
                "with make_windows(..., labels={'low': 0, 'high': 1})."
            )
        return Design(rows, labels, [], True)
    if labels.dtype.kind == "f" and (labels != labels.round()).any():
        raise ValueError("y is continuous, but the estimator is a classifier. Use a regressor.")
    design = Design(rows, labels, *find_order(y, order))
    if len(design.classes) < 2:
        raise UnsuitableDataError(f"y has only the class {design.classes}. A classifier needs two.")
    if not design.ordered:
        is_binary = len(design.classes) == 2
        positive = f", and {design.classes[1]!r} counts as positive" if is_binary else ""
        design.notes.append(
            f"The workload order of {listing(map(repr, design.classes))} cannot be told from the "
            f"names, so there is no level error and no workload score{positive}. Give order=."
        )
    return design


def _split_by_name(design: Design, name: str, groups: np.ndarray | None, kind: SessionKind) -> None:
    check_option("protocol", name, PROTOCOLS)
    rows = design.rows
    if groups is not None:
        pairs = set(zip(rows.subject, groups, strict=True))
        if not len(pairs) == len(set(groups)) == len(set(rows.subject)):
            raise ValueError(
                f"groups= differs from the subjects in X, which protocol={name!r} goes by. Leave "
                "it out, or split by these groups with protocol=LeaveOneGroupOut()."
            )
    design.protocol, design.description = name, describe_protocol(name, kind)
    if name == "cross-subject":
        people = rows.people("subject")
        if len(people) < 2:
            raise UnsuitableDataError(
                name_protocols("cross-subject")
                + " needs two subjects or more, and all rows belong to "
                f"subject {rows.subject[0]}. Name the subjects when reading "
                + remedy(
                    python="(subject=, or {subject} in the pattern), or give groups= with an "
                    'array, or give mne.Epochs a column "subject" in their metadata',
                    shell="({subject} in --pattern)",
                )
                + ". For one person, use "
                + name_protocols("within-subject")
                + "."
            )
        everyone = np.arange(len(rows))
        design.splits = [(np.delete(everyone, own), own) for own in people.values()]
        return
    rows.need_places(f"protocol={name!r}")
    if name == "within-subject":
        _run(design, BlockKFold())
    elif name == "cross-subject-environment":
        _leave_both_out(design, kind)
    else:
        _run(design, LeaveOneSessionOut(by="subject" if name == "cross-session" else None))
        design.by = "session"


def _leave_both_out(design: Design, kind: SessionKind) -> None:
    rows, untested = design.rows, []
    if pd.Series(rows.subject).groupby(rows.session).nunique().max() < 2:
        raise UnsuitableDataError(
            f"A new person {kind.in_a_new} needs two subjects or more who share a session's name. "
            "Name the subjects and sessions when reading, or use "
            + name_protocols("cross-subject", "cross-session")
            + "."
        )
    for person, own in rows.people("session").items():
        train = np.flatnonzero((rows.subject != person[0]) & (rows.session != person[1]))
        if len(train):
            design.splits.append((train, own))
        else:
            untested.append(describe_person(person))
    if not design.splits:
        raise UnsuitableDataError(
            f"A new person {kind.in_a_new} needs a second session, and all rows belong to session "
            f"{rows.session[0]}. "
            + NAME_THE_SESSIONS
            + ", or use "
            + name_protocols("cross-subject")
            + "."
        )
    if untested:
        design.flag(
            f"Not tested, since nobody else has another session: {listing(untested, 30, '; ')}."
        )
    design.by = "session"


def _split_by_splitter(design: Design, cv: Any, X: Any, groups: np.ndarray | None) -> None:
    if isinstance(cv, RowSplitter):
        _run(design, cv)
    else:
        groups = design.rows.subject if groups is None else groups
        design.splitter = cv
        design.splits = splits_of(cv, X, design.y, groups, len(design.rows))


def _run(design: Design, splitter: RowSplitter) -> None:
    rows, y = design.rows, design.y
    if not design.classes:
        # A regressor's targets are worth balancing only where they are levels that recur.
        blocks = pd.Series(rows.block).groupby([rows.subject, y]).nunique()
        y = y if blocks.min() > 1 else None  # type: ignore[assignment]
    design.splitter = splitter
    design.splits, problems = splitter._splits(rows, y)
    if isinstance(splitter, BlockKFold) and rows.block.max() + 1 == len(rows):
        design.notes.append(
            "Each row is a block of its own, so the folds are stretches of time. If the rows were "
            "cut from longer blocks, drift can raise the score: name the blocks with block=."
        )
    for problem in problems:
        design.flag(problem)


def _describe_splitter(design: Design, cv: Any) -> None:
    rows, shared = design.rows, design.leakage.shared_subjects
    design.protocol = f"{len(design.splits)} given splits"
    if hasattr(cv, "split"):
        design.protocol = " ".join(repr(cv).split())
    if shared is None:
        who = "The subjects are not known, so the score may not hold for a new person."
    elif shared:
        who = f"The models train on the test subject's own labelled data, {WITHIN_SUBJECT_CAVEAT}"
    else:
        who = "No test subject is among those trained on, so the score is that of a new person."
    design.description = f"The data are split into {len(design.splits)} folds. {who}"
    visit = _visits(rows)
    apart = not any(np.isin(visit[test], visit[train]).any() for train, test in design.splits)
    if (shared and apart) or (isinstance(cv, BlockKFold) and cv.by == "session"):
        design.by = "session"


def _is_constant(y: np.ndarray, groups: Any) -> bool:
    return bool(pd.Series(y).groupby(groups).nunique().max() == 1)


def _visits(rows: Rows) -> np.ndarray:
    """Number each session of each subject."""
    return rows.meta.groupby(["subject", "session"]).ngroup().to_numpy()


def _compared(design: Design) -> np.ndarray:
    """Number the sets of rows that get one score."""
    if design.between:
        return np.zeros(len(design.rows), dtype=int)
    return _visits(design.rows) if design.by == "session" else pd.factorize(design.rows.subject)[0]


def _join_lone_folds(design: Design, *, named: bool) -> None:
    """Join folds that test one label, since only rows of one fold are compared."""
    rows, y, classify = design.rows, design.y, bool(design.classes)
    if not classify and _is_constant(y, _visits(rows)):
        design.by = "subject"  # a session has no correlation of its own
    person = _compared(design)
    # A protocol's folds are ours to choose. A user's are changed only if they are of little use.
    if lone_share(design.splits, y, person) > (0 if named and not classify else 0.5):
        places = [rows.session] if design.between else [rows.recording, _visits(rows)]
        design.splits = join_folds(design.splits, y, person, places, classify=classify)
        design.leakage = measure_leakage(rows, design.splits, y)


def _check_comparisons(design: Design, n_folds: int, *, named: bool) -> None:
    """Say whether `n_folds` were joined, and what still cannot be compared within a fold."""
    rows, y, classify = design.rows, design.y, bool(design.classes)
    person = _compared(design)
    if len(design.splits) < n_folds:
        _say_what_was_joined(design, n_folds, named)
    if share := lone_share(design.splits, y, person):
        design.notes.append(
            f"{100 * share:.0f} % of the tested rows share their fold with no other label of "
            f"the same subject, and count in no {'AUC' if classify else 'correlation'}: rows that "
            "different models scored are not compared."
        )
    if classify and not named:
        _check_guessing(design, person)
    elif not classify and not design.between and _is_constant(y, rows.subject):
        design.flag(
            "Each subject has one value of the target, so a model that has trained on them only "
            "has to know them again. For the correlation between subjects, use "
            + name_protocols("cross-subject")
            + "."
        )


def _say_what_was_joined(design: Design, n_folds: int, named: bool) -> None:
    if design.between and named:
        design.description = (
            f"Subjects are tested a few at a time, in {len(design.splits)} folds, by a model "
            "trained on none of them, so the score is that of new people."
        )
    text = (
        f"The {n_folds} folds were joined into {len(design.splits)}, so that each tests several "
        "labels. Only rows that one model scored can be compared: whatever a fold holds out, its "
        "training set lacks, so pooled folds score below chance."
    )
    if named:
        design.notes.append(text)
    else:
        design.flag(text)


def _check_guessing(design: Design, person: np.ndarray) -> None:
    """Find folds so lopsided that balanced accuracy, which pools them, has a lower chance level."""
    codes, n_classes = codes_of(design.y, design.classes), len(design.classes)
    tested = np.concatenate([test for _, test in design.splits])
    folds = np.repeat(np.arange(len(design.splits)), [len(test) for _, test in design.splits])
    commonest = [np.bincount(codes[train], minlength=1).argmax() for train, _ in design.splits]
    true, guesses, losses = codes[tested], np.array(commonest)[folds], []
    for own in pd.Series(tested).groupby(person[tested]).indices.values():
        if (count := len(set(true[own]))) > 1 and len(set(folds[own])) > 1:
            score = by_folds(main_metric, true[own], guesses[own], n_classes, folds[own])
            losses.append(1 / count - score)
    if losses and np.mean(losses) > 0.02:
        design.notes.append(
            "Not every fold tests every class, so balanced accuracy and kappa pool the folds, and "
            f"guessing the commonest training class lies {np.mean(losses):.2f} below chance. A "
            "model that does not weigh the classes equally shares that bias; the AUC has none."
        )


def _check_leakage(design: Design, protocol: Any) -> None:
    rows, leakage = design.rows, design.leakage
    # Epochs without times are one "recording" only because they came in one array.
    real = rows.timed | (not rows.by_groups)
    filed = rows.meta.loc[real, ["recording", "subject", "session"]].drop_duplicates()
    twice = filed[filed.duplicated("recording", keep=False)] if rows.placed else filed[:0]
    for _, copies in twice.groupby("recording"):
        people = [describe_person(person) for person in copies.to_numpy()[:, 1:]]
        design.flag(
            f"The same recording is filed under {listing(people, 6, ' and ')}. If that is a "
            "copied file, remove one: it leaks from training into the test.",
            LeakageWarning,
        )
    # A purged split shares the blocks at its cuts by design. It is a leak once it cuts them all.
    cuts_only = isinstance(protocol, PurgedKFold) and any(
        not np.isin(rows.block[train], rows.block[test]).all() for train, test in design.splits
    )
    if leakage.leaky and cuts_only:
        design.notes.append(
            "Blocks that a cut in time passes through stand on both sides, so slow drift can "
            'raise the score. protocol="within-subject" keeps blocks whole.'
        )
    elif leakage.leaky and isinstance(protocol, str):
        if not len(twice):
            design.flag(
                f"The splits of {protocol} leak, so the score is too high. {leakage} Look for "
                "signal that is filed twice, such as a copied file or two excerpts of one, and for "
                "epochs of several subjects that share one clock.",
                LeakageWarning,
            )
    elif leakage.leaky:
        design.flag(
            f"The splits of {design.protocol} leak, so the score is too high: a model can know a "
            f"window by its neighbours. {leakage} Use one of the protocols "
            f"{listing(map(repr, PROTOCOLS))}.",
            LeakageWarning,
        )
    elif not rows.placed and leakage.shared_subjects != 0:
        design.flag(
            f"The splits of {design.protocol} may leak. {leakage} Pass Windows, so that this can "
            'be checked, or use protocol="cross-subject" with groups=.',
            LeakageWarning,
        )
    elif rows.placed:
        _say_what_is_unchecked(design, by_place=isinstance(protocol, str | RowSplitter))


def _say_what_is_unchecked(design: Design, by_place: bool) -> None:
    """`by_place` is whether the splitter keeps neighbouring rows together."""
    leakage = design.leakage
    blind, blockless = leakage.overlapping_rows is None, leakage.shared_blocks is None
    if blind and blockless and not by_place:
        design.flag(
            f"The splits of {design.protocol} may leak. {leakage} Give the epochs their blocks and "
            "times, as in Windows.from_array(..., block=, onset=), or split by subject.",
            LeakageWarning,
        )
    elif blind and (blockless or not design.rows.timed.all()):
        design.notes.append(
            f"{leakage} The score holds only if no window overlaps one in another fold."
        )
    elif blockless and not by_place:
        design.notes.append(
            "Each row is a block of its own, so shared blocks cannot be checked. If the rows were "
            "cut from longer blocks, drift raises the score: name the blocks, and keep them whole."
        )


def _check_coverage(design: Design) -> None:
    rows = design.rows
    times = np.bincount(np.concatenate([test for _, test in design.splits]), minlength=len(rows))
    if untested := int((times == 0).sum()):
        design.notes.append(f"{untested} of {len(rows)} rows are never tested.")
    if repeated := int((times > 1).sum()):
        design.notes.append(f"{repeated} rows are tested more than once, and count each time.")
    if UNKNOWN in set(rows.subject) and len(set(rows.subject)) > 1:
        design.flag(
            f"Some recordings name no subject, and count as one person, {UNKNOWN!r}. If they "
            "belong to the others, the score is too high."
        )
    if design.classes:
        _check_tested_classes(design, times)
        _check_trained_classes(design)


def _check_tested_classes(design: Design, times: np.ndarray) -> None:
    """`times` is how often each row is tested."""
    rows, y = design.rows, design.y
    lacking, single = [], []
    for person, own in rows.people(design.by).items():
        if times[own].any() and (missing := _missing(design.classes, y[own])):
            lacking.append(f"{describe_person(person)} lacks {missing}")
        if len(set(y[own[times[own] > 0]])) == 1:
            single.append(describe_person(person))
    if lacking:
        design.flag(
            f"Not everybody has every class: {listing(lacking, 30, '; ')}. Their scores cover "
            "the classes that they have."
        )
    if single:
        design.flag(
            f"Only one class is tested for {listing(single, 30, '; ')}. Balanced accuracy, kappa "
            "and AUC are NaN there, and do not count in means and tests."
        )


def _check_trained_classes(design: Design) -> None:
    rows, y = design.rows, design.y
    unseen = []
    for train, test in design.splits:
        who = f"subject {listing(dict.fromkeys(rows.subject[test]), 3)}"
        if len(set(y[train])) < 2:
            raise UnsuitableDataError(
                f"The model that is to test {who} would train on the class "
                f"{y[train[0]].item()!r} alone. Check that subjects and sessions have every "
                "class, or leave out those that do not."
            )
        if missing := _missing(np.unique(y[test]).tolist(), y[train]):
            unseen.append(f"{missing} for {who}")
    if unseen:
        design.flag(
            "Some models never see a class that they are tested on, and so cannot predict it: "
            f"{listing(dict.fromkeys(unseen), 30, '; ')}."
        )


def _check_spelling(design: Design) -> None:
    """Find IDs such as "1", "01" and "sub-01", which would put one person on both sides."""
    spellings: dict[str, list[str]] = {}
    for subject in map(str, dict.fromkeys(design.rows.subject)):
        bare = re.sub(r"^sub(ject)?[-_ ]?(?=\d)", "", subject.strip().casefold())
        spellings.setdefault(re.sub(r"(?<![\d.])0+(?=\d)", "", bare), []).append(subject)
    if alike := [" and ".join(map(repr, own)) for own in spellings.values() if len(own) > 1]:
        design.flag(
            f"The subjects {listing(alike, 6, '; ')} count as different people. If they are one, "
            f"give them one ID: as it is, they are trained on and tested, {WITHIN_SUBJECT_CAVEAT}"
        )


def _check_block_order(design: Design) -> None:
    rows = design.rows
    blocks = rows.meta.assign(label=design.y, number=rows.block)
    blocks = blocks.drop_duplicates(["number", "label"]).sort_values("onset")
    if not rows.timed.all() or not blocks["number"].is_unique or len(set(rows.subject)) < 3:
        return
    orders = {tuple(own) for _, own in blocks.groupby("recording")["label"]}
    if len(orders) == 1 and len(set(orders.pop())) > 1:
        design.notes.append(SAME_ORDER)


def _missing(classes: list[Any], labels: np.ndarray) -> str:
    present = set(labels.tolist())
    return listing(repr(label) for label in classes if label not in present)
