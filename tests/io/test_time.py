"""Counters, time stamps and where markers land."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from eegwork.io._timing._gaps import counter_losses, stamp_steps
from tests.support.device_files import noise, write_table, write_xdf, xdf_markers, xdf_stream


def in_packets(true, size, jitter, seed=0):
    """Stamp as LSL does: each packet's last sample on arrival, the others by the nominal rate."""
    packet = np.arange(len(true)) // size
    delay = np.random.default_rng(seed).exponential(jitter, packet[-1] + 1)
    return true + delay[packet] - jitter


def samples(recording):
    return np.array([time for time, _ in recording.events]) * recording.sfreq


@pytest.mark.parametrize("jitter", [0, 0.01])
def test_a_marker_at_600_s_lands_within_a_sample(jitter, tmp_path):
    true = 5000 + np.arange(152_000) / 250.1
    eeg = xdf_stream(noise(1, len(true)), in_packets(true, 10, jitter))
    path = write_xdf(tmp_path / "a.xdf", eeg, xdf_markers([(5001, "a"), (5600, "b")]))
    recording = ew.read_recording(path)
    assert (recording.sfreq, recording.n_times, recording.bad_spans) == (250, len(true), ())
    np.testing.assert_allclose(samples(recording), [250.1, 150_060], atol=0.5)


def test_markers_follow_a_clock_that_wanders(tmp_path):
    n = np.arange(60_000)
    true = n / 100 + 0.1 * np.sin(n / 10_000)
    eeg = xdf_stream(noise(1, len(n)), in_packets(true, 5, 0.01), sfreq=100)
    wanted = [9000, 16_000, 30_000, 47_000]
    markers = xdf_markers([(true[i], "x") for i in wanted])
    recording = ew.read_recording(write_xdf(tmp_path / "a.xdf", eeg, markers))
    np.testing.assert_allclose(samples(recording), wanted, atol=1)


@pytest.mark.parametrize("jitter", [0, 0.005])
def test_labels_keep_their_samples_across_a_gap(jitter, tmp_path):
    kept = np.r_[0:5000, 5750:15_000]
    eeg = xdf_stream(noise(2, 15_000)[:, kept], in_packets(100 + kept / 250, 10, jitter))
    markers = [(110, "start_block"), (110, "n=1"), (121, "lost"), (140, "end_block"), (999, "late")]
    path = write_xdf(tmp_path / "a.xdf", eeg, xdf_markers(markers))
    recording = ew.read_recording(path)
    assert recording.bad_spans == ((20, 0, "gap"),)
    assert recording.notes["gaps"] == [(20, pytest.approx(3, abs=0.01))]
    assert recording.notes["events_outside"] == 2
    np.testing.assert_allclose(samples(recording), [2500, 2500, 9250], atol=1)
    assert recording.blocks[0][:2] == pytest.approx((10, 27), abs=0.004)
    table = ew.read_recording(path, blocks=[(21, 9, "x")], trim=2)
    assert table.blocks[0][:2] == pytest.approx((18, 7), abs=0.004)
    assert table.bad_spans == ((18, 0, "gap"),)
    np.testing.assert_array_equal(table.data, recording.data[:, 500:])


def test_a_stall_that_catches_up_is_no_gap_but_a_small_loss_is():
    true = np.arange(30_000) / 250
    stamps = in_packets(true, 8, 0.003)
    stamps[5000:5500] = np.maximum(stamps[5000:5500], true[5500])
    stamps[20_000:] += 0.1
    steps = stamp_steps(stamps)
    assert list(np.flatnonzero(steps.lost)) == [19_999]
    assert steps.lost.sum() == pytest.approx(0.1, abs=0.01)


