import copy

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import eegwork as ew
from benchmarks.planted import planted_recordings
from eegwork.cli import main

NAMES = {"0-back": "map", "3-back": "voice"}


@pytest.fixture(scope="module")
def study():
    return ew.datasets.make_nback_study(
        8, sessions=["lab"], block_duration=15, baseline_duration=15, sfreq=128, effect=2
    )


def fit(recordings, access="none", recipe="riemann"):
    X, y, _ = ew.make_windows(recordings, labels=list(NAMES), calibration="baseline")
    return ew.make_workload_pipeline(recipe, access, 0).fit(X, y)


@pytest.fixture(scope="module")
def model(study):
    return fit(study[:3])


def as_files(recordings, by_session=False):
    """Make a recording of each person's first block at each level."""
    files = []
    for one in recordings:
        for label, name in NAMES.items():
            onset = next(round(128 * block.onset) for block in one.blocks if block.label == label)
            who = {"subject": one.subject, "session": name if by_session else "lab"}
            data = one.data[:, onset : onset + 15 * 128]
            files.append(ew.Recording(data, 128, one.ch_names, blocks=[(0, 15, name)], **who))
    return files


def answers(found):
    return found.checks.set_index("check")["answer"]


def test_a_conditions_workload_is_the_models_mean_and_lost_windows_are_counted(study, model):
    first = next(block for block in study[3].blocks if block.label == "3-back")
    broken = [study[3].with_info(bad_spans=[(first.onset + 1, 2), (1, 1)]), *study[4:]]
    found = ew.measure_workload(model, broken, labels=NAMES, calibration="baseline")
    X, y, subjects = ew.make_windows(broken, labels=NAMES)
    expected = pd.Series(model.predict_proba(X)[:, 1]).groupby([subjects, y]).mean()
    table = found.conditions
    assert list(table) == [
        "subject", "session", "condition", "workload", "n_scored", "n_lost", "quality"
    ]  # fmt: skip
    np.testing.assert_allclose(table["workload"], expected)
    assert table["n_lost"].tolist() == [0, 2] + [0] * 8
    assert (table["n_scored"] + table["n_lost"] == 10).all()
    assert table["quality"].between(0.2, 1).all()
    assert found.contrasts["difference"][0] == pytest.approx(np.diff(expected.unstack()).mean())
    assert "higher in voice than in map" in str(found)
    assert "Nothing here validates the model on this task" in str(found)


def test_a_condition_that_is_all_lost_keeps_its_line(study, model):
    files = as_files(study[3:6])
    files[1] = files[1].with_info(bad_spans=[(0, 15)])
    with pytest.warns(UserWarning, match="No window of 5 s fits"):
        found = ew.measure_workload(model, files)
    assert found.conditions.loc[1, ["condition", "n_scored", "n_lost"]].tolist() == ["voice", 0, 5]
    assert found.contrasts["n_subjects"].tolist() == [2]


@pytest.mark.parametrize("by_session", [False, True])
@pytest.mark.parametrize("access", ["online", "batch"])
def test_centring_keeps_the_difference_between_two_files(study, access, by_session):
    model = fit(study[:3], access)
    X, y, subjects = ew.make_windows(as_files(study[3:]))
    jointly = copy.deepcopy(model).set_params(features__access="batch")
    expected = pd.Series(jointly.predict_proba(X)[:, 1]).groupby([subjects, y]).mean()
    # The training people's IDs must not bring their statistics along.
    files = as_files(study[3:], by_session)
    files = [one.with_info(subject=f"0{int(one.subject) - 3}") for one in files]
    found = ew.measure_workload(model, files)
    np.testing.assert_allclose(found.conditions["workload"], expected)
    assert "one fixed reference" in str(found)
    alone = [
        ew.live.score_recording(jointly, one)["workload"].mean() for one in as_files(study[3:])
    ]
    assert found.contrasts["difference"][0] > 0.3 > 5 * abs(np.mean(np.diff(alone)[::2]))


def test_centring_refuses_people_with_one_condition(study):
    model, files = fit(study[:3], "batch"), as_files(study[3:6])
    found = ew.measure_workload(model, files[1:])
    assert found.conditions["workload"].isna().tolist() == [True] + [False] * 4
    assert "subject 04 could not be scored" in str(found)
    with pytest.raises(ValueError, match="would erase the condition"):
        ew.measure_workload(model, [files[0], files[3]])


def test_a_calibration_is_found_by_its_label_and_never_scored(study):
    model = fit(study[:3], "calibration", "forest")
    found = ew.measure_workload(model, study[3:5])
    X, y, subjects = ew.make_windows(study[3:5], calibration="baseline")
    expected = pd.Series(model.predict_proba(X)[:, 1]).groupby([subjects, y]).mean()
    np.testing.assert_allclose(found.conditions["workload"], expected)
    with pytest.raises(ValueError, match="needs a calibration block"):
        ew.measure_workload(model, as_files(study[3:5]))


