import pickle

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import noise

BLOCKS = [(0, 4, "rest"), (5, 5, "low"), (10, 5, "high")]
EVENTS = [(2, "a"), (4.1, "a"), (4.6, "b"), (6, "a"), (7, "key"), (9.9, "b"), (10, "a"), (17, "b")]


def recording(events=EVENTS, blocks=BLOCKS, names=("Cz", "Pz"), sfreq=100, seed=0, **options):
    data = noise(len(names), 20 * sfreq, seed=seed)
    return ew.Recording(data, sfreq, names, events=events, blocks=blocks, **options)


def lost(X):
    return X.left_out.groupby("reason")["rows"].sum().to_dict()


@pytest.mark.parametrize("sfreq", [128, 250, 256])
def test_samples_and_times_equal_mne(sfreq):
    samples = np.array([3, 700, 1111, 1150, 20 * sfreq - 5])
    source = recording([(sample / sfreq, 1) for sample in samples], [], sfreq=sfreq)
    X, _, _ = ew.make_trials(source, [1])
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    epochs = mne.Epochs(source.to_raw(), events, None, -0.2, 0.8, None, verbose="error")
    np.testing.assert_allclose(np.asarray(X), epochs.get_data(units="uV", verbose="error"))
    assert X.tmin == epochs.tmin
    np.testing.assert_array_equal(X.meta["onset"], samples[1:-1] / sfreq)
    assert lost(X) == {"runs off the recording": 2}


def test_labels_from_events_with_each_stretch_a_block():
    X, y, groups = ew.make_trials(recording(subject="07"), {"a": 0, "b": 1})
    assert y.tolist() == [0, 0, 1, 0, 1, 0, 1]
    assert X.meta["block"].tolist() == [0, 1, 1, 2, 2, 3, 4]
    assert set(groups) == {"07"}
    X, y, _ = ew.make_trials(recording(), ["a", "b"], labels=["low"])
    assert y.tolist() == ["a", "b"]
    assert lost(X) == {"block not selected": 2, "outside the blocks": 3}


def test_labels_from_blocks():
    options = {"label_from": "block", "labels": {"low": 1, "high": 2}}
    X, y, _ = ew.make_trials(recording(), ["a", "b"], **options)
    assert (y.tolist(), X.meta["onset"].tolist()) == ([1, 1, 2], [6, 9.9, 10])


def test_no_trial_touches_the_calibration_block():
    source = recording()
    X, _, _ = ew.make_trials(source, ["a", "b"], calibration="rest")
    assert X.meta["onset"].min() == 4.6
    assert lost(X) == {"calibration block": 2}
    np.testing.assert_array_equal(np.hstack(list(X.calibration)), source.data[:, :303])


@given(
    st.sets(st.integers(0, 2000), max_size=30),
    st.tuples(st.integers(0, 1500), st.integers(0, 200)),
    st.integers(-50, 30),
    st.integers(1, 100),
)
def test_every_event_is_a_row_or_is_counted(samples, bad, first, length):
    samples = sorted(samples | {1800})
    events = [(sample / 100, sample) for sample in samples]  # each is named by its sample
    source = recording(events, [], bad_spans=[(bad[0] / 100, bad[1] / 100)])
    X, y, groups = ew.make_trials(source, samples, first / 100, (first + length) / 100)
    spans = [(s, s + first, s + first + length + 1) for s in samples]
    kept = [(s, a, b) for s, a, b in spans if a >= 0 and b <= 2000 and not a - bad[1] < bad[0] < b]
    assert y.tolist() == [s for s, _, _ in kept]
    np.testing.assert_array_equal(np.asarray(X), [source.data[:, a:b] for _, a, b in kept])
    assert len(groups) + X.left_out["rows"].sum() == len(samples)


def test_codes_match_as_text_and_doubles_count_once():
    X, y, _ = ew.make_trials(recording([(2, "1"), (2, 1), (5, 2)]), {1: "x", "2": "z"})
    assert (y.tolist(), lost(X)) == (["x", "z"], {"second event at the same sample": 1})


def test_x_does_not_tell_the_labels():
    swapped = [(onset, {"a": "b", "b": "a"}.get(name, name)) for onset, name in EVENTS]
    one, other = (ew.make_trials(recording(events), ["a", "b"])[0] for events in (EVENTS, swapped))
    assert pickle.dumps(one) == pickle.dumps(other)


