import numpy as np
import pytest
from scipy.signal import welch

import eegwork as ew
from eegwork.evaluation import access_of, feature_ablation
from eegwork.recipes import find_recipe
from tests.support.signals import sine

FORMS = [(name, own) for name in ("classic", "theta-alpha") for own in find_recipe(name).access]


def noise(channels):
    names = channels.split()
    data = np.random.default_rng(0).normal(scale=10, size=(3, len(names), 640))
    return ew.Windows.from_array(data, 128, names)


def test_the_index_agrees_with_scipy():
    X = noise("F3 F4 Cz Pz")
    freqs, psd = welch(np.asarray(X), 128, nperseg=320)
    theta = psd[:, :2, (freqs >= 4) & (freqs < 8)].mean(axis=1).sum(axis=1) * freqs[1]
    alpha = psd[:, 3, (freqs >= 8) & (freqs < 13)].sum(axis=1) * freqs[1]
    table = ew.ThetaAlphaIndex().fit_transform(X)
    np.testing.assert_allclose(10**table, np.column_stack([theta, alpha, theta / alpha]), rtol=0.1)


def test_the_index_of_two_sines_is_the_ratio_of_their_powers():
    data = np.array([[sine(6, 5, 128, 20) + sine(10, 5, 128, 7), sine(10, 5, 128, 10)]])
    values = ew.ThetaAlphaIndex(sfreq=128, ch_names=["Fz", "Pz"]).fit_transform(data)
    np.testing.assert_allclose(10**values, [[200, 50, 4]], rtol=1e-3)


@pytest.mark.parametrize(
    ("channels", "frontal", "parietal"),
    [
        ("F3 Fz F4 FCz C3 P3 Pz POz O1", "Fz", "Pz"),
        ("TP9 AF7 AF8 TP10", "AF7 AF8", "TP9 TP10"),
        ("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", "F3 F4", "O1 O2"),
        ("Fp1 Fp2 C3 C4 P3 P4 O1 O2", "Fp1 Fp2", "P3 P4"),
    ],
)
def test_each_headset_gives_its_nearest_channels(channels, frontal, parietal):
    found = ew.ThetaAlphaIndex().fit(noise(channels)).regions_
    assert set(frontal.split()) <= set(found["frontal"]) <= {*frontal.split(), "AF3", "AF4"}
    assert found["parietal"] == parietal.split()


def test_a_headset_with_nothing_behind_the_centre_is_refused():
    with pytest.raises(ValueError, match="no parietal channel among Fp1, Fp2, Cz"):
        ew.ThetaAlphaIndex().fit(noise("Fp1 Fp2 Cz"))


@pytest.fixture(scope="module")
def rows():
    options = {"block_duration": 15, "baseline_duration": 15, "n_repeats": 1, "sfreq": 128}
    study = ew.datasets.make_nback_study(3, sessions=["lab"], effect=5, **options)
    return ew.make_windows(study, 3, labels=["0-back", "3-back"], calibration="baseline")


@pytest.mark.parametrize(("recipe", "access"), FORMS)
def test_each_form_states_its_access_and_learns(recipe, access, rows):
    (X, y, groups), model = rows, ew.make_workload_pipeline(recipe, access, 0)
    assert access_of(model) == access
    model.set_params(**{name: own[0] for name, own in ew.make_search_grid(recipe, access).items()})
    new = groups == "03"
    assert model.fit(X[~new], y[~new]).score(X[new], y[new]) > 0.7


def test_classic_has_the_textbooks_steps():
    kinds = [type(step).__name__ for _, step in ew.make_workload_pipeline("classic").steps]
    assert kinds == [
        "Filter", "ICACleaner", "Rereference", "Epocher", "FeatureUnion", "SubjectZScore",
        "RandomForestClassifier",
    ]  # fmt: skip


@pytest.mark.parametrize("access", ["none", "calibration"])
def test_ablation_sets_the_index_apart(access, rows):
    model = ew.make_workload_pipeline("theta-alpha", access)
    assert "only ratio" in feature_ablation(model, *rows[:2], progress=False).results
