"""What people bring from MNE, and the slips that they make with it."""

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.evaluation import LeakageWarning

Y, GROUPS = (
    np.random.default_rng(0).permuted([[0, 1] * 3] * 3, axis=1).ravel(),
    np.repeat(["a", "b", "c"], 6),
)


def epochs_of(n_rows=18, step=300):
    """Epochs of 200 samples, one every `step`."""
    info = mne.create_info(["Fz", "C3", "Cz", "C4", "Pz"], 100, "eeg")
    data = np.random.default_rng(0).normal(0, 1e-5, (n_rows, 5, 200))
    events = np.c_[np.arange(n_rows) * step, np.zeros(n_rows, int), np.ones(n_rows, int)]
    return mne.EpochsArray(data, info, events, verbose="error")


def run(X, *protocol, access="none", **options):
    steps = ew.BandPower(["alpha"]), ew.SubjectZScore(access=access), LogisticRegression()
    return ew.evaluate(make_pipeline(*steps), X, Y, *protocol, progress=False, **options)


@pytest.mark.parametrize("protocol", ["cross-subject", LeaveOneGroupOut()])
def test_groups_name_the_subjects_of_epochs_without_metadata(protocol):
    result = run(epochs_of(), protocol, groups=GROUPS)
    assert result.scores["subject"].tolist() == ["a", "b", "c"]
    assert not result.leakage.leaky


def test_groups_do_not_hide_that_epochs_overlap():
    with pytest.warns(LeakageWarning):
        run(epochs_of(step=100), groups=GROUPS)


def test_the_column_of_subjects_is_asked_for_and_found_in_any_letter_case():
    epochs = epochs_of()
    with pytest.raises(ValueError, match='column "subject" in their metadata'):
        run(epochs)
    epochs.metadata = pd.DataFrame({"Subject": GROUPS})
    assert run(epochs, access="batch").scores["subject"].tolist() == ["a", "b", "c"]


def test_a_list_of_epochs_is_told_how_to_become_one():
    several = [epochs_of(6)] * 3
    with pytest.raises(TypeError, match="list of 3 mne.Epochs.*concatenate_epochs"):
        run(several)
    with pytest.raises(TypeError, match="already cut"):
        ew.make_windows(several)


def test_groups_in_the_place_of_the_protocol():
    with pytest.raises(TypeError, match="looks like groups"):
        run(epochs_of(), GROUPS)


def test_a_feature_warns_of_the_marked_channels_that_it_measures():
    epochs = epochs_of()
    epochs.info["bads"] = ["C3"]
    with pytest.warns(UserWarning, match="also measures C3"):
        ew.BandPower().fit(epochs)
    ew.BandPower(channels=["Fz"]).fit(epochs)
    make_pipeline(ew.InterpolateBadChannels(), ew.BandPower()).fit(epochs)


def test_a_misspelt_channel_gets_a_suggestion_and_an_absent_one_none():
    with pytest.raises(ValueError, match="Did you mean 'Cz'"):
        ew.BandPower(channels=["Czz"]).fit(epochs_of())
    with pytest.raises(ValueError, match=r"Pz\. Use channels"):
        ew.BandPower(channels=["FCz"]).fit(epochs_of())


def test_the_marks_of_all_epochs_in_a_list_are_heeded():
    several = [epochs_of(6), epochs_of(6)]
    several[1].info["bads"] = ["C3"]
    assert list(ew.InterpolateBadChannels().fit(several).bads_) == ["C3"]
