"""What the encoder and the classifier share: input, training, and running the fitted network."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, column_or_1d

from eegwork._core._compute import compute_rows
from eegwork._core._inputs import Epochs
from eegwork._core._stage import EEGEstimator, check_channel_count
from eegwork._core.model._containers import Role, children
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork._validation import check_integer, check_number, check_option, check_switches
from eegwork.data._windows import Windows
from eegwork.deep._energy import with_energy
from eegwork.deep._places import VALIDATIONS, Holdout, Places, hold_out
from eegwork.deep._weights import SHORTEST, Weights, initial_weights


class NetworkEstimator(EEGEstimator):
    """An estimator around EEGNet. It holds the weights as arrays, and no object of PyTorch's."""

    max_epochs: int
    batch_size: int
    learning_rate: float
    dropout: float
    validation: str | None
    validation_fraction: float
    patience: int
    pretrained: Any
    device: str
    progress: bool
    track_energy: bool = False

    weights_: Weights
    energy_: float | None = None
    n_times_: int

    def _module(self, name: str) -> Any:
        """Import one of the modules that need PyTorch."""
        import_extra("torch", "deep", type(self).__name__)
        return importlib.import_module(f"eegwork.deep.{name}")

    def _check_training(self, epochs: Epochs) -> None:
        self._module("_network")
        for name in ("max_epochs", "batch_size", "patience"):
            check_integer(name, getattr(self, name), at_least=1)
        check_switches(progress=self.progress, track_energy=self.track_energy)
        check_number("learning_rate", self.learning_rate, above=0)
        check_number("dropout", self.dropout, at_least=0, below=1)
        check_number("validation_fraction", self.validation_fraction, above=0, below=1)
        check_option("validation", self.validation, VALIDATIONS)
        if epochs.shape[2] < SHORTEST:
            raise UnsuitableDataError(
                f"EEGNet pools over {SHORTEST} samples, and these epochs have {epochs.shape[2]}. "
                "Use longer epochs, or a higher sampling rate."
            )

    def _hold_out(
        self,
        places: Places,
        codes: np.ndarray,
        can_train: Callable[[np.ndarray], bool],
        rng: np.random.Generator,
    ) -> Holdout:
        return hold_out(places, codes, self.validation, self.validation_fraction, can_train, rng)

    def _load(self, epochs: Epochs) -> tuple[np.ndarray, list[str]]:
        """Copy the training epochs out in single precision, and name their channels."""
        source = self._pretrained()
        if source is not None:
            source._check_like_training(epochs)
        names = list(epochs.ch_names if source is None else source.ch_names_)
        return self._map(epochs, partial(np.asarray, dtype=np.float32), names), names

    def _train(
        self,
        epochs: Epochs,
        ch_names: list[str],
        n_outputs: int,
        holdout: Holdout,
        batches: tuple[Callable[[], Any], Callable[[], Any]],
        rng: np.random.Generator,
        *,
        keep_output: bool,
    ) -> None:
        """Fit on the training and the validation `batches`, and set the fitted attributes.

        With `keep_output`, the last layer of a pretrained network is taken over too.
        """
        weights = initial_weights(len(ch_names), epochs.shape[2], epochs.sfreq, n_outputs, rng)
        if (source := self._pretrained()) is not None:
            weights |= {
                name: values
                for name, values in source.weights_.items()
                if keep_output or not name.startswith("output.")
            }
        network = self._module("_network").EEGNet(
            weights, self.device, dropout=self.dropout, seed=int(rng.integers(2**62))
        )
        train = partial(
            self._module("_training").train,
            network,
            batches[0],
            batches[1] if holdout.unit else None,
            learning_rate=self.learning_rate,
            max_epochs=self.max_epochs,
            patience=self.patience,
            title=type(self).__name__ if self.progress else None,
        )
        if self.track_energy:
            trained, self.energy_ = with_energy(train, on_gpu=network.device.type != "cpu")
        else:
            trained, self.energy_ = train(), None
        self.weights_, self.history_, self.best_epoch_ = trained
        self.validation_, self.validation_rows_ = holdout.unit, holdout.valid
        self.sfreq_, self.ch_names_ = epochs.sfreq, ch_names
        self.n_features_in_, self.n_times_ = epochs.shape[1:]

    def _pretrained(self) -> "NetworkEstimator | None":
        source = self.pretrained
        if source is None:
            return None
        for frozen in children(source, Role.FROZEN):
            source = frozen.estimator
        if not isinstance(source, NetworkEstimator):
            raise TypeError(
                "pretrained must be a fitted TripletEncoder or EEGNetClassifier inside a "
                f"FrozenEstimator; got {type(source).__name__}. Of a pipeline, give that one step."
            )
        if not hasattr(source, "weights_"):
            raise ValueError(
                "The pretrained network is not fitted. If it was, a cross-validation has cloned "
                "it, which forgets the weights: give pretrained=FrozenEstimator(encoder), from "
                "sklearn.frozen."
            )
        return source

    def _fitted_epochs(self, X: Any) -> Epochs:
        """Validate the input of a fitted network."""
        check_is_fitted(self)
        epochs = self._as_epochs(X)
        self._check_like_training(epochs)
        self._check_rows(X, epochs)
        return epochs

    def _check_like_training(self, epochs: Epochs) -> None:
        self._check_rate(epochs.sfreq)
        if not isinstance(epochs, Windows):
            check_channel_count(self, epochs.shape[1])
        if epochs.shape[2] != self.n_times_:
            seconds = self.n_times_ / self.sfreq_
            raise ValueError(
                f"{type(self).__name__} was fitted on epochs of {seconds:g} s, and these have "
                f"{epochs.duration:g} s. Use make_windows(..., duration={seconds:g}), or put "
                f"Epocher({seconds:g}) before it."
            )

    def _network(self) -> Any:
        return self._module("_network").EEGNet(self.weights_, self.device)

    def _embed(self, X: Any) -> np.ndarray:
        """Give what the network makes of each row, before any decision on its class."""
        return self._map(self._fitted_epochs(X), self._network().run_to_last_layer, self.ch_names_)

    def _outputs(self, epochs: Epochs) -> np.ndarray:
        return self._map(epochs, self._network().run, self.ch_names_).astype(np.float64)

    def _map(self, epochs: Epochs, function: Callable, ch_names: list[str]) -> np.ndarray:
        return compute_rows(epochs, function, ch_names, owner=type(self).__name__, key=None)

    def _split(self, positions: np.ndarray) -> list[np.ndarray]:
        """Cut into batches of nearly equal size, so that no small last one upsets a batch norm."""
        return np.array_split(positions, -(-len(positions) // self.batch_size))


def encode_labels(y: Any, n_rows: int, owner: str, fix: str = "") -> tuple[np.ndarray, np.ndarray]:
    """Return the sorted classes and each row's position among them, or raise."""
    if y is None or pd.isna(np.asarray(y)).all():
        raise ValueError(
            f"{owner} requires y to be passed, but the target y is None. Label the recordings' "
            f"blocks{fix}."
        )
    labels = column_or_1d(y, warn=True)
    if len(labels) != n_rows:
        raise ValueError(f"X has {n_rows} rows, and y has {len(labels)} labels.")
    if missing := int(pd.isna(labels).sum()):
        raise ValueError(f"y is None or NaN for {missing} of {n_rows} rows. Leave those rows out.")
    if type_of_target(labels) == "continuous":  # it opens as scikit-learn's checks expect
        raise UnsuitableDataError(f"Unknown label type: continuous. {owner} needs classes as y.")
    check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        raise UnsuitableDataError(
            f"{owner} needs two classes, and y has one class, {classes.tolist()}."
        )
    return classes, codes
