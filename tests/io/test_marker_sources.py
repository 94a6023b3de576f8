"""Trigger lines, streams of codes, code pages, and markers on another clock than the EEG."""

import os
import struct

import numpy as np
import pytest

import eegwork as ew
from tests.support.device_files import noise, write_table, write_xdf, xdf_markers, xdf_stream

STAMPS = 100 + np.arange(2500) / 250
UNIX = 1.7e9 + 0.123  # minus LSL's clock
TASK = [(101, "baseline_start"), (103, "baseline_end"), (104, "start_block"), (104, "n=2")]
TASK += [(108, "end_block")]


def events_with(stream, folder):
    path = write_xdf(folder / "a.xdf", xdf_stream(noise(1, 2500), STAMPS), stream)
    return [(round(time, 2), name) for time, name in ew.read_recording(path).events]


@pytest.mark.parametrize("sfreq", [0, 1, 100, 250])
def test_repeated_codes_stay_apart_whatever_rate_is_claimed(sfreq, tmp_path):
    codes = np.array([[1, 1, 2, 2, 1, 1, 2, 2]])
    stream = xdf_stream(codes, 101 + np.arange(8), type="Markers", sfreq=sfreq)
    assert events_with(stream, tmp_path) == [(i + 1, str(code)) for i, code in enumerate(codes[0])]


@pytest.mark.parametrize(
    ("rest", "pulse", "name"), [(0, 5, "5"), (255, 5, "5"), (-1, 5, "5"), (-8191999, -8191995, "4")]
)
def test_a_lines_resting_value_is_no_event(rest, pulse, name, tmp_path):
    line = np.full(2500, rest)
    line[500:510] = line[750:760] = pulse
    expected = [(2, name), (3, name)]
    assert events_with(xdf_stream(line[None], STAMPS, type="Markers"), tmp_path) == expected
    path = write_table(tmp_path / "a.csv", [*noise(1, 2500), line], ["Fz", "trigger"])
    assert list(ew.read_recording(path, sfreq=250).events) == expected


def test_a_held_code_is_an_event_and_an_analogue_input_none(tmp_path):
    columns = [*noise(2, 2500), 1 + (np.arange(2500) >= 2000)]
    path = write_table(tmp_path / "a.csv", columns, ["Fz", "trigger", "marker"])
    assert ew.read_recording(path, sfreq=250).events == ((0, "1"), (8, "2"))


def assert_labelled(recording, slack):
    assert [block.label for block in recording.blocks] == ["baseline", "2-back"]
    np.testing.assert_allclose(
        [block[:2] for block in recording.blocks], [(1, 2), (4, 4)], 0, slack
    )


def test_the_tasks_stream_tells_its_unix_time(tmp_path):
    # Each computer's LSL clock has its own offset from the recorder's.
    eeg = xdf_stream(noise(1, 2500), STAMPS + UNIX, offsets=[(90, 7.0)])
    task = xdf_markers(TASK, offsets=[(90, 50.0)], desc=f"<unix_minus_lsl>{UNIX}</unix_minus_lsl>")
    assert_labelled(ew.read_recording(write_xdf(tmp_path / "a.xdf", eeg, task)), 1e-3)


def test_a_log_with_both_clocks_fits_either_and_counts_once(tmp_path):
    rows = "".join(f"{text},{time},{time + UNIX}\n" for time, text in TASK)
    (tmp_path / "log.csv").write_text(f"marker,timestamp,unix_time\n{rows}")
    for shift in (0, UNIX):
        eeg = xdf_stream(noise(1, 2500), STAMPS + shift)
        path = write_xdf(tmp_path / "a.xdf", eeg, xdf_markers(TASK))
        assert_labelled(ew.read_recording(path, marker_log="log.csv"), 1e-3)
    with pytest.raises(ValueError, match="It is a marker log"):
        ew.read_recording(tmp_path / "log.csv")


