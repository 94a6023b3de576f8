"""The Methods say what ran, with its settings, and mark what only the author knows."""

import html
import re

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.report import _page
from eegwork.study._artefacts import rejection_text
from eegwork.study._wording import Mentions, model_in_words

CHANNELS = ["Fz", "C3", "Cz", "C4", "Pz"]


def simulate(count=3):
    size = {"block_duration": 8, "baseline_duration": 8, "sfreq": 100, "effect": 4}
    study = ew.datasets.make_nback_study(count, sessions=["lab"], **size)
    return [recording.pick(CHANNELS) for recording in study]


def lay(study, **options):
    return ew.make_windows(study, 2, 0, labels=["0-back", "3-back"], **options)[:2]


@pytest.fixture(scope="module")
def rows():
    return lay(simulate(), calibration="baseline")


@pytest.fixture
def methods_of(tmp_path, monkeypatch):
    monkeypatch.setattr(_page, "render", lambda *_: {"svg": b"", "pdf": b"", "png": b""})

    def run(X, y, estimator, parts=(), recordings=None):
        options = {"estimator": estimator, "parts": parts, "recordings": recordings}
        report = ew.run_study(X, y, tmp_path, progress=False, **options)
        assert not report.failed
        return (tmp_path / "methods.txt").read_text("utf-8")

    return run


def words_of(rows, *steps):
    return "; ".join(model_in_words(make_pipeline(*steps), rows[0], Mentions()))


@pytest.mark.parametrize(
    ("relative", "words"),
    [
        (False, "(shrinkage 0.01) in the tangent space"),
        (True, "divided by the window's overall power, in"),
        (0.5, "divided by the square root of the window's overall power, in"),
        (0.25, "overall power raised to 0.25, in"),
    ],
)
def test_covariances_are_scaled_as_far_as_they_are(rows, relative, words):
    assert words in words_of(rows, ew.RiemannTangent(relative=relative))


def test_a_signed_distance_is_one_of_power(rows):
    assert "their distance" in words_of(rows, ew.RiemannTangent(distance=True))
    assert "power lay above or below" in words_of(rows, ew.RiemannTangent(distance="signed"))


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([ew.BandPower()], "(segments of 2 s, bins of 0.5 Hz)"),  # no longer than a row
        ([ew.BandPower(segment=1)], "(segments of 1 s, bins of 1 Hz)"),
        ([ew.Epocher(1.25), ew.PeakFrequency()], "(segments of 1.25 s, bins of 0.8 Hz)"),
        ([ew.BandPower(["theta", "beta"], relative=True)], "relative to that in 4–30 Hz"),
        ([ew.BandPower(method="multitaper", bandwidth=3)], "bandwidth of 3 Hz"),
        ([ew.BandPower(method="morlet", n_cycles=5)], "wavelets of 5 cycles"),
        ([ew.BandRatio(["theta/alpha"])], "the log ratios theta/alpha of power"),
        ([ew.Coherence(segment=0.5)], "(segments of 0.5 s, bins of 2 Hz)"),
    ],
)
def test_the_spectra_have_their_parameters(rows, steps, words):
    assert words in words_of(rows, *steps)


def test_the_thresholds_of_the_cleaners_are_stated(rows):
    cleaners = [ew.preprocessing.ASRCleaner(12), ew.preprocessing.AutoRejectRepair(access="batch")]
    words = words_of(rows, ew.Epocher(), *cleaners)
    assert "bursts 12 standard deviations above the clean part of each recording" in words
    assert words.endswith("learnt from the person's unlabelled windows")


def test_the_thresholds_of_rejection_are_stated(rows):
    X, y = rows
    assert rejection_text(X) == "eegwork rejected no window for its amplitude."
    limit = round(np.quantile(np.ptp(np.asarray(X), axis=2).max(axis=1), 0.9))
    kept = ew.preprocessing.reject_epochs(X, y, threshold=limit)[0]
    text = rejection_text(kept)
    counts = re.findall(rf"(\d+) for the reason “rejected: over {limit} µV", text)
    assert sum(map(int, counts)) == len(X) - len(kept) > 0
    assert text.endswith("peak to peak.")
    assert "flat or railed" in rejection_text(lay(simulate(1), drop_flat=True)[0])


def test_the_interpolated_channels_and_the_reference_are_named(rows, methods_of):
    model = ew.make_workload_pipeline("theta-alpha")
    text = methods_of(*rows, model)
    assert "no step for re-referencing" in text
    assert "nterpolat" not in text
    model.steps[:1] = [("repair", ew.InterpolateBadChannels(detect=False)), model.steps[0]]
    assert "No channel was interpolated." in methods_of(*rows, model)

    study = simulate()
    data = study[1].data.copy()
    data[CHANNELS.index("Cz")] = 0
    study[1] = ew.Recording(data, 100, CHANNELS, subject="odd", blocks=study[1].blocks)
    model.steps.insert(2, ("reference", ew.Rereference()))
    text = methods_of(*lay(study), model)
    assert "Interpolated throughout a recording: Cz (subject odd)." in text
    assert "flat or railed for over 20 % of the time" in text
    assert "the average reference" in text
    assert "no step for re-referencing" not in text


@pytest.mark.parametrize(("strength", "count"), [(2.0, "3"), (0.0, "none")])
def test_whether_self_training_ran(rows, methods_of, strength, count):
    model = ew.make_workload_pipeline("default", "batch").set_params(clf__strength=strength)
    text = methods_of(*rows, model, ["protocols"])
    assert f"Self-training ran in {count} of the 3 folds (cross-subject)." in text
    assert re.search(r"ran in none of the \d+ folds \(within-subject\)", text)


def test_one_subject_has_no_tests_over_subjects(methods_of):
    size = {"block_duration": 6, "n_repeats": 6, "sfreq": 100}
    study = ew.datasets.make_nback_study(1, sessions=["lab"], **size)
    text = methods_of(*lay(study), ew.make_workload_pipeline("theta-alpha"), ["patterns"])
    assert "over subjects" not in text
    assert "the one subject's blocks" in text


def test_the_page_and_the_file_have_the_same_gaps(rows, methods_of, tmp_path):
    text = methods_of(*rows, ew.make_workload_pipeline("theta-alpha"), recordings=simulate())
    page = (tmp_path / "report.html").read_text("utf-8")
    gaps = re.findall(r"\[To fill in: .*?\]", text)
    assert gaps == [html.unescape(gap) for gap in re.findall("<mark>(.*?)</mark>", page)]
    for topic in ("Participants", "Ethics", "Task", "Recording"):
        assert f"\n{topic}. [To fill in: " in text
    assert 'href="./methods.txt"' in page
    assert "The data include simulated recordings." in text
