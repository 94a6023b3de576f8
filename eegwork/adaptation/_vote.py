"""The vote of the default recipe."""

from typing import Any

from sklearn.ensemble import VotingClassifier


class RoutedVote(VotingClassifier):
    """A ``VotingClassifier`` that can end a pipeline under metadata routing.

    With routing on, ``Pipeline.score`` refuses scikit-learn's own class, and a search then scores
    every candidate as NaN. Parameters, attributes and predictions are the same.

    Parameters
    ----------
    estimators : list of (str, classifier)
        The voters.
    voting : {"hard", "soft"}
        Count their classes, or average their probabilities.
    weights : array-like of shape (voters,), optional
        How much each counts.
    n_jobs : int, optional
        Voters to fit at once.
    flatten_transform : bool
        Make the result of ``transform`` a table.
    verbose : bool
        Print the time of each fit.
    """

    def get_metadata_routing(self) -> Any:
        """Describe what the voters and :meth:`score` take.

        Returns
        -------
        sklearn.utils.metadata_routing.MetadataRouter
        """
        return super().get_metadata_routing().add_self_request(self)