def test_a_log_on_lsls_clock_is_joined_by_its_date_if_that_fits(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("marker,timestamp\n" + "".join(f"{text},{time}\n" for time, text in TASK))
    path = write_table(tmp_path / "a.csv", [STAMPS + UNIX, *noise(1, 2500)], ["timestamps", "Fz"])
    with pytest.raises(ValueError, match="not on one clock"):
        ew.read_recording(path, marker_log=log)
    moved = [(time + UNIX, text) for time, text in ew.io.read_markers(log)]  # as it advises
    assert_labelled(ew.read_recording(path, marker_log=moved), 1e-3)
    os.utime(log, (0, UNIX + 108.01))
    with pytest.warns(UserWarning, match="last written"):
        assert_labelled(ew.read_recording(path, marker_log=log), 0.02)


def test_an_xdf_with_two_clocks_is_joined_by_the_order_of_its_chunks(tmp_path):
    stamps = 100 + np.arange(7500) / 250
    offsets = [(time, 0.0) for time in (105.1, 110.2, 115.3, 120.4, 125.45)]
    eeg = xdf_stream(noise(1, 7500), stamps + UNIX, offsets=offsets)
    path = write_xdf(tmp_path / "a.xdf", eeg, xdf_markers(TASK))
    with pytest.warns(UserWarning, match="Are the clocks the same"):  # too unsure as it stands
        ew.read_recording(path, markers=lambda events: [])

    def written(chunk):  # when LabRecorder would have
        (tag,) = struct.unpack_from("<H", chunk, 9)
        if tag == 3 and chunk[11] == 1:
            return struct.unpack("<d", chunk[-16:-8])[0] - UNIX + 0.01
        return struct.unpack_from("<d", chunk, 15)[0] if tag == 4 else {1: 0, 2: 0}.get(tag, 999)

    content, chunks = path.read_bytes()[4:], []
    while content:
        size = 9 + struct.unpack_from("<Q", content, 1)[0]
        chunks.append(content[:size])
        content = content[size:]
    path.write_bytes(b"XDF:" + b"".join(sorted(chunks, key=written)))
    with pytest.warns(UserWarning, match="joined .* not for ERPs"):
        assert_labelled(ew.read_recording(path), 0.1)


@pytest.mark.parametrize(("label", "encoding"), [("Покой", "cp1251"), ("安静", "shift_jis")])
def test_a_table_in_a_code_page_with_a_row_of_units(label, encoding, tmp_path):
    path = write_table(tmp_path / "a.csv", [STAMPS, *noise(1, 2500)], ["time", "Fz"])
    text = f"onset;duration;label\n[ms];s;\n1500;2;{label}\n"
    (tmp_path / "labels.csv").write_text(text, encoding)
    with pytest.warns(UserWarning, match="encoding="):
        ew.read_recording(path, blocks="labels.csv")
    for saved_in in (encoding, "utf-8", "utf-16"):
        (tmp_path / "labels.csv").write_text(text, saved_in)
        recording = ew.read_recording(path, blocks="labels.csv", encoding=encoding)
        assert recording.blocks == ((1.5, 2, label),)
    (tmp_path / "log.csv").write_text(f"marker,timestamp\n,s\n{label},7\n", encoding)
    assert ew.io.read_markers(tmp_path / "log.csv", encoding=encoding) == [(7, label)]
    with pytest.raises(ValueError, match="neither in UTF-8 nor in encoding='ascii'"):
        ew.io.read_markers(tmp_path / "log.csv", encoding="ascii")
    with pytest.raises(ValueError, match="'klingon' is not known"):
        ew.read_recording(path, encoding="klingon")


@pytest.mark.parametrize("end", ["", ","])
def test_a_column_of_markers_that_has_no_name(end, tmp_path):
    rows = [
        f"{i / 250},{x}" + (f",{int(i == 800)}" if i >= 100 else "")
        for i, x in enumerate(noise(1, 900)[0])
    ]
    (tmp_path / "a.csv").write_text(f"{end}\n".join(["time,Fz", *rows, ""]))
    assert ew.read_recording(tmp_path / "a.csv").events == ((3.2, "1"),)


def test_a_trigger_among_numbered_channels(tmp_path):
    columns = [*noise(2, 900), np.zeros(900), np.arange(900) == 500]
    path = write_table(tmp_path / "a.csv", columns, ["Ch01", "Ch02", "Ch03", "Ch04"])
    recording = ew.read_recording(path, sfreq=250)
    assert (recording.ch_names, recording.events) == (["Ch01", "Ch02"], ((2, "1"),))
