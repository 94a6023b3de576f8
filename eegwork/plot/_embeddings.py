"""Figures of what a network has learnt."""

import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from sklearn.decomposition import PCA

from eegwork._core._levels import find_order
from eegwork._core._people import one_per_row
from eegwork._core.model._containers import IN_TURN, Role, children
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError
from eegwork._optional import import_extra
from eegwork._validation import check_option
from eegwork.dsp._checks import check_seed
from eegwork.plot._style import COLORS, GREY, color, get_axes, level_colors, plain

_MARKERS = "o^sDvPX*"
_MOST_IN_LEGEND = 16


@fill_doc
def embeddings(
    X: Any,
    y: Any = None,
    *,
    by: str | Sequence[str] | None = None,
    method: str = "auto",
    random_state: Any = 0,
    ax: Axes | Sequence[Axes] | None = None,
) -> Any:
    """Draw one two-dimensional map of a feature table, coloured by class and by recording.

    Clusters that follow the recordings and not the classes will not transfer to a new recording.

    Parameters
    ----------
    X : DataFrame or ndarray of shape (rows, features)
        Embeddings or any features. They are not standardised. An array allows only "class".
    y : array-like of shape (rows,), optional
        The classes.
    by : {"class", "recording", "subject", "session"} or a list of them, optional
        One panel for each. By default the class and the recording, as far as they are known.
    method : {"auto", "umap", "pca"}, default="auto"
        "auto" is UMAP (McInnes et al., 2018) if the extra ``umap`` is installed, and otherwise PCA.
        The axes say which.
    random_state : int, RandomState, Generator or None, default=0
        The seed of the projection.
    ax : Axes or a list of Axes, optional
        One for each panel.

    Returns
    -------
    Axes or ndarray of Axes
        An array if there are several panels.

    See Also
    --------
    eegwork.evaluation.recording_identifiability : Score how well the recording can be told from a
        table of features or embeddings.
    eegwork.deep.TripletEncoder : Embed epochs with an EEGNet that is trained on the triplet loss.

    References
    ----------
    %(McInnes et al., 2018)s
    """
    random_state = check_seed(random_state)
    check_option("method", method, ("auto", "umap", "pca"))
    if np.ndim(X) != 2 or len(X) < 4 or np.shape(X)[1] < 2:
        raise ValueError(
            "X must be a table of at least 4 rows and 2 features, such as encoder.transform(X); "
            f"got the shape {np.shape(X)}."
        )
    panels = _panels(X, y, by)
    if ax is not None and np.size(np.array(ax)) != len(panels):
        raise ValueError(
            f"ax must hold one Axes for each panel ({', '.join(panels)}). Choose panels with by=."
        )
    points, names = project(np.asarray(X, dtype=float), method, random_state)
    if ax is None:
        _, ax = plt.subplots(1, len(panels), figsize=(5.4 * len(panels), 4), layout="constrained")
    axes = np.ravel(np.array(ax))
    for panel, (title, labels) in zip(axes, panels.items(), strict=True):
        _scatter(panel, points, labels, title == "class")
        panel.set(title=f"By {title}", xlabel=names[0], ylabel=names[1], xticks=[], yticks=[])
    return axes if len(axes) > 1 else axes[0]


@fill_doc
def training_loss(estimator: Any, *, ax: Axes | None = None) -> Axes:
    """Draw a network's loss in each pass, and mark the pass whose weights were kept.

    The training loss is measured with dropout, so it may lie above the validation loss.

    Parameters
    ----------
    estimator : TripletEncoder, EEGNetClassifier, or a pipeline with one
        Fitted. Of a pipeline, the last network is drawn.
    %(ax)s

    Returns
    -------
    Axes
    """
    network = _find_network(estimator)
    if network is None:
        raise UnsuitableDataError(
            f"This {type(estimator).__name__} has no history of training. Give a fitted "
            "TripletEncoder or EEGNetClassifier, or a fitted pipeline with one."
        )
    ax, history = get_axes(ax), network.history_
    ax.plot(history["epoch"], history["train_loss"], ".-", color=color(0), label="training")
    if "valid_loss" in history:
        label = f"validation (held out by {network.validation_})"
        ax.plot(history["epoch"], history["valid_loss"], ".-", color=color(1), label=label)
        ax.axvline(network.best_epoch_, color=GREY, linestyle=":", label="weights kept")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Pass over the training rows", ylabel="Loss")
    ax.legend(frameon=False)
    return ax


