"""The base class of the adapting stages that take a table of features."""

from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin

from eegwork._core._adapting import Adapter
from eegwork._core._people import People
from eegwork._core._tables import like_table, refuse_epochs, table_values
from eegwork._core._watch import TableWatcher


class TableAdapter(OneToOneFeatureMixin, TableWatcher, Adapter):
    """A table carries neither calibration block nor past, so only its own rows can be used."""

    def _check_access(self) -> None:
        super()._check_access()
        if self.access == "online":
            raise ValueError(
                f"{type(self).__name__} sees only a table, and access='online' needs the "
                "recording's past. Wrap the feature stage instead: BaselineRelative(features, "
                "method='zscore', access='online')."
            )

    def _read(self, X: Any, groups: Any, *, reset: bool) -> tuple[Any, People]:
        refuse_epochs(self, X)
        if not reset:
            self._check_table(X)
        return self._identify(X, groups, reset=reset)

    def _learn(self, X: Any, y: Any, groups: Any) -> tuple[Any, People, np.ndarray]:
        self._note_table(X, y)
        return super()._learn(X, y, groups)

    def _measure(self, data: Any) -> np.ndarray:
        return table_values(self, data, reset=False)

    def _fit_measure(self, data: Any, y: Any) -> np.ndarray:
        return table_values(self, data, reset=True)

    def _output(self, X: Any, data: Any, people: People, values: np.ndarray) -> Any:
        return like_table(data, self._adapted(data, people, values))

    def _training_access(self) -> str:
        return "batch"

    def _needs_ids(self, *, fitting: bool) -> bool:
        return True
