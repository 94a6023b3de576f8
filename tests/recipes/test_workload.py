import pickle
from itertools import product

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, ParameterGrid
from sklearn.pipeline import Pipeline

import eegwork as ew
from benchmarks import studies
from eegwork.evaluation import access_of
from eegwork.recipes import make_search_grid
from tests.support.signals import sine

LEVELS = ("none", "calibration", "batch")
FORMS = list(product(("default", "riemann", "forest"), LEVELS))
every_form = pytest.mark.parametrize(("recipe", "access"), FORMS)

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
FOUR_LEVELS = [("baseline", 2.5), ("0-back", 5), ("1-back", 11), ("2-back", 24), ("3-back", 35)]
HEADSETS = {
    "muse": ("TP9 AF7 AF8 TP10", 256),
    "emotiv": ("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4", 128),
    "19 channels": (TEN_TWENTY, 200),
}


def make(recipe, access):
    pipeline = ew.make_workload_pipeline(recipe, access, random_state=0)
    return pipeline.set_params(clf__n_estimators=25) if recipe == "forest" else pipeline


def three_people(channels, sfreq, seconds, blocks=FOUR_LEVELS):
    """Each block has a rhythm of its own, stronger on some channels than on others."""
    rng, names = np.random.default_rng(0), channels.split()
    source = np.concatenate([sine(freq, seconds, sfreq, 25) for _, freq in blocks])
    signal = np.linspace(1, 0.5, len(names))[:, None] * source
    return [
        ew.Recording(
            gain * (signal + rng.normal(scale=10, size=signal.shape)),
            sfreq,
            names,
            subject=f"0{number}",
            blocks=[(i * seconds, seconds, label) for i, (label, _) in enumerate(blocks)],
        )
        for number, gain in enumerate([0.8, 1.2, 1.0], 1)
    ]


@pytest.fixture(scope="module")
def study():
    return three_people("Fz Cz Pz Oz", 128, 8, [("baseline", 24), *[("low", 11), ("high", 5)] * 2])


@pytest.fixture(scope="module")
def windows(study):
    return ew.make_windows(study, 2, calibration="baseline")


@pytest.fixture(scope="module", params=FORMS, ids="-".join)
def fitted(request, windows):
    X, y, groups = windows
    return make(*request.param).fit(X[groups != "03"], y[groups != "03"]), request.param[1]


def test_a_plain_pipeline_that_states_its_access_and_learns(fitted, windows):
    (model, access), (X, y, groups) = fitted, windows
    assert type(model) is Pipeline
    assert access_of(model) == access
    assert pickle.loads(pickle.dumps(model)).score(X[groups == "03"], y[groups == "03"]) > 0.85


def test_what_a_row_depends_on(fitted, windows):
    (model, access), (X, _, groups) = fitted, windows
    new = np.flatnonzero(groups == "03")

    def answer(rows):  # the features too, since a forest's probabilities are all 0 or 1 here
        table = model[:-1].transform(X[rows])
        return np.hstack([table, model[-1].predict_proba(table)])

    with ew.config_context(cache_bytes=0):
        own, some = answer(new), answer(new[[9, 2, 3]])
        np.testing.assert_allclose(answer(np.arange(len(X))[::-1])[::-1][new], own, atol=1e-7)
        assert np.allclose(some, own[[9, 2, 3]], rtol=0, atol=1e-9) == (access != "batch")
        if access == "batch":
            with pytest.raises(ValueError, match="1 sample of subject 03"):
                model.predict(X[new[:1]])
        else:
            np.testing.assert_allclose(answer(new[:1]), own[:1], atol=1e-9)


def test_only_calibration_reads_the_baseline(fitted, study):
    (model, access), recording = fitted, study[2]
    data = recording.data.copy()
    data[0, : round(3 * recording.sfreq)] *= 10
    other = ew.Recording(data, 128, recording.ch_names, subject="03", blocks=recording.blocks)
    before, after = (model[:-1].transform(r) for r in (recording, other))
    assert np.allclose(before, after, atol=1e-3) == (access != "calibration")


def test_a_recording_with_no_name_and_no_blocks(fitted, study):
    (model, access), recording = fitted, study[2]
    stranger = ew.Recording(recording.data[::-1], 128, recording.ch_names[::-1])
    if access == "calibration":
        with pytest.raises(ValueError, match="no calibration block .*'baseline'"):
            model.predict(stranger)
        stranger = stranger.with_blocks([(0, 8, "baseline")])
    said = model.predict(stranger)
    assert len(said) == (31 if access == "calibration" else 39)
    assert np.mean(said[-7:] == "high") > 0.8
    assert np.mean(said[-15:-8] == "low") > 0.7


