"""A window that is kept beside a rail or a dropout is as it would be without the fault."""

import numpy as np
import pytest
from scipy import signal
from sklearn.pipeline import make_pipeline

import eegwork as ew

NAMES = ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"]
RAIL = 187_500.0
STAGES = {
    "none": [],
    "default": [ew.Filter()],
    "fir": [ew.Filter(method="fir")],
    "fft": [ew.Filter(method="fft")],
    "notch": [ew.Filter(None, None)],
    "resample": [ew.Resample(100), ew.Filter(1, 40)],
    "average first": [ew.Rereference(), ew.Filter()],
    "average last": [ew.Filter(), ew.Rereference()],
}


def headset(seconds=25, seed=0):
    """Pink noise with the offsets, drift and hum of a DC amplifier, at 250 Hz."""
    rng = np.random.default_rng(seed)
    times = np.arange(250 * seconds) / 250
    noise = signal.lfilter([1], [1, -0.95], rng.normal(scale=3, size=(9, len(times))))
    offset, drift, hum = rng.uniform(-1, 1, (3, 8, 1)) * np.reshape([50_000, 100, 200], (3, 1, 1))
    return noise[:8] + noise[8] + offset + drift * times + hum * np.sin(2 * np.pi * 50 * times)


def faulty(data, kind, seconds, sfreq=250, at=10):
    data, start = data.copy(), round(at * sfreq)
    stop = start + max(round(seconds * sfreq), 1)
    data[2, start:stop] = 0.0 if kind == "zero" else RAIL
    if kind == "new offset":
        data[2, stop:] += 5000
    if kind == "slewing":
        data[2, start - 5 : start + 1] = np.linspace(data[2, start - 5], RAIL, 6)
        data[2, stop : stop + 6] = np.linspace(RAIL, data[2, stop + 5], 6)
    return data


def power(stages, data, sfreq=250, **options):
    X = ew.make_windows(ew.Recording(data, sfreq, NAMES), **options)[0]
    table = make_pipeline(*stages, ew.BandPower()).fit_transform(X)
    return table.set_axis(X.meta["onset"])


def error(found, clean):
    return (found - clean.loc[found.index]).abs().to_numpy().max()


@pytest.mark.parametrize("name", STAGES)
def test_kept_windows_are_right_and_no_more_are_dropped(name):
    data = headset()
    clean = power(STAGES[name], data)
    for kind in ("rail", "zero", "new offset"):
        for seconds, lost in ((0, 2), (0.2, 2), (3, 3)):
            found = power(STAGES[name], faulty(data, kind, seconds), drop_flat=True)
            assert len(found) == len(clean) - lost
            assert error(found, clean) < 0.1, (kind, seconds)


@pytest.mark.parametrize("name", ["none", "default", "average first", "average last"])
@pytest.mark.parametrize("kind", ["rail", "zero", "slewing"])
def test_so_are_windows_that_hold_a_little_of_the_fault(name, kind):
    data = headset()
    found = power(STAGES[name], faulty(data, kind, 0.3, at=11))
    assert len(found) == 9
    assert error(found, power(STAGES[name], data)) < 0.3


@pytest.mark.parametrize("file", ["eegmat/Subject03_1.edf", "devices/openbci-v6.txt"])
def test_on_real_eeg(shared_data, file):
    recording = ew.read_recording(shared_data / file)
    sfreq = recording.sfreq
    data = recording.data[:8, round(30 * sfreq) : round(55 * sfreq)]
    for stages in (STAGES["default"], STAGES["average first"]):
        found = power(stages, faulty(data, "rail", 3, sfreq), sfreq, drop_flat=True)
        assert error(found, power(stages, data, sfreq)) < 0.1


def test_the_others_stand_in_for_a_dead_reference_channel():
    data = headset()
    stages = [ew.Rereference(), ew.Filter()]
    pipe = make_pipeline(*stages, ew.BandPower(channels=["Fz", "Oz"]))
    clean = pipe.fit_transform(ew.make_windows(ew.Recording(data, 250, NAMES))[0])
    for at, seconds in ((0, 25), (8, 9)):
        X = ew.make_windows(ew.Recording(faulty(data, "rail", seconds, at=at), 250, NAMES))[0]
        assert np.abs(pipe.transform(X).to_numpy() - clean.to_numpy()).max() < 0.2


def test_a_channel_of_zeros_still_counts_in_the_average():
    data = headset(5)
    data[2] = 0
    found = ew.Rereference().fit_transform(ew.Recording(data, 250, NAMES))
    np.testing.assert_allclose(found.data, data - data.mean(axis=0), atol=1e-8)


def test_a_dead_reference_that_nothing_stands_in_for_warns():
    recording = ew.Recording(faulty(headset(), "rail", 3), 250, NAMES)
    with pytest.warns(UserWarning, match="includes Cz, flat or railed .* all channels are wrong"):
        ew.Rereference("Cz").fit_transform(ew.make_windows(recording)[0])
    ew.Rereference("Cz").fit_transform(ew.make_windows(recording, drop_flat=True)[0])


def test_a_row_that_is_largely_a_brief_dropout_warns():
    with pytest.warns(UserWarning, match="Cz is flat or railed in 2 of"):
        power([], faulty(headset(), "zero", 0.4), duration=1)


