import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, ParameterGrid
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.evaluation import BlockKFold
from tests.support.signals import noise
from tests.support.trials import SIZES, oddball_study, toy_trials

STIMULI = ["stimulus/target", "stimulus/nontarget"]
FORMS = [("erp", "none"), ("erp", "batch"), ("xdawn", "none")]


@pytest.fixture(scope="module")
def muse(shared_data):
    paths = sorted((shared_data / "muse-p300").glob("run-*.csv"))
    recordings = [ew.read_recording(path, subject="1") for path in paths]
    return ew.make_trials(recordings, {1: "nontarget", 2: "target"})[:2]


def test_xdawn_finds_the_p300_of_a_real_oddball_task(muse):
    X, y = muse
    assert 1155 <= len(X) <= 1161
    result = ew.evaluate(ew.make_workload_pipeline("xdawn"), X, y, "within-subject", progress=False)
    folds = result.predictions.groupby("fold")
    assert folds["recording"].nunique().tolist() == [1] * 6
    scores = [roc_auc_score(run["label"], run["proba_target"]) for _, run in folds]
    assert np.mean(scores) >= 0.74


def test_erp_does_not_invent_the_midline_of_a_muse(muse):
    with pytest.raises(ValueError, match="Channel Pz is missing"):
        ew.make_workload_pipeline("erp").fit(*muse)


@pytest.mark.parametrize(("recipe", "access"), FORMS)
def test_every_candidate_finds_a_clear_p300_in_a_new_person(recipe, access):
    X, y, groups = toy_trials(3, noise=1.0)
    pipe, new = ew.make_workload_pipeline(recipe, access), groups == "03"
    assert ew.evaluation.access_of(pipe) == access
    for candidate in [{}, *ParameterGrid(ew.recipes.make_search_grid(recipe, access))]:
        model = clone(pipe).set_params(**candidate).fit(X[~new], y[~new])
        assert model.score(X[new], y[new]) > 0.85


@pytest.mark.parametrize("recipe", ["erp", "xdawn"])
def test_recipes_score_whole_recordings_survive_a_file_and_refuse_windows(recipe, tmp_path):
    study = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=12, n_repeats=1)
    X, y, groups = ew.make_trials(study, STIMULI, label_from="block")
    pipe = ew.make_workload_pipeline(recipe).fit(X, y)
    ew.save_model(pipe, tmp_path / "model")
    found = ew.load_model(tmp_path / "model").predict_proba(study[1])
    np.testing.assert_allclose(found, pipe.predict_proba(X[groups == "02"]))
    with pytest.raises(ValueError, match="make_trials"):
        pipe.fit(*ew.make_windows(study, labels=["0-back", "3-back"])[:2])


def test_erp_interpolates_only_what_was_not_recorded():
    whole, lacking = oddball_study(2), oddball_study(2, without_cz=["01"])
    X, y, groups = ew.make_trials(lacking, list(SIZES), pad_channels=True)
    pipe = ew.make_workload_pipeline("erp").fit(X, y)
    assert list(pipe[:-1].get_feature_names_out()[3:]) == [
        f"power_theta_{name}" for name in ("Fz", "FCz", "Pz")
    ]
    report = pipe["interpolate"].report(X)[["subject", "channel"]]
    assert sorted(map(tuple, report.values)) == [("01", "Cz"), ("01", "FCz"), ("02", "FCz")]
    by_hand = make_pipeline(ew.Filter(0.5, 30), ew.ERPAmplitude(missing="interpolate"))
    np.testing.assert_allclose(pipe[:-2].transform(X).iloc[:, :3], by_hand.fit_transform(X))
    assert (pipe.predict(lacking[0]) == pipe.predict(X[groups == "01"])).all()
    assert (pipe.predict(whole[0]) == y[groups == "01"]).mean() > 0.85


def test_xdawn_takes_an_average_reference():
    X, y, _ = toy_trials(2, noise=1.0)
    X = ew.Rereference().fit_transform(X)
    result = ew.evaluate(ew.make_workload_pipeline("xdawn"), X, y, progress=False)
    assert result.score > 0.85


@pytest.mark.parametrize(
    "protocol", ["cross-subject", "within-subject", "cross-session", ew.PurgedKFold(3)], ids=str
)
def test_every_protocol_tests_each_trial_once_and_shares_no_sample(protocol):
    # Stimuli come every 0.6 s, so each trial overlaps the next, also across the blocks' edges.
    events = [(0.3 + 0.6 * i, "ab"[i % 2]) for i in range(65)]
    blocks = [(10 * i, 10, "task") for i in range(4)]
    study = [
        ew.Recording(
            noise(2, 4000, seed=i), 100, ["Cz", "Pz"],
            subject=i // 2, session=i % 2, blocks=blocks, events=events,
        )
        for i in range(4)
    ]  # fmt: skip
    X, y, _ = ew.make_trials(study, ["a", "b"])
    pipe = make_pipeline(ew.ERPAmplitude(), ew.make_workload_pipeline("erp")["clf"])
    result = ew.evaluate(pipe, X, y, protocol, progress=False)
    assert result.predictions["row"].tolist() == list(range(len(X)))
    assert (result.leakage.shared_samples, result.leakage.leaky) == (0, False)
    assert ew.check_leakage(GroupKFold(16), X, y, X.meta["block"]).shared_samples == 82


def test_one_run_of_trials_points_to_the_splitter_that_fits():
    X, y, _ = ew.make_trials(oddball_study(1)[0].with_blocks([]), list(SIZES))
    with pytest.raises(ValueError, match="PurgedKFold"):
        list(BlockKFold().split(X, y))
