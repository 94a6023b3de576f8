"""`eegwork live`, against real LSL outlets on loopback."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork.cli import main
from eegwork.live import _lsl
from tests.support.lsl import SESSION_ID, lsl, open_inlet, unique_name, wait_until
from tests.support.models import SFREQ, fitted, new_person, small, study, with_samples, write

DATA, NAMES = new_person().data, new_person().ch_names


@pytest.fixture(autouse=True)
def _quick_and_in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_lsl, "_SEARCH", 0.4)


def saved(model):
    ew.save_model(model, "model.skops")
    return "model.skops"


def outlet(name, kind="EEG", count=8, sfreq=SFREQ, labels=None, unit=None, source=""):
    info = lsl.StreamInfo(name, kind, count, sfreq, "float64", source)
    if labels:
        info.set_channel_names(labels)
    if unit:
        info.set_channel_units(unit)
    made = lsl.StreamOutlet(info)
    assert made.get_sinfo().session_id == SESSION_ID
    return made


def send(stream, data, stamps):
    assert stream.wait_for_consumers(30)
    stream.push_chunk(np.array(data.T, order="C"), np.array(stamps))


def clock(n_times, sfreq=SFREQ):
    """The stamps of samples of which the last was taken just now."""
    return lsl.local_clock() - np.arange(n_times)[::-1] / sfreq


def lines():
    try:
        return pd.read_csv("log.csv").query("detail != 'no signal'")
    except (FileNotFoundError, pd.errors.EmptyDataError):
        return pd.DataFrame()


def assert_same(table, predictions):
    assert table["time"].tolist() == [p.time for p in predictions]
    assert table["status"].tolist() == [p.status for p in predictions]
    np.testing.assert_allclose(table["workload"], [p.workload for p in predictions], atol=1e-6)


@pytest.fixture
def start():
    """Run the command beside the test. It ends by itself if the test stops sending."""
    with ThreadPoolExecutor(1) as pool:
        yield lambda *words: pool.submit(
            main, ["live", *words, "--out", "log.csv", "--timeout", "20"]
        )


def test_it_outlasts_its_source(start, capsys):
    name = unique_name()
    options = {"labels": [*NAMES[::-1], "AUX"], "count": 9, "unit": "volts"}
    volts = np.vstack([DATA[::-1] * 1e-6, np.zeros(DATA.shape[1])])
    run = start(saved(fitted()), "--step", "1")  # before the headset
    wait_until(lambda: "Waiting for an EEG stream" in capsys.readouterr().err)
    stream = outlet(name, **options, source="first")
    send(stream, volts[:, :1280], clock(1280))
    wait_until(lambda: len(lines()) == 6)
    expected = ew.StreamScorer(fitted(), step=1).push(DATA[:, :1280])
    assert_same(lines(), expected)

    del stream
    wait_until(lambda: "no signal" in set(pd.read_csv("log.csv")["detail"]))
    stream = outlet(name, **options, source="second")
    send(stream, volts[:, 1280:2560], 5 + np.arange(1280) / SFREQ)  # on another clock
    wait_until(lambda: (lines()["status"][6:] == "ok").sum() >= 5)
    assert lines()["status"][6:].tolist()[:5] == ["gap"] * 5
    assert lines()["time"].is_monotonic_increasing
    del stream
    stream = outlet(name, **options, sfreq=250)
    assert run.result(30) == 1
    del stream

    out, err = capsys.readouterr()
    # liblsl does not always notice that an outlet has closed; then its silence tells.
    assert any(f"{name!r} {how}. Waiting for it." in err for how in ("has gone", "sends nothing"))
    for text in (f"Reading {name!r} again", "come back with another rate"):
        assert text in err
    assert f"0:05.0  [{'#' * round(20 * expected[0].workload):.<20}]" in out
    assert f"{expected[0].workload:.2f}  {expected[0].level}" in out


def test_the_published_stream(start):
    name, published = unique_name(), unique_name("workload")
    stream = outlet(name, labels=NAMES)
    run = start(saved(fitted()), "--stream", name, "--name", published, "--stop-after", "15")
    inlet = open_inlet(published)
    shares = [f"proba_{n}-back" for n in range(4)]
    assert inlet.get_sinfo(5).get_channel_names() == ["workload", "level", *shares, "status"]
    data, stamps = with_samples(0, 13, 14, 0.0).data[:, :1920], clock(1920)
    send(stream, data, stamps)
    received = []

    def pull():
        sample, stamp = inlet.pull_sample(0.1)
        received.extend([(*sample, stamp)] if stamp and sample[-1] != 2 else [])  # 2 is "gap"
        return len(received) == 5

    wait_until(pull)
    assert run.result(30) == 0
    levels = ["0-back", "1-back", "2-back", "3-back"]
    expected = [
        [p.workload, levels.index(p.level), *p.probabilities.values(), 0]
        for p in ew.StreamScorer(fitted()).push(data)[:4]
    ]
    found = np.array(received)
    np.testing.assert_allclose(found[:, :-1], [*expected, [np.nan] * 6 + [3]], atol=1e-6)
    np.testing.assert_allclose(found[:, -1], stamps[639::320], atol=0.1)


@cache
def at_250_hz():
    recordings = ew.Resample(250).fit_transform(study())
    X, y, _ = ew.make_windows(recordings[:-1], calibration="baseline")
    return small().fit(X, y), recordings[-1].data[:, :7500]


def test_the_unicorns_17_unlabelled_channels(start, capsys):
    model, eeg = at_250_hz()
    rng = np.random.default_rng(0)
    counter, valid = np.arange(7500) + 900.0, np.ones(7500)
    counter[2750:] += 25
    valid[5500] = 0
    rows = np.vstack([eeg + 210_000, rng.normal(size=(6, 7500)), np.full(7500, 80), counter, valid])
    stream, markers = outlet("Lab 2", "Data", 17, 250), outlet("events", "Markers", 1, 0)
    run = start(saved(model), "--no-lsl", "--stop-after", "30")
    send(stream, rows, np.repeat(clock(7500, 250)[99::100], 100))  # stamped in bursts of 0.4 s
    assert run.result(30) == 0
    del markers
    expected = ew.StreamScorer(model).push(np.where(valid, eeg, np.nan), counter / 250)
    assert [p.time for p in expected if p.status == "gap"] == [12.5, 15, 22.5, 25]
    assert_same(lines(), expected)
    assert "a Unicorn, 250 Hz, Fz C3 Cz C4 Pz PO7 Oz PO8" in capsys.readouterr().err


def test_a_silent_source_is_looked_for_again_and_no_other_taken(monkeypatch):
    monkeypatch.setattr(_lsl, "SILENCE", 0.2)
    name, said = unique_name(), []
    mine, other = outlet(name, source="mine"), outlet(name, source="other")
    with pytest.raises(ValueError, match="several EEG streams.*'mine'.*'other'"):
        _lsl.StreamSource(name, None, None, None, said.append).connect()
    source = _lsl.StreamSource("mine", NAMES, None, None, said.append)
    wait_until(source.connect)
    assert source.ch_names == NAMES
    wait_until(lambda: source.read() is None and not source.connected)
    assert "sends nothing" in said[-1]
    del mine
    assert not source.connect()
    assert not other.has_consumers


def test_replay(capsys):
    recording = with_samples(0, 41, 42, 0.0, bad_spans=[(51, 0, "boundary")])
    model = fitted("riemann", "calibration")
    words = ["--replay", write(recording, "new_raw.fif"), "--calibration", "20", "--speed", "60"]
    before = time.monotonic()
    assert main(["live", saved(model), *words, "--smoothing", "5", "--out", "log.csv"]) == 0
    assert time.monotonic() - before >= 1
    data = np.array(recording.data)
    data[:, round(51 * SFREQ)] = np.nan
    assert_same(lines(), ew.StreamScorer(model, calibration=20, smoothing=5).push(data))
    out = capsys.readouterr().out.splitlines()
    assert len(out) == 23
    assert out[0].endswith("calibrating")
    assert out[15].endswith("dead channel: Fz")
    words = ["--replay", "new_raw.fif", "--calibration-file", "new_raw.fif", "--stop-after", "5"]
    assert main(["live", "model.skops", *words, "--speed", "60", "--no-lsl"]) == 0
    assert capsys.readouterr().out.count("-back") == 1


def test_wrong_input(capsys):
    model, file = saved(fitted()), write(new_person(), "new_raw.fif")
    ew.save_model(fitted("riemann", "batch"), "batch.skops")
    stream = outlet(unique_name(), count=4)
    for words, message in (
        (["batch.skops"], "cannot score a stream"),
        ([model, "--speed", "2"], "--speed is for --replay"),
        ([model, "--sfreq", "250"], "--sfreq is for --replay"),
        ([model, "--replay", file, "--speed", "0"], "--speed must be a number above 0"),
        ([model, "--replay", file, "--out", file], "never replaced"),
        ([model, "--calibration", "20"], "Leave out --calibration"),
        ([model, "--stream", "absent", "--timeout", "0.1"], "--replay FILE"),
        ([model, "--timeout", "20"], "has only ch1, ch2, ch3, ch4"),
    ):
        assert main(["live", *words]) == 1
        assert message in capsys.readouterr().err
    del stream
