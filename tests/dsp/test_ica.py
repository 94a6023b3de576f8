import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwork.dsp import fit_ica, remove_components


def mixture(n_sources=4, n_times=3000, seed=0):
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(n_sources, n_times))
    sources[-1] = rng.uniform(-2, 2, n_times)  # sub-Gaussian, which plain Infomax cannot find
    mixing = np.linalg.qr(rng.normal(size=(n_sources,) * 2))[0] @ np.diag(
        rng.uniform(5, 20, n_sources)
    )
    return sources, (np.eye(n_sources) + 0.3) @ mixing @ sources + 100


def worst_match(first, second):
    return np.abs(np.corrcoef(first, second)[: len(first), len(first) :]).max(axis=1).min()


@pytest.mark.parametrize(
    ("method", "fit_params"),
    [
        ("fastica", None),
        ("infomax", {"extended": True}),
        ("picard", {"ortho": False, "extended": True}),
    ],
)
def test_finds_the_sources_that_mne_finds(method, fit_params):
    if method == "picard":
        pytest.importorskip("picard")
    sources, data = mixture()
    unmixing, mixing = fit_ica(data, method=method)
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(data * 1e-6, mne.create_info(4, 100.0, "eeg"))
        ica = mne.preprocessing.ICA(method=method, fit_params=fit_params, random_state=1).fit(raw)
    assert worst_match(sources, unmixing @ data) > 0.99
    assert worst_match(ica.get_sources(raw).get_data(), unmixing @ data) > 0.999
    np.testing.assert_allclose((unmixing @ data).std(axis=1), 1)
    assert (np.diff((mixing**2).sum(axis=0)) <= 0).all()


@given(st.integers(2, 6), st.integers(0, 1000), st.booleans())
def test_rank_is_respected_and_components_add_up(n_channels, seed, referenced):
    data = mixture(n_channels, 500, seed)[1]
    data = data - referenced * data.mean(axis=0)
    unmixing, mixing = fit_ica(data, random_state=seed)
    assert len(unmixing) == n_channels - referenced
    np.testing.assert_allclose(unmixing @ mixing, np.eye(len(unmixing)), atol=1e-9)
    np.testing.assert_array_equal(remove_components(data, unmixing, mixing, []), data)
    rest = remove_components(data, unmixing, mixing, range(len(unmixing)))
    np.testing.assert_allclose(rest, 0, atol=1e-7)


def test_removes_the_named_source_from_epochs():
    sources, data = mixture()
    unmixing, mixing = fit_ica(data)
    number = np.abs(np.corrcoef(sources[0], unmixing @ data)[0, 1:]).argmax()
    epochs = remove_components(np.stack(np.split(data, 3, axis=1)), unmixing, mixing, [number])
    assert np.abs(np.corrcoef(sources[0], np.hstack(epochs))[0, 1:]).max() < 0.06


def test_fewer_samples_or_components():
    sources, data = mixture(n_times=40_000)
    few, every = (fit_ica(data, max_samples=most)[0] for most in (4000, None))
    assert not np.allclose(few, every)
    assert worst_match(sources, few @ data) > 0.99
    assert fit_ica(data, n_components=2)[1].shape == (4, 2)


@pytest.mark.parametrize("seed", range(5))
def test_gaussian_noise_gives_no_warning_and_stays_invertible(seed):
    unmixing, mixing = fit_ica(np.random.default_rng(seed).normal(size=(8, 4000)))
    np.testing.assert_allclose(mixing @ unmixing, np.eye(8), atol=1e-8)
    assert np.linalg.cond(mixing) < 1.5


@given(st.integers(2, 6), st.integers(1, 40), st.integers(0, 1000), st.sampled_from([1, 3, 50]))
def test_hardly_any_samples_or_levels_give_no_warning(n_channels, extra, seed, levels):
    data = np.random.default_rng(seed).integers(levels + 1, size=(n_channels, n_channels + extra))
    data[0, :2] = 0, 1
    unmixing, mixing = fit_ica(data, random_state=seed)
    np.testing.assert_allclose(unmixing @ mixing, np.eye(len(unmixing)), atol=1e-6)
    assert len(unmixing) == np.linalg.matrix_rank(data - data.mean(axis=1, keepdims=True))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (mixture()[1].T, {}, "more samples than channels"),
        (np.ones((3, 100)), {}, "flat"),
        (np.full((3, 100), np.nan), {}, "NaN"),
        (mixture()[1], {"method": "fast-ica"}, "Did you mean 'fastica'"),
        (mixture()[1], {"n_components": 0.99}, "n_components"),
        (mixture()[1], {"max_iter": 0}, "max_iter"),
    ],
)
def test_bad_input_to_fit(data, options, message):
    with pytest.raises(ValueError, match=message):
        fit_ica(data, **options)


def test_bad_input_to_remove():
    data = mixture()[1]
    matrices = fit_ica(data)
    with pytest.raises(ValueError, match="the last is 3"):
        remove_components(data, *matrices, [4])
    with pytest.raises(ValueError, match="unmixing must be"):
        remove_components(data[:3], *matrices, [0])
