"""The readers use a few of MNE's private attributes. If one goes, change `_mne_private.py`."""

import mne
import numpy as np
import pytest

from eegwork.io._formats import _mne_private
from tests.support.device_files import noise, write_edf

HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
Codepage=UTF-8
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=4000
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=Fz,,1,mV
Ch2=Pz,,1,V
"""
MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


def taken(function, raw):
    try:
        return function(raw)
    except (AttributeError, LookupError) as error:
        pytest.fail(f"MNE {mne.__version__} lacks what {function.__name__} reads: {error!r}")


def test_the_positions_and_gains_of_an_edf_file(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(3, 250), ["Fz", "Cz", "Pz"], unit="mV")
    raw = mne.io.read_raw(path, exclude=["Cz"], verbose="error")
    assert taken(_mne_private.edf_positions, raw) == [0, 2]
    assert taken(_mne_private.edf_gains, raw) == [1e-3, 1e-3]


def test_the_units_and_the_width_of_a_brainvision_file(tmp_path):
    (tmp_path / "a.vhdr").write_text(HEADER)
    (tmp_path / "a.vmrk").write_text(MARKERS)
    np.zeros((250, 2), "<f4").tofile(tmp_path / "a.eeg")
    raw = mne.io.read_raw(tmp_path / "a.vhdr", verbose="error")
    assert taken(_mne_private.units_in_file, raw) == ["mV", "V"]
    assert taken(_mne_private.n_channels_in_file, raw.pick(["Fz"])) == 2
