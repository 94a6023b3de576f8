import numpy as np
import pytest

from eegwork.deep._weights import initial_weights

torch = pytest.importorskip("torch")

from eegwork.deep._network import EEGNet, triplet_loss  # noqa: E402
from tests.support.eegnet import plain_eegnet  # noqa: E402

# Even and odd lengths, one channel, and an epoch shorter than half its kernel.
SHAPES = [(8, 500, 250), (3, 257, 128), (1, 71, 64), (2, 40, 500)]


def weights_and_epochs(n_channels, n_times, sfreq):
    rng = np.random.default_rng(0)
    weights = initial_weights(n_channels, n_times, sfreq, 5, rng)
    for name, values in weights.items():
        if not name.endswith(".weight") or name.startswith("norm"):
            values += rng.uniform(0, 0.5, values.shape)
    return weights, rng.uniform(size=(6, n_channels, n_times)).cumsum(axis=2) % 1


def test_the_sizes_at_250_hz():
    weights = initial_weights(8, 500, 250, 64, np.random.default_rng(0))
    assert weights["temporal.weight"].shape == (8, 125)
    assert weights["spatial.weight"].shape == (16, 8)
    assert weights["depthwise.weight"].shape == (16, 31)
    assert weights["pointwise.weight"].shape == (16, 16)
    assert weights["output.weight"].shape == (64, 240)


def test_kernels_follow_the_rate_and_the_rest_the_shape():
    weights = initial_weights(3, 500, 500, 64, np.random.default_rng(0))
    lengths = [weights[f"{name}.weight"].shape[1] for name in ("temporal", "depthwise", "spatial")]
    assert lengths == [251, 63, 3]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_fitted_network_equals_the_stock_layers(shape):
    weights, epochs = weights_and_epochs(*shape)
    expected = plain_eegnet(weights, 0.5).double().eval()(torch.tensor(epochs[:, None]))
    np.testing.assert_allclose(EEGNet(weights, "cpu").run(epochs), expected.detach(), atol=1e-10)


@pytest.mark.parametrize("shape", SHAPES)
def test_training_gives_the_outputs_gradients_and_statistics_of_the_stock_layers(shape):
    weights, epochs = weights_and_epochs(*shape)
    ours, plain = EEGNet(weights, "cpu"), plain_eegnet(weights).double()
    ours.steps = 100
    for parameter in ours.parameters():
        parameter.requires_grad_()
    output, expected = ours(epochs, training=True), plain(torch.tensor(epochs[:, None]))
    np.testing.assert_allclose(output.detach(), expected.detach(), atol=1e-9)
    output.sin().sum().backward()
    expected.sin().sum().backward()
    assert len(ours.parameters()) == len(list(plain.parameters()))
    for name, parameter in plain.named_parameters():
        np.testing.assert_allclose(
            ours.tensors[name].grad.ravel(), parameter.grad.ravel(), atol=1e-8, err_msg=name
        )
    for name, values in ours.weights().items():
        np.testing.assert_allclose(values.ravel(), plain.state_dict()[name].ravel(), err_msg=name)


def test_dropout_drops_its_share_and_keeps_the_mean():
    weights, _ = weights_and_epochs(2, 64, 64)
    x = torch.tensor(np.random.default_rng(0).normal(size=(50, 16, 64)), dtype=torch.float32)
    whole, dropped = (
        EEGNet(weights, "cpu", dropout=p, seed=0)._finish_block(x, "norm2", 4, True).detach()
        for p in (0.0, 0.25)
    )
    kept = dropped != 0
    assert kept.double().mean().item() == pytest.approx(0.75, abs=0.02)
    np.testing.assert_allclose(dropped[kept], whole[kept] / 0.75, rtol=1e-6)


@pytest.mark.parametrize(
    ("distance", "measure"),
    [
        ("euclidean", lambda a, b: (a - b).norm(dim=1)),
        ("cosine", lambda a, b: 1 - torch.cosine_similarity(a, b)),
    ],
)
def test_the_triplet_loss_equals_pytorchs(distance, measure):
    outputs = torch.tensor(np.random.default_rng(0).normal(size=(90, 4)))
    _, *partners = np.arange(90).reshape(3, 30, 1)
    loss, right = triplet_loss(outputs, *partners, distance, 0.3)
    anchors, positives, negatives = outputs.chunk(3)
    expected = torch.nn.functional.triplet_margin_with_distance_loss(
        anchors, positives, negatives, distance_function=measure, margin=0.3, reduction="none"
    )
    np.testing.assert_allclose(loss, expected, atol=1e-9)
    np.testing.assert_array_equal(right, measure(anchors, positives) < measure(anchors, negatives))
