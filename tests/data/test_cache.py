from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork._cache._store import Cache
from eegwork.features import _power
from eegwork.preprocessing import _filter
from tests.support.signals import toy_windows

UNIT = 100_000


def value(size=UNIT):
    return np.zeros(size - 1024, dtype=np.uint8)


def hits_in_scan(cache, keys, **options):
    before = cache.info().hits
    for key in keys:
        cache.fetch(key, value, **options)
    return cache.info().hits - before


def counting(monkeypatch, module, name):
    calls, original = [], getattr(module, name)

    def counted(data, *args, **kwargs):
        calls.append(len(data))
        return original(data, *args, **kwargs)

    monkeypatch.setattr(module, name, counted)
    return calls


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(2000, 6 * UNIT)), max_size=60))
def test_it_keeps_to_its_limit_and_returns_what_was_put(steps):
    cache, last = Cache(5 * UNIT), {}
    for key, size in steps:
        last[key] = value(size)
        cache.put(key, last[key], bulky=key % 2 == 0)
        held = {k: v for k in last if (v := cache.get(k)) is not None}
        assert all(v is last[k] for k, v in held.items())
        assert cache.info().bytes == sum(v.nbytes + 1024 for v in held.values()) <= 5 * UNIT


@pytest.mark.parametrize("room", [5, 10, 15])
def test_a_scan_of_more_than_fits_keeps_a_fair_share_of_hits(room):
    cache = Cache(room * UNIT)
    hits = [hits_in_scan(cache, range(20)) for _ in range(6)]
    assert min(hits[1:]) >= room - 1


@pytest.mark.parametrize("bulky", [False, True])
def test_a_new_job_displaces_an_old_one(bulky):
    cache = Cache(10 * UNIT)
    hits_in_scan(cache, range(10), bulky=bulky)
    hits = [hits_in_scan(cache, range(100, 108), bulky=bulky) for _ in range(3)]
    assert hits[-1] == 8


def test_a_small_cache_keeps_all_the_features_of_some_recordings():
    cache = Cache(30 * UNIT)
    for _ in range(3):
        missed = set()
        for feature in range(4):
            for recording in "jihgfedcba":
                if cache.get((feature, recording)) is None:
                    missed.add(recording)
                    cache.put((feature, recording), value(), group=recording)
    assert 3 <= len(missed) <= 4


def test_signals_make_way_for_results():
    cache = Cache(10 * UNIT)
    hits_in_scan(cache, range(5))
    hits_in_scan(cache, range(100, 200), bulky=True)
    assert hits_in_scan(cache, range(5)) == 5


def test_folds_cost_one_pass_over_the_signal(monkeypatch):
    filtered = counting(monkeypatch, _filter, "apply_filter")
    spectra = counting(monkeypatch, _power, "welch_psd")
    X, y, groups = toy_windows(4)
    pipe = make_pipeline(ew.Filter(), ew.BandPower(), LogisticRegression())
    cross_val_score(pipe, X, y, groups=groups, cv=LeaveOneGroupOut())
    make_pipeline(ew.Filter(), ew.BandRatio()).fit_transform(X)  # it shares the spectra
    assert (len(filtered), sum(spectra)) == (4, len(X))


def test_rows_join_those_already_known():
    X, _, _ = toy_windows(1)
    power = ew.BandPower().fit(X)
    with ew.config_context(cache_bytes=0):
        expected = power.transform(X).to_numpy()
    for rows in ([9, 3], [20, 3, 0], np.arange(len(X)), [5, 5]):
        np.testing.assert_array_equal(power.transform(X[rows]), expected[rows])


def test_a_caller_cannot_spoil_the_cache():
    X, _, _ = toy_windows(1)
    power = ew.BandPower().fit(X)
    first = power.transform(X)
    expected = first.copy()
    first.iloc[:] = 0.0
    assert power.transform(X).equals(expected)


def test_the_order_of_bands_is_part_of_the_key():
    X, _, _ = toy_windows(1)
    one = ew.BandPower({"a": (4, 8), "b": (8, 13)}).fit_transform(X)
    other = ew.BandPower({"b": (8, 13), "a": (4, 8)}).fit_transform(X)
    assert one.equals(other[one.columns])


def test_threads_share_a_small_cache():
    X, _, _ = toy_windows(3)

    def run(h_freq):
        return make_pipeline(ew.Filter(1, h_freq), ew.PLV()).fit_transform(X).to_numpy()

    expected = {h_freq: run(h_freq) for h_freq in (35, 40, 45)}
    with ew.config_context(cache_bytes=400_000), ThreadPoolExecutor(4) as pool:
        for h_freq, result in zip([35, 40, 45] * 4, pool.map(run, [35, 40, 45] * 4), strict=True):
            np.testing.assert_array_equal(result, expected[h_freq])
        assert ew.cache_info().bytes <= 400_000


def test_a_worker_keeps_too_few_signals_for_joblib_to_replace_it():
    def fill(_):
        from eegwork._cache._store import CACHE

        ew.clear_cache()
        for key in range(12):
            CACHE.put(key, np.zeros(30_000_000, dtype=np.uint8), bulky=key > 0)
        held = ew.cache_info().entries, CACHE.get(0) is not None
        ew.clear_cache()
        return held

    X, _, _ = toy_windows(1)
    assert joblib.Parallel(2)([joblib.delayed(fill)(X)] * 2) == [(4, True)] * 2
    assert fill(X) == (12, True)


def test_config_context_restores_the_limit_and_reaches_the_workers():
    X, _, _ = toy_windows(1)
    limit = ew.cache_info().limit
    with ew.config_context(cache_bytes=12345):
        task = joblib.delayed(lambda _: ew.cache_info().limit)
        assert joblib.Parallel(2)([task(X), task(X)]) == [12345, 12345]
    assert ew.cache_info().limit == limit
    with pytest.raises(ValueError, match="cache_bytes"):
        ew.set_config(cache_bytes="1GB")
