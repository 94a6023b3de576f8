"""The cache changes no value and no warning, and lends out none of its arrays."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork._cache._store import CACHE, Cache, arrays_in
from eegwork._warnings import warn
from tests.support.cases import all_cases
from tests.support.signals import CHANNELS, SFREQ, noise, toy_windows

GAIN = {"value": 1.0}


class Spread(ew.EpochFeature):
    def _compute(self, epochs):
        return GAIN["value"] * epochs.std(axis=-1)

    def _names(self):
        return self.ch_names_


class Promised(Spread):
    _cacheable = True


class Heir(Promised):
    pass


class Relative(ew.AdaptingFeature):
    access = "batch"
    _compute, _names = Spread._compute, Spread._names

    def _estimate(self, values):
        return values.mean(axis=0)

    def _apply(self, values, statistics):
        return values - statistics


class Beats(ew.HeartRate):
    _compute = Spread._compute


class Tangent(ew.RiemannTangent):
    def _regularise(self, spectra):
        return super()._regularise(spectra) + 50 * GAIN["value"] * np.eye(len(CHANNELS))


class Amplifier(ew.SignalStage):
    key = "amplify"

    def _derive(self, recording):
        return recording.derive(lambda given: GAIN["value"] * given.all_data, self.key)


class PromisedAmplifier(Amplifier):
    _cacheable = True


class Keyless(Amplifier):
    _cacheable, key = True, None


class LoudFilter(ew.Filter):
    def _derive(self, recording):
        louder = super()._derive(recording)
        return louder.derive(lambda given: GAIN["value"] * given.all_data, "louder")


def features(steps, X):
    return make_pipeline(*steps).fit_transform(X).to_numpy()


@pytest.mark.parametrize(
    "steps",
    [
        [Spread()],
        [Heir()],
        [Relative()],
        [Beats(channels=["Fz"])],
        [Tangent(["theta"])],
        [Amplifier(), ew.BandPower()],
        [Keyless(), ew.BandPower()],
        [LoudFilter(), ew.BandPower()],
    ],
    ids=lambda steps: type(steps[0]).__name__,
)
def test_a_users_class_follows_what_it_reads(steps, monkeypatch):
    X = toy_windows(1, duration=5)[0]
    before = features(steps, X)
    monkeypatch.setitem(GAIN, "value", 2.0)
    after = features(steps, X)
    assert not np.allclose(before, after)
    with ew.config_context(cache_bytes=0):
        np.testing.assert_array_equal(after, features(steps, X))


def test_a_subclass_and_its_parent_do_not_share_results():
    X = toy_windows(1)[0]
    expected = features([ew.RiemannTangent(["theta"])], X)
    ew.clear_cache()
    assert not np.allclose(features([Tangent(["theta"])], X), expected)
    np.testing.assert_array_equal(features([ew.RiemannTangent(["theta"])], X), expected)


@pytest.mark.parametrize(
    "steps", [[Promised()], [PromisedAmplifier(), ew.BandPower()], [Amplifier(), ew.BandPower()]]
)
def test_who_asks_is_cached_and_so_are_the_stages_after_who_does_not(steps):
    X = toy_windows(1)[0]
    features(steps, X)
    first = ew.cache_info()
    features(steps, X)
    assert (ew.cache_info().misses, ew.cache_info().hits) == (first.misses, first.hits + 1)


@pytest.mark.parametrize(
    "case",
    [case for case in all_cases() if case.data.__name__ != "features"],
    ids=lambda case: case.name,
)
def test_no_attribute_or_table_is_the_caches_own_array(case):
    X, y = case.data()
    stage = case.make().fit(X, y)
    outputs = [vars(stage), np.asarray(getattr(stage, "transform", np.asarray)(X))]
    held = list(arrays_in([entry.value for entry in (CACHE._small | CACHE._bulky).values()]))
    assert not any(array.flags.writeable for array in held)
    assert not any(np.may_share_memory(a, b) for a in arrays_in(outputs) for b in held)


def messages(function):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function()
    return [(one.category, str(one.message)) for one in caught]


@pytest.mark.parametrize("hidden_at_first", [False, True])
def test_the_warning_of_volts_comes_on_every_run(hidden_at_first):
    X = ew.Windows.from_array(1e-6 * noise(4, 4, 256), SFREQ, CHANNELS, subject=list("aabb"))
    if hidden_at_first:
        with warnings.catch_warnings(action="ignore"):
            ew.BandPower().fit_transform(X)
    for stage in (ew.BandPower(), ew.BandPower(), ew.BandRatio()):  # they share their spectra
        ((_, text),) = messages(lambda stage=stage: stage.fit_transform(X))
        assert "looks like volts" in text


class Doubting(ew.SignalStage):
    _cacheable = True

    def _derive(self, recording):
        return recording.derive(doubt, "doubt")


def doubt(recording):
    warn("Doubtful.", RuntimeWarning)
    return recording.all_data + 1


def test_a_signal_stages_warning_outlasts_the_cached_work_behind_it():
    X = toy_windows(2)[0]
    with warnings.catch_warnings(action="ignore"):
        made = Doubting().fit_transform(X)
        ew.BandPower().fit_transform(made)
        ew.PLV().fit_transform(made)
    assert messages(lambda: features([Doubting(), ew.PLV()], X)) == [(RuntimeWarning, "Doubtful.")]
    with pytest.raises(RuntimeWarning):
        features([Doubting(), ew.PLV()], X)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=__name__)
        features([Doubting(), ew.PLV()], X)


def test_another_threads_filters_work_and_last_while_a_feature_computes():
    started, done = threading.Event(), threading.Event()

    def wait(recording):
        started.set()
        done.wait(10)
        return recording.all_data.copy()

    class Slow(ew.SignalStage):
        def _derive(self, recording):
            return recording.derive(wait, "wait")

    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(1) as pool:
        work = pool.submit(features, [Slow(), ew.BandPower()], toy_windows(2)[0])
        assert started.wait(10)
        try:
            with pytest.raises(UserWarning):
                warnings.warn("meanwhile", stacklevel=1)
            warnings.filterwarnings("ignore", "added meanwhile")
        finally:
            done.set()
        work.result()
        assert warnings.filters[0][1].pattern == "added meanwhile"


def test_threads_keep_their_warnings_apart_and_leave_the_filters_alone():
    cache, together = Cache(), threading.Barrier(3)

    def work(name):
        together.wait(10)
        warn(name)
        together.wait(10)
        return name

    with warnings.catch_warnings(record=True, action="ignore"), ThreadPoolExecutor(3) as pool:
        before = list(warnings.filters), warnings.showwarning
        list(pool.map(lambda name: cache.fetch(name, lambda: work(name)), "abc"))
        assert (warnings.filters, warnings.showwarning) == before
    assert [messages(lambda n=n: cache.get(n)) for n in "abc"] == [
        [(UserWarning, n)] for n in "abc"
    ]


CELLS = """
def helper(values):
    return values * 1.0

