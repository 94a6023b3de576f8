"""What an error advises must work when it is followed."""

import numpy as np
import pytest

import eegwork as ew
from tests.support.device_files import noise, write_edf, write_table, write_xdf, xdf_stream

DATA = noise(2, 1000)
STAMPS = np.arange(1000) / 250


def table(columns, header, **options):
    return lambda folder: write_table(folder / "a.csv", columns, header, **options)


def stream(**about):
    return lambda folder: write_xdf(folder / "a.xdf", xdf_stream(DATA, STAMPS, **about))


def edf(names, **options):
    return lambda folder: write_edf(folder / "a.edf", DATA, names, **options)


@pytest.mark.parametrize(
    ("write", "wrong", "advice", "right"),
    [
        (edf(["AUX1", "AUX2"]), {}, "channels=", {"channels": ["AUX1", "AUX2"]}),
        (edf(["a", "b"], unit="lx"), {}, "channels=", {"channels": ["a", "b"]}),
        (edf(["Fz", "Pz"]), {"sfreq": 500}, "Leave sfreq out", {}),
        (edf(["Fz", "Pz"]), {"key": "eeg"}, "Leave key= out", {}),
        (stream(type="Audio"), {}, "stream=", {"stream": 1}),
        (stream(), {"channels": ["Fz"]}, "ch_names=", {"ch_names": ["Fz", "Pz"]}),
        (table(DATA, ["Fz", "Pz"]), {}, "sfreq=", {"sfreq": 250}),
        (table([STAMPS, *DATA], ["time", "Fz", "Pz"]), {"sfreq": 500}, "Leave sfreq out", {}),
        (table([5e8 + STAMPS * 250_000, *DATA], ["t", "Fz", "Pz"]), {}, "sfreq=", {"sfreq": 1000}),
    ],
)
def test_an_option_that_is_advised(write, wrong, advice, right, tmp_path):
    path = write(tmp_path)
    with pytest.raises(ValueError, match=advice):
        ew.read_recording(path, **wrong)
    np.testing.assert_allclose(ew.read_recording(path, **right).data, DATA, atol=0.01)


@pytest.mark.parametrize("name", ["a.dat", "a.txt", "a.bdf", "a.eeg"])
def test_a_file_that_is_to_be_renamed(name, tmp_path):
    path = write_edf(tmp_path / name, DATA, ["Fz", "Pz"])
    with pytest.raises(ValueError, match="Rename it to end in .edf"):
        ew.read_recording(path)
    assert ew.read_recording(path.rename(path.with_suffix(".edf"))).n_times == 1000
