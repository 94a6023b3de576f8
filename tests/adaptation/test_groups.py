import mne
import numpy as np
import pandas as pd
import pytest
import sklearn
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone, is_regressor
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import Ridge
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import eegwork as ew
from eegwork.adaptation import LogisticRegression
from tests.support.signals import CHANNELS, SFREQ, toy_study, toy_windows

X, Y, GROUPS = toy_windows(3)
TABLE = ew.BandPower(["theta"]).fit_transform(X)
OLD, NEW = GROUPS != "03", GROUPS == "03"
ARRAY = {"sfreq": SFREQ, "ch_names": CHANNELS}


def epochs(**metadata):
    info = mne.create_info(CHANNELS, SFREQ, "eeg")
    table = pd.DataFrame(metadata) if metadata else None
    return mne.EpochsArray(np.asarray(X) * 1e-6, info, metadata=table, verbose="error")


def answer(fitted, X, **groups):
    method = fitted.transform if hasattr(fitted, "transform") else fitted.predict_proba
    result = method(X, **groups)
    return result.get_data(units="uV") if hasattr(result, "get_data") else np.asarray(result)


@pytest.mark.parametrize(
    "stage",
    [
        ew.SubjectZScore(),
        ew.SubjectZScore("session", "batch"),
        ew.QuantileMatcher(),
        ew.SelfTrainer(LogisticRegression()),
        ew.SubjectEnsemble(LogisticRegression(), own_weight=0.9),
        ew.SubjectWeighted(LogisticRegression()),
    ],
    ids=repr,
)
def test_groups_and_columns_equal_the_index(stage):
    train = np.flatnonzero(OLD)[3:]
    expected = answer(clone(stage).fit(TABLE.iloc[train], Y[train]), TABLE)
    plain = TABLE.to_numpy()
    fitted = clone(stage).fit(plain[train], Y[train], groups=GROUPS[train])
    np.testing.assert_allclose(answer(fitted, plain, groups=GROUPS), expected)
    for column, options in (("participant", {"by": "participant"}), ("subject", {})):
        table = TABLE.reset_index(drop=True).assign(**{column: GROUPS.astype(int)})
        fitted = clone(stage).set_params(**options).fit(table.iloc[train], Y[train])
        np.testing.assert_allclose(answer(fitted, table), expected)


@pytest.mark.parametrize("kind", [ew.RiemannTangent, ew.EuclideanAlignment])
def test_groups_name_epochs_and_arrays(kind):
    expected = np.asarray(kind(access="batch").fit_transform(X))
    for stage, rows, groups in [
        (kind(access="batch", **ARRAY), np.asarray(X), {"groups": GROUPS}),
        (kind(access="batch"), epochs(), {"groups": GROUPS}),
        (kind(access="batch", by="who"), epochs(who=GROUPS), {}),
    ]:
        found = answer(stage.fit(rows, **groups), rows, **groups)
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_whole_numbers_are_the_same_ids_in_any_type():
    plain, ids = TABLE.to_numpy(), GROUPS.astype(int)
    stage = ew.SubjectZScore().fit(plain, groups=ids)
    expected = stage.transform(plain, groups=ids)
    np.testing.assert_array_equal(stage.transform(plain, groups=ids.astype(float)), expected)


def test_select_consistent_takes_groups():
    fitted = ew.SelectConsistent(2).fit(TABLE.to_numpy(), Y, groups=GROUPS)
    np.testing.assert_array_equal(fitted.scores_, ew.SelectConsistent(2).fit(TABLE, Y).scores_)


def test_groups_that_go_missing_or_contradict_are_errors():
    for nameless in (TABLE.to_numpy(), ew.BandPower().fit_transform(epochs())):
        fitted = ew.SubjectZScore().fit(nameless, groups=GROUPS)
        with pytest.raises(ValueError, match="fitted with groups=, and now has none"):
            fitted.transform(nameless)
    with pytest.raises(ValueError, match="divide the rows otherwise"):
        ew.SubjectZScore().fit(TABLE, groups=Y)
    with pytest.raises(ValueError, match="one value for each"):
        ew.SubjectZScore().fit(TABLE.to_numpy(), groups=GROUPS[1:])


