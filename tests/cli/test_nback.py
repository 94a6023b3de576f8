"""Shortened sessions in a real browser."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains

import eegwork as ew
from tests.support.browser import chromium
from tests.support.lsl import open_inlet, unique_name, wait_until

# A player who reads only the screen. It lets each block's second letter pass, answers the third
# wrongly, and presses a second key each time, which must not count.
PLAYER = """
window.feedback = [];
let n, letters;
const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
new MutationObserver(() => {
  const title = document.getElementById("title").textContent;
  const letter = document.getElementById("sign").textContent;
  if (/^\\d-back$/.test(title)) [n, letters] = [parseInt(title), []];
  if (!/^[A-Z]$/.test(letter) || letters.push(letter) === 2) return;
  const target = letter === (n ? letters[letters.length - 1 - n] : "X");
  const keys = target === (letters.length !== 3) ? "jf" : "fj";
  for (const key of ["k", ...keys]) press(key);
  feedback.push(getComputedStyle(document.getElementById("feedback")).color);
}).observe(document.querySelector("main"), { childList: true, subtree: true });
"""
SHORT = "--no-browser --seed 1 --trials 6 --stimulus 0.1 --pause 0.1 --rest 0.2 --cue 0.1"
# The command, with Ctrl-C turned on: a test run in the background inherits it turned off.
EEGWORK = (
    "import signal, runpy; signal.signal(signal.SIGINT, signal.default_int_handler);"
    "runpy.run_module('eegwork', run_name='__main__')"
)


@pytest.fixture(scope="module")
def page():
    with chromium() as driver:
        yield driver


@contextmanager
def running(log, *options):
    command = [sys.executable, "-c", EEGWORK, "nback", *SHORT.split(), "--out", log, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            line = next(line for line in process.stdout if "http" in line)
            yield process, re.search(r"http://127\.0\.0\.1:\S+", line)[0]
        finally:
            process.kill()


def wait_for(page, screen):
    wait_until(lambda: page.execute_script("return document.body.dataset.screen") == screen, 90)


def press_space(page, screen="welcome"):
    wait_for(page, screen)
    ActionChains(page).send_keys(" ").perform()


def test_a_session_gives_the_same_markers_to_lsl_and_the_log_and_they_read_back(page, tmp_path):
    name, log = unique_name(), tmp_path / "log.csv"
    with running(log, "--name", name, "--baseline", "1") as (process, url):
        inlet = open_inlet(name)
        page.get(url)
        page.execute_script(PLAYER)
        press_space(page)
        streamed = []

        def all_streamed():
            samples, times = inlet.pull_chunk()
            streamed.extend((sample[0], time) for sample, time in zip(samples, times, strict=True))
            return sum(marker == "end_block" for marker, _ in streamed) == 8

        wait_until(all_streamed, 120)
        inlet.close_stream()
        wait_for(page, "done")
        printed = process.stdout.read()
        assert process.wait() == 0

    markers = pd.read_csv(log)
    assert list(markers.marker) == [marker for marker, _ in streamed]
    np.testing.assert_allclose(markers.timestamp, [time for _, time in streamed], 0, 1e-6)
    assert (markers.unix_time - markers.timestamp).std() < 0.05
    assert abs(markers.unix_time.max() - log.stat().st_mtime) < 5
    assert markers.timestamp.is_monotonic_increasing
    assert list(markers.marker[:3]) == ["baseline_start", "baseline_end", "start_block"]
    counts = markers.marker.value_counts()
    assert (counts["stimulus/target"], counts["stimulus/nontarget"]) == (16, 32)
    assert (counts["response/correct"], counts["response/wrong"]) == (32, 8)

    shown = page.find_element("id", "table").text
    for n in range(4):
        assert re.search(rf"{n}-back 67 % \d+ ms", shown)
        assert re.search(rf"{n}-back +12 +67% +2 +\d+ ms", printed)
    green, red = "rgb(79, 209, 139)", "rgb(255, 107, 94)"
    assert page.execute_script("return feedback") == [green, red, green, green, green] * 8

    times = np.arange(markers.timestamp.min() - 1, markers.timestamp.max() + 1, 1 / 128)
    noise = np.random.default_rng(0).normal(scale=10, size=(2, len(times)))
    eeg = pd.DataFrame({"timestamp": times, "Fz": noise[0], "Pz": noise[1]})
    eeg.to_csv(tmp_path / "eeg.csv", index=False)
    recording = ew.read_recording(tmp_path / "eeg.csv", marker_log=log)
    levels = [f"{marker[2]}-back" for marker in markers.marker if marker.startswith("n=")]
    assert [block.label for block in recording.blocks] == ["baseline", *levels]
    _, y, _ = ew.make_trials(
        recording, ["stimulus/target", "stimulus/nontarget"], -0.05, 0.1, label_from="block"
    )
    assert list(y) == list(np.repeat(levels, 6))


def test_a_hidden_page_ends_the_block_and_ctrl_c_closes_the_log(page, tmp_path):
    log = tmp_path / "log.csv"
    options = "--no-lsl --baseline 0 --levels 2 --trials 600".split()

    def count(marker):
        return log.read_text().count(marker)

    with running(log, *options) as (process, url):
        page.get(url)
        press_space(page)
        wait_for(page, "trial")
        task = page.current_window_handle
        page.switch_to.new_window("tab")
        wait_until(lambda: count("end_block") == 1)
        page.close()
        page.switch_to.window(task)
        press_space(page, "paused")
        wait_until(lambda: count("n=2") == 2 and "stimulus" in log.read_text().split("n=2")[-1])
        process.send_signal(signal.SIGINT)
        assert "2-back" in process.stdout.read().split("reaction time")[1]
        assert process.wait() == 130
        wait_for(page, "stopped")
    assert count("start_block") == count("end_block") == 2
