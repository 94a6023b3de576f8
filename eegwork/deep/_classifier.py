"""EEGNet as a plain classifier."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import ClassifierMixin

from eegwork._docs import fill_doc
from eegwork.deep._augment import make_rng
from eegwork.deep._estimator import NetworkEstimator, encode_labels
from eegwork.deep._places import Places


@fill_doc
class EEGNetClassifier(ClassifierMixin, NetworkEstimator):
    """Classify epochs with an EEGNet that is trained on cross-entropy, all classes weighing alike.

    This is the baseline for :class:`TripletEncoder`: the same network, whose last layer has one
    output a class. Fitting and predicting need the extra ``deep``.

    Parameters
    ----------
    max_epochs : int, default=40
        The most training epochs, which are passes over the training rows.
    batch_size : int, default=64
        Rows in one step of Adam.
    learning_rate : float, default=0.003
        Adam's step size.
    dropout : float, default=0.5
        The dropout rate after each of the two blocks.
    validation : {"auto", "subject", "recording", "block", "time", None}, default="auto"
        What early stopping holds out. "auto" takes the first of these that the data allow at
        about `validation_fraction`; "time" is the end of each recording, class by class. Training
        rows that overlap a held-out row are not used. None trains on all rows for `max_epochs`.
    validation_fraction : float, default=0.2
        The share of rows to hold out, as nearly as whole units allow.
    patience : int, default=10
        Stop after this many passes without a lower validation loss, and restore the best weights.
    pretrained : FrozenEstimator, optional
        For transfer learning: a fitted network to fine-tune, which is not changed. The data must
        have its channels, rate and length. Its last layer is replaced.
    device : str, default="cpu"
        Where PyTorch runs, such as "cpu" or "cuda". It can be changed after fitting.
    progress : bool, default=True
        Show a progress bar on standard error while training.
    track_energy : bool, default=False
        Estimate the energy of training, offline. It needs the extra ``energy``.
    random_state : int, RandomState, Generator or None, default=0
        The seed of every draw. On the CPU, the same seed and threads give the same weights.
    sfreq : float, optional
        For a plain array, its sampling rate in Hz. Its rows count as one recording, in order.
    %(array_ch_names)s

    Attributes
    ----------
    classes_ : ndarray
        The classes, sorted.
    weights_ : dict of {str: ndarray}
        The network.
    history_ : dict of {str: list}
        For each pass: `epoch` (from 1), `train_loss`, `train_accuracy` and, with validation,
        `valid_loss` and `valid_accuracy`. The accuracy is balanced.
    best_epoch_ : int
        The pass whose weights were kept.
    energy_ : float or None
        With `track_energy`, codecarbon's estimate for the training in Wh: this process's share of
        the CPU's rated power, a model of the memory, and the GPUs if `device` is one.
    validation_ : str or None
        What was held out.
    validation_rows_ : ndarray
        The positions of those rows in X.
    sfreq_, ch_names_, n_times_
        The rate in Hz, the channels and the number of samples that the network takes.

    See Also
    --------
    TripletEncoder : Embed epochs with an EEGNet that is trained on the triplet loss.
    eegwork.preprocessing.EpochScaler : Scale each epoch by its own statistics, as a network wants
        its input.
    eegwork.plot.training_loss : Draw a network's loss in each pass, and mark the pass whose weights
        were kept.

    Notes
    -----
    The network is EEGNet-8,2 (Lawhern et al., 2018): 8 temporal filters of half a second, 2 spatial
    filters for each, a separable convolution with 16 maps, and a linear layer. Each of the two
    blocks ends in batch normalisation, ELU, average pooling (by 4, then 8) and dropout.

    References
    ----------
    %(Lawhern et al., 2018)s
    """

    def __init__(
        self,
        *,
        max_epochs: int = 40,
        batch_size: int = 64,
        learning_rate: float = 0.003,
        dropout: float = 0.5,
        validation: str | None = "auto",
        validation_fraction: float = 0.2,
        patience: int = 10,
        pretrained: Any = None,
        device: str = "cpu",
        progress: bool = True,
        track_energy: bool = False,
        random_state: Any = 0,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.dropout = dropout
        self.validation = validation
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.pretrained = pretrained
        self.device = device
        self.progress = progress
        self.track_energy = track_energy
        self.random_state = random_state
        self.sfreq = sfreq
        self.ch_names = ch_names

    @fill_doc
    def fit(self, X: Any, y: Any) -> Self:
        """Train the network.

        Parameters
        ----------
        %(X_scaled)s
        y : array-like of shape (epochs,)
            The classes.

        Returns
        -------
        self
        """
        epochs = self._as_epochs(X)
        self._check_training(epochs)
        self._note_rows(X, epochs, y)
        data, names = self._load(epochs)
        classes, codes = encode_labels(y, len(epochs), "EEGNetClassifier")
        rng = make_rng(self.random_state)
        make, loss = self._module("_training").Batch, self._module("_network").class_loss

        def has_every_class(rows: np.ndarray) -> bool:
            return len(np.unique(codes[rows])) == len(classes)

        def batches(rows: np.ndarray) -> Iterator[Any]:
            weights = len(rows) / (len(classes) * np.bincount(codes[rows]))
            for part in self._split(rng.permutation(rows)):
                yield make(data[part], partial(loss, codes=codes[part]), weights[codes[part]])

        holdout = self._hold_out(Places.of(epochs), codes, has_every_class, rng)
        both = (partial(batches, holdout.train), partial(batches, holdout.valid))
        self._train(epochs, names, len(classes), holdout, both, rng, keep_output=False)
        self.classes_ = classes
        return self

    @fill_doc
    def predict_proba(self, X: Any) -> np.ndarray:
        """Estimate the probability of each class, as if all were equally frequent.

        Parameters
        ----------
        %(X_scaled)s

        Returns
        -------
        ndarray of shape (epochs, classes)
        """
        return softmax(self._outputs(self._fitted_epochs(X)), axis=1)

    @fill_doc
    def predict(self, X: Any) -> np.ndarray:
        """Give the likeliest class of each epoch.

        Parameters
        ----------
        %(X_scaled)s

        Returns
        -------
        ndarray of shape (epochs,)
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]