def test_routing_reaches_the_stage():
    pipeline = make_pipeline(ew.SubjectZScore(access="batch"), LogisticRegression())
    options = {"cv": LeaveOneGroupOut(), "error_score": "raise"}
    expected = clone(pipeline).fit(TABLE[OLD], Y[OLD]).predict_proba(TABLE[NEW])
    plain = TABLE.to_numpy()
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline.fit(plain[OLD], Y[OLD], groups=GROUPS[OLD])
        np.testing.assert_allclose(pipeline.predict_proba(plain[NEW], groups=GROUPS[NEW]), expected)
        options["params"] = {"groups": GROUPS}
        named = cross_val_score(pipeline, TABLE, Y, scoring="accuracy", **options)
        assert pipeline.score(plain[NEW], Y[NEW], groups=GROUPS[NEW]) == named[-1]
        # In scikit-learn 1.7.0, the default scorer asks a pipeline for none of its steps' requests.
        if check_scoring(pipeline).get_metadata_routing().consumes("score", ["groups"]):
            np.testing.assert_array_equal(cross_val_score(pipeline, plain, Y, **options), named)
        else:
            assert sklearn.__version__.startswith("1.7.")
            with pytest.raises(ValueError, match="version 1.7 may pass them under none"):
                cross_val_score(pipeline, plain, Y, **options)
        with pytest.raises(ValueError, match="under a named scorer"):
            cross_val_score(pipeline, plain, Y, scoring="accuracy", **options)


def test_nobody_named_and_a_namesake_are_warned_of():
    with pytest.warns(UserWarning, match="SubjectZScore found no subject named"):
        ew.SubjectZScore().fit(ew.BandPower().fit_transform(epochs()))
    other_study = ew.BandPower(["theta"]).fit_transform(toy_windows(1, seed=1)[0])
    for stage in (ew.SubjectZScore(access="batch"), ew.QuantileMatcher()):
        with pytest.warns(UserWarning, match="other recordings of subject 01"):
            stage.fit(TABLE).transform(other_study)
    ew.SubjectZScore(access="batch").fit(TABLE).calibrate(other_study).transform(other_study)
    with pytest.warns(UserWarning, match="other recordings of subject 01"):
        ew.SelfTrainer(LogisticRegression()).fit(TABLE, Y).predict(other_study)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (TABLE.to_numpy(), "give groups= to fit"),
        (TABLE.reset_index(drop=True).assign(participant=1), "set by='participant'"),
    ],
)
def test_the_advice_fits_the_case(table, advice):
    with pytest.raises(ValueError, match=advice):
        ew.SubjectZScore().fit(table)


@pytest.mark.needs("polars")
def test_polars_has_no_index_but_may_have_a_column():
    import polars

    table = polars.DataFrame(TABLE.to_numpy(), schema=list(TABLE.columns), orient="row")
    with pytest.raises(ValueError, match="polars table has no index"):
        ew.SubjectZScore().fit(table)
    head = make_pipeline(ew.SubjectZScore(access="batch"), LogisticRegression())
    found = probabilities(head, table, groups=GROUPS)
    np.testing.assert_allclose(found, probabilities(head, TABLE))
    expected = ew.SubjectZScore().fit_transform(TABLE)
    for name in ("subject", "who"):
        named = table.with_columns(polars.Series(name, GROUPS))
        np.testing.assert_allclose(ew.SubjectZScore(name).fit_transform(named), expected)


def test_inverse_transform():
    stage = ew.SubjectZScore().fit(TABLE[OLD])
    pd.testing.assert_frame_equal(stage.inverse_transform(stage.transform(TABLE)), TABLE)
    stage = ew.SubjectZScore(access="batch").fit(TABLE[OLD])
    with pytest.raises(ValueError, match="no calibration for subject 03"):
        stage.inverse_transform(stage.transform(TABLE))


