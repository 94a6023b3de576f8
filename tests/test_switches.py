"""Text that plainly means true turns a switch on, as it did in the first release."""

import warnings

import numpy as np
import pytest

import eegwork as ew
from tests.test_common import ONE_EACH, values

# Most of these take more than True and False. No release took text for any.
NEVER_TOOK_TEXT = {
    ("BandPower", "relative"), ("EpochScaler", "per_channel"), ("ERPAmplitude", "average"),
    ("RiemannTangent", "distance"), ("RiemannTangent", "imaginary"), ("RiemannTangent", "relative"),
}  # fmt: skip


@pytest.mark.parametrize("case", ONE_EACH, ids=lambda case: case.name)
def test_a_switch_takes_yes_for_true(case):
    X, y = case.data()
    settings = case.make().get_params(deep=False)
    for name in (name for name, value in settings.items() if isinstance(value, bool)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                expected = values(case.make().set_params(**{name: True}).fit(X, y), X)
            except ValueError:
                continue  # the case does not allow it
            if (case.name, name) in NEVER_TOOK_TEXT:
                continue
            found = values(case.make().set_params(**{name: "yes"}).fit(X, y), X)
        np.testing.assert_array_equal(found, expected, name)
        assert any(f"{name}='yes' is taken as True" in str(one.message) for one in caught)


def test_text_for_true_is_true_in_functions():
    data = np.random.default_rng(0).normal(scale=10, size=(2, 1280))
    data[0, 300:600] = 0
    dropout = ew.Recording(data, 128, ["Fz", "Pz"], blocks=[(0, 10, "task")])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = [len(ew.make_windows(dropout, 1, drop_flat=on)[0]) for on in ("Yes", True, False)]
    assert rows[0] == rows[1] < rows[2]
    assert any("drop_flat='Yes' is taken as True" in str(one.message) for one in caught)
