"""The design's promise: stock scikit-learn, and its neighbours, work on Windows."""

import pickle
import subprocess
import sys

import joblib
import numpy as np
import pytest
import sklearn
from sklearn import model_selection as ms
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import RandomForestClassifier, StackingClassifier, VotingClassifier
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork.adaptation import LogisticRegression
from tests.support.signals import toy_study, toy_windows


def design_pipeline(classifier=None, access="none", **options):
    features = [
        ("power", ew.BandPower()),
        ("plv", ew.PLV()),
        ("coherence", ew.Coherence()),
        ("pac", ew.PAC()),
    ]
    steps = [
        ("filter", ew.Filter(l_freq=1, h_freq=45, notch=50)),
        ("ica", ew.ICACleaner()),
        ("epoch", ew.Epocher()),
        ("features", FeatureUnion(features)),
        ("norm", ew.SubjectZScore(access=access)),
        ("clf", LogisticRegression() if classifier is None else classifier),
    ]
    return Pipeline(steps, **options).set_output(transform="pandas")


def light_pipeline(feature=None):
    return make_pipeline(
        ew.Filter(), feature or ew.BandPower(), ew.SubjectZScore(), LogisticRegression()
    )


@pytest.fixture(scope="module")
def study():
    return toy_windows(4)


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def with_groups(request):
    """Gives the keywords that hand `groups` to a cross-validation function."""
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield lambda groups: {"params": {"groups": groups}} if request.param else {"groups": groups}


@pytest.mark.usefixtures("with_groups")
def test_a_grid_search_is_the_same_with_two_jobs(study):
    X, y, groups = study
    grid = {"filter__h_freq": [40, 45], "epoch__duration": [2.0, 3.0]}
    results = []
    for n_jobs in (1, 2):
        search = ms.GridSearchCV(
            design_pipeline(),
            grid,
            cv=ms.GroupKFold(2),
            scoring="neg_log_loss",
            n_jobs=n_jobs,
            error_score="raise",
        )
        results.append(search.fit(X, y, groups=groups).cv_results_["mean_test_score"])
    np.testing.assert_allclose(*results, rtol=1e-9)
    assert len(set(results[0])) == 4


@pytest.mark.parametrize("access", ["none", "batch"])
def test_subjects_in_one_test_fold_stay_apart(study, with_groups, access):
    X, y, groups = study
    pipe, cv = design_pipeline(access=access), ms.GroupKFold(2)
    predicted = ms.cross_val_predict(
        pipe, X, y, cv=cv, method="predict_proba", **with_groups(groups)
    )
    train, test = next(cv.split(X, y, groups))
    pipe.fit(X[train], y[train])
    for subject in np.unique(groups[test]):
        rows = groups == subject
        np.testing.assert_allclose(pipe.predict_proba(X[rows]), predicted[rows])
    scores = ms.cross_val_score(pipe, X, y, cv=cv, scoring="accuracy", **with_groups(groups))
    assert scores.min() > 0.7


def test_a_nested_search(study, with_groups):
    X, y, groups = study
    grid = {"bandpower__relative": [False, True]}
    search = ms.GridSearchCV(light_pipeline(), grid, cv=ms.LeaveOneGroupOut(), error_score="raise")
    options = {"params": {"groups": groups}} | with_groups(groups)
    assert ms.cross_val_score(search, X, y, cv=ms.GroupKFold(2), **options).min() > 0.8


def test_permutation_test_learning_curve_and_split(study, with_groups):
    X, y, groups = study
    options = {"cv": ms.GroupKFold(2), **with_groups(groups)}
    score, shuffled, _ = ms.permutation_test_score(
        light_pipeline(), X, y, n_permutations=3, **options
    )
    assert score > shuffled.max() + 0.2
    *_, curve = ms.learning_curve(light_pipeline(), X, y, train_sizes=[0.5, 1.0], **options)
    assert curve.min() > 0.7
    train, test, y_train, y_test = ms.train_test_split(X, y, shuffle=False)
    assert light_pipeline().fit(train, y_train).score(test, y_test) > 0.8


