import pickle

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as sk
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    cross_val_predict,
    cross_val_score,
)
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import eegwork as ew
from eegwork.adaptation import LogisticRegression
from eegwork.evaluation import LeakageWarning, LeaveOneSessionOut, access_of
from tests.support.signals import toy_study, toy_windows
from tests.support.tables import Nearest, level, make_table, run

PROTOCOLS = ["cross-subject", "within-subject", "cross-session", "cross-environment"]


def test_cross_subject_agrees_with_scikit_learn():
    X, y, groups = toy_windows(3)
    pipe = make_pipeline(ew.BandPower(["alpha", "theta"]), LogisticRegression(C=0.1))
    result = run(pipe, X, y)
    options = {"groups": groups, "cv": LeaveOneGroupOut()}
    scores = cross_val_score(pipe, X, y, scoring="balanced_accuracy", **options)
    proba = cross_val_predict(pipe, X, y, method="predict_proba", **options)

    assert result.scores["subject"].tolist() == ["01", "02", "03"]
    np.testing.assert_allclose(result.scores["balanced_accuracy"], scores)
    assert result.score == pytest.approx(scores.mean())
    table = result.predictions
    pd.testing.assert_frame_equal(table[X.meta.columns], X.meta)
    np.testing.assert_array_equal(table["label"], y)
    np.testing.assert_allclose(table[["proba_high", "proba_low"]], proba)
    np.testing.assert_allclose(table["workload"], proba[:, 0])
    matrix = sk.confusion_matrix(y, table["prediction"], labels=["low", "high"], normalize="true")
    np.testing.assert_allclose(result.confusion_matrix(normalize=True), matrix)
    assert (result.protocol, result.access, result.chance) == ("cross-subject", "none", 0.5)
    assert (result.duration, result.step, result.classes) == (3, 1.5, ["low", "high"])
    assert "same order" in result.notes[0]
    assert not hasattr(pipe[-1], "coef_")


def test_a_result_pickles_without_recordings():
    X, y, _ = toy_windows(2)
    forest = RandomForestClassifier(3, random_state=7)
    result = run(Pipeline([("power", ew.BandPower()), ("clf", forest)]), X, y, keep_models=True)
    assert b"Recording" not in pickle.dumps(result)
    again = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(again.scores, result.scores)
    assert again.seeds == {"clf__random_state": 7}
    assert again.versions["numpy"] == np.__version__
    np.testing.assert_array_equal(
        again.importances.iloc[1], again.models[1][-1].feature_importances_
    )


@pytest.mark.parametrize(
    ("protocol", "n_folds", "n_lines", "n_train"),
    list(zip(PROTOCOLS, [3, 12, 6, 2], [3, 3, 6, 6], [128, 48, 32, 96], strict=True)),
)
def test_each_protocol_says_what_it_trains_on(protocol, n_folds, n_lines, n_train):
    X, y = make_table(3, sessions=("lab", "cafe"))
    result = run(Nearest(), X, y, protocol)
    assert (len(result.folds), len(result.scores)) == (n_folds, n_lines)
    assert set(result.folds["n_train"]) == {n_train}
    assert result.predictions["row"].tolist() == list(range(len(X)))
    assert ("own labelled data" in str(result)) == (protocol != "cross-subject")
    assert "better than chance" in str(result)
    assert len(result.scores_by("session")) == 6
    if n_lines == 6:
        sessions = result.scores[["session", "train_sessions"]].to_numpy().tolist()
        assert sessions[:2] == [["cafe", "lab"], ["lab", "cafe"]]


def test_on_a_null_study_with_drift_only_the_leaky_split_beats_chance():
    study = ew.datasets.make_nback_study(
        6, block_duration=20, baseline_duration=0, sfreq=100, effect=0, drift=2
    )
    X, y, _ = ew.make_windows(study, 5, 0.8)
    X, model = ew.BandPower().fit_transform(X), KNeighborsClassifier(1)
    with pytest.warns(LeakageWarning, match="leak, so the score is too high"):
        leaky = run(model, X, y, KFold(5, shuffle=True, random_state=0), duration=5)
    assert leaky.score > 0.8
    assert "Do not report" in leaky.summary()
    for protocol in PROTOCOLS:
        result = run(model, X, y, protocol, duration=5)
        assert result.score == pytest.approx(0.25, abs=0.08)
        assert "not shown to beat chance" in result.summary()


