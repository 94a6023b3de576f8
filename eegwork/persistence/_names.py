"""What a model file calls a class or function, and which of them it may name.

A name is the public one: "eegwork.BandPower", "sklearn.linear_model.LogisticRegression". So a
class can move between modules without any file noticing. Other changes to the code need a step, so
that old files still open:

- a class is renamed: an entry in `RENAMED`;
- a parameter or fitted attribute is renamed, added or changes its meaning: a function in
  `UPGRADES`, unless it is a new parameter whose default keeps the old behaviour;
- scikit-learn changes an estimator's state or its trees: a step in `restore_state` or `make_tree`
  in ``_core/_sklearn.py``;
- the container or a kind of record changes: a new version of the format, and a reader for the old.

``tests/persistence/version-1.skops``, from scikit-learn 1.6.1, must always open.
"""

import importlib
import sys
from collections.abc import Callable, Iterable
from functools import cache, reduce
from typing import Any

from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import all_estimators

from eegwork._core._sklearn import PRIVATE_PARTS, TREE

# A name in old files, and what it is called today. An entry is never removed.
RENAMED: dict[str, str] = {}

# By today's name: changes the parameters and attributes of an old file into today's, in place. It
# runs on every file, so it looks at the keys to see what there is to do. A new parameter needs no
# entry if its default keeps the old behaviour. scikit-learn's changes are in `restore_state`.
UPGRADES: dict[str, Callable[[dict[str, Any], dict[str, Any]], None]] = {}

_OUR_PACKAGES = ("preprocessing", "features", "adaptation", "evaluation", "deep")

# Beside our own estimators and splitters, and scikit-learn's list of its estimators.
_LISTED = {
    "imblearn.over_sampling": "ADASYN BorderlineSMOTE RandomOverSampler SMOTE",
    "imblearn.pipeline": "Pipeline",
    "imblearn.under_sampling": "RandomUnderSampler",
    "numpy": "max mean median min std sum var",
    "pyriemann.classification": "FgMDM MDM TSClassifier",
    "pyriemann.estimation": "Covariances ERPCovariances Shrinkage XdawnCovariances",
    "pyriemann.spatialfilters": "CSP Xdawn",
    "pyriemann.tangentspace": "FGDA TangentSpace",
    "sklearn.compose": "make_column_selector",
    "sklearn.feature_selection": (
        "chi2 f_classif f_regression mutual_info_classif mutual_info_regression r_regression"
    ),
    "sklearn.gaussian_process.kernels": (
        "CompoundKernel ConstantKernel DotProduct ExpSineSquared Exponentiation Matern "
        "PairwiseKernel Product RBF RationalQuadratic Sum WhiteKernel"
    ),
    "sklearn.metrics": (
        "accuracy_score average_precision_score balanced_accuracy_score brier_score_loss "
        "cohen_kappa_score explained_variance_score f1_score fbeta_score jaccard_score log_loss "
        "matthews_corrcoef mean_absolute_error mean_squared_error median_absolute_error "
        "precision_score r2_score recall_score roc_auc_score root_mean_squared_error"
    ),
    "sklearn.model_selection": (
        "GroupKFold GroupShuffleSplit KFold LeaveOneGroupOut LeaveOneOut LeavePGroupsOut "
        "PredefinedSplit RepeatedKFold RepeatedStratifiedKFold ShuffleSplit StratifiedGroupKFold "
        "StratifiedKFold StratifiedShuffleSplit TimeSeriesSplit"
    ),
}

# What skops itself stores for us, beyond its defaults. `check_indices` looks inside.
_SPARSE = (sparse.csc_array, sparse.csc_matrix, sparse.csr_array, sparse.csr_matrix)
SKOPS_TYPES = (TREE, "numpy.dtype", *(f"{kind.__module__}.{kind.__name__}" for kind in _SPARSE))


def name_of(thing: Any) -> str:
    """Return the name under which a class or function is stored."""
    module, name = thing.__module__, thing.__qualname__
    if module.partition(".")[0] == "eegwork" and _ours(name) is thing:
        return f"eegwork.{name}"
    public = module.partition("._")[0]
    if public != module and getattr(importlib.import_module(public), name, None) is thing:
        module = public
    return f"{module}.{name}"


def is_missing(name: str) -> bool:
    """Tell a name of scikit-learn's that the installed version lacks, without importing it."""
    _known()  # which has imported scikit-learn's modules
    module, _, rest = name.rpartition(".")
    return name.startswith("sklearn.") and not hasattr(sys.modules.get(module), rest)


class Names:
    """Finds what a name in a file stands for, among the known and the `trusted`."""

    def __init__(self, trusted: Any = ()) -> None:
        items = [trusted] if isinstance(trusted, str) or callable(trusted) else trusted
        items = list(items) if isinstance(items, Iterable) else [items]
        if not all(isinstance(item, str) or hasattr(item, "__qualname__") for item in items):
            raise TypeError(
                "trusted must list the classes and functions that you trust, or their names, "
                f"such as [LineLength] or ['my_features.LineLength']; got {trusted!r}."
            )
        self._names = {item for item in items if isinstance(item, str)}
        self._given = {name_of(item): item for item in items if not isinstance(item, str)}

    def for_skops(self) -> list[str]:
        """List the trusted types as skops calls them."""
        given = (f"{item.__module__}.{item.__name__}" for item in self._given.values())
        return [*SKOPS_TYPES, *self._names, *given]

    def allows(self, name: str) -> bool:
        """Tell whether `name` may be used. This imports nothing that is not allowed."""
        name = RENAMED.get(name, name)
        return name in self._names or name in _known() or self._at_hand(name) is not None

    def find(self, name: str) -> Any:
        """Return the class or function of an allowed name."""
        if not self.allows(name):
            raise ValueError(f"{name} is not trusted.")
        name = RENAMED.get(name, name)
        return self._at_hand(name) or _imported(name)

    def _at_hand(self, name: str) -> Any:
        if name in self._given:
            return self._given[name]
        package, _, rest = name.partition(".")
        if package == "eegwork":
            return _ours(rest)
        if name in _known():
            return None
        # The user's class may have moved since, as from a notebook into a module.
        alike = [item for item in self._given.values() if name.endswith(f".{item.__qualname__}")]
        return alike[0] if len(alike) == 1 else None


def _ours(name: str) -> type | None:
    """Return the public estimator or splitter of this name."""
    for package in _OUR_PACKAGES:
        module = importlib.import_module(f"eegwork.{package}")
        if name in module.__all__:
            found = getattr(module, name)
            is_class = isinstance(found, type)
            if is_class and (issubclass(found, BaseEstimator) or hasattr(found, "split")):
                return found
    return None


@cache
def _known() -> frozenset[str]:
    modules = _LISTED | PRIVATE_PARTS
    listed = {f"{module}.{name}" for module, names in modules.items() for name in names.split()}
    # Other packages add their own estimators to scikit-learn's modules.
    estimators = (name_of(kind) for _, kind in all_estimators())
    return frozenset(listed | {name for name in estimators if name.startswith("sklearn.")})


def _imported(name: str) -> Any:
    parts = name.split(".")
    reason: Exception | None = None
    for cut in range(len(parts) - 1, 0, -1):  # a class may stand inside another
        try:
            return reduce(getattr, parts[cut:], importlib.import_module(".".join(parts[:cut])))
        except (ImportError, AttributeError) as error:
            reason = reason or error
    raise ImportError(
        f"The model needs {name}, which cannot be imported ({reason}). Install its package, or "
        "put its module on PYTHONPATH. In Python, you can also pass the class itself in trusted=."
    )
