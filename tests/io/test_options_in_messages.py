"""A message keeps the options that it names on its way to the user, for the command line."""

import pickle

import pytest

import eegwork as ew
from eegwork._errors import Option, message_of
from tests.support.device_files import noise, write_edf, write_table

DATA = noise(2, 1000)


def options_in(problem):
    return [part.name for part in message_of(problem).parts if isinstance(part, Option)]


def test_an_error_with_the_name_of_its_file(tmp_path):
    path = write_table(tmp_path / "a.csv", DATA, ["Fz", "Pz"])
    with pytest.raises(ValueError, match=r"a\.csv: It states no sampling rate") as caught:
        ew.read_recording(path)
    assert options_in(caught.value) == ["sfreq"]
    assert options_in(pickle.loads(pickle.dumps(caught.value))) == ["sfreq"]


def test_the_one_error_of_a_study(tmp_path):
    for name in "ab":
        write_table(tmp_path / f"{name}.csv", DATA, ["Fz", "Pz"])
    write_edf(tmp_path / "c.edf", DATA, ["Cz", "Oz"])
    with pytest.raises(ValueError, match=r"a\.csv, \S+b\.csv: It states no sampling") as caught:
        ew.read_study(tmp_path, channels=["Fz"])
    assert options_in(caught.value) == ["sfreq", "channels"]


@pytest.mark.parametrize("whole_study", [False, True])
def test_a_problem_that_is_warned_of_later(whole_study, tmp_path):
    path = write_table(tmp_path / "a.csv", DATA / 1000, ["Fz", "Pz"])
    read, where = (ew.read_study, tmp_path) if whole_study else (ew.read_recording, path)
    with pytest.warns(UserWarning, match=r"a\.csv: It states no unit") as caught:
        read(where, sfreq=250)
    assert options_in(caught[0].message) == ["unit"]
