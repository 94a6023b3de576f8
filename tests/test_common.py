"""Every public estimator, through scikit-learn's checks and through our own."""

import importlib
import pickle
import warnings

import joblib
import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.utils import estimator_checks, get_tags

import eegwork as ew
from tests.support.cases import all_cases
from tests.support.tables_as_epochs import taking_tables

CASES = all_cases()
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
on_eeg = pytest.mark.parametrize(
    "case", [c for c in CASES if c.data.__name__ != "features"], ids=lambda case: case.name
)

CHECKS_WITHOUT_DATA = [
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_get_params_invariance",
    "check_mixin_order",
    "check_no_attributes_set_in_init",
    "check_parameters_default_constructible",
    "check_set_params",
    "check_valid_tag_types",
]
FAILURES_ON_EPOCHS = {
    "check_estimators_empty_data_messages": "the error speaks of an empty array, not of features",
}


def output(estimator, X):
    for method in ("transform", "predict_proba", "predict"):
        if hasattr(estimator, method):
            return getattr(estimator, method)(X)
    raise AssertionError("neither a transformer nor a predictor")


def values(estimator, X):
    return np.asarray(output(estimator, X))


def take(X, rows):
    return X.iloc[rows] if isinstance(X, pd.DataFrame) else X[rows]


@pytest.mark.parametrize("package", ["preprocessing", "features", "adaptation", "deep"])
def test_every_public_estimator_has_a_case(package):
    if package == "deep":
        pytest.importorskip("torch")
    module = importlib.import_module(f"eegwork.{package}")
    members = {name: getattr(module, name) for name in module.__all__}
    public = {n for n, m in members.items() if isinstance(m, type) and issubclass(m, BaseEstimator)}
    assert public
    assert public - {"EpochFeature", "AdaptingFeature"} <= {case.name for case in CASES}


@every_case
def test_scikit_learn_checks(case):
    estimator = case.make()
    assert type(estimator).__name__ == case.name
    for check in CHECKS_WITHOUT_DATA:
        getattr(estimator_checks, check)(case.name, clone(estimator))
    if case.plain is None:
        return
    estimator.set_params(**case.plain)
    expected = dict(case.expected_failures)
    if not get_tags(estimator).input_tags.two_d_array:
        # Left as it is, it would be put through one check only.
        estimator, expected = taking_tables(estimator), FAILURES_ON_EPOCHS | expected
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = estimator_checks.check_estimator(
            estimator, expected_failed_checks=expected, on_fail=None, on_skip=None
        )
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert not failed
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == set(expected)
    assert len(results) >= 40
    assert sum(r["status"] == "passed" for r in results) >= 30


@every_case
def test_needs_fit(case):
    with pytest.raises(NotFittedError):
        output(case.make(), case.data()[0])


@every_case
def test_clone_pickle_and_cache_change_nothing(case):
    X, y = case.data()
    fitted = case.make().fit(X, y)
    expected = values(fitted, X)
    assert len(expected) == len(X)
    np.testing.assert_array_equal(values(fitted, X), expected)
    np.testing.assert_array_equal(values(pickle.loads(pickle.dumps(fitted)), X), expected)
    with ew.config_context(cache_bytes=0):
        np.testing.assert_array_equal(values(clone(fitted).fit(X, y), X), expected)
        assert ew.cache_info().entries == 0


@every_case
def test_set_params_takes_effect(case):
    X, y = case.data()
    estimator = case.make().fit(X, y)
    lazy = output(estimator, X)
    before = values(estimator, X)
    after = values(estimator.set_params(**case.change).fit(X, y), X)
    assert before.shape != after.shape or not np.array_equal(before, after)
    ew.clear_cache()
    np.testing.assert_array_equal(np.asarray(lazy), before)
    np.testing.assert_array_equal(values(clone(estimator).fit(X, y), X), after)


@every_case
def test_nothing_is_changed_or_kept(case):
    X, y = case.data()
    given = joblib.hash((X, y))
    estimator = case.make().fit(X, y)
    state = joblib.hash(estimator)
    values(estimator, X)
    assert joblib.hash((X, y)) == given
    assert joblib.hash(estimator) == state
    assert b"_recording" not in pickle.dumps(estimator).replace(b"_recordings", b"")


def of_new_subjects(X):
    """The same rows under IDs that no model has seen."""
    if isinstance(X, pd.DataFrame):
        return X.rename(index="new {}".format, level="subject")
    return X.with_recordings([r.with_info(subject=f"new {r.subject}") for r in X.recordings])


@every_case
def test_a_row_of_a_new_subject_depends_on_the_others_only_under_batch(case):
    X, y = case.data()
    estimator, X = case.make().fit(X, y), of_new_subjects(X)
    batch = ew.evaluation.access_of(estimator) == "batch"
    subsets = [np.arange(5)] if batch else [[0], [len(X) - 1], [len(X) - 2, 3, 3, len(X) // 2]]
    with ew.config_context(cache_bytes=0):
        together = values(estimator, X)
        for rows in subsets:
            alone = values(estimator, take(X, rows))
            assert np.allclose(alone, together[rows], case.rtol, case.atol) != batch


@every_case
def test_rows_keep_their_identity(case):
    X, y = case.data()
    estimator = case.make().fit(X, y)
    result = output(estimator, X)
    meta = X.index.to_frame(index=False) if isinstance(X, pd.DataFrame) else X.meta
    if isinstance(result, ew.Windows):
        pd.testing.assert_frame_equal(result.meta, meta)
        assert list(estimator.get_feature_names_out()) == result.ch_names
    elif isinstance(result, pd.DataFrame):
        pd.testing.assert_frame_equal(result.index.to_frame(index=False), meta)
        assert list(estimator.get_feature_names_out()) == list(result.columns)
        assert result.columns.is_unique
    else:
        assert len(result) == len(meta)


@on_eeg
def test_channels_are_matched_by_name(case):
    X, y = case.data()
    estimator = case.make().fit(X, y)
    expected = output(estimator, X)
    result = output(estimator, X.match_channels([name.upper() for name in X.ch_names[::-1]]))
    if isinstance(result, ew.Windows):
        result = result.match_channels(expected.ch_names)
    np.testing.assert_allclose(np.asarray(result), np.asarray(expected), case.rtol, case.atol)


@pytest.mark.parametrize(
    "case",
    [c for c in CASES if c.data.__name__ != "features" and c.takes_arrays],
    ids=lambda case: case.name,
)
def test_arrays_and_mne_epochs_give_the_same(case):
    X, y = case.data()
    data = np.asarray(X)
    data.flags.writeable = False
    expected = values(case.make().fit(X, y), X)
    info = mne.create_info(X.ch_names, X.sfreq, "eeg")
    epochs = mne.EpochsArray(data * 1e-6, info, tmin=X.tmin, verbose="error")
    inputs = [(case.make(), epochs), (case.make(), [epochs[i] for i in range(len(epochs))])]
    if not X.tmin:
        inputs.append((case.make().set_params(sfreq=X.sfreq, ch_names=X.ch_names), data))
    for estimator, given in inputs:
        result = output(estimator.fit(given, y), given)
        if given is data:
            assert type(result) is np.ndarray
        if isinstance(result, mne.BaseEpochs):
            result = result.get_data(units="uV")
        np.testing.assert_allclose(np.asarray(result), expected, case.rtol, case.atol)
    np.testing.assert_array_equal(epochs.get_data(), data * 1e-6)