def test_other_splitters_are_described_by_what_they_share():
    X, y = make_table(sessions=("lab", "cafe"))
    across = run(Nearest(), X, y, GroupKFold(2))
    assert across.protocol.startswith("GroupKFold(n_splits=2")
    assert "that of a new person" in across.description
    assert run(Nearest(), X, y, LeaveOneSessionOut()).by == "session"
    assert run(Nearest(), X, y, LeaveOneGroupOut(), groups=level(X, "session")).by == "session"
    one = run(Nearest(), X, y, [(np.arange(64), np.arange(64, 128))])
    assert (one.scores["subject"].tolist(), one.notes) == (["02"], [NEVER_TESTED])


NEVER_TESTED = "192 of 256 rows are never tested."


def test_purged_folds_warn_only_once_they_cut_every_block():
    X, y = make_table(repeats=3)
    assert "slow drift" in run(Nearest(), X, y, ew.PurgedKFold()).notes[0]
    X.index = pd.MultiIndex.from_frame(X.index.to_frame().assign(recording=level(X, "block")))
    with pytest.warns(LeakageWarning, match="No sample stands on both sides. Up to 24 blocks"):
        run(Nearest(), X, y, ew.PurgedKFold(2))


def test_plain_arrays():
    X, y = make_table()
    array, groups = X.to_numpy(), level(X, "subject").astype(int)
    result = run(Nearest(), array, y.tolist(), groups=groups)
    assert result.scores["subject"].tolist() == [1, 2, 3, 4]
    assert result.score == run(Nearest(), X, y).score
    assert "better than chance" in str(result)
    with pytest.warns(LeakageWarning, match="may leak"):
        run(Nearest(), array, y, KFold(3))
    with pytest.raises(ValueError, match="give groups="):
        run(Nearest(), array, y)
    with pytest.raises(ValueError, match="session, block and time"):
        run(Nearest(), array, y, "within-subject", groups=groups)


def test_a_subject_who_lacks_a_class_is_named():
    X, y = make_table(levels=("low", "medium", "high"))
    kept = (level(X, "subject") != "03") | (y != "high")
    with pytest.warns(UserWarning, match="subject 03 lacks 'high'"):
        result = run(Nearest(), X[kept], y[kept])
    assert result.scores["chance"].tolist() == [1 / 3, 1 / 3, 1 / 2, 1 / 3]

    kept &= (level(X, "subject") != "03") | (y != "low")
    with pytest.warns(UserWarning, match="subject 03") as caught:
        result = run(Nearest(), X[kept], y[kept])
    assert "Only one class is tested for subject 03" in str(caught[1].message)
    assert result.subject_scores().index.tolist() == ["01", "02", "04"]


def test_a_class_that_only_the_test_subject_has_gets_no_probability():
    X, y = make_table(levels=(0, 1, 2))
    kept = (level(X, "subject") == "01") | (y != 1)
    with pytest.warns(UserWarning, match="lacks 1|never see a class.*1 for subject 01"):
        result = run(Nearest(), X[kept], y[kept])
    first = result.predictions.query("subject == '01'")
    assert (first["proba_1"] == 0).all()
    assert first.query("label == 2")["proba_2"].mean() > 0.9


@pytest.mark.parametrize(
    ("protocol", "fate", "n_lines"),
    [("cross-session", "Not tested", 6), ("cross-environment", "none of their data", 7)],
)
def test_a_subject_who_lacks_a_session_is_named(protocol, fate, n_lines):
    X, y = make_table(sessions=("lab", "cafe"))
    kept = level(X, "recording") != "2cafe"
    with pytest.warns(UserWarning, match=rf"{fate}.*second session: subject 02 \(only lab\)"):
        assert len(run(Nearest(), X[kept], y[kept], protocol).scores) == n_lines


def test_a_classifier_without_probabilities():
    X, y = make_table(effect=1)
    result = run(RidgeClassifier(), X, y)
    own = result.predictions.query("subject == '01'")
    assert result.probabilities is None
    auc = sk.roc_auc_score(own["label"] == "high", own["decision_high"])
    assert result.scores["auc"][0] == pytest.approx(auc)
    assert auc > 0.6
    assert "auc" not in run(VotingClassifier([("only", Nearest())]), X, y).scores