def test_zeros_are_seen_in_a_signal_that_lies_round_zero():
    data = faulty(np.random.default_rng(0).normal(size=(8, 5000)), "zero", 0.2)
    assert ew.Recording(data, 250, NAMES).flat_spans == (("Cz", 10.0, 10.2),)


def test_living_signal_is_left_alone():
    rng = np.random.default_rng(0)
    data = signal.lfilter([1], [1, -0.9], rng.normal(size=(8, 50_000)))
    data[:, 20_000:30_000] += rng.normal(scale=40, size=(8, 10_000))  # muscle
    for step in (0.1, 2.0):
        recording = ew.Recording(np.round(data / step) * step, 250, NAMES)
        assert recording.flat_spans == ()
        assert recording.bridged() is recording


@pytest.mark.parametrize(("kind", "seconds"), [("rail", 3), ("rail", 2.7), ("zero", 0.1)])
def test_a_stream_is_right_too(kind, seconds):
    """The rail's end lies anywhere in the history, and its start in the last samples."""
    from sklearn.linear_model import LinearRegression

    data = headset()
    X = ew.make_windows(ew.Recording(data, 250, NAMES), step=0.5)[0]
    features = make_pipeline(ew.Rereference(), ew.Filter(), ew.Epocher(), ew.BandPower(["delta"]))
    model = make_pipeline(*features, LinearRegression())
    model.fit(X, features.fit_transform(X)["power_delta_Cz"])  # it returns that column
    clean = ew.StreamScorer(model, step=1).push(data)
    found = ew.StreamScorer(model, step=1).push(faulty(data, kind, seconds, at=9.95))
    kept = [(a.workload, b.workload) for a, b in zip(clean, found, strict=True) if b.status == "ok"]
    assert len(kept) >= 13
    assert np.abs(np.diff(kept)).max() < 0.1


def test_a_raw_or_an_array_shows_where_it_was_dead_after_a_filter():
    data = faulty(headset(), "rail", 3)
    raw = ew.Filter().fit_transform(ew.Recording(data, 250, NAMES).to_raw())
    assert ew.Recording.from_raw(raw).flat_spans == (("Cz", 10.0, 13.0),)
    found = ew.BandPower().fit_transform(ew.make_windows(raw, drop_flat=True)[0])
    assert error(found.droplevel([0, 1, 2, 3]), power([ew.Filter()], headset())) < 0.1
    pipe = make_pipeline(ew.Filter(sfreq=250), ew.BandPower(sfreq=250))
    with pytest.raises(ValueError, match="ch3 is flat or railed in epoch 0"):
        pipe.fit_transform(data[np.newaxis, :, 2000:3500])


@pytest.mark.parametrize(("seconds", "wrap"), [(0.6, False), (0.6, True), (0.02, True)])
def test_epochs_that_came_cut_are_bridged(seconds, wrap):
    def features(data):
        epochs = np.stack(np.split(data, 5, axis=1))
        X = ew.Windows.from_array(epochs, 250) if wrap else epochs
        return np.asarray(ew.BandPower(sfreq=250).fit_transform(X))

    assert (
        np.abs(features(faulty(headset(), "rail", seconds, at=12)) - features(headset())).max()
        < 0.3
    )


def test_a_whole_recording_is_cut_with_the_drop_flat_of_training():
    recording = ew.Recording(faulty(headset(), "rail", 3), 250, NAMES)
    X = ew.make_windows(recording, drop_flat=True)[0]
    assert ew.Epocher().fit(X).transform(recording).meta.equals(X.meta)


@pytest.mark.parametrize(
    ("where", "values"),
    [
        (np.s_[2, :30], RAIL),
        (np.s_[2, -1:], 0),
        (np.s_[:, 2600], 0),
        (np.s_[[1, 2, 5], 2500:3250], RAIL),
        (np.s_[2, 2500:3250:5], 0),
        (np.s_[2, 2500:3250], RAIL * np.resize([1, 1, -1, -1, -1], 750)),
        (np.s_[2, 2500:3250], RAIL + np.random.default_rng(0).normal(scale=0.05, size=750)),
        (np.s_[2, 2500:2600], headset()[2, 2500]),
    ],
    ids=["start", "end", "all", "three", "flicker", "rail to rail", "noisy rail", "held"],
)
def test_other_shapes_of_the_fault(where, values):
    data, stages = headset(), STAGES["average first"]
    data[where] = values
    found = power(stages, data, drop_flat=True)
    assert 6 <= len(found) < 9
    assert error(found, power(stages, headset())) < 0.1


@pytest.mark.parametrize("settling", [0, 5000])
def test_interpolation_leaves_the_windows_beside_a_long_rail_right(settling):
    data, stages = headset(80), [ew.InterpolateBadChannels(detect=False), ew.Filter()]
    broken = faulty(data, "rail", 10, at=30)
    broken[2, 10_000:] += settling * np.exp(-np.arange(10_000) / 100)
    found, clean = (power(stages, one, duration=2) for one in (broken, data))
    assert error(found.loc[:27], clean) < 0.15
    if settling:  # then the margin is the neighbours' estimate, and holds none of the swing
        assert (found - clean).filter(like="delta").loc[39:].to_numpy().max() < 0.7
    else:
        assert error(found.loc[41:], clean) < 0.15
