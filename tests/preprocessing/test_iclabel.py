import mne
import numpy as np
import pytest

import eegwork as ew
from eegwork.preprocessing import iclabel_table
from eegwork.preprocessing._ica_plan import Decomposition, Policy, choose
from eegwork.preprocessing._iclabel_network import CLASSES, decompose_and_label
from eegwork.preprocessing._usable_signal import Prepared
from tests.support.blinks import blinking, remade
from tests.support.signals import noise

iclabel = pytest.importorskip("mne_icalabel.iclabel")
pytest.importorskip("picard")
CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


@pytest.fixture
def eeglab(shared_data):
    return ew.read_recording(shared_data / "devices" / "eeglab_data.set")


def test_finds_the_real_eye_component(eeglab):
    recording = ew.Filter().fit_transform(eeglab)
    with pytest.warns(UserWarning, match="128 Hz cannot hold"):
        cleaner = ew.ICACleaner(detector="iclabel", n_components=12).fit(recording)
    (gone,) = cleaner.report(recording).query("removed").itertuples()
    assert (gone.label, gone.eye > 0.9, gone.frontal > 0.9) == ("eye", True, True)
    before, after = (r.pick(["Fpz"]).data[0] for r in (recording, cleaner.transform(recording)))
    assert abs(after[before > 150].mean()) < 0.2 * before[before > 150].mean()
    strict = cleaner.set_params(min_probability=1.0).report(recording)
    assert not strict["removed"].any()
    assert "min_probability" in strict["reason"][gone.component]


def test_probabilities_are_those_of_mnes_own_workflow(eeglab):
    recording = remade(ew.Filter().fit_transform(eeglab))
    prepared = Prepared(recording.data, np.empty((0, recording.n_times)), 128.0)
    options = {"method": "picard", "n_components": 6, "max_samples": None}
    unmixing, _, classes = decompose_and_label(prepared, recording.ch_names, **options)
    with mne.use_log_level("error"):
        raw = recording.to_raw().set_eeg_reference()
        extended = {"ortho": False, "extended": True}
        ica = mne.preprocessing.ICA(6, method="picard", fit_params=extended, random_state=0)
        expected = iclabel.iclabel_label_components(raw, ica.fit(raw), backend="onnx")
    match = np.corrcoef(unmixing @ recording.data, ica.get_sources(raw).get_data())[:6, 6:]
    found = np.column_stack([classes[name] for name in CLASSES])
    np.testing.assert_allclose(found, expected[np.abs(match).argmax(axis=1)], atol=0.02)


def test_table_of_three_stages(eeglab):
    with pytest.warns(UserWarning, match="cannot hold") as caught:
        table = iclabel_table(eeglab, method="picard", n_components=8)
    assert len(caught) == 1
    assert table["stage"].tolist() == ["raw", "filtered", "corrected"]
    assert table[list(CLASSES)].sum(axis=1).tolist() == [8, 8, 8]
    assert table["eye"].tolist()[1:] == [1, 0]


def test_table_of_own_stages():
    short = [remade(r, r.data[:, :3000], blocks=()) for r in blinking()]
    with pytest.warns(UserWarning, match="weak on 8 channels"):
        table = iclabel_table({"b": short, "a": short[0]}, method="picard")
    assert table[["stage", "subject"]].to_numpy().tolist() == [
        ["b", "01"],
        ["b", "02"],
        ["a", "01"],
    ]
    assert table[list(CLASSES)].sum(axis=1).tolist() == [7, 7, 7]
    with pytest.raises(ValueError, match="empty"):
        iclabel_table({})


def test_warns_only_of_what_iclabel_dislikes():
    wide = ew.Recording(noise(19, 2500), 250, CAP.split())
    ew.ICACleaner(detector="iclabel").fit(ew.Filter(1, 100).fit_transform(wide))
    for recording, method, message in [
        (ew.Filter(1, 45).fit_transform(wide), None, "wants 1-100 Hz"),
        (wide, "fastica", "extended Infomax"),
        (wide.pick(CAP.split()[:8]), None, "weak on 8 channels"),
    ]:
        with pytest.warns(UserWarning, match=message):
            ew.ICACleaner(method, detector="iclabel").fit(recording)


def test_needs_positions():
    recording = ew.Recording(noise(4, 2500), 250, ["Fz", "Cz", "Pz", "left"])
    with pytest.raises(ValueError, match="left is no name of the 10-05"):
        ew.ICACleaner(detector="iclabel").fit(recording)


def test_non_brain_leaves_only_what_iclabel_calls_brain(eeglab):
    recording = ew.Filter().fit_transform(eeglab)
    cleaner = ew.ICACleaner("picard", detector="iclabel", artifacts="non-brain")
    with pytest.warns(UserWarning, match="cannot hold"):
        cleaned = cleaner.fit_transform(recording)
    report = cleaner.report(recording)
    assert report["removed"].equals(report[list(CLASSES)].idxmax(axis=1) != "brain")
    gone = report[report["removed"]]
    assert len(gone) > 2
    assert gone[list(CLASSES)].max(axis=1).min() < 0.8
    assert set(gone["during"]) == {"always"}
    unmixing = cleaner.freeze(recording).unmixing_
    before, after = ((unmixing @ one.data).std(axis=1) for one in (recording, cleaned))
    np.testing.assert_allclose(after / before, ~report["removed"], atol=0.01)


def test_non_brain_refuses_limits_and_never_removes_everything():
    recording = ew.Recording(noise(19, 2500), 250, CAP.split())
    for message, options in {
        "needs detector='iclabel'": {"detector": "rules"},
        "without max_remove": {"max_remove": 5},
        "and min_probability": {"min_probability": 0.5},
        "Give it alone": {"artifacts": ["non-brain", "eye"]},
    }.items():
        cleaner = ew.ICACleaner(detector="iclabel", artifacts="non-brain").set_params(**options)
        with pytest.raises(ValueError, match=message):
            cleaner.fit(recording)
    scores = {name: np.full(4, 0.4 if name == "other" else 0.1) for name in CLASSES}
    policy = Policy(("non-brain",), "always", 2, 0.8, None)
    with pytest.raises(ValueError, match="none of the 4 components of this one brain"):
        choose(Decomposition(np.eye(4), np.eye(4), scores), policy, "this one")