def test_predictions_are_the_models_own_and_not_the_likeliest_class():
    X, y = make_table(effect=1)
    table = run(FixedThresholdClassifier(LogisticRegression(), threshold=0.9), X, y).predictions
    np.testing.assert_array_equal(table["prediction"] == "low", table["proba_low"] >= 0.9)


@pytest.mark.parametrize("protocol", PROTOCOLS[:2])
def test_a_regressor(protocol):
    X, y = make_table(levels=(0.0, 0.5, 1.5))
    result = run(Ridge(), X, y, protocol)
    own = result.predictions.query("subject == '02'")
    rmse = sk.root_mean_squared_error(own["label"], own["prediction"])
    assert result.scores["rmse"][1] == pytest.approx(rmse)
    assert (result.metric, result.chance, result.classes) == ("correlation", 0, [])
    assert "better than chance" in str(result)


def test_an_unknown_order_is_not_guessed():
    X, y = make_table(levels=("walk", "drive"))
    result = run(Nearest(), X, y)
    assert not {"mae", "workload"} & {*result.scores, *result.predictions}
    assert "'walk' counts as positive" in result.notes[0]
    result = run(Nearest(), X, y, order=["walk", "drive"])
    np.testing.assert_array_equal(result.predictions["workload"], result.predictions["proba_drive"])


@pytest.mark.parametrize(("access", "calls"), [("none", [4] * 2), ("batch", [1] * 8)])
def test_features_are_computed_once_and_for_one_subject_a_call_under_batch(access, calls):
    X, y = make_table(sessions=("lab", "cafe"))
    seen = []

    class Spy(FunctionTransformer):
        def fit_transform(self, X, y=None):
            return X

        def transform(self, X):
            seen.append(len(set(level(X, "subject"))))
            return X

    result = run(make_pipeline(Spy(), Nearest(access=access)), X, y, "cross-environment")
    assert (seen, result.access) == (calls, access.replace("none", "unknown"))  # X is a table


def test_access_is_the_widest_of_all_parts_and_candidates():
    pipe = Pipeline([("norm", ew.SubjectZScore()), ("clf", Nearest())])
    baseline = ew.BaselineRelative(ew.BandPower())
    assert access_of(pipe) == "none"
    assert access_of(VotingClassifier([("a", make_pipeline(baseline, Nearest()))])) == "calibration"
    assert access_of(GridSearchCV(pipe, {"norm__access": ["none", "batch"]})) == "batch"
    assert access_of(GridSearchCV(pipe, [{}, {"norm": ["passthrough", baseline]}])) == "calibration"
    with pytest.raises(ValueError, match="access='all' is not known"):
        access_of(Nearest(access="all"))


def test_a_sampler_is_skipped_at_test_time():
    imblearn = pytest.importorskip("imblearn")
    X, y = make_table()
    sampler = imblearn.under_sampling.RandomUnderSampler(random_state=0)
    result = run(imblearn.pipeline.make_pipeline(sampler, LogisticRegression()), X[4:], y[4:])
    assert len(result.predictions) == len(X) - 4
    search = GridSearchCV(LogisticRegression(), {"C": [1]})
    with pytest.raises(ValueError, match="after a sampler"):
        run(imblearn.pipeline.make_pipeline(sampler, search), X, y)


class Batches(joblib.parallel.ThreadingBackend):
    supports_retrieve_callback = False  # so it cannot return a generator


@pytest.mark.parametrize(
    "backend", ["loky", "threading", Batches()], ids=["loky", "threads", "all"]
)
def test_parallel_folds_give_the_same(backend):
    X, y, _ = toy_windows(3)
    pipe = make_pipeline(ew.BandPower(), RandomForestClassifier(3, random_state=0, n_jobs=2))
    with joblib.parallel_config(backend=backend):
        result = run(pipe, X, y, n_jobs=2)
    pd.testing.assert_frame_equal(result.predictions, run(pipe, X, y).predictions)


