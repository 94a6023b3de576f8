import functools
import importlib
import os
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork._errors import UnsuitableDataError
from eegwork.adaptation import LogisticRegression
from tests.support.models import new_person, training
from tests.support.signals import CHANNELS, SFREQ, noise, toy_windows

X = toy_windows(1, seconds=6.0)[0]
DATA = np.asarray(X)
GAIN = {"value": 1.0}


def table(func, *args, **options):
    return ew.FunctionFeature(func, *args, **options).fit_transform(X)


def length(x, axis=-1):
    return np.abs(np.diff(x, axis=axis)).mean(axis=axis)


def one_by_one(func):
    """The columns, by a plain loop."""
    values = np.array([[np.ravel(func(channel)) for channel in epoch] for epoch in DATA])
    return values.swapaxes(1, 2).reshape(len(DATA), -1)


@pytest.mark.parametrize(
    ("func", "names", "vectorized"),
    [
        (stats.kurtosis, "kurtosis", True),
        (max, "max", False),
        (lambda x: x[0] > 0, "function", False),
        (lambda x: (x.min(), x.max()), "function_1 function_2", False),
        (lambda x, axis=0: (x.min(axis), x.max(axis)), "function_1 function_2", True),
        (partial(np.percentile, q=[5, 50, 95]), "percentile_1 percentile_2 percentile_3", True),
        (lambda x, axis=0: x.take([0, 9], axis), "function_1 function_2", True),
        # These take `axis`, and still mix the signals.
        (lambda x, axis=0: x.max(axis) / x.std(), "function", False),
        (lambda x, axis=0: x.std(), "function", False),
    ],
)
def test_every_form_gives_what_a_plain_loop_does(func, names, vectorized):
    stage = ew.FunctionFeature(func)
    found = stage.fit_transform(X)
    assert list(found) == [f"{name}_{channel}" for name in names.split() for channel in CHANNELS]
    assert stage.vectorized_ == vectorized
    np.testing.assert_allclose(found, one_by_one(func))


def test_a_dict_names_its_values_and_details_are_dropped():
    def ends(x, axis):
        return {"low": x.min(axis), "high": x.max(axis)}

    found = table(ends, channels=["Pz"])
    assert list(found) == ["ends_low_Pz", "ends_high_Pz"]
    np.testing.assert_array_equal(found["ends_high_Pz"], DATA[:, 2].max(axis=1))
    np.testing.assert_array_equal(table(lambda x: (x.max(), {"order": 2})), DATA.max(axis=2))


def test_the_columns_are_described():
    stage = ew.FunctionFeature(length, "line_length", unit="µV").fit(X)
    line = ew.features.describe_features(stage).loc["line_length_Cz"]
    expected = ["line_length", "", ("Cz",), "µV", "Line length, Cz"]
    assert line[["family", "band", "channels", "unit", "label"]].tolist() == expected


@pytest.mark.parametrize(
    ("func", "kw_args", "expected"),
    [
        (lambda x, sf: sf, None, SFREQ),
        (lambda sfreq, data: sfreq + 0 * data[0], None, SFREQ),
        (lambda x, sampling_rate=1000: sampling_rate, None, SFREQ),
        (lambda x, sf=None: sf or -1, None, -1),
        (lambda x, fs=1.0: fs, {"fs": 7}, 7),
        (partial(lambda x, fs=1.0: fs, fs=7), None, 7),
        (partial(lambda first, x, fs: first + fs, 2), None, SFREQ + 2),
    ],
)
def test_a_function_that_needs_the_rate_gets_it(func, kw_args, expected):
    assert (table(func, kw_args=kw_args) == expected).all(axis=None)


def test_a_function_may_write_to_its_samples():
    def destructive(x):
        x -= x.mean()
        return signal.detrend(x, overwrite_data=True).std()

    data = noise(3, 2, 256)
    ew.FunctionFeature(destructive, sfreq=SFREQ).fit_transform(data)
    np.testing.assert_array_equal(data, noise(3, 2, 256))
    table(destructive)
    np.testing.assert_array_equal(np.asarray(X), DATA)


