"""The private names of scikit-learn that eegwork relies on. No other module may use one.

scikit-learn may change these in any release. tests/test_private_names.py tries each, and says
which one went.
"""

from typing import Any

from sklearn import utils


def safe_indexing(X: Any, rows: Any) -> Any:
    """Select rows of any X, as scikit-learn's splitters do."""
    return utils._safe_indexing(X, rows)