def test_parallel_folds_start_no_pools_of_their_own():
    seen = []

    class Spy(Nearest):
        def fit(self, X, y):
            seen.append(joblib.effective_n_jobs(2))
            return super().fit(X, y)

    with joblib.parallel_config(backend="threading"):
        run(Spy(), *make_table(2), n_jobs=2)
        run(Spy(), *make_table(2))
    assert seen == [1, 1, 2, 2]


def test_progress_goes_to_a_terminal_and_into_no_log(capsys, terminal):
    ew.evaluate(Nearest(), *make_table())
    terminal()
    run(Nearest(), *make_table())
    assert capsys.readouterr() == ("", "")
    ew.evaluate(Nearest(), *make_table())
    out, err = capsys.readouterr()
    assert (out, "0/4" in err) == ("", True)


def test_an_error_names_its_fold():
    X, y = make_table()
    X.iloc[0, 0] = np.nan
    with pytest.raises(ValueError, match="fold 0, which tests subject 01"):
        run(LogisticRegression(), X, y)


def test_the_verdict_for_one_subject_counts_blocks():
    assert "too few to test" in str(run(Nearest(), *make_table(1), "within-subject"))
    many = run(Nearest(), *make_table(1, repeats=8), "within-subject")
    assert "better than chance (one-sided permutation" in str(many)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"protocol": "cross-subjects"}, ValueError, "Did you mean 'cross-subject'"),
        ({"protocol": KFold}, TypeError, "not its class"),
        ({"protocol": None}, TypeError, "Expected a splitter"),
        ({"protocol": [([0], [999])]}, ValueError, "do not fit"),
        ({"estimator": StandardScaler()}, TypeError, "classifier or a regressor"),
        ({"estimator": Ridge()}, ValueError, "needs numbers"),
        ({"X": toy_study(1)}, TypeError, "make_windows"),
        ({"y": ["low"] * 5}, ValueError, "each of the 128 rows"),
        ({"y": ["low"] * 128}, ValueError, "needs two"),
        ({"y": [None] * 128}, ValueError, "no recording has a label"),
        ({"y": ["low", None] * 64}, ValueError, "y is missing"),
        ({"y": np.linspace(0, 1, 128)}, ValueError, "continuous"),
        ({"y": np.arange(128) < 32}, ValueError, "class False alone"),
        ({"groups": np.arange(128) % 4}, ValueError, "differs from the subjects"),
    ],
)
def test_bad_input(change, error, message):
    X, y = make_table()
    with pytest.raises(error, match=message):
        run(**{"estimator": Nearest(), "X": X, "y": y, **change})


def test_real_recordings(shared_data):
    study = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=["00", "01", "03", "04"])
    X, y, groups = ew.make_windows(study, calibration="baseline")
    pipe = make_pipeline(ew.BandPower(), StandardScaler(), LogisticRegression())
    options = {"groups": groups, "cv": LeaveOneGroupOut(), "scoring": "roc_auc"}
    np.testing.assert_allclose(
        run(pipe, X, y).scores["auc"], cross_val_score(pipe, X, y, **options)
    )
    with pytest.raises(ValueError, match="one block a class"):
        run(pipe, X, y, "within-subject")


def test_mne_epochs_bring_their_subjects_and_show_their_overlap():
    info = mne.create_info(["Fz", "Pz"], 256, "eeg")
    data = np.random.default_rng(0).normal(scale=1e-5, size=(2, 256 * 25))
    raw = mne.io.RawArray(data, info, verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=1, preload=True, verbose="error")
    epochs.metadata = pd.DataFrame({"subject": np.repeat(["a", "b"], 12)})
    epochs.resample(128, verbose="error")
    pipe = make_pipeline(ew.BandPower(), LogisticRegression())
    result = ew.evaluate(pipe, epochs, np.tile([0, 1], 12), progress=False)
    assert list(result.scores["subject"]) == ["a", "b"]
    assert ew.check_leakage(KFold(4), epochs).shared_samples == 128
    assert ew.check_leakage(ew.PurgedKFold(4), epochs).shared_samples == 0
    timeless = mne.EpochsArray(epochs.get_data(), epochs.info, verbose="error")[::2]
    assert ew.check_leakage(KFold(4), timeless).shared_samples is None
