"""The vote of the default recipe."""

from collections.abc import Sequence
from typing import Any, Self

from sklearn.compose import ColumnTransformer
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import VotingClassifier
from sklearn.pipeline import Pipeline


class RoutedVote(VotingClassifier):
    """A ``VotingClassifier`` that can end a pipeline under metadata routing.

    With routing on, ``Pipeline.score`` refuses scikit-learn's own class, and a search then scores
    every candidate as NaN. Its attributes and predictions are those of that class.

    Parameters
    ----------
    estimators : list of (str, classifier)
        The voters.
    voting : {"hard", "soft"}, default="hard"
        Count their classes, or average their probabilities.
    weights : array-like of shape (voters,), optional
        How much each counts.
    n_jobs : int, optional
        Voters to fit at once.
    flatten_transform : bool, default=True
        Make the result of ``transform`` a table.
    verbose : bool, default=False
        Print the time of each fit.
    weight_names : tuple of str, optional
        The voters that `weights` were chosen for. If voters have since been added or removed, each
        of these keeps its weight and any other gets 1; `fit` then rewrites both parameters.
    optional : tuple of str, default=()
        Voters of a soft vote, each a pipeline that first selects its columns. One that finds none
        abstains: it gives every class the same probability.

    See Also
    --------
    eegwork.recipes.make_workload_pipeline : Build a ready pipeline, from the raw signal to the
        class.
    """

    estimators: list[tuple[str, Any]]
    weights: Any
    weight_names: Sequence[str] | None = None  # for pickles from before this parameter
    optional: Sequence[str] = ()  # likewise

    def __init__(
        self,
        estimators: list[tuple[str, Any]],
        *,
        voting: str = "hard",
        weights: Any = None,
        n_jobs: int | None = None,
        flatten_transform: bool = True,
        verbose: bool = False,
        weight_names: Sequence[str] | None = None,
        optional: Sequence[str] = (),
    ) -> None:
        super().__init__(
            estimators,
            voting=voting,
            weights=weights,
            n_jobs=n_jobs,
            flatten_transform=flatten_transform,
            verbose=verbose,
        )
        self.weight_names = weight_names
        self.optional = optional

    def fit(self, X: Any, y: Any, **fit_params: Any) -> Self:
        """Fit each voter.

        Parameters
        ----------
        X : array-like of shape (rows, features)
            The features.
        y : array-like of shape (rows,)
            The classes.
        **fit_params : dict
            Handed on to the voters, such as `sample_weight`.

        Returns
        -------
        self
        """
        # Voters can be appended to the list itself, so fit is the first to see them. And whatever
        # reads a fitted vote, scikit-learn included, expects a weight for each.
        if (weights := weights_of(self)) is not self.weights:
            self.weights = weights
            self.weight_names = tuple(name for name, _ in self.estimators)
        voters = self.estimators
        self.estimators = [(name, self._to_fit(name, voter, X)) for name, voter in voters]
        try:
            return super().fit(X, y, **fit_params)
        finally:
            self.estimators = voters

    def _to_fit(self, name: str, voter: Any, X: Any) -> Any:
        """Return the voter, or what abstains in its place."""
        if name not in self.optional or self.voting != "soft" or not isinstance(voter, Pipeline):
            return voter
        selector = voter[0]
        if not isinstance(selector, ColumnTransformer):
            return voter
        if any(len(own(X) if callable(own) else own) for *_, own in selector.transformers):
            return voter
        return Pipeline([(voter.steps[-1][0], DummyClassifier(strategy="uniform"))])

    def get_metadata_routing(self) -> Any:
        """Describe what the voters and ``score`` take.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRouter
        """
        return super().get_metadata_routing().add_self_request(self)


def weights_of(vote: VotingClassifier) -> Any:
    """Return the weights with which a vote will be fitted."""
    names, weights = getattr(vote, "weight_names", None), vote.weights
    if names is None or not hasattr(weights, "__len__"):
        return weights
    if len(weights) == len(vote.estimators) or len(weights) != len(names):
        return weights
    by_name = dict(zip(names, weights, strict=True))
    return tuple(by_name.get(name, 1) for name, _ in vote.estimators)
