import pickle
from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline

import eegwork as ew
from benchmarks import studies
from benchmarks.planted import planted_study
from eegwork._core._rows import Rows
from eegwork.evaluation import LeakageWarning
from eegwork.evaluation._controls import _artefacts
from eegwork.evaluation._controls._findings import HALVES, tabulate
from eegwork.evaluation._controls._sham import find_sham
from eegwork.evaluation._controls._study import _less_reference
from eegwork.evaluation._controls._wording import CLEAR
from tests.evaluation.test_confounds import rows_of
from tests.stats.test_agreement import scoring
from tests.support.confounded import EXPECTED, confounded_study
from tests.support.tables import Nearest, level, make_table, run

NAMES = ["pipeline", "sham", "time", "eyes", "muscle", "motion", "cleaned"]


def controls(estimator, X, y, *protocol, **options):
    if isinstance(X, pd.DataFrame):
        options.setdefault("duration", 2)
    return ew.evaluation.controls(estimator, X, y, *protocol, progress=False, **options)


def pipeline():
    return make_pipeline(ew.Filter(), ew.BandPower(), ew.SubjectZScore(access="batch"), Nearest())


@cache
def simulated(confound, effect=0.0):
    return controls(pipeline(), *confounded_study(confound, effect=effect, seed=1))


def lines(found):
    return found.table.set_index("control")


@pytest.mark.parametrize("confound", EXPECTED)
def test_it_names_the_planted_confound_and_no_other(confound):
    found = simulated(confound)
    assert found.table["control"].tolist() == NAMES
    assert found.suspects == EXPECTED[confound]
    assert set(found.not_run) - {"cleaned"} == ({"time"} if confound == "recording" else set())
    assert ("order" in found.result.confounds) == (confound == "order")
    assert ("recording" in found.result.confounds) == (confound == "recording")
    if confound in (None, "motion"):  # the EEG is the same in both classes
        assert found.answer.startswith("There is no score to explain")
    else:
        assert found.answer.startswith("It need not be workload")
        assert all(name in found.answer for name in EXPECTED[confound])
    if confound in ("eyes", "muscle"):
        assert lines(found)["finding"]["cleaned"] == "not above chance"


def test_true_workload_raises_no_suspicion_and_outlasts_the_cleaning():
    found = simulated(None, 2.0)
    assert found.suspects == []
    assert lines(found)["finding"]["cleaned"] == "above chance"
    assert found.answer == CLEAR


QUIET = dict(zip(HALVES, (0.0, 0.5, 0.0, 0.5, 1.0, 0.9, 1.1), strict=True)) | {"separation": 0.3}
DIFFERS, FOLLOWS = {"p_differs": 0.001}, {"p_follows": 0.001}
MAY_USE = "It need not be workload: the classes differ in the eyes, and the model may use that."


def tabulated(eyes=None, **changes):
    """Make the controls of these hits in ten, where the eyes' second half departs from QUIET."""
    hits = dict.fromkeys(NAMES, 5) | {"pipeline": 9, "cleaned": 9} | changes
    results = {name: around(count, name == "pipeline") for name, count in hits.items() if count}
    halves = {name: QUIET for name in NAMES[2:6] if hits[name]} | {"eyes": QUIET | (eyes or {})}
    table = tabulate(results, dict.fromkeys(NAMES, "Why."), 0.05, halves=halves)
    return ew.evaluation.Controls(table=table, results=results, alpha=0.05)


@pytest.mark.parametrize(
    ("changes", "answer"),
    [
        ({}, CLEAR),
        ({"eyes": FOLLOWS}, CLEAR),
        ({"eyes": DIFFERS}, CLEAR),
        ({"eyes": DIFFERS | FOLLOWS}, MAY_USE.replace("may use", "follows")),
        ({"eyes": DIFFERS | {"kept_low": 0.4}}, MAY_USE),
        ({"eyes": DIFFERS | {"separation": 0.9}}, MAY_USE),
        ({"eyes": DIFFERS | dict.fromkeys(HALVES[2:], np.nan)}, MAY_USE),
        ({"eyes": {"p_differs": 0.02}}, CLEAR),  # one of five tests
        ({"eyes": FOLLOWS | {"p_differs": 0.02, "kept_high": 0.95}}, "Unknown"),
        ({"eyes": {"kept_low": -0.1}}, "Unknown"),
        ({"sham": 8}, "It need not be workload: the sham"),
        ({"cleaned": 5}, "It need not be workload: on 4-20 Hz"),
        ({"sham": None}, "Unknown"),
        ({"motion": None, "cleaned": None}, CLEAR),
    ],
)
def test_the_answer_follows_the_table(changes, answer):
    found = tabulated(**changes)
    assert found.answer.startswith(answer)
    assert ("eyes" in found.suspects) == ("the classes differ in the eyes" in answer)
    assert ('"eyes" (Why.) could not have seen' in found.paragraph) == (
        "eyes" not in found.suspects
    )


