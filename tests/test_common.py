"""Every public estimator, through scikit-learn's checks and through our own."""

import importlib
import inspect
import io
import pickle
import re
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
from tests.support.cases import all_cases, windows
from tests.support.seeded import SEEDED
from tests.support.signals import toy_windows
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
    assert not signals_in(estimator)


def signals_in(value):
    """List the containers of EEG that a pickle of `value` would hold."""
    found = []

    class Searcher(pickle.Pickler):
        def persistent_id(self, part):
            if isinstance(part, ew.Recording | ew.Windows | mne.io.BaseRaw | mne.BaseEpochs):
                found.append(part)
                return len(found)
            return None

    Searcher(io.BytesIO()).dump(value)
    return found


def test_a_stage_that_keeps_a_recording_is_noticed():
    X = toy_windows(1)[0]
    stage = ew.BandPower().fit(X)
    stage.notes_ = {"deep": [X.recordings[0]]}
    assert signals_in(stage) == [X.recordings[0]]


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


# No parameter takes any of these, but for the exceptions below.
WRONG = {
    "text": "no",
    "object": object(),
    "negative": -7,
    "nan": np.nan,
    "list": [object()],
    "array": np.array([0.5, 0.5, 0.5]),
}
ALLOWED = {
    "n_jobs": {"negative"},
    "no_beats": {"negative", "nan"},
    "no_peak": {"negative", "nan"},
    "name": {"text"},
    "unit": {"text"},
    # Here the text is a channel's name, and the error names that channel.
    **{name: {"text"} for name in ("bads", "frontal", "parietal", "reference", "restore")},
}
# These inherit their parameters, and the checks of them, from scikit-learn.
INHERITING = ("LogisticRegression", "RoutedVote")
ONE_EACH = list(
    {case.name: case for case in reversed(CASES) if case.name not in INHERITING}.values()
)
each_class = pytest.mark.parametrize("case", ONE_EACH, ids=lambda case: case.name)
SPLITTERS = [
    m for m in map(ew.evaluation.__getattr__, ew.evaluation.__all__) if hasattr(m, "split")
]


def unclear(names, call):
    """List the wrong values that are taken, or refused without the parameter's name."""
    faults = []
    for name in names:
        for kind in WRONG.keys() - ALLOWED.get(name, set()):
            try:
                call(**{name: WRONG[kind]})
                faults.append(f"{name} takes {kind}")
            except (ValueError, TypeError) as error:
                if not re.search(rf"\b{name}\b", str(error)):
                    faults.append(f"{name}, given {kind}: {error}")
    return faults


@each_class
def test_a_wrong_value_of_any_parameter_is_refused_by_name(case):
    X, y = case.data()

    def fit(**wrong):
        estimator = case.make()
        vars(estimator).update(wrong)  # as the constructor does
        estimator.fit(X, y)

    faults = unclear(case.make().get_params(deep=False), fit)
    assert not faults


@pytest.mark.parametrize("splitter", SPLITTERS)
def test_a_wrong_value_of_a_splitters_parameter_is_refused_by_name(splitter):
    X, y = windows()
    names = inspect.signature(splitter).parameters
    assert not unclear(names, lambda **wrong: next(splitter(**wrong).split(X, y)))


@each_class
def test_a_switch_takes_numbers_and_numpy_booleans(case):
    X, y = case.data()
    settings = case.make().get_params(deep=False)
    switches = {name: value for name, value in settings.items() if isinstance(value, bool)}
    expected = values(case.make().fit(X, y), X) if switches else None
    for kind in (int, np.bool_) if switches else ():
        estimator = case.make().set_params(**{name: kind(on) for name, on in switches.items()})
        np.testing.assert_array_equal(values(estimator.fit(X, y), X), expected)


def test_a_switch_of_none_is_off_with_a_warning():
    X, _ = windows()
    with pytest.warns(UserWarning, match="log=None is taken as False"):
        table = ew.BandPower(log=None).fit_transform(X)
    pd.testing.assert_frame_equal(table, ew.BandPower(log=False).fit_transform(X))


def public_functions():
    packages = [getattr(ew, name) for name in ew.__all__]
    found = [getattr(p, name) for p in packages if inspect.ismodule(p) for name in p.__all__]
    return list(dict.fromkeys(filter(inspect.isfunction, found)))


def test_no_function_takes_the_text_no_for_true():
    harmless = {"progress", "preload", "normalize"}  # normalize is checked once there is a result
    tried = 0
    for function in public_functions():
        parameters = inspect.signature(function).parameters
        needed = {name: None for name, own in parameters.items() if own.default is own.empty}
        for name in parameters.keys() - harmless:
            if parameters[name].annotation is bool:
                with pytest.raises(ValueError, match=f"{name} must be True or False"):
                    function(**needed, **{name: "no"})
                tried += 1
    assert tried > 20


def check_seeds(call):
    """Each kind of seed is taken, and the same one gives the same result."""
    for kind in (np.int64, np.random.RandomState, np.random.default_rng):
        assert joblib.hash(call(random_state=kind(3))) == joblib.hash(call(random_state=kind(3)))
    call(random_state=None)
    assert not unclear(["random_state"], call)


@pytest.mark.parametrize("name", SEEDED)
def test_every_random_state_takes_the_same_kinds_of_value(name):
    check_seeds(SEEDED[name]())


def test_every_random_state_is_tried():
    packages = [getattr(ew, name) for name in ("preprocessing", "features", "adaptation", "deep")]
    classes = [getattr(package, name) for package in packages for name in package.__all__]
    everything = [*public_functions(), *SPLITTERS, *filter(inspect.isclass, classes)]
    seeded = {f.__name__ for f in everything if "random_state" in inspect.signature(f).parameters}
    # Both are slow. One only hands its seed to ICACleaner, and the other has a test of its own.
    slow = {"iclabel_table", "run_study"}
    assert seeded - SEEDED.keys() <= slow | {"LogisticRegression"}  # whose seed is scikit-learn's
