import pickle

import mne
import numpy as np
import pytest

import eegwork as ew
from tests.support.signals import noise, sine

NAMES = ["Fz", "Cz", "Pz"]


def make(data=None, names=NAMES, sfreq=100, **options):
    return ew.Recording(noise(3, 1000) if data is None else data, sfreq, names, **options)


@pytest.mark.parametrize(("unit", "factor"), [("V", 1e6), ("mV", 1e3), ("µV", 1), ("nV", 1e-3)])
def test_data_are_in_microvolts(unit, factor):
    np.testing.assert_allclose(make(noise(3, 1000) / factor, unit=unit).data, noise(3, 1000))


def test_it_cannot_be_changed():
    data = noise(3, 1000)
    recording = make(data, notes={"lost": [1]})
    data[:] = 0
    recording.ch_names.append("Oz")
    recording.notes["lost"].append(2)
    for each in (recording, pickle.loads(pickle.dumps(recording))):
        np.testing.assert_array_equal(each.data, noise(3, 1000))
        assert (each.ch_names, each.notes) == (NAMES, {"lost": [1]})
        with pytest.raises(ValueError, match="read-only"):
            each.data[0, 0] = 1
        with pytest.raises(AttributeError):
            each.sfreq = 5


def test_the_digest_follows_the_content_and_not_the_labels():
    changed = noise(3, 1000)
    changed[2, 500] += 1e-9
    different = [
        make(),
        make(changed),
        make(sfreq=101),
        make(names=NAMES[::-1]),
        make(bad_spans=[(1, 0)]),
        make().pick(["Fz"]),
    ]
    assert len({recording.digest for recording in different}) == len(different)
    labelled = make(subject="7", blocks=[(0, 5, "a")], events=[(1, "b")], name="rest.edf")
    assert labelled.digest == make().digest == make(np.asfortranarray(noise(3, 1000))).digest


def test_pick_goes_by_name_and_keeps_eog():
    data = noise(4, 500)
    recording = make(data, ["VEOG", "Fz", "T7", "Pz"], ch_types=["eog", "eeg", "eeg", "eeg"])
    assert recording.ch_names == ["Fz", "T7", "Pz"]
    picked = recording.pick(["PZ", "t3"])
    assert (picked.ch_names, picked.ecg) == (["Pz", "T7"], {})
    np.testing.assert_array_equal(picked.data, data[[3, 2]])
    np.testing.assert_array_equal(picked.eog["VEOG"], data[0])
    with pytest.raises(ValueError, match="Oz is missing.*Fz, T7, Pz"):
        recording.pick(["Oz"])


def test_with_blocks_shares_the_samples():
    recording = make(subject=1)
    labelled = recording.with_blocks([(5, 5, "b"), (0, 5, "a")])
    assert labelled.blocks == ((0, 5, "a"), (5, 5, "b"))
    assert (recording.blocks, labelled.subject) == ((), "1")
    assert np.shares_memory(recording.data, labelled.data)


def test_round_trip_through_mne():
    recording = make(
        noise(4, 1000),
        ["FZ", "T3", "odd one", "ECG"],
        ch_types=["eeg", "eeg", "eeg", "ecg"],
        blocks=[(1, 4, "low")],
        events=[(2.5, "beep")],
        bad_spans=[(6, 1, "cough"), (8, 0, "gap")],
    )
    raw = recording.to_raw()
    np.testing.assert_allclose(raw.get_data()[:3], recording.data * 1e-6)
    assert raw.info["chs"][1]["loc"][0] < -0.05  # T3 is on the left
    back = ew.Recording.from_raw(raw, subject="3")
    assert (back.ch_names, list(back.ecg), back.subject) == (["Fz", "T7", "odd one"], ["ECG"], "3")
    assert (back.blocks, back.bad_spans) == (recording.blocks, recording.bad_spans)
    assert (2.5, "beep") in back.events
    np.testing.assert_allclose(back.data, recording.data)


def test_from_raw_counts_time_from_the_first_sample():
    info = mne.create_info(["Fz", "STI"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray(noise(2, 1000) * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations([4], [3], ["task"]))
    recording = ew.Recording.from_raw(raw.crop(tmin=2))
    assert (recording.ch_names, recording.blocks) == (["Fz"], ((2, 3, "task"),))


def test_nan_is_allowed_inside_bad_spans_only():
    data = noise(3, 1000)
    data[1, 200:250] = np.nan
    assert np.isfinite(make(data, bad_spans=[(2, 0.5)]).data).all()
    with pytest.raises(ValueError, match="NaN.*channel Cz at 2.4 s.*bad_spans"):
        make(data, bad_spans=[(2, 0.4)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": noise(1000, 3)}, "swapped"),
        ({"data": noise(2, 1000)}, "3 ch_names"),
        ({"data": noise(2, 3, 100)}, "from_array"),
        ({"data": noise(3, 0)}, "no samples"),
        ({"data": noise(3, 10) * 1j}, "real numbers"),
        ({"names": ["Fz", "FZ", "Cz"]}, "twice"),
        ({"sfreq": 0}, "sfreq must be a number above 0"),
        ({"unit": "volt"}, "unit='volt'"),
        ({"blocks": [(5, 6, "a")]}, "ends at 11 s"),
        ({"blocks": [(5, "a")]}, "onset_s, duration_s, label"),
        ({"blocks": [(0, 5, np.nan)]}, "needs a label"),
        ({"events": [(500, "a")]}, "in seconds"),
        ({"ch_types": ["eog"] * 3}, "needs an EEG channel"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        make(**options)


def test_dead_stretches_are_found_and_live_signals_are_not():
    data = noise(6, 2500)
    data[0] = 187_500
    data[1, 500:750] = -187_500
    data[2] = np.clip(data[2], -2, 2)
    data[3] = np.round(data[3] / 10)  # coarse steps
    data[4] = sine(62.5, 10)  # every other sample is at an extreme
    spans = ew.Recording(data, 250, list("abcdef"))._flat
    assert spans == (("a", 0, 10), ("b", 2, 3), ("c", 0, 10))
