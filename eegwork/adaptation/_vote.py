"""The vote of the default recipe."""

from typing import Any

from sklearn.ensemble import VotingClassifier


class RoutedVote(VotingClassifier):
    """A ``VotingClassifier`` that can end a pipeline under metadata routing.

    With routing on, ``Pipeline.score`` refuses scikit-learn's own class, and a search then scores
    every candidate as NaN. Its parameters, attributes and predictions are those of that class.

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

    See Also
    --------
    eegwork.recipes.make_workload_pipeline : Build a ready pipeline, from the raw signal to the
        class.
    """

    def get_metadata_routing(self) -> Any:
        """Describe what the voters and ``score`` take.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRouter
        """
        return super().get_metadata_routing().add_self_request(self)
