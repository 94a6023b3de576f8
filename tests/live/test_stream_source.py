"""The time of a live stream's samples, and which stream is read."""

import time

import numpy as np
import pytest

from eegwork.live import _lsl
from eegwork.live._nback._markers import Markers
from eegwork.live._stream_clock import StreamClock
from tests.support.device_files import noise, unicorn_columns
from tests.support.links import transmit
from tests.support.lsl import lsl, open_inlet, unique_name, wait_until


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(_lsl, "_SEARCH", 0.4)


def outlet(name, kind="EEG", count=8, source="one"):
    return lsl.StreamOutlet(lsl.StreamInfo(name, kind, count, 250, "float64", source))


def send(stream, data, stamps):
    assert stream.wait_for_consumers(30)
    stream.push_chunk(np.array(np.atleast_2d(data).T, order="C", dtype=float), np.array(stamps))


def connected(name):
    source = _lsl.StreamSource(name, None, None, None, lambda _: None)
    wait_until(source.connect)
    return source


def received(source, count):
    chunks = []

    def more():
        chunks.extend(filter(None, [source.read()]))
        return sum(len(chunk.times) for chunk in chunks) == count

    wait_until(more)
    return np.hstack([chunk.data for chunk in chunks]), np.hstack([c.times for c in chunks]), chunks


def gaps(times, sfreq=250):
    late = np.diff(times) - 1 / sfreq
    return {int(row) + 1: late[row] for row in np.flatnonzero(np.abs(late) > 0.02)}


@pytest.mark.parametrize("seed", range(40))
def test_the_losses_of_a_link_are_found_as_they_come(seed):
    link = transmit(seed)
    clock, times = StreamClock(link.sfreq, 0.2, 0.05), []
    cuts = np.unique(link.rng.integers(1, len(link.index), 300))  # also within a burst
    for rows in np.split(np.arange(len(link.index)), cuts):
        counter = None if link.counter == "none" else link.counts[rows].astype(float)
        clock.push(link.signal[None, rows], link.stamps[rows], counter)
        times += [chunk[1] for chunk in [clock.pull()] if chunk]
    assert len(link.index) - sum(map(len, times)) < 0.5 * link.sfreq  # little is held back
    found = gaps(np.hstack(times), link.sfreq)
    rows = np.searchsorted(link.index, list(link.losses))
    assert list(found) == list(rows)
    lengths = np.array(list(link.losses.values())) / link.sfreq
    np.testing.assert_allclose(list(found.values()), lengths, atol=0.06)


def test_a_stall_is_no_gap_but_a_clock_that_falls_back_is():
    stamps = np.arange(5000) / 250
    stamps[1000:1700], stamps[3000:] = stamps[1700], stamps[3000:] - 5
    clock = StreamClock(250, 0.2, 0.05)
    clock.push(stamps[None], stamps, None)
    assert list(gaps(clock.pull()[1])) == [3000]


@pytest.mark.parametrize("order", [[14, 15], [15, 14]], ids=["battery first", "counter first"])
def test_the_unicorns_counter_is_found_on_either_side_of_the_battery(order):
    rows = unicorn_columns(1000)[:17]
    rows[15, 500:] += 750
    rows[[14, 15]] = rows[order]
    stream = outlet(name := unique_name(), "Data", 17)
    source = connected(name)
    send(stream, rows, time.time() - 4 + np.arange(1000) / 250)
    _, times, chunks = received(source, 1000)
    assert gaps(times) == {500: pytest.approx(3)}
    assert 0 < chunks[-1].age < 30  # though it is stamped in Unix time


def test_the_unicorns_split_streams():
    name, stamps = unique_name(), 100 + np.arange(1000) // 10 / 25
    eeg = outlet(f"{name}_EEG")
    counter, valid = (outlet(f"{name}_{role}", role, 1) for role in ("CNT", "VALID"))
    source = connected(f"{name}_EEG")
    send(counter, np.arange(1000) + 25 * (np.arange(1000) >= 700), stamps + 1e-5)
    send(valid, np.arange(1000) != 333, stamps + 2e-5)
    send(eeg, noise(8, 1000)[:, 20:], stamps[20:])
    data, times, _ = received(source, 980)
    assert list(np.flatnonzero(np.isnan(data[0]))) == [313]
    assert gaps(times) == {680: pytest.approx(0.1)}


def test_two_streams_that_look_alike_are_two_people():
    name = unique_name()
    mine, other = outlet(name, source="openbcigui"), outlet(name, source="openbcigui")
    uid = mine.get_sinfo().uid
    with pytest.raises(ValueError, match=f"several EEG streams.*computer.*{uid}"):
        connected(name)
    source = connected(uid)
    assert (mine.wait_for_consumers(30), other.has_consumers) == (True, False)
    source.close()
    del mine
    assert not source.connect()
    again = outlet(name, source="openbcigui")
    wait_until(source.connect)
    assert (again.wait_for_consumers(30), other.has_consumers) == (True, False)


def test_the_tasks_stream_describes_its_unix_time(tmp_path):
    markers = Markers(tmp_path / "log.csv", name := unique_name())
    offset = float(open_inlet(name).get_sinfo(5).desc.child_value("unix_minus_lsl"))
    markers.close()
    assert lsl.local_clock() + offset == pytest.approx(time.time(), abs=0.5)