class Stage(ew.SignalStage):
    _cacheable = True

    def _derive(self, recording):
        return recording.derive(lambda given: helper(given.all_data) * 1.0, "stage")

class Feature(ew.EpochFeature):
    _cacheable = True

    def _compute(self, epochs):
        return helper(epochs.std(axis=-1)) * 1.0

    def _names(self):
        return self.ch_names_
"""


@pytest.mark.parametrize("edit", ["class", "helper", "in place"])
@pytest.mark.parametrize("name", ["Stage", "Feature"])
def test_code_that_a_notebook_defines_anew_is_run_anew(name, edit):
    X, notebook = toy_windows(1)[0], {"ew": ew, "__name__": "__main__"}

    def run():
        return features([notebook[name](), *[Promised()] * (name == "Stage")], X)

    exec(CELLS, notebook)
    before, misses = run(), ew.cache_info().misses
    np.testing.assert_array_equal(run(), before)
    assert ew.cache_info().misses == misses
    old, edited = notebook[name], CELLS.replace(") * 1.0", ") * 2.0")
    exec("def helper(values): return values * 2.0" if edit == "helper" else edited, notebook)
    if edit == "in place":
        method = "_derive" if name == "Stage" else "_compute"
        getattr(old, method).__code__ = getattr(notebook[name], method).__code__
        notebook[name] = old
    np.testing.assert_allclose(run(), 2 * before)