def test_a_recording_without_trials_is_named():
    study = [recording(), recording([], subject="02", seed=1)]
    with pytest.warns(UserWarning, match="no trial in .*subject 02"):
        X, _, _ = ew.make_trials(study, ["a"])
    assert X.left_out["reason"].tolist() == ["no such event"]


def test_padding_marks_what_a_recording_lacks():
    lacking = recording(names=["pz", "EOG"], ch_types=["eeg", "eog"], subject="01", seed=1)
    study = [lacking, recording(subject="02")]
    with pytest.raises(ValueError, match="pad_channels=True"):
        ew.make_trials(study, ["b"])
    X, _, groups = ew.make_trials(study, ["b"], pad_channels=True, drop_flat=True)
    assert (X.ch_names, groups.tolist()) == (["pz", "Cz"], ["01"] * 3 + ["02"] * 3)
    np.testing.assert_array_equal(X[0], [lacking.data[0, 440:541], np.zeros(101)])
    np.testing.assert_array_equal(X[3], study[1].data[::-1, 440:541])
    assert X.meta["recording"][0] == lacking.id
    with pytest.raises(ValueError, match="Cz is flat .*subject 01"):
        ew.BandPower(["alpha"]).fit_transform(X)


@pytest.mark.parametrize(
    ("source", "events", "options", "message"),
    [
        ({}, ["kex"], {}, "Did you mean 'key'"),
        ({}, [], {}, "must list names"),
        ({}, EVENTS, {}, "belong to the recording"),
        ({}, ["a"], {"tmin": -200, "tmax": 800}, "are in seconds"),
        ({}, ["a"], {"tmin": 0.8, "tmax": -0.2}, "come after tmin"),
        ({}, ["a"], {"label_from": "blocks"}, "Did you mean 'block'"),
        ({}, {"a": 1}, {"label_from": "block"}, "would not be used"),
        ({}, ["a"], {"labels": {"low": 1}}, "renames blocks"),
        ({}, {"a": 1, "b": "x"}, {}, "mix text and numbers"),
        ({"blocks": []}, ["a"], {"label_from": "block"}, "needs labelled blocks"),
        ({"blocks": [(0, 9, "x"), (5, 9, "z")]}, ["a"], {"label_from": "block"}, "overlap"),
        ({"events": [(2, "a"), (2, "b")]}, ["a", "b"], {}, "both lie at 2 s"),
        ({"events": [(2, 1)]}, {1: "x", "1": "z"}, {}, "two labels"),
    ],
)
def test_bad_input_is_named(source, events, options, message):
    with pytest.raises(ValueError, match=message):
        ew.make_trials(recording(**source), events, **options)


@pytest.mark.parametrize("rate", [100, 64])
def test_epocher_lays_the_same_trials_on_a_whole_recording(rate):
    source = recording([(6, "a"), (7, "key"), (10, "b"), (19.9, "a")])
    X, _, _ = ew.make_trials(source, ["a", "b"], -0.5, 1, calibration="rest")
    epocher = ew.Epocher(tmin=-0.2, tmax=0.8, baseline=(None, 0))
    pipe = make_pipeline(ew.Filter(1, 20, None), ew.Resample(rate), epocher).fit(X)
    expected = pipe.transform(X)
    for whole in (source, source.to_raw()):
        laid = pipe.transform(whole)
        np.testing.assert_allclose(np.asarray(laid), np.asarray(expected), atol=1e-9)
        assert (laid.meta["onset"].tolist(), laid.tmin) == ([6, 10], expected.tmin)
        assert lost(laid) == {"runs off the recording": 1}
    with pytest.raises(ValueError, match="around 'a', 'b'.* there are: 'key'"):
        pipe.transform(recording([(7, "key")]))


def test_epocher_knows_trials_that_start_after_their_event():
    X, _, _ = ew.make_trials(recording(), ["b"], 0.1, 0.6)
    np.testing.assert_array_equal(ew.Epocher().fit(X).transform(recording()), np.asarray(X))


def test_epocher_fitted_on_cut_trials_does_not_guess():
    X = ew.Windows.from_array(noise(3, 2, 100), 100, ["Cz", "Pz"], tmin=-0.2)
    with pytest.raises(ValueError, match="make_trials"):
        ew.Epocher().fit(X).transform(recording())
