"""EEGNet (Lawhern et al., 2018) and its losses. This module needs PyTorch.

The temporal filters, the first batch norm and the spatial filters are all linear. So the channels
are mixed first, and only the 16 mixtures are filtered, by FFT, where the usual order of layers
filters every channel 8 times. Output and gradients are those of the usual order.

Random numbers come from the network's own generator, so fits in threads do not disturb each other.
"""

from typing import Any

import numpy as np
import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn import functional as F

from eegwork.deep._weights import DEPTH, POOLS, STATISTICS, Weights

EPSILON, MOMENTUM = 1e-5, 0.1  # of the batch norms


class EEGNet:
    """The network on a device. With a `seed` it can be trained, and without one only run."""

    def __init__(
        self, weights: Weights, device: Any, *, dropout: float = 0.0, seed: int | None = None
    ) -> None:
        self.device = _find_device(device)
        # In double precision, a row's output does not depend on the size of its batch.
        exact = seed is None and self.device.type == "cpu"
        self.dtype = torch.float64 if exact else torch.float32
        self.tensors = {name: self.tensor(values) for name, values in weights.items()}
        self.dropout, self.steps = dropout, 0
        if seed is not None:
            self.generator = torch.Generator(self.device).manual_seed(seed)
            for parameter in self.parameters():
                parameter.requires_grad_()

    def tensor(self, array: np.ndarray) -> Tensor:
        """Copy an array to the device."""
        return torch.tensor(np.ascontiguousarray(array), dtype=self.dtype, device=self.device)

    def parameters(self) -> list[Tensor]:
        """List what the optimiser moves."""
        return [values for name, values in self.tensors.items() if not name.endswith(STATISTICS)]

    def weights(self) -> Weights:
        """Copy the present weights."""
        return {name: values.detach().cpu().numpy().copy() for name, values in self.tensors.items()}

    def run(self, epochs: np.ndarray) -> np.ndarray:
        """Give the outputs (epochs, outputs) of the network as it stands."""
        with torch.no_grad():
            return self(epochs, training=False).cpu().numpy()

    def run_to_last_layer(self, epochs: np.ndarray) -> np.ndarray:
        """Give the inputs (epochs, inputs) of the last layer."""
        with torch.no_grad():
            return self._blocks(epochs, training=False).cpu().numpy()

    def __call__(self, epochs: np.ndarray, *, training: bool) -> Tensor:
        """Pass (epochs, channels, samples) through the layers."""
        x = self._blocks(epochs, training)
        return F.linear(x, self.tensors["output.weight"], self.tensors["output.bias"])

    def _blocks(self, epochs: np.ndarray, training: bool) -> Tensor:
        w = self.tensors
        self.steps += training
        x = self._filter(self.tensor(epochs), training)
        x = self._finish_block(x, "norm2", POOLS[0], training)
        x = F.conv1d(x, w["depthwise.weight"][:, None], padding="same", groups=x.shape[1])
        x = self._finish_block(w["pointwise.weight"] @ x, "norm3", POOLS[1], training)
        return x.flatten(1)

    @property
    def _momentum(self) -> float:
        # A plain mean at first, so that a short training does not keep the arbitrary first values.
        return max(MOMENTUM, 1 / max(self.steps, 1))

    def _filter(self, x: Tensor, training: bool) -> Tensor:
        """Apply the temporal filters, the first batch norm and the spatial filters."""
        w = self.tensors
        kernels, spatial = w["temporal.weight"], w["spatial.weight"]
        n_times, half = x.shape[2], kernels.shape[1] // 2
        n_fft = next_fast_len(n_times + 2 * half, real=True)
        spectra = torch.fft.rfft(x, n_fft)
        mean, variance = w["norm1.running_mean"], w["norm1.running_var"]
        if training:
            count = x.numel()
            mean, variance = _moments(x, spectra, kernels, n_fft)
            w["norm1.running_mean"].lerp_(mean.detach(), self._momentum)
            w["norm1.running_var"].lerp_(variance.detach() * count / (count - 1), self._momentum)
        gain = w["norm1.weight"] / torch.sqrt(variance + EPSILON)
        offset = (w["norm1.bias"] - gain * mean).repeat_interleave(DEPTH) * spatial.sum(1)
        responses = torch.fft.rfft(gain[:, None] * kernels.flip(1), n_fft)
        mixed = (spatial @ torch.view_as_real(spectra).flatten(2)).unflatten(2, (-1, 2))
        product = torch.view_as_complex(mixed) * responses.repeat_interleave(DEPTH, 0)
        return torch.fft.irfft(product, n_fft)[..., half : half + n_times] + offset[:, None]

    def _finish_block(self, x: Tensor, norm: str, pool: int, training: bool) -> Tensor:
        """Apply batch norm, ELU, average pooling and dropout."""
        mean, variance, gain, bias = (
            self.tensors[norm + part] for part in (*STATISTICS, ".weight", ".bias")
        )
        x = F.elu(F.batch_norm(x, mean, variance, gain, bias, training, self._momentum, EPSILON))
        x = F.avg_pool1d(x, pool)
        if not training or not self.dropout:
            return x
        draws = torch.rand(x.shape, generator=self.generator, device=self.device)
        return x * ((draws >= self.dropout) / (1 - self.dropout))


