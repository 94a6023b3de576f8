"""What `evaluate` says of adaptation that takes the classes away, or sharpens files."""

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import eegwork as ew
from benchmarks.planted import planted_recordings
from eegwork.adaptation import LogisticRegression, QuantileMatcher, SelfTrainer
from eegwork.evaluation._adaptation import self_training_text
from eegwork.preprocessing import AutoRejectRepair
from tests.support.signals import toy_study, toy_windows

LABELS = ["low", "high"]
BATCH = {"access": "batch", "by": "session"}


def as_files(recordings, *, sessions=False):
    """Join each person's blocks of one class into a file, which may be a session of its own."""
    files = []
    for one in recordings:
        for label in LABELS:
            spans = [(b.onset, b.onset + b.duration) for b in one.blocks if b.label == label]
            data = np.hstack([one.data[:, int(a * 128) : int(b * 128)] for a, b in spans])
            who = {"subject": one.subject, "session": label if sessions else "lab"}
            blocks = [(0, data.shape[1] / 128, label)]
            files.append(ew.Recording(data, 128, one.ch_names, blocks=blocks, **who))
    return ew.make_windows(files, 3, 0)[:2]


def run(model, X, y, protocol="cross-subject"):
    return ew.evaluate(model, X, y, protocol, progress=False)


def verdict(result):
    return result.summary().splitlines()[0]


def test_self_training_on_files_gives_both_scores_on_real_rest(shared_data):
    recordings = planted_recordings(shared_data, "alpha", n_subjects=6, size=1.5)
    X, y = as_files(recordings)
    model = ew.make_workload_pipeline("default", "batch").set_params(clf__strength=2.0)
    result = run(model, X, y)
    mixed = run(model, *ew.make_windows(recordings, 3, 0, labels=LABELS)[:2])
    plain = run(model.set_params(clf__strength=0), X, y)
    assert result.score != plain.score
    assert f"Without self-training it is {plain.score:.3f}: the classes lie in" in verdict(result)
    pooled = result.predictions["prediction_without_self_training"]
    assert pooled.tolist() == plain.predictions["prediction"].tolist()
    assert self_training_text(result) == self_training_text(mixed)
    assert self_training_text(result) == "Self-training ran in 6 of the 6 folds."
    assert self_training_text(plain) == "Self-training ran in none of the 6 folds."
    assert "self-training" not in verdict(mixed) + verdict(plain)


def test_self_training_is_found_inside_a_wrapper_and_skips_known_people():
    X, y, _ = toy_windows(3)
    model = make_pipeline(ew.BandPower(), SelfTrainer(LogisticRegression()))
    assert not run(model, X, y, "within-subject").folds["self_trained"].any()
    assert run(CalibratedClassifierCV(model, cv=2), X, y).folds["self_trained"].all()
    assert not self_training_text(run(make_pipeline(ew.BandPower(), LogisticRegression()), X, y))


CENTRING = {
    "tangent": lambda: [ew.RiemannTangent(**BATCH), LogisticRegression()],
    "baseline": lambda: [ew.BaselineRelative(ew.BandPower(), **BATCH), LogisticRegression()],
    "alignment": lambda: [ew.EuclideanAlignment(**BATCH), ew.BandPower(), LogisticRegression()],
    "zscore": lambda: [ew.BandPower(), ew.SubjectZScore(**BATCH), LogisticRegression()],
    "quantiles": lambda: [ew.BandPower(), QuantileMatcher("session"), LogisticRegression()],
    "self-training": lambda: [ew.BandPower(), SelfTrainer(LogisticRegression())],
}


@pytest.mark.parametrize("name", CENTRING)
def test_sessions_of_one_class_are_named_and_the_remedy_works(name):
    model = make_pipeline(*CENTRING[name]())
    X, y = as_files(toy_study(3), sessions=True)
    with pytest.warns(UserWarning, match="6 of 6 sessions hold one class only") as caught:
        result = run(model, X, y)
    assert "centres each session on its own rows" in verdict(result)
    (setting,) = [key for key in model.get_params() if key.endswith("__by")]
    assert f"{setting}='subject'" in str(caught[0].message)
    as_one = run(model, *as_files(toy_study(3)))
    by_subject = run(model.set_params(**{setting: "subject"}), X, y)
    assert by_subject.score == as_one.score > 0.75
    assert "centres" not in verdict(by_subject)


def test_any_unit_and_any_target_is_checked():
    X, y = as_files(toy_study(3))
    by_file = ew.SubjectZScore("recording", "batch")
    with pytest.warns(UserWarning, match="6 of 6 recordings hold one value of the target only"):
        run(make_pipeline(ew.BandPower(), by_file, Ridge()), X, 1.0 * (y == "high"))
    X, y, _ = toy_windows(3, sessions=("a", "b"))
    y = np.where((X.meta["session"] == "b") & (y == "high"), "medium", y)
    with pytest.warns(UserWarning, match="6 of 6 sessions lack a class"):
        run(make_pipeline(*CENTRING["zscore"]()), X, y)


def test_a_stage_declares_whether_it_centres():
    assert not AutoRejectRepair(access="batch")._centres()
    assert not SelfTrainer(LogisticRegression(), strength=0)._centres()
    assert not ew.RiemannTangent(access="calibration")._centres()


def test_online_warns_where_most_of_a_lasting_load_fades():
    X, y = as_files(toy_study(3))
    model = make_pipeline(ew.RiemannTangent(access="online", half_life=3), LogisticRegression())
    faded = 1 - np.mean(0.5 ** np.arange(8))
    with pytest.warns(UserWarning, match=f"{100 * faded:.0f} % of a steady load has faded"):
        run(model, X, y)
