"""The linear model of the recipes."""

import inspect
import math
import warnings
from typing import Any, Self

from sklearn import linear_model

from eegwork._validation import check_number, check_option

# The share of L1 that each penalty stands for. Under the others, `l1_ratio` gives it.
_L1_RATIOS = {"l2": 0.0, "l1": 1.0, None: 0.0}
_PENALTIES = (*_L1_RATIOS, "elasticnet", "auto", "deprecated")  # the last is 1.8's word for auto
_UNCHANGED = (
    "tol", "fit_intercept", "class_weight", "random_state", "solver", "max_iter", "verbose",
    "warm_start",
)  # fmt: skip


class LogisticRegression(linear_model.LogisticRegression):
    """scikit-learn's logistic regression, with the same parameters under each of its versions.

    scikit-learn has replaced `penalty` by `l1_ratio`, and `C` by `alpha`. This subclass takes
    both spellings, and fits with the one that the installed version wants. So ``clf__C`` on a
    recipe means the same everywhere. Attributes and predictions are those of scikit-learn's class.

    Parameters
    ----------
    penalty : {"auto", "l2", "l1", "elasticnet", None}, default="auto"
        Under "auto" and "elasticnet", `l1_ratio` decides. None fits without a penalty.
    C : float, default=1.0
        The inverse of the penalty's strength, against the weighted sum of the rows' losses.
    alpha : float, optional
        The penalty's strength, ``1 / C``. If given, it takes the place of `C`.
    l1_ratio : float, default=0.0
        The share of L1 in the penalty. Above 0, it needs a solver such as "saga".
    dual : bool, default=False
        Solve the dual problem; only with "liblinear".
    tol : float, default=0.0001
        The tolerance at which the solver stops.
    fit_intercept : bool, default=True
        Add a constant to the decision function.
    intercept_scaling : float, default=1
        The value of the constant feature; only with "liblinear".
    class_weight : dict or "balanced", optional
        How much the rows of each class count.
    random_state : int or RandomState, optional
        The seed of the solvers that shuffle.
    solver : str, default="lbfgs"
        Any that the installed scikit-learn has. It plans to remove "liblinear" in 1.12.
    max_iter : int, default=100
        The most iterations of the solver.
    verbose : int, default=0
        Above 0, the solver prints its progress.
    warm_start : bool, default=False
        Start from the coefficients of the last fit.
    n_jobs : int, optional
        Has no effect, since all classes are fitted together.

    See Also
    --------
    eegwork.recipes.make_workload_pipeline : Build a ready pipeline, from the raw signal to the
        class.
    """

    multi_class = "deprecated"  # scikit-learn 1.7 reads it in predict_proba

    def __init__(
        self,
        penalty: str | None = "auto",
        *,
        C: float = 1.0,
        alpha: float | None = None,
        l1_ratio: float | None = 0.0,
        dual: bool = False,
        tol: float = 1e-4,
        fit_intercept: bool = True,
        intercept_scaling: float = 1,
        class_weight: Any = None,
        random_state: Any = None,
        solver: str = "lbfgs",
        max_iter: int = 100,
        verbose: int = 0,
        warm_start: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.penalty = penalty
        self.C = C
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.dual = dual
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.intercept_scaling = intercept_scaling
        self.class_weight = class_weight
        self.random_state = random_state
        self.solver = solver
        self.max_iter = max_iter
        self.verbose = verbose
        self.warm_start = warm_start
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit scikit-learn's model, and take over what it has learnt.

        Parameters
        ----------
        X : array-like of shape (rows, features)
            The features.
        y : array-like of shape (rows,)
            The classes.
        sample_weight : array-like of shape (rows,), optional
            How much each row counts.

        Returns
        -------
        self
        """
        model = linear_model.LogisticRegression(**self._stock_parameters())
        before = _state(self)
        vars(model).update(before)  # for a warm start, and for callbacks
        if self.solver == "liblinear":
            with warnings.catch_warnings():
                words = ".*'(liblinear|dual|intercept_scaling)' was deprecated"
                warnings.filterwarnings("ignore", words, FutureWarning)
                model.fit(X, y, sample_weight)
        else:
            model.fit(X, y, sample_weight)
        for name in before:
            delattr(self, name)
        self.__dict__.update(_state(model))
        return self

    def _stock_parameters(self) -> dict[str, Any]:
        """Spell the parameters as the installed scikit-learn does."""
        check_option("penalty", self.penalty, _PENALTIES)
        known = inspect.signature(linear_model.LogisticRegression).parameters
        parameters = {name: getattr(self, name) for name in _UNCHANGED}
        if self.dual:
            parameters["dual"] = self.dual
        if self.solver == "liblinear":
            parameters["intercept_scaling"] = self.intercept_scaling

        C = inverse_strength(self)
        parameters |= {"alpha": 1 / C} if "alpha" in known else {"C": C}

        ratio = _L1_RATIOS.get(self.penalty, self.l1_ratio or 0.0)
        if "penalty" not in known or known["penalty"].default == "deprecated":
            return parameters | {"l1_ratio": ratio}
        if ratio in (0, 1):
            return parameters | {"penalty": "l1" if ratio else "l2"}
        return parameters | {"penalty": "elasticnet", "l1_ratio": ratio}


def inverse_strength(model: linear_model.LogisticRegression) -> float:
    """Return the C with which our logistic regression fits, or scikit-learn's of any version."""
    if getattr(model, "penalty", "auto") is None:
        return math.inf
    C, alpha = getattr(model, "C", "deprecated"), getattr(model, "alpha", None)
    # Ours marks alpha as not given, and scikit-learn's marks C.
    if alpha is not None and (isinstance(model, LogisticRegression) or isinstance(C, str)):
        strength = check_number("alpha", alpha, at_least=0)
        return 1 / strength if strength else math.inf
    return math.inf if math.inf == C else check_number("C", C, above=0)


def modernized(parameters: dict[str, Any]) -> tuple[type, dict[str, Any]]:
    """Give the class and parameters with which scikit-learn's saved model can be fitted again.

    It becomes ours where the installed version would ignore its parameters, or warn of them.
    """
    known = inspect.signature(linear_model.LogisticRegression).parameters
    has_c = not isinstance(parameters.get("C", "deprecated"), str)
    if parameters.keys() == known.keys() and not (has_c and "alpha" in known):
        return linear_model.LogisticRegression, parameters
    given = {name: value for name, value in parameters.items() if str(value) != "deprecated"}
    if has_c:
        given.pop("alpha", None)
    given["l1_ratio"] = given.get("l1_ratio") or 0.0  # later versions stumble over None
    return LogisticRegression, given


def _state(model: Any) -> dict[str, Any]:
    """Return all that a model holds beside its parameters."""
    parameters = model.get_params(deep=False)
    return {name: value for name, value in vars(model).items() if name not in parameters}
