import numpy as np
import pytest

import eegwork as ew
from eegwork.live._quality import QualityMeter
from tests.support.device_files import noise

TIME = np.arange(5000) / 250


def test_each_verdict():
    data = noise(9, 5000) / 2
    data[1] = 3.0
    data[2, 1000:] = 187_500.0
    data[3] += 40 * np.sqrt(2) * np.sin(2 * np.pi * 60 * TIME)
    data[4] *= 20
    data[5] = np.clip(data[5] * 500, -1000, 1000)
    data[6] += 100_000 + 50 * TIME
    data[7, 2000:2100] += 500
    data[8] *= 1e-3
    table = ew.io.channel_quality(ew.Recording(data, 250, list("abcdefghi")))
    expected = ["good", "flat", "railed", "mains hum", "noisy", "railed", "good", "good", "flat"]
    assert list(table["verdict"]) == expected
    assert (table["mains"][3], table["mains_freq"][3]) == (pytest.approx(40, rel=0.03), 60)
    assert table["amplitude"][0] == pytest.approx(10 * np.sqrt(39.5 / 125), rel=0.07)
    assert table["railed"][2] == pytest.approx(0.8)


def test_bad_spans_are_not_judged():
    data = noise(1, 5000)
    data[:, :4000] = 0
    verdicts = [
        ew.io.channel_quality(ew.Recording(data, 250, ["Fz"], bad_spans=spans))["verdict"][0]
        for spans in ([], [(0, 16)], [(0, 19)], [(0, 20)])
    ]
    assert verdicts == ["flat", "good", "too short", "too short"]


def test_the_summary():
    marks = {"blocks": [(0, 2, "a"), (3, 2, "a")], "bad_spans": [(1, 0), (2, 1), (2.5, 1)]}
    row = ew.io.summarize(ew.Recording(noise(1, 5000), 250, ["Fz"], subject="01", **marks)).iloc[0]
    assert (row["subject"], row["duration"], row["blocks"]) == ("01", 20, {"a": 2})
    assert (row["gaps"], row["bad"]) == (1, 1.5)


def test_copies_of_a_channel():
    data = noise(5, 5000) / 2
    data[1], data[2] = data[0], 300 - 2 * data[0]
    data[3] = data[4] + noise(1, 5000, 1)[0] / 100  # as bridged electrodes are
    data[:, 100:] += 1e5  # and all share a leap
    table = ew.io.channel_quality(ew.Recording(data, 250, list("abcde")))
    assert list(table["verdict"]) == ["duplicate"] * 3 + ["good"] * 2


@pytest.mark.parametrize("width", [1, 2])
def test_spikes_are_seen_in_a_channel_and_in_a_window(width):
    data = noise(3, 5000) / 5
    for start in (600, 3000):
        data[0, start : start + width] += 150
    data[1, 2000:2500] *= 10  # muscle
    data[2, 2000:2100] += 150
    table = ew.io.channel_quality(ew.Recording(data, 250, list("abc")))
    assert list(table["spikes"]) == [2, 0, 0]
    assert list(table["verdict"]) == ["spikes", "good", "good"]
    meter = QualityMeter(250, list("abc"))
    quality, causes = meter.judge(0, data[:, :1250], np.zeros(3, bool))
    assert 0.7 < quality < 0.8  # a second of the five, and its overlap
    assert "spike (a)" in causes
    assert meter.judge(5, data[:, 3500:4750], np.zeros(3, bool)) == (1, "")
