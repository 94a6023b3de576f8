"""Each scored window has a quality, the same live and offline."""

import pickle

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.live import score_recording

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
TIMES = np.arange(250 * 40) / 250


def clean():
    rng = np.random.default_rng(0)
    return rng.normal(scale=8, size=(8, len(TIMES))) + 20_000 + 30 * TIMES


def model(duration=5.0, *first):
    X = ew.make_windows(ew.Recording(clean(), 250, NAMES), duration)[0]
    steps = [*first, ew.Epocher(), ew.BandPower(["beta"]), DummyClassifier()]
    return make_pipeline(*steps).fit(X, np.arange(len(X)) % 2)


def scored(data, fitted=None):
    return score_recording(fitted or model(), ew.Recording(data, 250, NAMES)).set_index("onset")


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (150 * np.exp(-(((TIMES - 21) / 0.08) ** 2)), "blink or movement (Fz)"),
        (np.random.default_rng(1).normal(0, 40, 10_000) * (abs(TIMES - 21) < 0.5), "muscle"),
        (500 * np.sin(2 * np.pi * 50 * TIMES) * np.exp(-4 * (TIMES - 21) ** 2), "mains hum (Fz)"),
    ],
    ids=["blink", "muscle", "hum"],
)
def test_an_artefact_lowers_the_quality_of_its_windows_alone(fault, named):
    data = clean()
    data[0] += fault
    table = scored(data)
    assert (table["status"] == "ok").all()
    assert table.index[table["quality"] < 1].tolist() == [17.5, 20.0]
    assert 0.4 < table["quality"].min() < 0.9
    assert named in table.loc[20.0, "artefacts"]
    live = ew.StreamScorer(model()).push(data)
    assert [p.quality for p in live] == table["quality"].tolist()


def test_a_signal_that_was_never_good_is_not_the_norm():
    loose, noise = clean(), np.random.default_rng(1).normal(size=(8, len(TIMES)))
    loose[3] += 80 * noise[0]
    assert scored(loose)["quality"].max() < 0.1
    assert scored(loose)["artefacts"].str.endswith("muscle or noise (C4)").all()
    for factor in (1e3, 1e-3):
        assert scored(clean() * factor)["quality"].max() == 0


def test_closed_eyes_are_no_artefact():
    data = clean()
    data[5:] += 60 * np.sin(2 * np.pi * 10.3 * TIMES) * np.clip(TIMES - 20, 0, 1)
    assert scored(data)["quality"].min() == 1


def test_what_cannot_be_judged_is_unknown():
    assert scored(clean(), model(0.4))["quality"].isna().all()
    data = clean()
    data[2, 5000:6000] = 187_500
    table = scored(data)
    assert table["quality"].isna().equals(table["status"] != "ok")
    assert table["quality"].isna().sum() == 3
    mended = scored(data, model(5.0, ew.preprocessing.InterpolateBadChannels(detect=False)))
    assert (mended["quality"] == 1).all()


def test_a_prediction_is_still_a_tuple_of_six():
    (prediction,) = ew.StreamScorer(model()).push(clean()[:, :1250])
    time, status, *_, detail = prediction
    assert (len(prediction), time, status, detail) == (6, 5.0, "ok", "")
    assert (
        pickle.loads(pickle.dumps(prediction)).quality == prediction._replace(time=0).quality == 1
    )
    assert np.isnan(type(prediction)(*prediction).quality)


def test_the_timeline_shows_it():
    data = clean()
    data[0, 5250:5300] += 300
    table = scored(data).reset_index()
    bars = ew.plot.timeline(table, duration=5).containers[0]
    assert [bar.get_center()[0] for bar in bars] == [20.0, 22.5]


def test_blinks_and_jaw_clenches_of_a_real_headset(shared_data):
    """The times are model-labelled, from a plot of the signal."""
    recording = ew.read_recording(shared_data / "devices/openbci-v6.txt", ch_names=NAMES)
    table = score_recording(model(2.0), recording).set_index("onset")
    for onset in (4, 5, 15, 24, 75, 80):
        assert "blink or movement (" in table.loc[onset, "artefacts"]
    for onset in (8, 10, 11, 13, 82, 83, 84):
        assert "muscle or noise (" in table.loc[onset, "artefacts"]
    assert (table.loc[27:72, "quality"] == 1).all()  # still, with alpha