@pytest.mark.needs("mne_features")
@pytest.mark.parametrize("name", ["line_length", "spect_entropy", "pow_freq_bands", "decorr_time"])
def test_the_functions_of_mne_features_serve_as_they_are(name):
    from mne_features import univariate

    func = getattr(univariate, f"compute_{name}")
    options = {"freq_bands": np.array([4, 8, 13.0])} if name == "pow_freq_bands" else {}
    rate = () if name == "line_length" else (SFREQ,)
    expected = [
        func(*rate, epoch, **options).reshape(len(CHANNELS), -1).T.ravel() for epoch in DATA
    ]
    found = table(func, kw_args=options)
    assert found.columns[0].startswith(name)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    ("func", "options", "error", "words"),
    [
        (lambda x: None, {}, TypeError, "must return a real number.*returned None"),
        (lambda x: 1j, {}, TypeError, "must return a real number"),
        (lambda x: (1.0, x), {}, TypeError, "must return a real number"),
        (lambda x: x[x > 0], {}, ValueError, "the same number for every signal"),
        (lambda x: np.inf, {}, UnsuitableDataError, "no finite value for function_Fz"),
        (np.std, {"name": ["a", "b"]}, ValueError, "std returns 1 value, so name"),
        (lambda x: x[:2], {"name": ["a", "a"]}, ValueError, "another text for each"),
        (np.quantile, {}, TypeError, "Others go in kw_args"),
        (stats.norm().entropy, {"cache": True}, ValueError, "cache=True needs a function"),
        (lambda x, f: f(x), {"cache": True, "kw_args": {"f": max}}, ValueError, "go unseen"),
    ],
)
def test_what_cannot_be_a_feature_says_why(func, options, error, words):
    with pytest.raises(error, match=words):
        table(func, **options)


def is_cached(stage):
    clone(stage).fit_transform(X)
    before = ew.cache_info().hits
    clone(stage).fit_transform(X)
    return ew.cache_info().hits > before


def test_a_librarys_function_is_cached_and_ones_own_only_on_request():
    assert is_cached(ew.FunctionFeature(stats.skew))
    assert is_cached(ew.FunctionFeature(partial(np.quantile, q=0.1)))
    assert is_cached(ew.FunctionFeature(length, cache=True))
    assert not is_cached(ew.FunctionFeature(stats.skew, cache=False))
    assert not is_cached(ew.FunctionFeature(length))


def test_the_arguments_count_in_the_cache():
    for q in (0.1, 0.9):
        expected = np.quantile(DATA, q, axis=2)
        np.testing.assert_allclose(table(np.quantile, kw_args={"q": q}), expected)
        np.testing.assert_allclose(
            table(partial(np.quantile, q=q / 2)), np.quantile(DATA, q / 2, 2)
        )


def scaled(x, axis=-1):
    return GAIN["value"] * x.max(axis)


@pytest.mark.parametrize("form", ["own", "wraps", "patched in", "argument"])
def test_a_function_follows_what_it_reads(form, monkeypatch):
    func = functools.wraps(stats.tmax)(lambda x, axis: scaled(x, axis))
    if form == "patched in":
        monkeypatch.setattr(sys.modules[func.__module__], "tmax", func)
    func = {"own": scaled, "argument": partial(np.apply_along_axis, scaled, 0)}.get(form, func)
    before = table(func)
    monkeypatch.setitem(GAIN, "value", 2.0)
    np.testing.assert_allclose(table(func), 2 * before)


def test_a_promised_function_is_told_from_its_next_version_and_stays_off_the_disk(tmp_path):
    def times(factor):
        return lambda x: factor * x.max()

    notebook = {"__name__": "__main__"}
    exec("def feature(x): return helper(x)", notebook)
    with ew.config_context(cache_dir=tmp_path):
        for factor in (1, 2):
            exec(f"def helper(x): return {factor} * x.max()", notebook)
            for func in (times(factor), notebook["feature"]):
                np.testing.assert_allclose(table(func, cache=True), factor * DATA.max(axis=2))
    assert not list(tmp_path.iterdir())


def test_a_package_that_is_installed_anew_under_its_version_is_computed_anew(tmp_path, monkeypatch):
    file = tmp_path / "site-packages" / "own_lab.py"
    file.parent.mkdir()
    monkeypatch.syspath_prepend(file.parent)
    for factor in (1, 2):
        file.write_text(f"__version__ = '1'\ndef top(x): return {factor} * x.max()")
        os.utime(file, (factor * 1e9, factor * 1e9))
        top = importlib.import_module("own_lab").top
        assert is_cached(ew.FunctionFeature(top))
        np.testing.assert_allclose(table(top), factor * DATA.max(axis=2))
        del sys.modules["own_lab"]


def test_a_model_opens_only_if_its_function_is_trusted_and_scores_a_stream(tmp_path):
    features = ew.IndexedUnion([("own", ew.FunctionFeature(length)), ("slope", ew.Aperiodic())])
    steps = [ew.Epocher(), features, LogisticRegression(C=0.1, max_iter=1000)]
    model = make_pipeline(*steps).fit(*training())
    ew.save_model(model, tmp_path / "model.skops")
    with pytest.raises(ValueError, match="length, which is not trusted"):
        ew.load_model(tmp_path / "model.skops")
    loaded = ew.load_model(tmp_path / "model.skops", trusted=[length])
    recording = new_person(blocks=[(0, 60, "task")])
    live = pd.DataFrame(p.probabilities for p in ew.StreamScorer(loaded).push(recording.data))
    np.testing.assert_allclose(live, model.predict_proba(recording), atol=1e-9)
    with pytest.raises(TypeError, match="Define it with def"):
        ew.save_model(ew.FunctionFeature(lambda x: x[0]).fit(X), tmp_path / "lambda.skops")
