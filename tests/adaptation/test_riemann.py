import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace
from scipy.signal import csd
from sklearn.covariance import shrunk_covariance
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.dsp._covariance import cross_spectra
from tests.support.real import eegmat_epochs
from tests.support.signals import CHANNELS, SFREQ, noise, sine, toy_study, toy_windows


def spectra_by_scipy(epochs, sfreq, band):
    n = epochs.shape[-1]
    freqs, density = csd(epochs[:, None], epochs[:, :, None], sfreq, ("tukey", 0.25), n)
    return density[..., (freqs >= band[0]) & (freqs < band[1])].sum(axis=-1) * sfreq / n


def theta(X, shrinkage=0.01):
    return shrunk_covariance(spectra_by_scipy(np.asarray(X), X.sfreq, (4, 8)).real, shrinkage)


def remixed(recording, matrix):
    who = {"subject": recording.subject, "session": recording.session, "blocks": recording.blocks}
    return ew.Recording(matrix @ recording.data, recording.sfreq, recording.ch_names, **who)


def test_cross_spectra_of_two_sines():
    data = np.array([[sine(10, 4, amplitude=10), sine(10, 4, amplitude=4, phase=-np.pi / 3)]])
    alpha, beta = cross_spectra(data + 500, 250, [(8, 13), (13, 30)])[0]
    shared = 10 * 4 / 2 * np.exp(1j * np.pi / 3)  # the first channel leads
    np.testing.assert_allclose(alpha, [[50, shared], [shared.conjugate(), 8]], rtol=2e-3)
    assert np.abs(beta).max() < 0.01


def test_real_epochs_agree_with_scipy_and_pyriemann(shared_data):
    epochs = eegmat_epochs(shared_data)
    train, test = epochs[:10], epochs[10:]
    bands = {"theta": (4, 8), "beta": (13, 30)}
    ours = ew.RiemannTangent(bands, shrinkage=0.05, sfreq=500).fit(train).transform(test)
    expected = []
    for band in bands.values():
        spectra = spectra_by_scipy(epochs, 500, band)
        np.testing.assert_allclose(cross_spectra(epochs, 500, [band])[:, 0], spectra, atol=1e-9)
        matrices = shrunk_covariance(spectra.real, 0.05)
        expected.append(TangentSpace().fit(matrices[:10]).transform(matrices[10:]))
    np.testing.assert_allclose(ours, np.hstack(expected), atol=1e-5)


@pytest.mark.parametrize("access", ["calibration", "batch"])
@pytest.mark.parametrize("by", ["subject", "session"])
def test_each_person_has_their_own_centre(access, by):
    X, _, groups = toy_windows(3, sessions=("lab", "cafe"))
    test = X[np.random.default_rng(0).permutation(np.flatnonzero(groups != "01"))]
    stage = ew.RiemannTangent(["theta"], access=access, by=by).fit(X[groups == "01"])
    result = stage.transform(test).to_numpy()
    levels = ["subject", "session"][: 1 + (by == "session")]
    evidence = test.calibration if access == "calibration" else test
    for person, rows in test.meta.groupby(levels).indices.items():
        space = TangentSpace().fit(theta(evidence[evidence.meta.groupby(levels).indices[person]]))
        np.testing.assert_allclose(result[rows], space.transform(theta(test[rows])), atol=1e-5)


def test_the_common_centre_counts_each_person_once():
    X, _, groups = toy_windows(2)
    first, second = X[groups == "01"], X[groups == "02"][:4]
    stage = ew.RiemannTangent(["theta"]).fit(X[: len(first) + 4])
    means = np.array([mean_riemann(theta(first)), mean_riemann(theta(second))])
    np.testing.assert_allclose(stage.center_[0], mean_riemann(means), atol=1e-4)


@pytest.mark.parametrize("imaginary", [False, True])
def test_distance_is_the_riemannian_one(imaginary):
    X, _, _ = toy_windows(1)
    stage = ew.RiemannTangent(["theta"], shrinkage=1e-9, imaginary=imaginary, distance=True)
    table = stage.fit_transform(X)
    spectra = spectra_by_scipy(np.asarray(X), SFREQ, (4, 8))
    expected = distance_riemann(spectra if imaginary else spectra.real, stage.center_[0])
    np.testing.assert_allclose(table["distance_theta"], np.log(expected), atol=1e-6)
    assert table.shape[1] == 1 + (16 if imaginary else 10)


