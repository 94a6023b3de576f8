"""A study with the usual faults gets from `inspect` to a report in one round."""

import pickle
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork._errors import UnsuitableDataError
from eegwork.cli import main
from tests.support.device_files import noise, write_edf

CHANNELS = ["F3", "F4", "FC5", "T7", "P7", "P8", "O1", "O2"]


def run(capsys, *words):
    status = main([str(word) for word in words])
    out, err = capsys.readouterr()
    return status, out, err


def follow(capsys, text, out):
    """Run the command with which `inspect` has ended."""
    program, *words = shlex.split(text.splitlines()[-1])
    assert (program, words[0]) == ("eegwork", "evaluate")
    status, _, err = run(capsys, *words, "--out", out, "--no-progress")
    assert status == 0, err
    return words


@pytest.fixture
def untidy(shared_data, tmp_path):
    """Real n-back runs with a dropout, a short file, a dead electrode and a few flat windows."""
    for number in range(1, 5):
        source = shared_data / "nback-epocx" / f"sub-{number}_run-1.edf"
        one = ew.read_recording(source, channels=CHANNELS)
        table = source.with_name(f"{source.stem}_blocks.csv")
        start = round(128 * pd.read_csv(table)["onset"][0])
        data = one.data[:, : 128 * int(one.duration)].copy()
        if number == 1:
            data[:, start + 1000 : start + 1300] = data[:, [start]]
        elif number == 2:
            data = data[:, : 128 * (start // 128 + 110)]
        elif number == 3:
            data[3] = 4200.0
        else:
            data[6, start + 2000 : start + 2600] = data[6, start]
        write_edf(tmp_path / "data" / source.name, data, CHANNELS, 128)
        shutil.copy(table, tmp_path / "data")
    pattern = ["--pattern", "sub-{subject}_run-*.edf", "--blocks", "{stem}_blocks.csv"]
    return [tmp_path / "data", *pattern, "--labels", "0-back,2-back"]


@pytest.mark.filterwarnings("default::UserWarning")
def test_inspect_names_every_stop_and_its_command_runs(untidy, tmp_path, capsys):
    status, out, _ = run(capsys, "inspect", *untidy)
    text = " ".join(out.split())
    assert status == 1  # the short file cannot be read as asked
    assert "T7 railed, in sub-3_run-1.edf" in text
    stops = text.partition("This would stop evaluate:")[2].split(" - ")
    for file, cause in [(2, "ends before"), (3, "Channel T7 is flat"), (4, "Channel O1 is flat")]:
        assert any(f"sub-{file}_run-1.edf" in stop and cause in stop for stop in stops)
    assert "drop_flat" not in text
    assert len(out.splitlines()) < 60
    words = follow(capsys, out, tmp_path / "out")
    assert "--salvage" in words
    scores = pd.read_csv(tmp_path / "out" / "report_scores.csv")
    assert scores["subject"].tolist() == [1, 2, 3, 4]  # nobody is lost to the dead electrode


def write_study(folder, spoil=None, names=("Fz", "Cz", "Pz", "Oz")):
    for seed, (subject, label) in enumerate((s, c) for s in "abc" for c in ("low", "high")):
        data = noise(len(names), 128 * 20, seed)
        if spoil:
            spoil(data, f"{subject}_{label}")
        write_edf(folder / f"{subject}_{label}.edf", data, names, 128)
    return [folder, "--pattern", "{subject}_{label}.edf"]


def flat(channels, samples, *files):
    def spoil(data, file):
        if file in files or not files:
            data[channels, samples] = 3.0

    return spoil


@pytest.mark.parametrize(
    ("spoil", "flags"),
    [
        (None, []),
        (flat(1, slice(0, 400), "b_low"), ["--drop-flat"]),
        (flat(1, slice(None), "b_low"), ["--interpolate"]),
        (flat(1, slice(None)), ["--drop-channels"]),
    ],
)
def test_the_way_past_a_flat_channel_fits_its_extent(spoil, flags, tmp_path, capsys):
    status, out, _ = run(capsys, "inspect", *write_study(tmp_path, spoil), "--recipe", "riemann")
    ways = {"--drop-flat", "--interpolate", "--drop-channels"}
    assert status == 0
    assert [word for word in out.splitlines()[-1].split() if word in ways] == flags
    assert ("would stop" in out) == bool(flags)


def test_rates_and_one_subject_are_mended_in_one_round(tmp_path, capsys):
    for seed, name in enumerate(["low_1", "high_1", "low_2", "high_2"]):
        rate = 128 if seed else 256
        write_edf(tmp_path / f"a_{name}.edf", noise(2, 20 * rate, seed), ["Fz", "Pz"], rate)
    out = run(capsys, "inspect", tmp_path, "--pattern", "{subject}_{label}_*.edf")[1]
    assert "--resample 128" in out.splitlines()[-1]
    assert "--protocol within-subject" in out.splitlines()[-1]


def test_no_command_is_promised_where_none_runs(tmp_path, capsys):
    out = run(capsys, "inspect", *write_study(tmp_path), "--access", "calibration")[1]
    assert "needs a block of each subject" in " ".join(out.split())
    assert "eegwork evaluate" not in out
    assert "is for a folder" in run(capsys, "inspect", tmp_path / "a_low.edf", "--drop-flat")[2]


def test_messages_name_the_file_that_no_stage_can_reach(tmp_path, capsys):
    study = write_study(tmp_path, flat(1, slice(0, 400), "b_low"))
    err = run(capsys, "train", *study, "--out", tmp_path / "model.skops")[2]
    assert "b_low.edf (subject b)" in err
    assert "--drop-flat" in err
    X, y, _ = ew.make_windows(ew.read_study(tmp_path, study[2]))
    model = ew.make_workload_pipeline("riemann")
    with pytest.raises(UnsuitableDataError, match=r"b_low\.edf \(subject b\)"):
        ew.evaluate(model, X, y, progress=False)
    model.steps.insert(0, ("reference", ew.Rereference(["Cz"])))
    with pytest.warns(UserWarning, match=r"Cz, flat or railed in .*b_low\.edf"):
        ew.evaluate(model, X, y, progress=False)
    assert b"_low" not in pickle.dumps(X)
    assert not any("low" in one.describe() for one in X.recordings)


def test_the_pages_list_what_was_left_out(tmp_path, capsys):
    study = [*write_study(tmp_path / "data"), "--exclude", "c", "--drop-channels", "Oz"]
    model, recipe = tmp_path / "model.skops", ["--recipe", "theta-alpha"]
    assert run(capsys, "train", *study, *recipe, "--out", model)[0] == 0
    for name, words, times in [
        ("evaluate", [*study, *recipe], 1),
        ("study", [*study, *recipe, "--parts", "methods"], 2),
        ("measure", [model, *study], 1),
    ]:
        assert run(capsys, name, *words, "--out", tmp_path / name)[0] == 0
        page = (tmp_path / name / "report.html").read_text("utf-8")
        assert page.count("c_high.edf (subject c); c_low.edf (subject c)") == times
        assert page.count("Channels left out") == times


@pytest.mark.parametrize("recipe", ["default", "forest"])
def test_a_recipe_does_without_pairs_on_one_channel(recipe):
    study = ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=10, sfreq=128)
    X, y, groups = ew.make_windows([one.pick(["Fz"]) for one in study], labels=["0-back", "3-back"])
    model, known = ew.make_workload_pipeline(recipe, random_state=0), groups == groups[0]
    without = ew.make_workload_pipeline(recipe, random_state=0).set_params(features__plv="drop")
    without.set_params(**{"clf__plv" if recipe == "default" else "features__coherence": "drop"})
    found, expected = (m.fit(X[known], y[known]).predict_proba(X[~known]) for m in (model, without))
    # The default's voter on PLV has the weight 1 of 7, and abstains.
    np.testing.assert_allclose(found, (6 * expected + 0.5) / 7 if recipe == "default" else expected)
    with pytest.raises(UnsuitableDataError, match="needs two channels"):
        ew.PLV().fit(X)


def test_a_study_of_one_channel_plans_only_what_can_run(tmp_path, capsys):
    study = [*write_study(tmp_path / "data", names=["Fz"]), "--parts", "models,features"]
    status, out, _ = run(capsys, "study", *study, "--out", tmp_path / "out")
    plan, _, _ = out.partition("The main score")
    assert status == 0
    assert "classic (" not in plan
    for recipe in ("classic", "theta-alpha"):
        assert any(f"recipe {recipe}." in s and "only one channel" in s for s in plan.splitlines())
    assert "--" not in out
    assert "PLV" not in out


def test_regions_by_order_get_a_warning():
    data = np.random.default_rng(0).normal(scale=10, size=(3, 24, 256))
    with pytest.warns(UserWarning, match="position of ch1, .* is not known"):
        ew.PLV(max_channels=20).fit(ew.Windows.from_array(data, 128))


@pytest.mark.parametrize(
    ("kind", "words"), [(None, "in a new session"), ("tasks", "in a new task"), ("days", "new day")]
)
def test_sessions_are_called_what_the_user_says(kind, words):
    study = ew.datasets.make_nback_study(2, sessions=["1", "2"], block_duration=10, sfreq=128)
    X, y, _ = ew.make_windows(study, labels=["0-back", "3-back"], sessions_are=kind)
    model = ew.make_workload_pipeline("theta-alpha")
    result = ew.evaluate(model, X[::2], y[::2], "cross-subject-environment", progress=False)
    assert words in result.summary()
    assert "place" not in result.summary()
    with pytest.raises(ValueError, match="Did you mean 'tasks'"):
        ew.make_windows(study, sessions_are="task")
