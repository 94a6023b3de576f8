"""`evaluate` names a recording that is in another unit than the rest."""

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyClassifier

import eegwork as ew

NAMES = ["Fz", "Pz"]


def study(*factors):
    rng, blocks = np.random.default_rng(0), [(0, 10, "low"), (10, 10, "high")]
    return [
        ew.Recording(f * rng.normal(0, 10, (2, 2000)), 100, NAMES, subject=i, blocks=blocks)
        for i, f in enumerate(factors)
    ]


def evaluate(X, y, **options):
    return ew.evaluate(DummyClassifier(), X, y, progress=False, **options)


@pytest.mark.filterwarnings("ignore:The same recording is filed")
@pytest.mark.parametrize("factors", [(1, 2, 1e-3), (1, 2, 1e6), (0.5, 1, 1e3)])
def test_the_odd_one_is_named_in_every_kind_of_x(factors):
    X, y, groups = ew.make_windows(study(*factors))
    data = np.asarray(X)
    unnamed = ew.Windows.from_array(data, 100, NAMES)
    for given, options in ((X, {}), (data, {"groups": groups}), (unnamed, {"groups": groups})):
        with pytest.warns(
            UserWarning, match=r"rest of the study, but [^;]*subject 2\)? has [^;]*$"
        ):
            result = evaluate(given, y, **options)
        assert any("Check the unit" in note for note in result.notes)


def test_epochs():
    X, y, groups = ew.make_windows(study(1, 1e-3, 1))
    info, table = mne.create_info(NAMES, 100, "eeg"), pd.DataFrame({"subject": groups})
    epochs = mne.EpochsArray(np.asarray(X) * 1e-6, info, metadata=table, verbose="error")
    with pytest.warns(UserWarning, match=r"but subject 1 has 0\.0\d+ µV"):
        evaluate(epochs, y)


def test_the_possible_ones_are_right_even_if_they_are_few():
    with pytest.warns(UserWarning, match=r"subject 0\) has .*subject 1\) has [^;]*$"):
        evaluate(*ew.make_windows(study(1e-3, 1e-3, 1))[:2])
    with pytest.warns(UserWarning, match="which EEG does not have"):
        evaluate(*ew.make_windows(study(1e6, 1e6))[:2])


def test_people_may_differ():
    result = evaluate(*ew.make_windows(study(0.2, 1, 10))[:2])
    assert not any("unit" in note for note in result.notes)