def test_both_halves_are_corrected_for_the_controls_that_were_tested():
    line = lines(tabulated(DIFFERS | FOLLOWS, motion=None)).loc["eyes"]
    assert line[["p_differs", "p_follows"]].tolist() == pytest.approx([0.004, 0.003])


def test_a_control_below_chance_counts_as_at_chance():
    table = lines(tabulated(time=2, muscle=7))
    assert table["difference"][["time", "muscle"]].tolist() == pytest.approx([0.4, 0.2])
    assert table["p_difference"]["time"] == pytest.approx(table["p_value"]["pipeline"])


def test_a_pickle_from_before_the_second_half_keeps_its_suspects_and_gives_no_all_clear():
    for found, suspects in ((tabulated(muscle=8), ["muscle"]), (tabulated(), [])):
        object.__setattr__(found, "table", found.table.drop(columns=[*HALVES, "conclusion"]))
        old = pickle.loads(pickle.dumps(found))
        assert old.suspects == suspects
        assert old.answer.startswith("It need not" if suspects else "Unknown")
        assert old.paragraph in str(old)


@cache
def around(hits, other_subjects):
    """Two subjects depart from `hits` in ten, so that the scores and their differences vary."""
    return scoring(np.roll([hits - 1, hits + 1, *[hits] * 5], 2 * other_subjects))


def test_the_table_holds_the_public_tests_and_the_same_folds():
    found = simulated("muscle")
    for name, line in lines(found).drop("pipeline").iterrows():
        own = found.results[name]
        paired = ew.stats.compare_models(found.result, own)
        assert line[["score", "low", "high"]].tolist() == pytest.approx(
            ew.stats.confidence_interval(own)
        )
        if own.score < own.chance:
            paired = ew.stats.against_chance(found.result, alternative="two-sided")
        assert line[["difference", "p_difference"]].tolist() == pytest.approx(
            [paired.estimate, paired.p_value]
        )
        assert (line["finding"] == "above chance") == (line["low"] > line["chance"])
        assert own.folds["test_subjects"].equals(found.result.folds["test_subjects"])
        assert own.access == ("none" if name == "time" else "batch")
    assert b"Recording" not in pickle.dumps(found)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_the_figure_and_the_report(tmp_path, monkeypatch):
    found = simulated("muscle")
    ax = found.plot(ax=Figure().add_subplot())
    (marked,) = [line for line in ax.lines if line.get_marker() == "D"]
    names = dict(zip(ax.get_yticks(), ax.get_yticklabels(), strict=True))
    assert names[marked.get_ydata()[0]].get_text() == "muscle alone"
    assert marked.get_xdata()[0] == lines(found)["score"]["muscle"]
    ax = controls(Nearest(), *make_table()).plot(ax=Figure().add_subplot())
    assert [text.get_text() for text in ax.texts].count("not run") == 4

    monkeypatch.setattr("eegwork.report._page.render", lambda *args: {"svg": b""})
    html = found.result.report(tmp_path / "r.html", analyses=[found]).read_text("utf-8")
    assert found.answer in html
    assert 'class="verdict weak"' in html
    assert 'alt="Controls"' in html
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "r_controls.csv"), found.table)
    with pytest.raises(ValueError, match="another evaluation"):
        simulated(None).result.report(tmp_path / "r.html", analyses=[found])
    with pytest.raises(ValueError, match="Give both the same"):
        found.result.report(tmp_path / "r.html", analyses=[found], alpha=0.01)


def sham_of(*designs, whole_blocks=False):
    X, y = rows_of(*designs)
    sham = find_sham(Rows.of(X), y, ["low", "high"], X.calibration.meta, whole_blocks)
    assert len(set(y[sham.rows])) == 1
    return X, X.meta.iloc[sham.rows].assign(high=sham.high)


@pytest.mark.parametrize("designs", [["aabb"] * 2, ["ab", "ba"], ["abababab", "babababa"]])
def test_a_sham_copies_the_order_and_shares_no_sample(designs):
    _, parts = sham_of(*designs)
    for design, (_, own) in zip(designs, parts.groupby("subject"), strict=True):
        low, high = (own["onset"][own["high"] == side].to_numpy() for side in (False, True))
        assert (high.mean() > low.mean()) == (design[0] == "a")
        assert abs(high.mean() - low.mean()) >= 0.6 * 10 * design.index(design[-1])
        assert abs(high[:, None] - low).min() >= 2


