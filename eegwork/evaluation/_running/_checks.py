"""What may be wrong with a design's folds: leaks, lacking classes, and doubtful IDs."""

import re
from typing import Any

import numpy as np
import pandas as pd

from eegwork._core._levels import codes_of
from eegwork._core._people import describe_person
from eegwork._errors import UnsuitableDataError
from eegwork._validation import listing
from eegwork.data._recording import UNKNOWN
from eegwork.evaluation._confounds import SAME_ORDER
from eegwork.evaluation._declared import access_of
from eegwork.evaluation._leakage import LeakageWarning
from eegwork.evaluation._metrics import by_folds, main_metric
from eegwork.evaluation._running._centring import centring_text, fading, find_centring
from eegwork.evaluation._running._design import (
    PROTOCOLS,
    WITHIN_SUBJECT_CAVEAT,
    Design,
    is_constant,
    scored_sets,
)
from eegwork.evaluation._running._joining import lone_share
from eegwork.evaluation._splitters import (
    PurgedKFold,
    RowSplitter,
    name_protocols,
)


def check_adaptation(design: Design, estimator: Any, X: Any) -> None:
    """Flag the classes that an adapting stage centres away, or lets fade."""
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


def check_comparisons(design: Design, n_folds: int, *, named: bool) -> None:
    """Say whether `n_folds` were joined, and what still cannot be compared within a fold."""
    rows, y, classify = design.rows, design.y, bool(design.classes)
    person = scored_sets(design)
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
    elif not classify and not design.between and is_constant(y, rows.subject):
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


def flag_leakage(design: Design, protocol: Any) -> None:
    """Flag what the two sides of a split share, and say what could not be checked."""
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


def check_coverage(design: Design) -> None:
    """Name the rows that are never tested, and the classes that somebody lacks."""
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


def check_spelling(design: Design) -> None:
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


def check_block_order(design: Design) -> None:
    """Note it if every recording has its blocks in the same order."""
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