def test_a_regressor_and_a_model_of_trials_give_their_own_values(study):
    events, options = ["stimulus/target"], {"label_from": "block", "labels": NAMES}
    X, y, _ = ew.make_trials(study[:3], events, **options)
    model = ew.make_workload_pipeline("riemann").set_params(clf=Ridge()).fit(X, 50 * (y == "voice"))
    X, y, subjects = ew.make_trials(study[3:5], events, **options)
    found = ew.measure_workload(model, study[3:5], labels=NAMES)
    expected = pd.Series(model.predict(X)).groupby([subjects, y]).mean()
    np.testing.assert_allclose(found.conditions["workload"], expected)
    assert answers(found)["order"] != "unknown"


def test_it_claims_no_more_about_the_training_people_than_it_knows(study, model):
    def check(model, recordings):
        return ew.measure_workload(model, recordings, labels=NAMES).checks.iloc[0, 1:].tolist()

    answer, detail = check(model, [study[2].with_info(subject="other"), study[3]])
    assert (answer, "1 of 2 people (other)" in detail) == ("yes", True)
    answer, detail = check(model, [study[3].with_info(subject="1"), study[4]])
    assert (answer, "1 of 2 IDs" in detail) == ("unknown", True)
    assert check(model, study[3:5])[0] == "not shown"
    assert check(fit(study[:3], recipe="theta-alpha"), study[3:5])[0] == "unknown"


def test_order_is_found_balanced_or_unknown(study, model):
    def order(*labels):
        people = [
            one.with_blocks([(15 * n, 15, label) for n, label in enumerate(own)])
            for one, own in zip(study[3:], labels, strict=False)
        ]
        return answers(ew.measure_workload(model, people))["order"]

    assert [order("ab", "ab"), order("ab", "ba"), order("abba", "abba")] == ["yes", "no", "no"]
    found = answers(ew.measure_workload(model, as_files(study[3:5])))
    assert (found["order"], found["recording"]) == ("unknown", "yes")


def test_one_person_gets_means_and_no_test(study, model, tmp_path):
    found = ew.measure_workload(model, study[3], tmp_path, labels=NAMES)
    assert "no difference can be tested" in str(found)
    assert answers(found)["eyes"] == "unknown"
    assert not found.failed


def test_the_command_writes_the_table_and_the_page(study, model, tmp_path, capsys):
    ew.save_model(model, path := tmp_path / "model.skops")
    for one in study[2:]:
        one.to_raw().save(tmp_path / f"{one.subject}_eeg.fif", verbose="error")
    lines = [
        f"{n},{label},{n + 10 * k + n % 2 * k}"
        for n in range(3, 9)
        for k, label in enumerate(NAMES)
    ]
    (table := tmp_path / "tlx.csv").write_text("\n".join(["subject,label,workload", *lines]))
    words = ["measure", str(path), str(tmp_path), "--pattern", "{subject}_eeg.fif", "--measures"]
    words += [str(table), "--labels", "3-back=<b>voice,0-back=map", "--out", str(tmp_path / "out")]
    assert main(words) == 0
    said, page = capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "Its mean is 16 at <b>voice, 5.5 at map; it differs by level" in said
    assert "Overall, the predicted workload rises with it" in said
    assert "&lt;b&gt;voice" in page
    assert "<b>" not in page
    assert page.count("<figure") == 4
    assert "eegwork measure" in page
    written = pd.read_csv(tmp_path / "out" / "conditions.csv")
    expected = ew.measure_workload(model, study[2:], labels=["3-back", "0-back"]).conditions
    np.testing.assert_allclose(written["workload"], expected["workload"], atol=1e-3)


@pytest.fixture(scope="module")
def alpha_model(shared_data):
    people = planted_recordings(shared_data, "alpha", n_subjects=22, size=2)[:8]
    X, y, _ = ew.make_windows(people, calibration="baseline")
    return ew.make_workload_pipeline("riemann").fit(X, y)


@pytest.mark.parametrize(
    ("causes", "differ"),
    [
        ((), set()),
        (("alpha",), {"workload"}),
        (("blinks",), {"eyes"}),
        (("muscle",), {"muscle"}),
        (("late",), {"order"}),
    ],
)
def test_on_real_rest_it_finds_what_was_planted(shared_data, alpha_model, causes, differ):
    people = planted_recordings(shared_data, *causes, n_subjects=22)[8:]
    found = ew.measure_workload(alpha_model, people, labels=["low", "high"])
    named = {name for name, answer in answers(found).items() if answer == "yes"}
    assert named == differ - {"workload"}
    if differ <= {"workload"}:  # an artefact may move the model too
        assert ("higher in high than in low" in str(found)) == bool(differ)
