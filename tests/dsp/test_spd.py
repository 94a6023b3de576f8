import warnings

import numpy as np
import pytest
from pyriemann.geometry.mean import mean_riemann

from eegwork.dsp import _spd
from eegwork.dsp._spd import spd_log_at, spd_mean


def known(size, reach, kind=float, rows=150):
    """Return matrices with eigenvalues from 1 / reach to reach, and their logarithms."""
    rng = np.random.default_rng(size)
    real, imaginary = rng.normal(size=(2, rows, size, size))
    vectors = np.linalg.qr(real + 1j * imaginary if kind is complex else real)[0]
    logs = np.log(reach) * rng.uniform(-1, 1, (rows, 1, size))
    return (vectors * np.exp(logs)) @ vectors.conj().mT, (vectors * logs) @ vectors.conj().mT


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("size", [1, 2, 8, 20])
@pytest.mark.parametrize("reach", [1, 3, 10, 15, 20, 40, 300])
def test_the_logarithm_is_exact_within_reach_and_beyond(reach, size, kind):
    matrices, logs = known(size, reach, kind)
    np.testing.assert_allclose(spd_log_at(np.eye(size), matrices), logs, atol=1e-10, rtol=0)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_usual_matrices_of_any_scale_are_not_decomposed(scale, monkeypatch):
    (matrices, logs), used, real = known(8, 3), [], _spd.spd_function
    monkeypatch.setattr(_spd, "spd_function", lambda f, a: used.append(f) or real(f, a))
    found = spd_log_at(np.eye(8), scale * matrices)
    np.testing.assert_allclose(found, logs + np.log(scale) * np.eye(8), atol=1e-10, rtol=0)
    assert np.log not in used


def test_a_matrix_does_not_depend_on_the_others_and_none_is_changed():
    matrices = known(8, 20)[0]
    matrices.flags.writeable = False
    together = spd_log_at(matrices[0], matrices)
    np.testing.assert_allclose(together[0], 0, atol=1e-10)
    for row in (1, 77, 149):
        np.testing.assert_array_equal(spd_log_at(matrices[0], matrices[[row]])[0], together[row])


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("reach", [2, 30, 300])
def test_the_mean_is_pyriemanns(reach, kind):
    matrices = known(6, reach, kind, rows=12)[0]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Convergence not reached")
        expected = mean_riemann(matrices, tol=1e-6)
    np.testing.assert_allclose(spd_mean(matrices), expected, atol=1e-9, rtol=0)
