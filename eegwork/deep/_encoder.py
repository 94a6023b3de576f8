"""The contrastive encoder."""

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.preprocessing import normalize
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._validation import check_integer, check_number, check_option, listing
from eegwork._warnings import warn
from eegwork.deep._augment import Rng, check_strength, make_rng, two_changes
from eegwork.deep._estimator import NetworkEstimator, encode_labels
from eegwork.deep._places import Places
from eegwork.deep._triplets import DistantRows, partners_by_class, scarce_classes, triplets_by_class
from eegwork.deep._weights import initial_weights
from eegwork.features._base import feature_table

# The parameters that only one mode reads, with their defaults.
_ONLY_IN: dict[str, dict[str, Any]] = {
    "supervised": {"positive": "any"},
    "self-supervised": {"strength": 1, "gap": 6.0},
}


class UnusedAnchorsWarning(UserWarning):
    """Some rows have no negative, and so make no triplet."""


@fill_doc
class TripletEncoder(TransformerMixin, NetworkEstimator):
    """Embed epochs with an EEGNet that is trained on the triplet loss.

    This is metric learning, or contrastive learning where it is self-supervised. In each pass every
    training row is an anchor, with fresh partners: supervised, 32 pairs from its batch, and
    self-supervised, one pair. Fitting and transforming need the extra ``deep``.

    Parameters
    ----------
    mode : {"supervised", "self-supervised"}, default="supervised"
        Supervised, the positive has the anchor's class, and the negative another. Self-supervised,
        the positive is the anchor after :func:`augment`, the negative is a distant row of the
        same recording, and `y` is not read.
    n_components : int, default=64
        The length of an embedding.
    distance : {"euclidean", "cosine"}, default="euclidean"
        With "cosine" the embeddings come out with length 1, so that any head ranks them alike.
    margin : float, default=1.0
        How much further than the positive the negative should be. Cosine distances end at 2.
    positive : {"any", "other-recording"}, default="any"
        Supervised only. With "other-recording", knowing the recording does not find the positive.
    strength : {1, 2, 3}, default=1
        Self-supervised only: that of the augmentations.
    gap : float, default=6.0
        Self-supervised only: the fewest seconds between the anchor and its negative, edge to edge.
    max_epochs : int, default=40
        The most training epochs, which are passes over the training rows.
    batch_size : int, default=64
        Anchors in one step of Adam.
    learning_rate : float, default=0.01
        Adam's step size.
    dropout : float, default=0.5
        The dropout rate after each of the two blocks.
    validation : {"auto", "subject", "recording", "block", "time", None}, default="auto"
        What early stopping holds out. "auto" takes the first of these that the data allow at
        about `validation_fraction`; "time" is the end of each recording, class by class. Training
        rows that overlap a held-out row are not used. None trains on all rows for `max_epochs`.
    validation_fraction : float, default=0.2
        The share of rows to hold out, as nearly as whole units allow.
    patience : int, default=15
        Stop after this many passes without a lower validation loss, and restore the best weights.
    pretrained : FrozenEstimator, optional
        For transfer learning: a fitted network to fine-tune, which is not changed. The data must
        have its channels, rate and length. An encoder's last layer is kept too, so `n_components`
        must agree.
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
    weights_ : dict of {str: ndarray}
        The network.
    history_ : dict of {str: list}
        For each pass: `epoch` (from 1), `train_loss`, `train_accuracy` and, with validation,
        `valid_loss` and `valid_accuracy`. The accuracy is that of the triplets. Supervised, a
        held-out anchor gets its partners from the training rows, as it would its neighbours.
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
    EEGNetClassifier : Classify epochs with an EEGNet that is trained on cross-entropy, all classes
        weighing alike.
    make_head : Make a classifier of embeddings, which is scikit-learn's own.
    augment : Give each epoch two different augmentations of the five, picked at random.
    eegwork.plot.embeddings : Draw one two-dimensional map of a feature table, coloured by class and
        by recording.

    Notes
    -----
    The network is EEGNet-8,2 (Lawhern et al., 2018): 8 temporal filters of half a second, 2 spatial
    filters for each, 16 separable filters of ``sfreq / 8`` samples, and a linear layer (240 to 64
    values, for 2 s at 250 Hz). Each block ends in batch norm, ELU, average pooling (by 4, then 8)
    and dropout.

    The triplet loss (Schroff et al., 2015) is taken on the Euclidean distance ``d``, not squared,
    or on one minus the cosine::

        loss = max(d(anchor, positive) - d(anchor, negative) + margin, 0)

    The self-supervised mode learns to ignore augmentations (compare Mohsenvand et al., 2020).

    References
    ----------
    %(Lawhern et al., 2018)s
    %(Mohsenvand et al., 2020)s
    %(Schroff et al., 2015)s

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(1, block_duration=5, sfreq=64)
    >>> X, y, groups = ew.make_windows(study, duration=2, step=1)
    >>> encoder = TripletEncoder(max_epochs=1, progress=False, random_state=0)
    >>> encoder.fit_transform(ew.EpochScaler().fit_transform(X), y).shape
    (182, 64)
    """

    def __init__(
        self,
        mode: str = "supervised",
        *,
        n_components: int = 64,
        distance: str = "euclidean",
        margin: float = 1.0,
        positive: str = "any",
        strength: int = 1,
        gap: float = 6.0,
        max_epochs: int = 40,
        batch_size: int = 64,
        learning_rate: float = 0.01,
        dropout: float = 0.5,
        validation: str | None = "auto",
        validation_fraction: float = 0.2,
        patience: int = 15,
        pretrained: Any = None,
        device: str = "cpu",
        progress: bool = True,
        track_energy: bool = False,
        random_state: Any = 0,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.mode = mode
        self.n_components = n_components
        self.distance = distance
        self.margin = margin
        self.positive = positive
        self.strength = strength
        self.gap = gap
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

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.mode == "supervised"
        return tags

    @fill_doc
    def fit(self, X: Any, y: Any = None) -> Self:
        """Train the network.

        Parameters
        ----------
        %(X_scaled)s
        y : array-like of shape (epochs,), optional
            The classes, which only the supervised mode reads.

        Returns
        -------
        self
        """
        self._check_triplets()
        epochs = self._as_epochs(X)
        self._check_training(epochs)
        self._note_rows(X, epochs, y)
        source = self._pretrained()
        continued = isinstance(source, TripletEncoder)
        if source and continued and len(source.weights_["output.bias"]) != self.n_components:
            raise ValueError(
                f"The pretrained encoder has {len(source.weights_['output.bias'])} components, "
                f"and n_components={self.n_components}. Give the same number."
            )
        rng, places = make_rng(self.random_state), Places.of(epochs)
        data, names = self._load(epochs)
        codes = self._codes(y, places)
        holdout = self._hold_out(places, codes, partial(self._can_train, places, codes), rng)
        batches = partial(self._batches, data, epochs.sfreq, places, codes)
        training = batches(holdout.train, holdout.train)
        pool = holdout.train if self.mode == "supervised" else np.arange(len(data))
        validation = batches(holdout.valid, pool) if holdout.unit else training
        # The same validation triplets in every pass, so that their losses can be compared.
        seed = int(rng.integers(2**31))
        both = (lambda: training(rng), lambda: validation(make_rng(seed)))
        self._train(epochs, names, self.n_components, holdout, both, rng, keep_output=continued)
        return self

    @fill_doc
    def transform(self, X: Any) -> pd.DataFrame | np.ndarray:
        """Compute the embeddings.

        Parameters
        ----------
        %(X_scaled)s

        Returns
        -------
        embeddings : DataFrame or ndarray of shape (epochs, n_components)
            An array for an array. Otherwise a feature table with the rows' index.
        """
        epochs = self._fitted_epochs(X)
        values = self._outputs(epochs)
        values = normalize(values) if self.distance == "cosine" else values
        return feature_table(epochs, values, self.get_feature_names_out().tolist())

    @fill_doc
    def triplet_accuracy(self, X: Any, y: Any = None, *, random_state: Any = 0) -> float:
        """Find the share of triplets whose positive is nearer to the anchor than the negative.

        Each row is an anchor, and its partners are drawn within X by the rules of training.
        Chance is 0.5. An untrained network is far above that on self-supervised triplets, and a
        high value there says nothing about workload.

        Parameters
        ----------
        %(X_scaled)s
        y : array-like of shape (epochs,), optional
            The classes, which only the supervised mode reads.
        random_state : int, RandomState, Generator or None, default=0
            For drawing the triplets.

        Returns
        -------
        float
        """
        epochs = self._fitted_epochs(X)
        self._check_triplets()
        data = self._map(epochs, partial(np.asarray, dtype=np.float32), self.ch_names_)
        places, rows = Places.of(epochs), np.arange(len(data))
        batches = self._batches(data, epochs.sfreq, places, self._codes(y, places), rows, rows)
        one_pass = self._module("_training").one_pass
        return one_pass(self._network(), batches(make_rng(random_state)))[1]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return "embedding_0" and so on.

        Parameters
        ----------
        input_features : array-like, optional
            Not used.

        Returns
        -------
        ndarray of str, of shape (features,)
        """
        check_is_fitted(self)
        size = len(self.weights_["output.bias"])
        return np.array([f"embedding_{column}" for column in range(size)], dtype=object)

    def _embed(self, X: Any) -> np.ndarray:
        return np.asarray(self.transform(X))

    def _untrained(self) -> Self:
        """Copy the fitted encoder, with random weights."""
        shape = (len(self.ch_names_), self.n_times_, self.sfreq_, len(self.weights_["output.bias"]))
        untrained = copy.copy(self)
        untrained.weights_ = initial_weights(*shape, make_rng(0))
        return untrained

    def _check_triplets(self) -> None:
        check_option("mode", self.mode, _ONLY_IN)
        check_option("distance", self.distance, ("euclidean", "cosine"))
        check_option("positive", self.positive, ("any", "other-recording"))
        check_integer("n_components", self.n_components, at_least=1)
        check_number("margin", self.margin, above=0)
        if self.distance == "cosine":
            check_number("With the cosine distance, margin", self.margin, above=0, at_most=2)
        check_number("gap", self.gap, at_least=0)
        check_strength(self.strength)
        for mode, defaults in _ONLY_IN.items():
            for name, default in defaults.items():
                if mode != self.mode and getattr(self, name) != default:
                    raise ValueError(
                        f"{name}={getattr(self, name)!r} applies only with mode={mode!r}. Leave "
                        "it out, or change the mode."
                    )

    def _groups(self, places: Places) -> np.ndarray:
        """Number what an anchor and its positive must not share."""
        return np.arange(len(places.onset)) if self.positive == "any" else places.recording

    def _codes(self, y: Any, places: Places) -> np.ndarray:
        """Number each row's class, and raise unless there are triplets among the rows."""
        rows = np.arange(len(places.onset))
        if self.mode == "self-supervised":
            self._distant(rows, rows, places)
            return np.zeros_like(rows)
        fix = ", or use mode='self-supervised'"
        classes, codes = encode_labels(y, len(rows), "TripletEncoder", fix)
        if len(scarce := scarce_classes(rows, codes, self._groups(places))):
            need = {
                "any": "one row. Give more rows, or leave the class out",
                "other-recording": "one recording. Give more recordings, or use positive='any'",
            }[self.positive]
            raise UnsuitableDataError(
                f"There is no positive for the class {listing(map(repr, classes[scarce].tolist()))}"
                f", which has only {need}."
            )
        return codes

    def _can_train(self, places: Places, codes: np.ndarray, rows: np.ndarray) -> bool:
        if self.mode == "supervised":
            return not len(scarce_classes(rows, codes, self._groups(places)))
        return len(DistantRows(rows, rows, places, self.gap).anchors) > 0

    def _distant(self, anchors: np.ndarray, pool: np.ndarray, places: Places) -> DistantRows:
        distant = DistantRows(anchors, pool, places, self.gap)
        if not len(distant.anchors):
            raise UnsuitableDataError(
                f"A negative must lie {self.gap:g} s or more from its anchor in the same "
                f"recording, and none of {len(anchors)} rows has one. Give longer recordings, or "
                "a smaller gap."
            )
        return distant

    def _batches(
        self,
        data: np.ndarray,
        sfreq: float,
        places: Places,
        codes: np.ndarray,
        anchors: np.ndarray,
        pool: np.ndarray,
    ) -> Callable[[Rng], Iterator[Any]]:
        """Return a function that draws one pass of triplets, with partners from `pool`."""
        make = self._module("_training").Batch
        loss = self._module("_network").triplet_loss

        def batch(epochs: np.ndarray, positives: np.ndarray, negatives: np.ndarray) -> Any:
            partners = {"positives": positives, "negatives": negatives}
            judge = partial(loss, **partners, distance=self.distance, margin=self.margin)
            return make(epochs, judge, np.ones(len(positives)))

        def by_class(rng: Rng) -> Iterator[Any]:
            options = (codes, self._groups(places), rng)
            spare = np.array(partners_by_class(anchors, pool, *options))
            for part in self._split(rng.permutation(len(anchors))):
                rows, *partners = triplets_by_class(
                    anchors[part], spare[:, part], *options, among_anchors=anchors is pool
                )
                yield batch(data[rows], *partners)

        def by_augmentation(rng: Rng) -> Iterator[Any]:
            negatives = distant.draw(rng)
            for part in self._split(rng.permutation(len(negatives))):
                own = data[distant.anchors[part]]
                epochs = [own, two_changes(own, sfreq, self.strength, rng), data[negatives[part]]]
                _, *partners = np.arange(3 * len(own)).reshape(3, -1, 1)
                yield batch(np.concatenate(epochs), *partners)

        if self.mode == "supervised":
            return by_class
        distant = self._distant(anchors, pool, places)
        if len(distant.anchors) < len(anchors):
            warn(
                f"{len(anchors) - len(distant.anchors)} of {len(anchors)} rows are not used as "
                f"anchors, since their recording has no row {self.gap:g} s away from them.",
                UnusedAnchorsWarning,
                stacklevel=3,
            )
        return by_augmentation