def test_a_sham_has_no_fixed_order_where_the_classes_have_none():
    _, parts = sham_of(*["abba"] * 4)
    onsets = parts.groupby("high")["onset"].mean()
    assert onsets[True] == pytest.approx(onsets[False])


def test_a_sham_between_recordings_has_the_calibration_on_the_same_side():
    X, parts = sham_of("a ca b", "ca a b")
    beside = parts["recording"].isin(X.calibration.meta["recording"])
    assert (beside != parts["high"]).all()
    assert parts.groupby("recording")["high"].nunique().max() == 1


@pytest.mark.parametrize(
    ("design", "reason"),
    [("ca b", "two recordings"), ("c a b", "two recordings"), ("accb", "lie 30 s apart")],
)
def test_no_sham_is_nearer_than_the_classes(design, reason):
    with pytest.raises(ValueError, match=reason):
        sham_of(design, design)


@pytest.mark.parametrize(
    "protocol", ["within-subject", "cross-session", "cross-environment", GroupKFold(2)]
)
def test_other_protocols_on_a_table_of_three_classes(protocol):
    X, y = make_table(sessions=("a", "b"), levels=("low", "medium", "high"), repeats=4, windows=3)
    found = controls(Nearest(), X, y, protocol)
    pd.testing.assert_frame_equal(found.result.scores, run(Nearest(), X, y, protocol).scores)
    assert lines(found)["chance"][:3].tolist() == pytest.approx([1 / 3, 1 / 2, 1 / 3])
    assert not found.results["sham"].leakage.leaky
    assert list(found.not_run) == ["eyes", "muscle", "motion", "cleaned"]
    assert found.answer.startswith("It need not" if found.suspects else "Unknown")
    assert found.paragraph.count("does not hold the signal") == 4


def test_a_regressor_a_search_one_subject_an_array_and_a_leak():
    X, y = make_table(6, repeats=4, windows=3)
    found = controls(Ridge(), X, 2.0 * (y == "high"))
    assert lines(found)["chance"][:3].tolist() == [0, 0, 0]
    assert "A class is here one value of the target" in repr(found)
    search = GridSearchCV(Nearest(), {"sharpness": [1]}, cv=LeaveOneGroupOut())
    assert list(controls(search, X, y).results) == NAMES[:3]
    alone = controls(Nearest(), *make_table(1, repeats=8, windows=3), "within-subject")
    assert lines(alone)["finding"][:3].tolist() == ["above chance", *["not above chance"] * 2]
    array = controls(Nearest(), X.to_numpy(), y, groups=level(X, "subject"))
    assert list(array.not_run) == NAMES[1:]
    assert array.answer.startswith("Unknown")
    with pytest.warns(LeakageWarning):
        leaky = controls(Nearest(), X, y, KFold(2, shuffle=True, random_state=0))
    assert (leaky.answer[:24], leaky.suspects) == ("Unknown: the splits leak", [])


def test_mne_epochs():
    X, y = confounded_study("muscle", n_subjects=2)
    info = mne.create_info(X.ch_names, X.sfreq, "eeg")
    metadata = X.meta[["subject", "block"]]
    epochs = mne.EpochsArray(np.asarray(X) / 1e6, info, metadata=metadata, verbose="error")
    found = controls(pipeline()[1:], epochs, y)
    assert list(found.not_run)[:2] == ["time", "motion"]  # these epochs have no events
    assert found.results["muscle"].access == "batch"
    assert lines(found)["score"]["muscle"] > 0.95


def windows_of(data, names, sfreq=100, **options):
    return ew.make_windows(ew.Recording(data, sfreq, names, **options), 10, 0)[0]


def test_the_measures_have_known_values():
    rng, times = np.random.default_rng(0), np.arange(2000) / 100
    data = rng.normal(0, 5, (2, 2000))
    for start in (1200, 1500, 1800):
        data[1, start : start + 40] -= 100 * np.hanning(40)
    values, words = _artefacts.eyes(windows_of(data, ["Oz", "VEOG"], ch_types=["eeg", "eog"]))
    assert values[:, 0].tolist() == [0, 18]
    assert values[1, 1] > values[0, 1] + 0.5
    assert words.endswith("in VEOG; no channels show sideways glances")
    data[0] += 50 * np.sin(2 * np.pi * 10 * times) + 1e5 + 100 * times
    values, _ = _artefacts.muscle(windows_of(data, ["Oz", "Fz"]))
    np.testing.assert_allclose(values[:, 0], np.log10(25 / 50), atol=0.1)