def probabilities(estimator, X, **options):
    result = ew.evaluate(estimator, X, Y, progress=False, **options)
    return result.predictions["proba_high"].to_numpy()


@pytest.mark.parametrize("search", [False, True])
def test_evaluate_hands_groups_to_the_stages(search):
    def build(*first):
        steps = (ew.SubjectZScore(access="batch"), LogisticRegression())
        pipeline = make_pipeline(*first, PCA(), *steps)
        grid = {"logisticregression__C": [0.5]}
        return GridSearchCV(pipeline, grid, cv=LeaveOneGroupOut()) if search else pipeline

    with sklearn.config_context(transform_output="pandas"):
        expected = probabilities(build(ew.BandPower(["theta"])), X)
    for estimator, rows in [
        (build(make_union(ew.BandPower(["theta"], **ARRAY))), np.asarray(X)),
        (build(ew.BandPower(["theta"])), epochs()),
        (build(ew.BandPower(["theta"])), ew.Windows.from_array(np.asarray(X), **ARRAY)),
        (build(), ew.BandPower(["theta"]).fit_transform(epochs())),
        (build(), TABLE.to_numpy()),
        (build(), TABLE.reset_index(drop=True)),
    ]:
        found = probabilities(estimator, rows, groups=GROUPS)
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: VotingClassifier([("one", model), ("two", clone(model))], voting="soft"),
        lambda model: CalibratedClassifierCV(model, cv=LeaveOneGroupOut()),
    ],
    ids=["vote", "calibrator"],
)
def test_groups_reach_a_pipeline_inside_a_wrapper(wrap):
    def build(**array):
        last = ew.SubjectZScore(access="batch"), LogisticRegression()
        return wrap(make_pipeline(ew.BandPower(["theta"], **array), *last))

    expected = probabilities(build(), X)
    for estimator, rows in [(build(**ARRAY), np.asarray(X)), (build(), epochs())]:
        found = probabilities(estimator, rows, groups=GROUPS)
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_timed_epochs_with_groups_are_no_recording_filed_twice():
    pipeline = make_pipeline(ew.BandPower(["theta"]), LogisticRegression())
    expected, data, own = probabilities(pipeline, X), np.asarray(X), X.meta["onset"].to_numpy()
    for onset in (own, own + 1000 * GROUPS.astype(int)):
        rows = ew.Windows.from_array(data, **ARRAY, onset=onset)
        np.testing.assert_allclose(probabilities(pipeline, rows, groups=GROUPS), expected)
    table = pipeline[0].fit_transform(rows)
    np.testing.assert_allclose(probabilities(pipeline[1], table, groups=GROUPS), expected)

    with pytest.warns(ew.evaluation.LeakageWarning):
        probabilities(pipeline[1], table, groups=np.arange(len(X)) % 3)
    data = np.concatenate([data[OLD], data[GROUPS == "01"]])
    with pytest.warns(ew.evaluation.LeakageWarning, match="filed twice"):
        probabilities(pipeline, ew.Windows.from_array(data, **ARRAY, onset=own), groups=GROUPS)


def test_an_array_for_another_library_gets_groups_through_keep_index():
    tangent = Covariances(), TangentSpace()
    last = ew.SubjectZScore(access="batch"), LogisticRegression()
    pipeline = make_pipeline(ew.KeepIndex(make_pipeline(*tangent)), *last)
    found = probabilities(pipeline, np.asarray(X), groups=GROUPS)
    np.testing.assert_allclose(found, probabilities(pipeline, X))
    bare = make_pipeline(ew.EuclideanAlignment(**ARRAY), *tangent, LogisticRegression())
    with pytest.warns(UserWarning, match="does not reach the stages"):
        probabilities(bare, np.asarray(X), groups=GROUPS)