@pytest.mark.parametrize(
    "wrap",
    [
        lambda members: VotingClassifier(members, voting="soft"),
        lambda members: StackingClassifier(members, cv=3),
        lambda members: CalibratedClassifierCV(members[0][1], cv=3),
    ],
    ids=["voting", "stacking", "calibration"],
)
def test_ensembles(study, with_groups, wrap):
    X, y, groups = study
    model = wrap([("power", light_pipeline()), ("ratio", light_pipeline(ew.BandRatio()))])
    assert ms.cross_val_score(model, X, y, cv=ms.GroupKFold(2), **with_groups(groups)).min() > 0.8


@pytest.mark.parametrize("declined", [False, True])
@pytest.mark.parametrize("nested", [False, True])
def test_a_stack_under_routing_scores_as_without(study, declined, nested):
    X, y, groups = study
    stage = ew.SubjectZScore(access="batch")
    member = make_pipeline(stage, LogisticRegression())
    if nested:
        model = make_pipeline(ew.BandPower(), StackingClassifier([("only", member)], cv=2))
    else:
        model = StackingClassifier([("only", make_pipeline(ew.BandPower(), *member))], cv=2)
    options = {"cv": ms.GroupKFold(2), "scoring": "neg_log_loss", "error_score": "raise"}
    with sklearn.config_context(enable_metadata_routing=False):
        expected = ms.cross_val_score(model, X, y, groups=groups, **options)
    with sklearn.config_context(enable_metadata_routing=True):
        if declined:
            stage.set_fit_request(groups=False).set_transform_request(groups=False)
        found = ms.cross_val_score(model, X, y, params={"groups": groups}, **options)
        assert bool(member.get_metadata_routing().consumes("fit", ["groups"])) != declined
    np.testing.assert_allclose(found, expected)


def test_a_stack_whose_final_estimator_takes_groups_is_given_them(study):
    X, y, groups = study
    member = make_pipeline(ew.BandPower(), ew.SubjectZScore(access="batch"), LogisticRegression())
    final = ew.SubjectWeighted(LogisticRegression())
    model = StackingClassifier([("only", member)], final, cv=ms.GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        assert model.fit(X, y, groups=groups).final_estimator_.estimator_.coef_.item() > 0


def test_pipeline_memory(study, with_groups, tmp_path):
    X, y, groups = study
    options = {"cv": ms.GroupKFold(2), "method": "predict_proba", **with_groups(groups)}
    expected = ms.cross_val_predict(design_pipeline(), X, y, **options)
    for _ in range(2):
        pipe = design_pipeline(memory=str(tmp_path))
        np.testing.assert_allclose(ms.cross_val_predict(pipe, X, y, **options), expected)


def neighbours(name):
    if name == "imbalanced-learn":
        from imblearn.pipeline import make_pipeline as make_sampling_pipeline
        from imblearn.under_sampling import RandomUnderSampler

        steps = [step for _, step in design_pipeline().steps]
        return make_sampling_pipeline(*steps[:-1], RandomUnderSampler(random_state=0), steps[-1])
    if name == "CSP":
        from mne.decoding import CSP

        steps = [ew.Epocher(), CSP(2)]
    elif name == "mne-features":
        from mne_features.feature_extraction import FeatureExtractor

        steps = [ew.Epocher(), FeatureExtractor(128.0, ["std"]), StandardScaler()]
    else:
        from pyriemann.estimation import Covariances
        from pyriemann.tangentspace import TangentSpace

        steps = [ew.Epocher(as_array=True), Covariances(), TangentSpace()]
    return make_pipeline(ew.Filter(4, 8), *steps, LogisticRegression())


@pytest.mark.filterwarnings("ignore:Default separator:DeprecationWarning")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("imbalanced-learn", marks=pytest.mark.needs("imblearn")),
        "CSP",
        pytest.param("mne-features", marks=pytest.mark.needs("mne_features")),
        "pyRiemann",
    ],
)
def test_other_libraries_steps(study, with_groups, name):
    X, y, groups = study
    scores = ms.cross_val_score(neighbours(name), X, y, cv=ms.GroupKFold(2), **with_groups(groups))
    assert scores.min() > 0.7


