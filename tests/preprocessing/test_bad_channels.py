import mne
import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import strategies as st

import eegwork as ew
from eegwork._core._interpolation import interpolation_matrix
from eegwork.preprocessing import InterpolateBadChannels
from tests.support.blinks import blinking, remade
from tests.support.signals import noise

RAIL = 187_500.0


def recording(*faults, filtered=True, **options):
    """40 s of Fz C3 Cz C4 Pz PO7 Oz PO8; each fault is (index, value)."""
    whole = blinking(filtered=filtered)[0]
    data = whole.data[:, : 128 * 40].copy()
    for index, value in faults:
        data[index] = value
    return remade(whole, data, **{"blocks": [(0, 40, "task")], **options})


def mend(X, *bads, **options):
    return InterpolateBadChannels(*bads, **options).fit_transform(X)


def report(X, *bads, **options):
    return InterpolateBadChannels(*bads, **options).fit(X).report(X)


def estimate(name, given=None):
    given = given or recording()
    others = given.pick([other for other in given.ch_names if other != name])
    return (interpolation_matrix(others.ch_names, [name]) @ others.data)[0]


def test_good_channels_stay():
    np.testing.assert_array_equal(mend(recording()).data, recording().data)
    assert report(recording()).empty


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (RAIL, "flat or railed"),
        (10 * noise(5120), "noisy: "),
        (1e-3 * noise(5120), "flat: "),
        (noise(5120), "unlike all others"),
    ],
)
def test_a_bad_channel_is_found_and_rebuilt(fault, reason):
    given = recording((2, fault))
    (line,) = report(given).itertuples()
    assert (line.channel, line.share, line.recording) == ("Cz", 1, given.id)
    assert line.reason.startswith(reason)
    mended = mend(given)
    np.testing.assert_allclose(mended.data[2], estimate("Cz"), atol=1e-9)
    np.testing.assert_array_equal(np.delete(mended.data, 2, 0), np.delete(given.data, 2, 0))
    assert np.isfinite(ew.BandPower().fit_transform(mend(ew.make_windows(given)[0]))).all(axis=None)
    assert len(report(given, detect=False)) == (reason == "flat or railed")


def test_real_recordings(shared_data):
    whole = ew.read_recording(shared_data / "devices" / "eeglab_data.set")
    eegmat = ew.datasets.load_eegmat(shared_data / "eegmat", subjects=[0, 1, 3])
    assert report(whole).empty
    assert report(eegmat).empty
    data, row = whole.data.copy(), whole.ch_names.index("Pz")
    data[row] = data[row, ::-1]  # EEG, but of another time
    mended, true = ew.Filter().fit_transform([mend(remade(whole, data)), whole])
    assert np.corrcoef(mended.data[row], true.data[row])[0, 1] > 0.95


def test_a_dropout_is_patched_without_a_step():
    offsets = np.linspace(-1e5, 1e5, 8)[:, np.newaxis] ** 3 / 1e10
    true = recording(filtered=False)
    data = true.data + offsets
    data[2, 2000:2300] = RAIL
    given = remade(true, data)
    mended = mend(given)
    changed = np.flatnonzero(np.abs(mended.data - data).max(axis=0) > 1e-6)
    assert changed[[0, -1]].tolist() == [2000 - 383, 2300 + 382]
    cz, expected = (ew.Filter().fit_transform(r).data[2, 1500:2800] for r in (mended, true))
    assert np.std(cz - expected) < 0.6 * np.std(expected)
    assert report(given)["share"].item() == pytest.approx((300 + 768) / 5120)
    ew.BandPower().fit_transform(mend(ew.make_windows(given, 2)[0]))


def test_a_dropout_of_too_many_stays_dead():
    given = recording((np.s_[:4, 2000:2300], RAIL))
    stage = InterpolateBadChannels(restore=["FCz"]).fit(given)
    np.testing.assert_array_equal(stage.transform(given).data[:8], given.data)
    assert stage.report(given)["reason"].str.endswith("beyond repair").sum() == 4
    X = stage.transform(ew.make_windows(given, 2)[0])
    for name in ("Fz", "FCz"):
        with pytest.raises(ValueError, match=f"{name} is flat or railed"):
            ew.BandPower(channels=[name]).fit_transform(X)
    ew.BandPower(channels=["Oz"]).fit_transform(X)


@for_all(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 5000)), max_size=6))
def test_a_rail_is_either_gone_or_still_marked(dropouts):
    given = recording(*((np.s_[row, start : start + 120], RAIL) for row, start in dropouts))
    mended = mend(given, restore=["FCz"], detect=False)
    wild = np.abs(mended.data) > 1000
    for name, start, stop in mended._flat:
        wild[mended.ch_names.index(name), round(start * 128) : round(stop * 128)] = False
    assert not wild.any()


