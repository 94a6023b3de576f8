"""The shapes and first values of EEGNet's weights, which are NumPy arrays outside training."""

import numpy as np

Weights = dict[str, np.ndarray]

N_TEMPORAL, DEPTH, N_SEPARABLE = 8, 2, 16
POOLS = (4, 8)
SHORTEST = POOLS[0] * POOLS[1]  # samples
STATISTICS = (".running_mean", ".running_var")  # of a batch norm, which no gradient moves


def initial_weights(
    n_channels: int, n_times: int, sfreq: float, n_outputs: int, rng: np.random.Generator
) -> Weights:
    """Draw a network's weights as PyTorch's own layers do."""
    n_spatial = N_TEMPORAL * DEPTH
    shapes = {
        "temporal": (N_TEMPORAL, _odd(sfreq / 2)),
        "spatial": (n_spatial, n_channels),
        "depthwise": (n_spatial, _odd(sfreq / 8)),
        "pointwise": (N_SEPARABLE, n_spatial),
        "output": (n_outputs, N_SEPARABLE * (n_times // SHORTEST)),
    }
    weights = {
        f"{layer}.weight": rng.uniform(-1, 1, shape) / np.sqrt(shape[1])
        for layer, shape in shapes.items()
    }
    weights["output.bias"] = np.zeros(n_outputs)
    for norm, size in (("norm1", N_TEMPORAL), ("norm2", n_spatial), ("norm3", N_SEPARABLE)):
        weights |= {norm + part: np.ones(size) for part in (".weight", ".running_var")}
        weights |= {norm + part: np.zeros(size) for part in (".bias", ".running_mean")}
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _odd(length: float) -> int:
    return max(int(length) // 2 * 2 + 1, 3)
