"""What the columns of a feature table mean."""

from dataclasses import asdict, fields
from typing import Any

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from eegwork._core._columns import Column, describe, labels_of
from eegwork._core.model._containers import is_estimator
from eegwork._core.model._lineage import by_name, known_after, predictors
from eegwork._core.model._parts import chosen
from eegwork._validation import check_option


def describe_features(source: Any) -> pd.DataFrame:
    """Tabulate what each feature measures, where, and in which unit.

    Parameters
    ----------
    source : fitted estimator, DataFrame or list of str
        Of a transformer, the columns that it gives; of a model, those that reach its classifier or
        regressor. Feature stages describe their own columns, and that is followed through the
        steps after them. A table or a list has only names, which are read as
        ``family_band_channel``.

    Returns
    -------
    DataFrame
        One row for each feature, indexed by its name, with the fields of :class:`Column` and a
        readable `label`. The unit is empty after a step that may change it, such as a scaler.

    See Also
    --------
    feature_label : Put the name of a feature in words, for a figure or a table.
    Column : What one column of a feature table measures.

    Examples
    --------
    >>> import eegwork as ew
    >>> X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> stage = ew.BandPower(["theta"], regions={"left_central": ["C3", "Cz"]}).fit(X)
    >>> ew.features.describe_features(stage).iloc[0][["band", "channels", "unit"]].tolist()
    ['theta', ('C3', 'Cz'), 'log10 µV²']
    """
    columns = _columns_of(source)
    table = pd.DataFrame(map(asdict, columns), columns=[field.name for field in fields(Column)])
    return table.assign(label=labels_of(columns)).set_index("name").rename_axis("feature")


def feature_label(name: str, source: Any = None) -> str:
    """Put the name of a feature in words, for a figure or a table.

    Parameters
    ----------
    name : str
        A column's name.
    source : fitted estimator, DataFrame or list of str, optional
        What the column comes from. Without an estimator the name alone is read, and one that
        tells nothing is returned as it is.

    Returns
    -------
    str

    See Also
    --------
    describe_features : Tabulate what each feature measures, where, and in which unit.

    Examples
    --------
    >>> import eegwork as ew
    >>> ew.features.feature_label("coherence__coherence_alpha_Fz-Pz")
    'Coherence, alpha, Fz–Pz'
    """
    columns = _columns_of([name] if source is None else source)
    labels = dict(zip((column.name for column in columns), labels_of(columns), strict=True))
    check_option("name", str(name), labels)
    return labels[str(name)]


def _columns_of(source: Any) -> list[Column]:
    if not is_estimator(source):
        if not pd.api.types.is_list_like(source) or len(getattr(source, "shape", ())) > 2:
            raise TypeError(
                "source must be a fitted estimator, a feature table or a list of names; got "
                f"{type(source).__name__}."
            )
        if getattr(source, "ndim", 1) == 2 and not hasattr(source, "columns"):
            raise TypeError("An array has no column names. Give the fitted stage that made it.")
        return describe(getattr(source, "columns", source))
    check_is_fitted(source)
    given = pd.DataFrame(columns=getattr(source, "feature_names_in_", []))
    if not hasattr(source, "predict"):
        known = known_after([source], by_name(describe(given.columns)))
        return describe(chosen(source).get_feature_names_out(), known)
    columns = [column for _, _, own in predictors(source, given) for column in own]
    return list(by_name(columns).values())