@pytest.mark.parametrize("imaginary", [False, True])
def test_the_signed_distance_is_the_diagonal(imaginary):
    stage = ew.RiemannTangent(["theta", "beta"], imaginary=imaginary, distance="signed")
    table = stage.fit_transform(toy_windows(1)[0])
    diagonal = [f"tangent_{band}_{name}-{name}" for band in stage.bands for name in CHANNELS]
    np.testing.assert_array_equal(table.filter(like="distance"), table[diagonal])
    np.testing.assert_array_equal(table["distance_beta_Cz"], table["tangent_beta_Cz-Cz"])


def test_columns_are_named_after_what_they_hold():
    epochs = noise(12, 4, 512)
    stage = ew.RiemannTangent(imaginary=True, sfreq=SFREQ, ch_names=CHANNELS).fit(epochs)
    names = stage.get_feature_names_out()
    for name, extra in {
        "tangent_beta_Pz-Pz": {2: 0},
        "tangent_beta_Cz-Oz": {1: 0, 3: 0},
        "itangent_beta_Cz-Oz": {1: 0, 3: -np.pi / 2},
    }.items():
        changed = epochs.copy()
        for channel, phase in extra.items():
            changed[:, channel] += sine(20, 4, SFREQ, 40, phase)
        assert names[stage.transform(changed).mean(axis=0).argmax()] == name


@given(
    st.lists(st.floats(0.2, 5), min_size=4, max_size=4), st.sampled_from(["calibration", "batch"])
)
def test_recentring_undoes_the_gains_of_electrodes(gains, access):
    [recording] = toy_study(1, seconds=6)
    stage = ew.RiemannTangent(["beta"], shrinkage=1e-9, access=access, distance=True)
    plain, scaled = (
        stage.fit_transform(ew.make_windows(r, 3, calibration="baseline")[0])["distance_beta"]
        for r in (recording, remixed(recording, np.diag(gains)))
    )
    np.testing.assert_allclose(scaled, plain, atol=1e-4)


def test_relative_ignores_the_size_of_the_signal():
    epochs = noise(6, 3, 256)
    stage = ew.RiemannTangent(relative=True, sfreq=SFREQ).fit(epochs)
    np.testing.assert_allclose(stage.transform(7 * epochs), stage.transform(epochs), atol=1e-9)
    diagonal = np.tile([1, 0, 0, 1, 0, 1], (6, 1))
    for relative, gain in {False: 49, 0.5: 7}.items():
        stage.set_params(relative=relative).fit(epochs)
        shift = (stage.transform(7 * epochs) - stage.transform(epochs))[:, :6]
        np.testing.assert_allclose(shift, diagonal * np.log(gain), atol=1e-9)


@pytest.mark.parametrize("access", ["none", "calibration", "batch"])
def test_finite_and_tame_when_directions_are_empty(access):
    study = toy_study(2)
    removed = np.array([[3.0, 1, 0.5, 0]])  # as ICA takes a component out
    study[1] = remixed(study[1], np.eye(4) - np.linalg.pinv(removed) @ removed)
    X, _, _ = ew.make_windows(study, 2, calibration="baseline")
    tangent = ew.RiemannTangent(access=access, imaginary=True, distance=True)
    assert np.abs(make_pipeline(ew.Rereference(), tangent).fit_transform(X)).max(axis=None) < 10


def test_batch_knows_only_named_people_again():
    epochs = noise(8, 3, 256)
    named, nameless = (
        [ew.Windows.from_array(gain * epochs, SFREQ, subject=subject) for gain in (1, 2)]
        for subject in ("01", None)
    )
    stage = ew.RiemannTangent(["beta"], access="batch")
    with pytest.warns(UserWarning, match="other recordings of subject 01"):
        assert stage.fit(named[0]).transform(named[1]).iloc[:, 0].mean() == pytest.approx(np.log(4))
    with pytest.warns(UserWarning, match="no subject named"):
        stage.fit(nameless[0])
    assert np.abs(stage.transform(nameless[1]).mean()).max() < 1e-5


def test_bad_input_is_named():
    X, _, groups = toy_windows(2)
    with pytest.raises(ValueError, match="1 sample of subject 02, session lab"):
        ew.RiemannTangent(access="batch").fit(X[groups == "01"]).transform(X[[-1]])
    with pytest.raises(ValueError, match="only Windows carry"):
        ew.RiemannTangent(access="calibration", by=None, sfreq=SFREQ).fit(np.asarray(X))
    for wrong in ({"shrinkage": 0}, {"shrinkage": 1}, {"access": "all"}, {"relative": "yes"}):
        with pytest.raises(ValueError, match=next(iter(wrong))):
            ew.RiemannTangent(**wrong).fit(X)
    with pytest.raises(ValueError, match="Nyquist"):
        ew.RiemannTangent({"high": (60, 80)}).fit(X)
