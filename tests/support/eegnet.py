"""EEGNet from PyTorch's stock layers in their usual order, to compare ours with."""

import torch
from torch import nn


def plain_eegnet(weights, dropout=0.0):
    """Return the network, which takes (epochs, 1, channels, samples), with these weights."""
    long, short = (weights[f"{name}.weight"].shape[1] for name in ("temporal", "depthwise"))
    network = nn.Sequential()
    for name, layer in {
        "temporal": nn.Conv2d(1, 8, (1, long), padding="same", bias=False),
        "norm1": nn.BatchNorm2d(8),
        "spatial": nn.Conv2d(8, 16, (weights["spatial.weight"].shape[1], 1), groups=8, bias=False),
        "norm2": nn.BatchNorm2d(16),
        "pool1": nn.Sequential(nn.ELU(), nn.AvgPool2d((1, 4)), nn.Dropout(dropout)),
        "depthwise": nn.Conv2d(16, 16, (1, short), padding="same", groups=16, bias=False),
        "pointwise": nn.Conv2d(16, 16, 1, bias=False),
        "norm3": nn.BatchNorm2d(16),
        "pool2": nn.Sequential(nn.ELU(), nn.AvgPool2d((1, 8)), nn.Dropout(dropout), nn.Flatten()),
        "output": nn.Linear(*weights["output.weight"].shape[::-1]),
    }.items():
        network.add_module(name, layer)
    with torch.no_grad():
        for name, values in network.state_dict().items():
            if not name.endswith("num_batches_tracked"):
                values.copy_(torch.tensor(weights[name]).reshape(values.shape))
    return network
