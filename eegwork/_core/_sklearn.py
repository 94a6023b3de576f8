"""The private names of scikit-learn that eegwork relies on. No other module may use one.

scikit-learn may change these in any release. tests/test_private_names.py tries each, and says
which one went. Most are imported on use, so that a loss stops only what needs the name.
"""

import inspect
from collections.abc import Iterator, Sequence
from itertools import takewhile
from types import FrameType
from typing import Any

import numpy as np
import sklearn
from sklearn import utils
from sklearn.base import BaseEstimator
from sklearn.ensemble import StackingClassifier
from sklearn.utils.metadata_routing import get_routing_for_object

# The attribute in which ``set_fit_request`` and its kin keep what was asked for.
ROUTING_REQUESTS = "_metadata_request"


def safe_indexing(X: Any, rows: Any) -> Any:
    """Select rows of any X, as scikit-learn's splitters do."""
    return utils._safe_indexing(X, rows)


def running_frames() -> Iterator[FrameType]:
    """Yield the frames of the functions that are running, from the caller outwards."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def stack_cannot_take(metadata: str) -> bool:
    """Tell whether a stack is collecting its members' requests, and would fail on this one.

    A stack hands whatever its members request to its final estimator too, unasked, and a member
    has no public way to learn that it stands in one. This can go once scikit-learn routes there.
    """
    asking = inspect.unwrap(StackingClassifier.get_metadata_routing).__code__
    # A final estimator that is asked here may ask in turn, and stands in none of the outer stacks.
    callers = running_frames()
    next(callers)  # this call
    frames = takewhile(lambda frame: frame.f_code is not stack_cannot_take.__code__, callers)
    stacks = [frame.f_locals["self"] for frame in frames if frame.f_code is asking]
    finals = [get_routing_for_object(stack.final_estimator) for stack in stacks]
    return not all(final.consumes("fit", [metadata]) for final in finals)


# What fitted estimators hold beside other estimators, by module. Model files may name these.
PRIVATE_PARTS = {
    "sklearn._loss.link": "HalfLogitLink IdentityLink Interval LogLink LogitLink MultinomialLogit",
    "sklearn._loss.loss": (
        "AbsoluteError ExponentialLoss HalfBinomialLoss HalfGammaLoss HalfMultinomialLoss "
        "HalfPoissonLoss HalfSquaredError HalfTweedieLoss HalfTweedieLossIdentity HuberLoss "
        "PinballLoss"
    ),
    "sklearn.calibration": "_CalibratedClassifier _SigmoidCalibration _TemperatureScaling",
    "sklearn.cluster._bisect_k_means": "_BisectingTree",
    "sklearn.cluster._kmeans": "_kmeans_single_elkan _kmeans_single_lloyd",
    "sklearn.ensemble._hist_gradient_boosting.binning": "_BinMapper",
    "sklearn.ensemble._hist_gradient_boosting.predictor": "TreePredictor",
    "sklearn.gaussian_process._gpc": "_BinaryGaussianProcessClassifierLaplace",
    "sklearn.metrics._scorer": "_CurveScorer _MultimetricScorer",
    "sklearn.model_selection._split": "_CVIterableWrapper",  # a search's list of splits
    "sklearn.multiclass": "_ConstantPredictor",
    "sklearn.neural_network._stochastic_optimizers": "AdamOptimizer SGDOptimizer",
    "sklearn.utils._metadata_requests": "MetadataRequest MethodMetadataRequest",
}
TREE = "sklearn.tree._tree.Tree"
# The compiled losses, each with the names of its arguments.
COMPILED_LOSSES: dict[str, tuple[str, ...]] = {
    "CyAbsoluteError": (),
    "CyExponentialLoss": (),
    "CyHalfBinomialLoss": (),
    "CyHalfGammaLoss": (),
    "CyHalfMultinomialLoss": (),
    "CyHalfPoissonLoss": (),
    "CyHalfSquaredError": (),
    "CyHalfTweedieLoss": ("power",),
    "CyHalfTweedieLossIdentity": ("power",),
    "CyHuberLoss": ("delta",),
    "CyPinballLoss": ("quantile",),
}
_SEARCH_TREES: dict[Any, str] = {"kd_tree": "KDTree", "ball_tree": "BallTree"}


def loss_arguments(value: Any) -> list[float] | None:
    """Return what builds a compiled loss again, or None if `value` is none."""
    kind = type(value)
    if "_loss" not in kind.__module__.split(".") or kind.__name__ not in COMPILED_LOSSES:
        return None
    return [getattr(value, name) for name in COMPILED_LOSSES[kind.__name__]]


def make_loss(name: str, arguments: Sequence[float]) -> Any:
    """Build one of `COMPILED_LOSSES`."""
    from sklearn._loss import _loss

    return getattr(_loss, name)(*arguments)


def scorer_options(value: Any) -> dict[str, Any] | None:
    """Return the arguments of ``make_scorer`` that gave `value`, or None if it did not."""
    from sklearn.metrics._scorer import _Scorer

    if type(value) is not _Scorer:
        return None
    return {
        "score_func": value._score_func,
        "greater_is_better": value._sign > 0,
        "response_method": value._response_method,
        **value._kwargs,
    }


def scored_estimator(value: Any) -> Any:
    """Return the estimator whose own ``score`` a scorer calls, or None if it is no such scorer."""
    from sklearn.metrics._scorer import _PassthroughScorer

    return value._estimator if type(value) is _PassthroughScorer else None


def state_to_store(kind: type, state: dict[str, Any]) -> dict[str, Any]:
    """Leave out of an object's state what a model file cannot hold, and does not need."""
    # Requests for metadata belong to the calls that a program makes, not to what was learnt.
    unsaved = ("_sklearn_version", ROUTING_REQUESTS)
    state = {key: item for key, item in state.items() if key not in unsaved}
    if kind.__module__.startswith("sklearn.") and state.get("_fit_method") in _SEARCH_TREES:
        state["_tree"] = None  # compiled, and soon built again
    return state


