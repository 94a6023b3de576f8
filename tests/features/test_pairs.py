import numpy as np
import pytest

import eegwork as ew
from tests.support.signals import toy_windows


@pytest.mark.parametrize(
    ("stage", "function", "options", "family"),
    [
        (ew.PLV, ew.dsp.plv, {}, "plv"),
        (ew.PLV, ew.dsp.plv, {"imaginary": True, "width": 2}, "iplv"),
        (ew.Coherence, ew.dsp.coherence, {"summary": "peak"}, "coherence"),
        (ew.Coherence, ew.dsp.coherence, {"imaginary": True, "segment": 0.5}, "icoherence"),
    ],
)
def test_columns_hold_what_they_name(stage, function, options, family):
    X, _, _ = toy_windows(1)
    expected = function(np.asarray(X), 128, ["theta"], pairs=[(0, 2)], **options).ravel()
    everything = stage(**options).fit_transform(X)
    assert everything.shape == (len(X), 5 * 6)
    named = stage(pairs=["oz-cz", ("FZ", "Pz")], **options).fit_transform(X)
    assert list(named)[:2] == [f"{family}_delta_Oz-Cz", f"{family}_delta_Fz-Pz"]
    for table in (everything, named):
        np.testing.assert_allclose(table[f"{family}_theta_Fz-Pz"], expected, atol=1e-6)


def test_pac_within_and_across_channels():
    X, _, _ = toy_windows(1)
    within, across = ew.dsp.pac(np.asarray(X), 128, pairs=[(2, 2), (2, 0)]).T
    np.testing.assert_allclose(ew.PAC().fit_transform(X)["pac_theta-gamma_Pz"], within)
    table = ew.PAC(pairs=["Pz-Fz", "Pz-Pz"]).fit_transform(X)
    assert list(table) == ["pac_theta-gamma_Pz-Fz", "pac_theta-gamma_Pz-Pz"]
    np.testing.assert_allclose(table, np.c_[across, within])
    with pytest.warns(UserWarning, match="side bands"):
        narrow = ew.PAC((8, 12), (30, 45)).fit(X)
    assert narrow.get_feature_names_out()[0] == "pac_8to12Hz-gamma_Fz"


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        (ew.PLV(pairs=[("Fz", "fz")]), "with itself"),
        (ew.PLV(pairs=["Fz-Pz", "Fz-Pz"]), "twice"),
        (ew.PLV(pairs=("Fz", "Pz")), "pairs must list"),
        (ew.PLV(pairs=["Fz-Pz"], channels=["Fz"]), "not both"),
        (ew.PLV(pairs=["Fz-P3"]), "P3 is missing"),
        (ew.Coherence(channels=["Fz"]), "two channels"),
        (ew.Coherence(segment=2.5), "always 1"),
    ],
)
def test_bad_options_are_named(stage, message):
    with pytest.raises(ValueError, match=message):
        stage.fit(toy_windows(1)[0])