def test_feature_names_and_the_global_pandas_setting(study):
    X, y, _ = study
    pipe = design_pipeline().fit(X, y)
    names = list(pipe[:-1].get_feature_names_out())
    assert names == list(pipe[-1].feature_names_in_)
    assert {"power__power_theta_Fz", "plv__plv_theta_Fz-Pz"} < set(names)
    with sklearn.config_context(transform_output="pandas"):
        union = FeatureUnion([("a", ew.BandPower()), ("b", ew.PLV())])
        table = make_pipeline(ew.Filter(), union, ew.SubjectZScore()).fit_transform(X[[0, 0, 1]])
    assert table.index.get_level_values("onset").tolist() == [12, 12, 13.5]


def test_a_fitted_pipeline_is_small_and_predicts_the_same_in_a_new_process(study, tmp_path):
    X, y, _ = study
    pipe = design_pipeline().fit(X, y)
    assert len(pickle.dumps(pipe)) < 30_000
    new = toy_study(1, seed=5)[0]
    joblib.dump((pipe, new), tmp_path / "job")
    code = (
        "import joblib; pipe, new = joblib.load('job'); joblib.dump(pipe.predict_proba(new), 'out')"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    np.testing.assert_array_equal(joblib.load(tmp_path / "out"), pipe.predict_proba(new))


@pytest.mark.parametrize("access", ["none", "batch"])
def test_nothing_fitted_depends_on_the_test_subject(access):
    def fitted_without_04(recordings):
        X, y, groups = ew.make_windows(recordings, 3, calibration="baseline")
        folds = list(ms.LeaveOneGroupOut().split(X, y, groups))
        pipe = design_pipeline(access=access)
        models = ms.cross_validate(pipe, X, y, cv=folds, return_estimator=True)["estimator"]
        return [joblib.hash(model) for model in models]

    recordings = toy_study(4)
    before = fitted_without_04(recordings)
    other_signal = toy_study(4, seed=1)[3]
    swap = {"low": "high", "high": "low", "baseline": "baseline"}
    other_labels = recordings[3].with_blocks(
        [(*b[:2], swap[b.label]) for b in recordings[3].blocks]
    )
    for changed in (other_signal, other_labels):
        after = fitted_without_04([*recordings[:3], changed])
        assert [a == b for a, b in zip(after, before, strict=True)] == [False, False, False, True]


def test_the_null_study_scores_at_chance():
    scores = {}
    for effect in (0, 1):
        recordings = ew.datasets.make_nback_study(
            10, sessions=["lab"], block_duration=20, baseline_duration=10, effect=effect
        )
        X, y, groups = ew.make_windows(recordings, labels=["0-back", "3-back"])
        pipe = design_pipeline(LogisticRegression(C=0.01), access="batch")
        scores[effect] = ms.cross_val_score(pipe, X, y, groups=groups, cv=ms.LeaveOneGroupOut())
    assert abs(scores[0].mean() - 0.5) < 0.1
    assert scores[1].mean() > 0.65


def test_the_designs_example_on_real_recordings(shared_data):
    folder = shared_data / "eegmat"
    channels = ["F3", "Fz", "F4", "C3", "C4", "Pz", "O1", "O2"]
    recordings = ew.read_study(folder, "Subject0{subject}_{label}.edf", channels=channels)
    X, y, groups = ew.make_windows(recordings[:8], duration=5.0, overlap=0.5)
    search = ms.GridSearchCV(
        design_pipeline(RandomForestClassifier(10, random_state=0)),
        {"filter__h_freq": [40, 45], "epoch__duration": [2.5, 5.0]},
        cv=ms.LeaveOneGroupOut(),
        scoring="balanced_accuracy",
        error_score="raise",
    ).fit(X, y, groups=groups)
    new = ew.read_recording(folder / "Subject34_2.edf", subject="14")
    assert len(search.predict(new)) == 23
    assert search.score(X, y) > 0.9  # on its training rows: it has learned, no more
