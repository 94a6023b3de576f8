"""The logarithm and the geometric mean of many small positive definite matrices.

Each fold of a cross-validation takes the logarithm of every covariance anew. On such matrices, an
eigendecomposition costs as much as 60 matrix products, so the logarithm is a polynomial here:

    log(A) = 2 artanh(Z) = Z g(Z²),  where Z = (A - I) / (A + I).

The polynomial g is exact to about 1e-11 if the eigenvalues of A lie within a factor `_REACH` of 1.
Each matrix is scaled towards that, and one that still reaches further is decomposed after all.

References
----------
Higham (2008), Functions of Matrices, SIAM: sections 4.2 (Paterson-Stockmeyer) and 11.3.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

_REACH = 15.0
_LARGEST_Z = (_REACH - 1) / (_REACH + 1)
_SIDE = 5  # the polynomial has _SIDE**2 terms, and takes 2 * _SIDE products
_CHUNK_BYTES = 2**16  # so that all the powers stay in the processor's cache


def spd_function(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    """Apply `function` to the eigenvalues of Hermitian matrices (..., n, n)."""
    values, vectors = np.linalg.eigh(matrices)
    return vectors @ (function(values)[..., np.newaxis] * vectors.conj().mT)


def spd_log_at(center: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Return log(M^-1/2 C M^-1/2) of matrices C (..., n, n), for centres M that broadcast."""
    whitener = spd_function(lambda values: values**-0.5, center)
    whitened = whitener @ matrices @ whitener
    flat = whitened.reshape(-1, *whitened.shape[-2:])
    size = max(_CHUNK_BYTES // flat[0].nbytes, 1)
    for first in range(0, len(flat), size):
        flat[first : first + size] = _log(flat[first : first + size])
    return flat.reshape(whitened.shape)


def spd_mean(matrices: np.ndarray) -> np.ndarray:
    """Return the geometric mean of (rows, n, n), by the steps of pyRiemann's ``mean_riemann``.

    Any point near the mean serves as a centre, so a slow last digit is not waited for.
    """
    mean, rate, shortest = matrices.mean(axis=0), 1.0, np.inf
    for _ in range(50):
        root, slope = spd_function(np.sqrt, mean), spd_log_at(mean, matrices).mean(axis=0)
        mean = root @ spd_function(np.exp, rate * slope) @ root
        step = rate * (distance := float(np.linalg.norm(slope)))
        rate, shortest = (0.95 * rate, step) if step < shortest else (0.5 * rate, shortest)
        if min(distance, rate) <= 1e-6:
            break
    return mean


def _log(matrices: np.ndarray) -> np.ndarray:
    """Take the logarithm of (matrices, n, n), each without regard to the others."""
    identity = np.eye(matrices.shape[-1])
    log_scale = np.log(np.einsum("kii->ki", matrices).real).mean(axis=1)[:, None, None]
    z = identity - 2 * np.linalg.inv(matrices * np.exp(-log_scale) + identity)
    square = z @ z * _LARGEST_Z**-2  # within reach, its eigenvalues lie between 0 and 1
    logs = z @ _polynomial(2 * square - identity) + log_scale * identity
    # The sum of their 8th powers is at least that of the largest, and seldom much more.
    high = np.linalg.matrix_power(square, 4)
    if (beyond := ~(np.einsum("kij,kij->k", high, high.conj()).real <= 1)).any():
        logs[beyond] = spd_function(np.log, matrices[beyond])
    return logs


def _polynomial(w: np.ndarray) -> np.ndarray:
    """Evaluate g by Horner's rule in w**_SIDE, whose coefficients are sums of the lower powers."""
    powers = np.empty((_SIDE + 1, *w.shape), dtype=w.dtype)
    powers[0], powers[1] = np.eye(w.shape[-1]), w
    for power in range(2, _SIDE + 1):
        np.matmul(powers[power - 1], w, out=powers[power])
    sums = _coefficients() @ powers[:-1].reshape(_SIDE, -1)
    total, *lower = sums.reshape(_SIDE, *w.shape)[::-1]
    for part in lower:
        total = total @ powers[-1] + part
    return total


@cache
def _coefficients() -> np.ndarray:
    """Fit g over the range of Z², mapped to -1 to 1. Row j, column i has the power _SIDE j + i."""

    def g(w: np.ndarray) -> Any:
        z = _LARGEST_Z * np.sqrt((w + 1) / 2)
        return 2 * np.arctanh(z) / z

    return chebyshev.cheb2poly(chebyshev.chebinterpolate(g, _SIDE**2 - 1)).reshape(_SIDE, _SIDE)