def test_missing_channels_are_restored():
    full = recording(subject="02", events=[(5, "go")])
    names = [name for name in full.ch_names if name != "Cz"]
    without = recording(events=[(5, "go")]).pick(names)
    for study in ([full, without], [without, full]):
        mended = {r.subject: r for r in mend(study, restore=["cz"], max_share=0)}
        assert mended["01"].ch_names == mended["02"].ch_names
        np.testing.assert_allclose(mended["01"].pick(["Cz"]).data[0], estimate("Cz"), atol=1e-9)
        np.testing.assert_array_equal(mended["02"].pick(["Cz"]).data[0], full.data[2])
    assert report([full, without], restore=["Cz"])["reason"].tolist() == ["missing"]
    with pytest.raises(ValueError, match="different channels"):
        mend([without, full])
    padded = ew.make_trials([without, full], ["go"], pad_channels=True)[0]
    np.testing.assert_allclose(mend(padded)[0][-1], estimate("Cz")[614:][: padded.shape[2]])


def test_named_channels():
    study = [recording(), recording((0, 1.1 * recording().data[0]), subject="02")]
    assert report(study, ["cz"])["channel"].tolist() == ["Cz", "Cz"]
    lines = report(study, {"01": ["Pz"], study[1].id: "Oz"})
    assert lines[["subject", "channel"]].to_numpy().tolist() == [["01", "Pz"], ["02", "Oz"]]
    with pytest.warns(UserWarning, match="'1', which is no subject"):
        mend(study, {1: ["Pz"]})


def test_mnes_marks_and_missing_channels():
    raw = recording().to_raw()
    raw.info["bads"] = ["Cz"]
    epochs = mne.make_fixed_length_epochs(raw, 4, preload=True, verbose="error")
    for given in (raw, epochs):
        mended = mend(given, restore=["FCz"])
        assert (mended.info["bads"], given.info["bads"]) == ([], ["Cz"])
        assert mended.ch_names == [*given.ch_names, "FCz"]
        np.testing.assert_allclose(mended.get_data("Cz", units="uV").ravel(), estimate("Cz"))
        assert mended.get_data("FCz", units="uV").std() > 5


def test_an_array_keeps_the_choice_of_fit():
    given = recording((2, 10 * noise(5120)))
    data, true = (np.stack(np.split(r.data, 10, axis=1)) for r in (given, recording()))
    stage = InterpolateBadChannels(sfreq=128, ch_names=given.ch_names).fit(data)
    assert list(stage.bads_) == ["Cz"]
    np.testing.assert_allclose(stage.transform(true[:1])[0, 2], estimate("Cz")[:512])
    true[3, 6] = 0
    assert stage.transform(true)[3, 6].std() > 3


def test_freeze():
    frozen = InterpolateBadChannels().fit(recording()).freeze(recording((2, noise(5120))))
    np.testing.assert_allclose(frozen.transform(recording()).data[2], estimate("Cz"))


def test_too_many_are_reported_but_not_mended():
    for fault in (RAIL, 10 * noise(3, 5120)):
        given = recording((np.s_[:3], fault))
        assert report(given)["channel"].tolist() == ["Fz", "C3", "Cz"]
        with pytest.raises(ValueError, match="subject 01.* 3 channels are bad"):
            mend(given)
        assert np.abs(mend(given, max_share=0.5).data).max() < 200


def test_names_without_a_position():
    names = {"ch_names": list("abcdefgh")}
    mend(recording(**names))
    with pytest.raises(ValueError, match="subject 01.* c cannot be interpolated"):
        mend(recording((2, RAIL), **names))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bads": ["T7"]}, "T7 is missing"),
        ({"bads": {"02": ["T7"]}}, "T7 is missing"),
        ({"bads": [2]}, "channel names"),
        ({"restore": ["middle"]}, "no name of the 10-05"),
        ({"max_share": 30}, "max_share"),
        ({"detect": "no"}, "True or False"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ValueError, match=message):
        InterpolateBadChannels(**options).fit(recording())


def test_marks_beyond_the_limit_leave_the_signal_to_decide():
    clean = recording()
    marked = clean.with_info(bad_channels=clean.ch_names[:2])
    with pytest.warns(UserWarning, match="marked channels .* than the 1 that max_share allows"):
        result = mend(marked, max_share=1 / len(clean.ch_names))
    np.testing.assert_array_equal(result.data, clean.data)
    assert list(result.bad_channels) == clean.ch_names[:2]

    result = mend(marked, max_share=2 / len(clean.ch_names))
    np.testing.assert_array_equal(result.data, mend(clean, bads=clean.ch_names[:2]).data)
    assert not result.bad_channels