def _moments(x: Tensor, spectra: Tensor, kernels: Tensor, n_fft: int) -> tuple[Tensor, Tensor]:
    """Find the mean and variance of each temporal filter's output, without computing that output.

    The sums over the full convolution follow from the spectra. Its tails, which the layer cuts
    off, depend only on the first and last samples, and are subtracted.
    """
    half, rows = kernels.shape[1] // 2, x.flatten(0, 1)
    power = torch.view_as_real(spectra).flatten(0, 1).square().sum(0).sum(1)
    power[1 : (n_fft + 1) // 2] *= 2
    response = torch.view_as_real(torch.fft.rfft(kernels, n_fft)).square().sum(2)
    total, energy = kernels.sum(1) * rows.sum(), response @ power / n_fft
    reach = min(half, rows.shape[1])
    for edge, taps in ((rows[:, :reach], kernels.flip(1)), (rows[:, -reach:].flip(1), kernels)):
        # tail[filter, time, sample] is the weight of an edge sample in an output of the tail.
        tail = F.pad(taps[:, :half], (reach - 1, 0)).unfold(1, reach, 1).flip(2)
        total = total - tail.sum(1) @ edge.sum(0)
        energy = energy - ((tail @ (edge.T @ edge)) * tail).sum((1, 2))
    mean = total / rows.numel()
    return mean, (energy / rows.numel() - mean.square()).clamp(min=0)


def triplet_loss(
    outputs: Tensor, positives: np.ndarray, negatives: np.ndarray, distance: str, margin: float
) -> tuple[Tensor, Tensor]:
    """Give each anchor's mean loss, and the share of its triplets whose positive is the nearer.

    The anchors are the first rows of `outputs`. Their partners (anchors, triplets) are positions.
    """
    if distance == "cosine":
        outputs = F.normalize(outputs)
        table = 1 - outputs[: len(positives)] @ outputs.T
    else:
        table = torch.cdist(outputs[: len(positives)], outputs)
    near, far = (
        table.gather(1, torch.tensor(partners, dtype=torch.int64, device=outputs.device))
        for partners in (positives, negatives)
    )
    return F.relu(near - far + margin).mean(1), (near < far).to(near.dtype).mean(1)


def class_loss(outputs: Tensor, codes: np.ndarray) -> tuple[Tensor, Tensor]:
    """Give each row's cross-entropy, and whether its class is the likeliest."""
    target = torch.tensor(codes, dtype=torch.int64, device=outputs.device)
    return F.cross_entropy(outputs, target, reduction="none"), outputs.argmax(1) == target


def _find_device(device: Any) -> torch.device:
    try:
        torch.zeros(1, device=torch.device(device)).item()
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        reason = str(error).partition("\n")[0][:200]
        raise ValueError(
            f"PyTorch cannot use device={device!r} here ({reason}). Use device='cpu'; a fitted "
            "network moves there with set_params."
        ) from error
    return torch.device(device)