@given(
    st.integers(0, 999), st.sampled_from([1, 4, 12, 32, 120]), st.floats(1e-4, 0.02), st.booleans()
)
def test_jitter_alone_makes_no_gap(seed, size, jitter, one_stamp_a_packet):
    n = np.arange(12_000)
    true = (n // size * size if one_stamp_a_packet else n) / 250.2
    steps = stamp_steps(in_packets(true, size, jitter, seed))
    assert not steps.lost.any()
    assert 1 / steps.period == pytest.approx(250.2, rel=0.011)


@given(
    st.sampled_from([(256, 1), (256, 2), (129, 1), (128, 1), (2**16, 1), (10**9, 1)]),
    st.dictionaries(st.integers(300, 900), st.integers(1, 60), max_size=8),
    st.integers(0, 99),
)
def test_losses_are_counted_through_wraps(kind, losses, start):
    size, step = kind
    lost = np.zeros(999, int)
    lost[list(losses)] = list(losses.values())
    first = start + (65_400 if size == 2**16 else 0)
    counter = (first + np.r_[0, np.cumsum(lost + 1)]) * step % size
    np.testing.assert_array_equal(counter_losses(counter.astype(float)), lost)


@pytest.mark.parametrize("column", ["counter", "time"])
def test_a_few_lost_samples_are_bridged_and_counted(column, tmp_path):
    kept = np.delete(np.arange(1000), np.r_[100:105, 600:606])
    clock = kept % 256 if column == "counter" else kept / 250
    path = write_table(tmp_path / "a.csv", [clock, 2 * kept, kept == 500], [column, "Fz", "TRIG"])
    recording = ew.read_recording(path, sfreq=250)
    np.testing.assert_allclose(recording.data[0], 2 * np.delete(np.arange(1000), np.r_[600:606]))
    assert (recording.notes["bridged_samples"], recording.events) == (5, ((2, "1"),))
    assert [span[:2] for span in recording.bad_spans] == [(2.4, 0)]
    assert len(ew.read_recording(path, sfreq=250, max_bridge=0).bad_spans) == 2
    assert ew.read_recording(path, sfreq=250, max_bridge=0.1).n_times == 1000


def test_a_whole_turn_of_the_counter_shows_in_the_stamps(tmp_path):
    kept = np.r_[0:3000, 3257:6000]
    columns = [kept % 256, in_packets(kept / 250, 4, 0.002), *noise(1, len(kept))]
    recording = ew.read_recording(write_table(tmp_path / "a.csv", columns, ["cnt", "time", "Fz"]))
    assert (recording.bad_spans, recording.notes["bridged_samples"]) == (((12, 0, "gap"),), 0)


def test_a_row_written_twice_is_one_sample(tmp_path):
    rows = np.r_[0:50, 49:100]
    path = write_table(tmp_path / "a.csv", [rows, noise(1, 100)[0, rows]], ["counter", "Fz"])
    recording = ew.read_recording(path, sfreq=100)
    assert (recording.n_times, recording.bad_spans, recording.notes["skipped_rows"]) == (100, (), 1)


def test_a_clock_reset_is_a_gap_and_markers_follow_it(tmp_path):
    stamps = np.r_[np.arange(1000), np.arange(1000)] / 100 + 50
    path = write_table(tmp_path / "a.csv", [stamps, *noise(1, 2000)], ["time", "Fz"])
    recording = ew.read_recording(path, marker_log=[(58, "before"), (52, "after")])
    assert recording.bad_spans == ((10, 0, "clock reset"),)
    assert recording.events == ((8, "before"), (12, "after"))


def test_a_huge_jump_takes_no_memory(tmp_path):
    stamps = np.arange(1000) / 250 + 1e8 * (np.arange(1000) >= 500)
    path = write_table(tmp_path / "a.csv", [stamps, *noise(1, 1000)], ["time", "Fz"])
    recording = ew.read_recording(path)
    assert (recording.n_times, recording.sfreq, len(recording.bad_spans)) == (1000, 250, 1)
    with pytest.raises(ValueError, match="trim=4 leaves nothing"):
        ew.read_recording(path, trim=4)


@pytest.mark.parametrize(
    ("line", "rate"),
    [
        ("Sampling Rate (Hz): 250", 250),
        ("# sample_rate=250.0", 250),
        ('{"SamplingFrequency": 512}', 512),
        ("Abtastrate;250,0 Hz", 250),
        ("Fs = 1,000 Hz", 1000),
        ("srate 1.024 kHz", 1024),
        ("Sampling interval [ms],4", 250),
        ("Rate: 128", 128),
        ("sampled at 300 Hz", 300),
        ("Accelerometer sampling rate: 100\nEEG sampling rate: 500 Samples/second", 500),
        ("Notch 50 Hz, low pass 100 Hz\nPilot, 256 Hz", 256),
    ],
)
def test_a_rate_above_the_header(line, rate, tmp_path):
    path = write_table(
        tmp_path / "a.csv", noise(4, 99), ["Fz", "Cz", "Pz", "Oz"], above=f"{line}\n"
    )
    assert ew.read_recording(path).sfreq == rate


def test_stamps_alone_never_give_an_odd_rate_silently(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "a.csv"
    for stamps, check in [
        (
            np.cumsum(rng.exponential(1 / 225, 9000)),
            pytest.warns(UserWarning, match="no usual rate.*sfreq="),
        ),
        (in_packets(np.arange(9000) / 253.8, 4, 0.002), pytest.warns(UserWarning, match="253.8")),
        (1.7e9 + np.arange(120) * 1e-5, pytest.raises(ValueError, match="tell none.*sfreq=")),
    ]:
        write_table(path, [stamps, *noise(1, len(stamps))], ["time", "Fz"], fmt="%.6f")
        with check:
            ew.read_recording(path)
        sfreq = 250 if stamps[-1] < 36 else 225
        assert ew.read_recording(path, sfreq=sfreq).n_times == len(stamps)


def test_the_users_rate_outranks_arrival_stamps_and_a_wrong_unit(tmp_path):
    stamps = in_packets(np.arange(5000) / 200, 10, 0.01)
    path = write_table(tmp_path / "a.csv", [stamps, *noise(1, 5000)], ["time", "Fz"])
    with pytest.warns(UserWarning, match="not the nominal 250 Hz"):
        assert ew.read_recording(path, sfreq=250).sfreq == 250
    write_table(path, [np.arange(999) * 4, *noise(1, 999)], ["time (s)", "Fz"])
    with pytest.raises(ValueError, match="no raw EEG.*sfreq="):
        ew.read_recording(path)
    assert ew.read_recording(path, sfreq=250).bad_spans == ()


def test_steady_trials_between_pauses_are_no_bursts(tmp_path):
    n = np.arange(5000)
    path = write_table(
        tmp_path / "a.csv", [n / 250 + n // 250 * 4, *noise(1, 5000)], ["time", "Fz"]
    )
    recording = ew.read_recording(path)
    assert (recording.sfreq, len(recording.bad_spans)) == (250, 19)


def test_a_stall_does_not_tilt_the_rate():
    stamps = in_packets(np.arange(7500) / 250, 1, 0.001)
    stamps[1000:1500] = 6
    steps = stamp_steps(stamps)
    assert (1 / steps.period, steps.lost.any()) == (pytest.approx(250, abs=0.1), False)


@pytest.mark.parametrize("size", [64, 1000, 1024])
@pytest.mark.parametrize("rows_a_number", [1, 3])
def test_a_single_wrap_at_a_round_number_is_no_loss(size, rows_a_number):
    counter = np.repeat(np.arange(size - 30, size + 30) % size, rows_a_number)
    assert not counter_losses(counter.astype(float)).any()


def test_a_buffer_arrives_with_its_first_stamp(tmp_path):
    n = np.arange(6000)
    stamps = (n // 120 * 120 + 119) / 250 + n % 120 * 0.00045
    path = write_table(tmp_path / "a.csv", [stamps, *noise(1, 6000)], ["time", "Fz"])
    recording = ew.read_recording(path, marker_log=[(10, "go")])
    assert (recording.sfreq, samples(recording)) == (250, pytest.approx([2500], abs=0.5))


def test_dates_in_a_column_without_a_name(tmp_path):
    dates = pd.Timestamp("2021-06-21") + pd.to_timedelta(np.arange(900) / 300, "s")
    pd.DataFrame({"Fz": noise(1, 900)[0]}, index=dates).to_csv(tmp_path / "a.csv")
    assert ew.read_recording(tmp_path / "a.csv").sfreq == 300


def test_a_rate_above_a_single_column_and_a_unit_in_a_name(tmp_path):
    path = write_table(tmp_path / "a.csv", noise(1, 99), ["Fz"], above="Sampling rate,250\n")
    assert ew.read_recording(path).sfreq == 250
    write_table(path, [np.arange(99), *noise(1, 99)], ["millis", "Fz"])
    assert ew.read_recording(path).sfreq == 1000