@pytest.mark.parametrize(
    ("names", "n_eog", "words", "n_columns"),
    [
        ("Fz C3 C4", 0, "in Fz; horizontal activity in C3, C4", 3),
        ("F3 F4 EOG1 EOG2", 2, "in F3, F4, EOG1, EOG2; horizontal activity in F3, F4", 7),
        ("Oz ch9", 1, "in ch9; no channels show sideways glances", 2),
    ],
)
def test_the_eyes_are_read_from_all_that_shows_them(names, n_eog, words, n_columns):
    names = names.split()
    data = np.random.default_rng(0).normal(0, 5, (len(names), 4000))
    data[1, :1000] = 0  # one row in four is dead, which the pipeline may have mended
    kinds = ["eeg"] * (len(names) - n_eog) + ["eog"] * n_eog
    values, said = _artefacts.eyes(windows_of(data, names, ch_types=kinds))
    assert said.endswith(words)
    assert values.shape == (4, n_columns)
    assert np.isfinite(values).all()


def test_what_cannot_be_measured_says_why():
    data = np.random.default_rng(0).normal(0, 5, (2, 2000))
    with pytest.raises(ValueError, match="none of Pz, FC1 is named as a frontal"):
        _artefacts.eyes(windows_of(data, ["Pz", "FC1"]))
    with pytest.raises(ValueError, match="64 Hz holds too little above 30 Hz"):
        _artefacts.muscle(windows_of(data, ["Pz", "Fz"], 64))
    with pytest.raises(ValueError, match="holds nothing above 30 Hz"):
        _artefacts.muscle(
            ew.Filter(1, 15, None, method="fir").fit_transform(windows_of(data, ["Pz", "Fz"]))
        )
    with pytest.raises(ValueError, match="hold no slow waves"):
        _artefacts.eyes(windows_of(data * [[1], [0]], ["Pz", "Fz"]))
    with pytest.raises(ValueError, match="are flat"):
        _artefacts.motion(windows_of(data * [[1], [0]], ["Pz", "AccX"], ch_types=["eeg", "motion"]))


@pytest.mark.parametrize("access", ["calibration", "online"])
def test_the_artefacts_are_relative_to_what_the_access_shows(access):
    X, y = confounded_study("muscle", n_subjects=4)
    scaled = [one.derive(_amplified, "amplified") for one in X.recordings]
    model = make_pipeline(ew.BandPower(), Nearest(access=access))
    muscle = controls(model, X.with_recordings(scaled), y).results["muscle"]
    assert (muscle.access, muscle.score > 0.8) == (access, True)


def test_online_a_row_is_compared_with_the_past_alone():
    X, _ = rows_of("cab")

    def onsets(rows):
        return rows.meta[["onset"]].to_numpy(), ""

    relative = _less_reference(onsets(X)[0], X, "online", onsets)
    # The calibration windows start at 0 to 8 s, and the recording is followed from 10 s on.
    assert relative[:3, 0] == pytest.approx([10 - 46 / 10, 11 - 46 / 10, 12 - 58 / 11])


def _amplified(recording):
    return recording.all_data * 5.0 ** int(recording.subject)


@pytest.mark.parametrize(
    ("causes", "conclusions"),
    [
        (["saccades"], {"eyes": "followed"}),
        (["wide_alpha"], {}),
        (["alpha", "sensors"], {"motion": "not followed"}),
    ],
)
def test_a_cause_that_is_planted_in_real_rest(causes, conclusions, shared_data):
    model = ew.make_workload_pipeline("riemann", "batch")
    found = controls(model, *planted_study(shared_data, *causes, seed=1, n_subjects=12))
    differ = lines(found)[lines(found)["p_differs"] <= 0.05]
    assert differ["conclusion"].to_dict() == conclusions
    assert (found.answer == CLEAR) == (causes != ["saccades"])
    assert found.not_run["cleaned"] == "ICA found no eyes to remove in any recording."


def test_on_seqlearn_the_model_follows_the_eyes_and_not_the_time(shared_data):
    X, y, _ = studies.load("seqlearn", shared_data)
    found = controls(pipeline()[1:], X, y)
    assert lines(found)["score"][["time", "eyes"]].tolist() == pytest.approx([0.66, 0.64], abs=0.04)
    assert lines(found)["conclusion"][["time", "eyes"]].tolist() == ["not followed", "followed"]
    assert "time" not in found.answer
    assert list(found.not_run) == ["motion"]
