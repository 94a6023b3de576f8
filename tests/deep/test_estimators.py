import pickle
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import skops.io
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline

import eegwork as ew
from eegwork.deep import EEGNetClassifier, TripletEncoder, make_head
from tests.support.signals import noise

torch = pytest.importorskip("torch")

QUICK = {"max_epochs": 1, "batch_size": 32, "progress": False, "random_state": 0}


def study(n_subjects, seed=0, labelled=True):
    """Recordings of 40 s whose "high" blocks hold a sine of 8 Hz."""
    rng, time = np.random.default_rng(seed), np.arange(40 * 64) / 64
    blocks = [(10 * i, 10, ["low", "high"][i % 2]) for i in range(4)] if labelled else []
    wave = 20 * np.sin(2 * np.pi * 8.1 * time) * (time // 10 % 2)
    return [
        ew.Recording(
            rng.normal(0, 10, (2, len(time))) + np.outer([1, 0], wave),
            64,
            ["Fz", "Pz"],
            subject=f"{seed}{i}",
            blocks=blocks,
        )
        for i in range(n_subjects)
    ]


def rows(*args, **options):
    X, y, _ = ew.make_windows(study(*args, **options), 1, overlap=0)
    return ew.EpochScaler().fit_transform(X), y


X, y = rows(4)
X_new, y_new = rows(2, seed=1)


def encoder(mode="supervised", **options):
    return TripletEncoder(mode, **QUICK | options)


def classifier(**options):
    return EEGNetClassifier(**QUICK | options)


@pytest.fixture(scope="module")
def trained():
    return encoder(max_epochs=12).fit(X, y)


@pytest.mark.parametrize("options", [{}, {"distance": "cosine", "positive": "other-recording"}])
def test_the_supervised_encoder_learns(options):
    untrained = encoder(learning_rate=1e-12, **options).fit(X, y)
    fitted = encoder(max_epochs=12, **options).fit(X, y)
    assert untrained.triplet_accuracy(X_new, y_new) < 0.7
    assert fitted.triplet_accuracy(X_new, y_new) > 0.9
    for method in ("knn", "mlp"):
        head = make_head(method, random_state=0).fit(fitted.transform(X), y)
        assert head.score(fitted.transform(X_new), y_new) > 0.9


def test_the_self_supervised_encoder_learns_without_labels():
    unlabelled, nothing = rows(4, labelled=False)
    untrained = encoder("self-supervised", learning_rate=1e-12).fit(unlabelled)
    fitted = encoder("self-supervised", max_epochs=10).fit(unlabelled, nothing)
    assert fitted.triplet_accuracy(X_new) > untrained.triplet_accuracy(X_new) + 0.05


def test_self_supervised_never_reads_labels():
    with_labels, without = (encoder("self-supervised").fit(X, labels) for labels in (y, None))
    assert joblib.hash(with_labels.weights_) == joblib.hash(without.weights_)


def test_the_classifier_learns():
    fitted = classifier(max_epochs=15).fit(X, y)
    assert fitted.score(X_new, y_new) > 0.9
    np.testing.assert_allclose(fitted.predict_proba(X_new).sum(axis=1), 1)


def test_triplet_accuracy_is_that_of_all_triplets():
    fitted = encoder(max_epochs=3).fit(X, y)
    points = fitted.transform(X_new).to_numpy()
    table, shares = np.linalg.norm(points - points[:, None], axis=2), []
    for row, distances in enumerate(table):
        alike = np.setdiff1d(np.flatnonzero(y_new == y_new[row]), row)
        shares.append((distances[alike, None] < distances[y_new != y_new[row]]).mean())
    assert fitted.triplet_accuracy(X_new, y_new) == pytest.approx(np.mean(shares), abs=0.03)


def test_early_stopping_restores_the_best_weights():
    labels = np.random.default_rng(0).choice(["a", "b"], len(y), p=[0.7, 0.3])
    fitted = classifier(max_epochs=50, patience=3, learning_rate=0.03).fit(X, labels)
    losses, held = fitted.history_["valid_loss"], fitted.validation_rows_
    assert fitted.best_epoch_ == np.argmin(losses) + 1 == len(losses) - 3
    weights = np.where(labels[held] == "a", *(1 / (labels[held] == c).sum() for c in "ab"))
    restored = log_loss(labels[held], fitted.predict_proba(X[held]), sample_weight=weights)
    assert restored == pytest.approx(min(losses), rel=1e-4)
    assert fitted.validation_ == "subject"


@pytest.mark.parametrize("estimator", [encoder(), encoder("self-supervised"), classifier()])
def test_held_out_rows_do_not_reach_the_weights(estimator):
    data, subject = np.asarray(X), X.meta["subject"]
    first = clone(estimator).fit(ew.Windows.from_array(data, 64, subject=subject), y)
    data[first.validation_rows_] **= 3
    second = clone(estimator).fit(ew.Windows.from_array(data, 64, subject=subject), y)
    assert first.history_["valid_loss"] != second.history_["valid_loss"]
    assert joblib.hash(first.weights_) == joblib.hash(second.weights_)


def test_training_triplets_are_fresh_and_validation_triplets_fixed(monkeypatch):
    from eegwork.deep import _training

    passes = []

    def note(network, batches, optimiser=None):
        passes.append(joblib.hash([(b.epochs, b.judge.keywords) for b in batches]))
        return 1.0, 0.5

    monkeypatch.setattr(_training, "one_pass", note)
    for mode in ("supervised", "self-supervised"):
        passes.clear()
        encoder(mode, max_epochs=3).fit(X, y)
        assert (len(set(passes[::2])), len(set(passes[1::2]))) == (3, 1)


def test_the_seed_alone_decides_even_in_threads():
    state = torch.get_rng_state()
    with ThreadPoolExecutor(3) as pool:
        fits = pool.map(lambda seed: encoder(random_state=seed).fit(X, y), [0, 0, 1])
        first, same, other = (joblib.hash(fit.weights_) for fit in fits)
    assert first == same != other
    assert torch.equal(torch.get_rng_state(), state)


def test_cosine_embeddings_have_length_one():
    table = encoder(distance="cosine", n_components=5).fit_transform(X, y)
    assert table.shape == (len(X), 5)
    np.testing.assert_allclose(np.linalg.norm(table, axis=1), 1)


def test_it_is_saved_without_pytorch(trained):
    assert b"torch" not in pickle.dumps(trained)
    saved = skops.io.dumps(trained)
    loaded = skops.io.loads(saved, trusted=["eegwork.deep._encoder.TripletEncoder"])
    np.testing.assert_array_equal(loaded.transform(X_new), trained.transform(X_new))


def test_a_frozen_encoder_stays_frozen_in_a_cross_validation(trained):
    before = joblib.hash(trained.weights_)
    pipe = make_pipeline(FrozenEstimator(trained), make_head()).set_output(transform="pandas")
    result = ew.evaluate(pipe, X_new, y_new, keep_models=True, progress=False)
    assert {joblib.hash(model[0].weights_) for model in result.models} == {before}
    assert result.scores["balanced_accuracy"].min() > 0.9
    assert any("frozen" in note for note in result.notes)


@pytest.mark.parametrize("make", [encoder, classifier])
def test_fine_tuning_starts_from_the_pretrained_weights(trained, make):
    before = joblib.hash(trained.weights_)
    tuner = clone(make(pretrained=FrozenEstimator(trained), learning_rate=1e-4))
    tuned = tuner.fit(X_new.match_channels(["Pz", "Fz"]), y_new)
    assert joblib.hash(trained.weights_) == before
    assert tuned.ch_names_ == ["Fz", "Pz"]
    for name in ["temporal.weight", "spatial.weight"] + ["output.weight"] * (make is encoder):
        assert 0 < np.abs(tuned.weights_[name] - trained.weights_[name]).max() < 1e-3


def test_what_cannot_be_fine_tuned(trained):
    with pytest.raises(ValueError, match="pretrained=FrozenEstimator"):
        clone(encoder(pretrained=trained)).fit(X, y)
    with pytest.raises(TypeError, match="give that one step"):
        encoder(pretrained=make_pipeline(trained)).fit(X, y)
    with pytest.raises(ValueError, match="has 64 components"):
        encoder(pretrained=trained, n_components=8).fit(X, y)
    with pytest.raises(ValueError, match="fitted on epochs of 1 s"):
        classifier(pretrained=trained).fit(ew.Epocher(0.75).fit_transform(X), y)


def test_progress(capsys, terminal):
    terminal()
    encoder().fit(X, y)
    assert capsys.readouterr() == ("", "")
    encoder(progress=True).fit(X, y)
    assert "TripletEncoder" in capsys.readouterr().err


def test_rows_without_a_distant_negative_are_warned_of():
    short = ew.Recording(noise(2, 64 * 5), 64, ["Fz", "Pz"])
    windows, _, _ = ew.make_windows([*study(1, labelled=False), short], 1, overlap=0)
    with pytest.warns(UserWarning, match="5 of 45 rows are not used as anchors"):
        encoder("self-supervised", validation=None).fit(windows)


@pytest.mark.parametrize(
    ("estimator", "data", "message"),
    [
        (encoder("unsupervised"), (X, y), "Did you mean"),
        (encoder(), (X, [None] * len(X)), "mode='self-supervised'"),
        (encoder(), (X, [None, *y[1:]]), "None or NaN for 1 of"),
        (encoder(), (X, y[1:]), "160 rows, and y has 159"),
        (encoder(), (X, ["rare", *y[1:]]), "class 'rare', which has only one row"),
        (encoder(positive="other-recording"), (X[:40], y[:40]), "only one recording"),
        (encoder(distance="cosine", margin=250), (X, y), "at most 2"),
        (encoder(strength=2), (X, y), "only with mode='self-supervised'"),
        (encoder("self-supervised"), (X[:6], None), "6 s or more"),
        (encoder(device="gpu"), (X, y), "device='gpu'"),
        (encoder(max_epochs=0), (X, y), "max_epochs"),
        (classifier(), (X[:10], y[:10]), "one class"),
        (classifier(validation="subject"), (X[:40], y[:40]), "No subject can be held out"),
        (classifier(sfreq=64), (np.asarray(X)[..., :31], y), "pools over 32 samples"),
    ],
)
def test_bad_input(estimator, data, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(*data)


def test_a_diverging_loss_is_an_error():
    with pytest.raises(FloatingPointError, match="Lower learning_rate"):
        classifier(learning_rate=1e30).fit(X, y)


def test_other_data_than_in_fit(trained):
    with pytest.raises(ValueError, match="Resample"):
        trained.transform(ew.Resample(128).fit_transform(X))
    with pytest.raises(ValueError, match="Pz"):
        trained.transform(X.match_channels(["Fz"]))
