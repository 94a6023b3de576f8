"""The classifiers that follow an encoder."""

from typing import Any

from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier

from eegwork._validation import check_option
from eegwork.dsp._checks import check_seed


def make_head(
    method: str = "knn", *, random_state: Any = 0
) -> KNeighborsClassifier | MLPClassifier:
    """Make a classifier of embeddings, which is scikit-learn's own.

    Parameters
    ----------
    method : {"knn", "mlp"}, default="knn"
        The 7 nearest neighbours, or a multilayer perceptron with hidden layers of 128 and 64 units.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the perceptron.

    Returns
    -------
    KNeighborsClassifier or MLPClassifier

    See Also
    --------
    TripletEncoder : Embed epochs with an EEGNet that is trained on the triplet loss.

    Examples
    --------
    >>> make_head("knn")
    KNeighborsClassifier(n_neighbors=7)
    """
    random_state = check_seed(random_state)
    check_option("method", method, ("knn", "mlp"))
    if method == "knn":
        return KNeighborsClassifier(7)
    # It stops on its training loss: its own early stopping would validate on overlapping windows.
    return MLPClassifier((128, 64), alpha=1.0, tol=1e-3, max_iter=1000, random_state=random_state)