def restore_state(kind: type, state: dict[str, Any]) -> None:
    """Complete the stored state of an object, from this scikit-learn or an earlier one."""
    from sklearn import neighbors
    from sklearn.ensemble._forest import BaseForest
    from sklearn.impute import SimpleImputer
    from sklearn.linear_model import LogisticRegressionCV, RidgeClassifier, RidgeClassifierCV
    from sklearn.tree import BaseDecisionTree

    if issubclass(kind, SimpleImputer) and "_fit_dtype" in state:
        state.setdefault("_fill_dtype", state["_fit_dtype"])
    if issubclass(kind, RidgeClassifier | RidgeClassifierCV) and "_label_binarizer" in state:
        is_property = isinstance(getattr(kind, "classes_", None), property)  # as in 1.7.0
        if not is_property:
            state.setdefault("classes_", state["_label_binarizer"].classes_)
    if kind is LogisticRegressionCV and state["l1_ratios"] is None and kind().l1_ratios is not None:
        state["l1_ratios"] = (1.0 if state.get("penalty") == "l1" else 0.0,)
    is_fitted = "n_features_in_" in state
    if issubclass(kind, BaseDecisionTree | BaseForest) and is_fitted and _trees_know_categories():
        for name in ("is_categorical_", "_categorical_encoder", "_categorical_counts"):
            state.setdefault(name, None)
    if not kind.__module__.startswith("sklearn."):
        return
    if tree := _SEARCH_TREES.get(state.get("_fit_method")):
        metric = {"metric": state["effective_metric_"], **state["effective_metric_params_"]}
        state["_tree"] = getattr(neighbors, tree)(state["_fit_X"], state["leaf_size"], **metric)
    if kind.__module__ == "sklearn.utils._metadata_requests":  # which early files hold
        empty = kind(**{name: state[name] for name in ("owner", "method") if name in state})
        state.update(vars(empty) | state)
    if issubclass(kind, BaseEstimator):  # load_model compares the versions itself
        state["_sklearn_version"] = sklearn.__version__


def make_tree(arguments: Sequence[Any], state: dict[str, Any]) -> Any:
    """Build a compiled decision tree from its parts under this scikit-learn or an earlier one."""
    from sklearn.tree._tree import NODE_DTYPE, Tree

    old = state["nodes"]
    if later := set(old.dtype.names) - set(NODE_DTYPE.names):
        raise ValueError(f"a later scikit-learn gave its trees {' and '.join(sorted(later))}")
    nodes = np.zeros(len(old), NODE_DTYPE)
    for name in old.dtype.names:
        nodes[name] = old[name]
    if _trees_know_categories() and "split_kind" not in old.dtype.names:
        nodes["split_kind"] = np.where(old["left_child"] == -1, -1, 0)  # a leaf, or a threshold
        arguments = [*arguments, np.full(arguments[0], -1, np.intp)]  # no feature has categories
    if len(arguments) > 3 and len(arguments[3]) != arguments[0]:
        raise ValueError("a decision tree has lost features")
    tree = Tree(*arguments)
    tree.__setstate__(state | {"nodes": nodes})
    return tree


def _trees_know_categories() -> bool:
    """Tell scikit-learn 1.10 and later by their trees."""
    from sklearn.tree._tree import NODE_DTYPE

    return "split_kind" in NODE_DTYPE.names