def test_evaluate_calibrates_a_z_score():
    steps = ew.BandPower(["theta"]), ew.SubjectZScore(access="calibration"), LogisticRegression()
    by_hand = make_pipeline(*map(clone, steps)).fit(X[OLD], Y[OLD])
    by_hand[1].calibrate(by_hand[0].transform(X[NEW].calibration))
    found = probabilities(make_pipeline(*steps), X)[NEW]
    np.testing.assert_allclose(found, by_hand.predict_proba(X[NEW])[:, 0])
    no_baseline = ew.make_windows(toy_study(3), 3, labels=["low", "high"])[0]
    with pytest.raises(ValueError, match="no calibration for subject 01"):
        probabilities(make_pipeline(*steps), no_baseline)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("scoring", ["neg_log_loss", ["neg_log_loss", "accuracy"]])
def test_a_search_calibrates_a_z_score_for_its_own_test_subjects(scoring, routing):
    pipeline = make_pipeline(ew.BandPower(["theta"]), ew.SubjectZScore(), LogisticRegression())
    grid = {"subjectzscore__access": ["calibration"]}
    options = {"cv": LeaveOneGroupOut(), "scoring": scoring, "refit": "neg_log_loss"}
    with sklearn.config_context(enable_metadata_routing=routing):
        found = ew.evaluate(GridSearchCV(pipeline, grid, **options), X, Y, keep_models=True)
    pipeline.set_params(subjectzscore__access="calibration")
    inner = ew.evaluate(pipeline, X[OLD], Y[OLD], scoring="neg_log_loss")
    assert found.models[-1].best_score_ == pytest.approx(inner.scores["neg_log_loss"].mean())
    np.testing.assert_allclose(found.predictions["proba_high"], probabilities(pipeline, X))


def test_other_libraries_stand_before_a_z_score_and_in_a_union():
    from mne.decoding import Vectorizer

    data = np.asarray(X)
    branches = {
        "riemann": make_pipeline(Covariances(), TangentSpace()),
        "mne": make_pipeline(Vectorizer(), PCA(2, svd_solver="full")),
        "function": FunctionTransformer(np.std, kw_args={"axis": -1}),
    }
    plain = np.hstack([clone(one).fit_transform(data) for one in branches.values()])
    union = ew.IndexedUnion([(name, ew.KeepIndex(one)) for name, one in branches.items()])
    found = make_pipeline(union, ew.SubjectZScore()).fit(X).transform(X)
    assert found.index.equals(TABLE.index)
    assert found.columns[0] == "riemann__tangentspace0"
    expected = ew.SubjectZScore().fit_transform(plain, groups=GROUPS)
    np.testing.assert_allclose(found, expected, atol=1e-9)
    with pytest.raises(ValueError, match="together with the step that makes the table"):
        ew.KeepIndex(Covariances()).fit(X)
    assert ew.KeepIndex(StandardScaler()).fit_transform(TABLE).columns.equals(TABLE.columns)


def test_a_grid_swaps_in_the_union():
    steps = [("features", ew.BandPower()), ("z", ew.SubjectZScore()), ("clf", LogisticRegression())]
    union = ew.IndexedUnion([("power", ew.BandPower()), ("plv", ew.PLV(["theta"]))])
    grid = {"features": [union], "features__plv": ["drop", ew.PLV(["beta"])]}
    search = GridSearchCV(Pipeline(steps), grid, cv=LeaveOneGroupOut(), error_score="raise")
    assert search.fit(X, Y, groups=GROUPS).cv_results_["mean_test_score"].min() > 0.7


@pytest.mark.parametrize("routing", [False, True])
def test_subject_weighted_takes_a_regressor(routing):
    rows = np.arange(20, len(X))
    target, counts = (Y[rows] == "high") * 1.5, pd.Series(GROUPS[rows]).value_counts()
    weights = len(rows) / 3 / counts[GROUPS[rows]].to_numpy()
    expected = Ridge().fit(TABLE.iloc[rows], target, sample_weight=weights)
    with sklearn.config_context(enable_metadata_routing=routing):
        model = ew.SubjectWeighted(make_pipeline(Ridge())).fit(TABLE.iloc[rows], target)
    assert is_regressor(model)
    assert model.score(TABLE.iloc[rows], target) == pytest.approx(
        expected.score(TABLE.iloc[rows], target)
    )