@every_form
def test_each_entry_of_the_grid_takes_effect(recipe, access, windows):
    X, y, groups = windows
    X, y, test = X[groups != "03"][::3], y[groups != "03"][::3], X[groups == "03"][::3]
    y = np.random.default_rng(0).permutation(y)  # so that no model is sure of its answers
    grid = make_search_grid(recipe, access)
    for setting in ParameterGrid(grid):
        make(recipe, access).set_params(**setting)
    if recipe == "forest":
        assert grid["clf__n_estimators"] == [100, 300, 500]
        grid["clf__n_estimators"] = [3, 5]
    first = make(recipe, access).set_params(**{name: values[0] for name, values in grid.items()})
    if recipe == "forest":
        first.set_params(clf__oob_score=False)
    before = clone(first).fit(X, y).predict_proba(test)
    for name, values in grid.items():
        after = clone(first).set_params(**{name: values[-1]}).fit(X, y).predict_proba(test)
        assert not np.array_equal(after, before), name


def test_a_grid_runs_under_the_stock_search(windows, study):
    X, y, groups = windows
    train = groups != "03"
    pipeline, grid = make("riemann", "calibration"), make_search_grid("riemann", "calibration")
    search = GridSearchCV(pipeline, grid, cv=GroupKFold(2), error_score="raise")
    assert search.fit(X[train], y[train], groups=groups[train]).score(study[2], y[~train]) > 0.85


@every_form
@pytest.mark.parametrize("headset", HEADSETS)
def test_other_headsets_with_four_classes_and_short_windows(recipe, access, headset):
    *known, new = three_people(*HEADSETS[headset], seconds=6)
    X, y, _ = ew.make_windows(known, 2, calibration="baseline")
    said = make(recipe, access).fit(X, y).predict(new)
    assert np.mean(said == y[: len(y) // 2]) >= 0.9


def test_thirty_two_channels_from_fewer_bins_than_channels():
    *known, new = three_people(" ".join(f"E{i}" for i in range(32)), 128, seconds=4)
    X, y, _ = ew.make_windows(known, 2, calibration="baseline")
    with pytest.warns(UserWarning, match="their order in the list stands in"):
        model = make("default", "calibration").fit(X, y)
    assert model.score(new, y[: len(y) // 2]) >= 0.9


@pytest.mark.parametrize("access", LEVELS)
def test_the_test_subjects_labels_cannot_reach_the_default(access, windows):
    X, y, groups = windows
    split = [(np.flatnonzero(groups != "03"), np.flatnonzero(groups == "03"))]
    swapped = np.where((groups == "03") == (y == "low"), "high", "low")
    true, false = (
        ew.evaluate(make("default", access), X, labels, split, progress=False)
        for labels in (y, swapped)
    )
    np.testing.assert_allclose(true.probabilities, false.probabilities)
    assert false.score == pytest.approx(1 - true.score)


def test_the_forest_has_every_family_an_oob_score_and_a_seed(windows):
    X, y, _ = windows
    first, second = (make("forest", "none").fit(X, y) for _ in range(2))
    families = {name.split("__")[0] for name in first["clf"].feature_names_in_}
    assert families == {"power", "relative", "ratio", "peak", "plv", "coherence", "pac"}
    assert first["clf"].oob_score_ > 0.8
    np.testing.assert_array_equal(*(m["clf"].feature_importances_ for m in (first, second)))


def test_the_default_on_real_strangers(shared_data):
    """Twelve subjects train and twelve test. This guards against a break; it is no estimate."""
    study = ew.datasets.load_eegmat(shared_data / "eegmat")
    X, y, groups = ew.make_windows(study, overlap=0, calibration="baseline")
    train = np.isin(groups, np.unique(groups)[::2])
    for access, least in {"none": 0.6, "calibration": 0.72, "batch": 0.85}.items():
        model = ew.make_workload_pipeline("default", access).fit(X[train], y[train])
        assert model.score(X[~train], y[~train]) > least, access


def test_the_default_does_not_recognise_the_baselines_file(shared_data):
    X, y, _ = studies.load("sham", shared_data)
    default = make("default", "calibration")
    unsigned = clone(default).set_params(features__distance=True, clf__distance__model__C=0.1)
    unsigned.set_params(norm__with_std=True)
    assert ew.evaluate(default, X, y, progress=False).score <= 0.6
    assert ew.evaluate(unsigned, X, y, progress=False).score > 0.6


@pytest.mark.parametrize(("name", "applies"), [("sam40", True), ("seqlearn", False)])
def test_the_default_self_trains_on_whole_files_and_not_on_short_trials(shared_data, name, applies):
    X, y, groups = studies.load(name, shared_data)
    new = groups == groups[0]
    model = make("default", "batch").fit(X[~new], y[~new])
    pooled = model["clf"].estimator_.predict_proba(model[:-1].transform(X[new]))
    assert np.array_equal(model.predict_proba(X[new]), pooled) != applies


def test_unknown_names():
    with pytest.raises(ValueError, match="Did you mean 'riemann'"):
        ew.make_workload_pipeline("rieman")
    with pytest.raises(ValueError, match="access='live'"):
        make_search_grid("forest", "live")
