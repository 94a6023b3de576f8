import mne
import numpy as np
import pytest

import eegwork as ew
from tests.support.device_files import noise

FILES = {
    "zeroBACK": "6021",
    "OneBack": "6122",
    "twoBACK": "6223",
    "MATBeasy": "1",
    "RS_Beg_EO": "2",
}


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    root = tmp_path_factory.mktemp("cogbci")
    for subject, session in [("01", "S1"), ("01", "S2"), ("10", "S1"), ("10", "S2")]:
        names = ["Fz", "ECG1", "Pz"] + ["Cz"] * (subject == "10")
        folder = root / f"sub-{subject}/ses-{session}/eeg"
        folder.mkdir(parents=True)
        for name, code in FILES.items():
            data = noise(len(names), 1500, list(f"{subject}{session}{name}".encode())) * 1e-6
            raw = mne.io.RawArray(data, mne.create_info(names, 500, "eeg"), verbose="error")
            raw.set_annotations(mne.Annotations([1], [0], [code]))
            raw.export(folder / f"{name}.set", verbose="error")
    return root


def test_the_nback_files_fit_together(tree):
    recordings = ew.load_cogbci(tree)
    first = recordings[0]
    assert (first.person, first.sfreq, first.events) == (("01", "S1"), 500, ((1, "6021"),))
    assert all(one.ch_names == ["Fz", "Pz"] and list(one.ecg) == ["ECG1"] for one in recordings)
    np.testing.assert_allclose(first.data, noise(3, 1500, list(b"01S1zeroBACK"))[::2], atol=1e-4)
    _, y, groups = ew.make_windows(recordings, duration=3)
    assert list(y) == ["0-back", "1-back", "2-back"] * 4
    assert list(groups) == ["01"] * 6 + ["10"] * 6


def test_choices(tree):
    own = ew.load_cogbci(tree, sessions=[2], tasks=["matbeasy"], channels=None, preload=False)
    assert [(*one.person, len(one.ch_names)) for one in own] == [("01", "S2", 2), ("10", "S2", 3)]
    assert own[0].blocks == ((0, 3, "MATB-easy"),)
    with pytest.warns(UserWarning, match="no file for .* 10/S1/absent"):
        rest = ew.load_cogbci(tree, subjects=[10], tasks={"rs_beg_eo": "baseline", "absent": 1})
    assert (rest[0].ch_names, rest[0].blocks[0].label) == (["Fz", "Pz", "Cz"], "baseline")


def test_mistakes(tree, tmp_path):
    with pytest.raises(FileNotFoundError, match="unzipped"):
        ew.load_cogbci(tmp_path)
    with pytest.raises(ValueError, match="names 2, but the folder has 01, 10"):
        ew.load_cogbci(tree, subjects=[2])
    with pytest.raises(ValueError, match="Did you mean 'twoBACK'"):
        ew.load_cogbci(tree, tasks=["towBACK"])