def _find_network(estimator: Any) -> Any:
    parts = children(estimator, Role.FROZEN, *IN_TURN)
    for part in reversed(parts):
        if (network := _find_network(part.estimator)) is not None:
            return network
    return estimator if not parts and hasattr(estimator, "best_epoch_") else None


def _panels(X: Any, y: Any, by: str | Sequence[str] | None) -> dict[str, np.ndarray]:
    """Give each panel's label for each row."""
    known = {}
    if y is not None and not pd.isna(np.asarray(y)).all():
        known["class"] = one_per_row("y", y, len(X))
    if isinstance(X, pd.DataFrame) and {"subject", "session", "recording"} <= set(X.index.names):
        meta = X.index.to_frame(index=False).astype(str)
        # A recording's ID is a hash, so it goes by its subject and session, and a number if needed.
        person = meta["subject"] + ", " + meta["session"]
        number = meta.groupby(person)["recording"].transform(lambda ids: ids.factorize()[0] + 1)
        person += (" (" + number.astype(str) + ")").where(
            number.groupby(person).transform("max") > 1, ""
        )
        known |= {
            "recording": person.to_numpy(),
            **{n: meta[n].to_numpy() for n in ("subject", "session")},
        }
    if by is None:
        by = [name for name in ("class", "recording") if name in known]
    names = [by] if isinstance(by, str) else list(by)
    for name in names or ["class"]:
        check_option("by", name, ("class", "recording", "subject", "session"))
        if name == "class" and name not in known:
            raise ValueError("To colour by class, give y.")
        if name not in known:
            raise ValueError(
                f"To colour by {name}, X must be a feature table with its index. "
                '.set_output(transform="pandas") on a pipeline keeps it.'
            )
    return {name: known[name] for name in names or ["class"]}


def project(values: np.ndarray, method: str, random_state: Any) -> tuple[np.ndarray, list[str]]:
    """Map the rows to two dimensions, and name those."""
    if not np.isfinite(values).all():
        raise ValueError("X holds NaN or infinite values. Leave out those rows or columns.")
    if method == "pca" or (method == "auto" and find_spec("umap") is None):
        pca = PCA(2, random_state=random_state).fit(values)
        shares = enumerate(pca.explained_variance_ratio_, start=1)
        return pca.transform(values), [f"PC {n} ({100 * share:.0f} %)" for n, share in shares]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ImportWarning)  # of a part that needs TensorFlow
        # Either layout will do, and older releases lack the parameter.
        warnings.filterwarnings("ignore", "compatibility_layout was not set", FutureWarning)
        umap = import_extra("umap", "umap", "method='umap'")
        model = umap.UMAP(n_neighbors=min(15, len(values) - 1), random_state=random_state, n_jobs=1)
        return model.fit_transform(values), ["UMAP 1", "UMAP 2"]


def _scatter(ax: Axes, points: np.ndarray, labels: np.ndarray, are_levels: bool) -> None:
    names = find_order(labels)[0] if are_levels else sorted(set(labels))
    colors = level_colors(len(names)) if are_levels else list(map(color, range(len(names))))
    size = float(np.clip(8000 / len(points), 4, 20))
    handles = [
        ax.scatter(
            points[labels == name, 0],
            points[labels == name, 1],
            s=size,
            color=colors[code],
            marker=_MARKERS[code // len(COLORS) % len(_MARKERS)],
            alpha=0.7,
            linewidths=0,
        )
        for code, name in enumerate(names)
    ]
    if len(names) <= _MOST_IN_LEGEND:
        options: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        scale = (30 / size) ** 0.5
        ax.legend(handles, list(map(plain, names)), markerscale=scale, fontsize="small", **options)
