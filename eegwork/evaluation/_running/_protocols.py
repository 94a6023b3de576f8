"""From the name of a protocol, or a splitter, to checked folds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import is_classifier, is_regressor

from eegwork._core._levels import find_order
from eegwork._core._people import describe_person, one_per_row
from eegwork._core._rows import Rows
from eegwork._core.model._containers import is_estimator
from eegwork._errors import UnsuitableDataError, remedy
from eegwork._validation import check_option, listing
from eegwork.data._origins import with_file_names
from eegwork.data._sessions import SessionKind, kind_of_sessions
from eegwork.evaluation._declared import has_frozen_part
from eegwork.evaluation._leakage import LeakageWarning, measure_leakage, splits_of
from eegwork.evaluation._running._amplitudes import unit_faults
from eegwork.evaluation._running._checks import (
    check_adaptation,
    check_block_order,
    check_comparisons,
    check_coverage,
    check_spelling,
    flag_leakage,
)
from eegwork.evaluation._running._converting import cannot_get_ids
from eegwork.evaluation._running._design import (
    PROTOCOLS,
    WITHIN_SUBJECT_CAVEAT,
    Design,
    describe_protocol,
    is_constant,
    scored_sets,
    visits_of,
)
from eegwork.evaluation._running._joining import join_folds, lone_share
from eegwork.evaluation._running._nesting import Nesting
from eegwork.evaluation._splitters import (
    NAME_THE_SESSIONS,
    BlockKFold,
    LeaveOneSessionOut,
    RowSplitter,
    name_protocols,
)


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
    flag_leakage(design, protocol)
    design.leaks = any(isinstance(warning, LeakageWarning) for warning in design.warnings)
    check_coverage(design)
    check_comparisons(design, n_folds, named=isinstance(protocol, str))
    check_spelling(design)
    check_block_order(design)
    for text in unit_faults(X, rows):
        design.flag(with_file_names(text))
    if cannot_get_ids(estimator, X, rows):
        design.flag(
            "groups= makes the splits, but does not reach the stages, since another library's step "
            "reads the array. Those that adapt to each person take all rows for one person's. Wrap "
            "that step in KeepIndex, or put Epocher(as_array=True) before it."
        )
    check_adaptation(design, estimator, X)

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
    visit = visits_of(rows)
    apart = not any(np.isin(visit[test], visit[train]).any() for train, test in design.splits)
    if (shared and apart) or (isinstance(cv, BlockKFold) and cv.by == "session"):
        design.by = "session"


def _join_lone_folds(design: Design, *, named: bool) -> None:
    """Join folds that test one label, since only rows of one fold are compared."""
    rows, y, classify = design.rows, design.y, bool(design.classes)
    if not classify and is_constant(y, visits_of(rows)):
        design.by = "subject"  # a session has no correlation of its own
    person = scored_sets(design)
    # A protocol's folds are ours to choose. A user's are changed only if they are of little use.
    if lone_share(design.splits, y, person) > (0 if named and not classify else 0.5):
        places = [rows.session] if design.between else [rows.recording, visits_of(rows)]
        design.splits = join_folds(design.splits, y, person, places, classify=classify)
        design.leakage = measure_leakage(rows, design.splits, y)
