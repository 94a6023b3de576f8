import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from eegwork._core._interpolation import interpolation_matrix
from eegwork.data._mne import make_info

NAMES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
CAP = NAMES.split()


def test_a_smooth_field_is_recovered():
    places = np.array([channel["loc"][:3] for channel in make_info([*CAP, "FCz"], 1)["chs"]])
    field = 100 * places  # three gradients, in µV
    sources = [name for name in CAP if name != "Cz"]
    estimate = interpolation_matrix(sources, ["FCz", "Cz"]) @ np.delete(field[:-1], 9, axis=0)
    np.testing.assert_allclose(estimate, field[[-1, 9]], atol=0.5)


def test_follows_mne_and_the_real_channel(shared_data):
    recording = ew.read_recording(shared_data / "devices" / "eeglab_data.set")
    recording = ew.Filter().fit_transform(recording)
    others = recording.pick([name for name in recording.ch_names if name != "Cz"])
    estimate = (interpolation_matrix(others.ch_names, ["Cz"]) @ others.data)[0]
    raw = recording.to_raw()
    raw.info["bads"] = ["Cz"]
    theirs = raw.interpolate_bads(verbose="error").get_data("Cz", units="uV")[0]
    assert np.std(estimate - theirs) < 0.02 * np.std(theirs)
    assert np.corrcoef(estimate, recording.pick(["Cz"]).data[0])[0, 1] > 0.95


@given(st.permutations(CAP), st.integers(3, 17))
def test_rows_add_up_to_one_whatever_the_order_or_case(names, count):
    sources, targets = names[:count], names[count:]
    matrix = interpolation_matrix(sources, targets)
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    turned = interpolation_matrix([name.upper() for name in sources[::-1]], targets[::-1])
    np.testing.assert_allclose(turned[::-1, ::-1], matrix, atol=1e-9)


def test_names_without_a_position():
    matrix = interpolation_matrix(["Fz", "left", "C3", "C4"], ["Cz", "C3"])
    assert matrix[0, 1] == 0
    assert matrix[1].tolist() == [0, 0, 1, 0]
    with pytest.raises(ValueError, match="left cannot be interpolated"):
        interpolation_matrix(CAP, ["left"])
    with pytest.raises(ValueError, match="takes 3 good channels"):
        interpolation_matrix(["Fz", "left", "C3"], ["Cz"])
