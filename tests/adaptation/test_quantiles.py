import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwork.adaptation import QuantileMatcher
from tests.support.tables import level, make_table


def people(**values):
    subjects = [name for name, own in values.items() for _ in own]
    return pd.DataFrame(
        {"x": np.concatenate([*values.values()])}, pd.Index(subjects, name="subject")
    )


def test_matching_by_hand():
    matcher = QuantileMatcher(n_quantiles=3).fit(people(a=[0, 1, 2], b=[10, 13, 30]))
    np.testing.assert_allclose(matcher.target_[:, 0], [5, 7, 16])
    result = matcher.transform(people(c=[900, -4, 0, -2, 450], a=[0.5, 99], d=[3, 3, 3]))
    np.testing.assert_allclose(result["x"], [16, 5, 7, 6, 11.5, 6, 16, 10.5, 10.5, 10.5])


@given(st.floats(0.1, 2), st.floats(-50, 50))
def test_matching_undoes_a_rising_distortion(bend, shift):
    X, _ = make_table(3)
    new = X[level(X, "subject") == "03"]
    matcher = QuantileMatcher(n_quantiles=len(new)).fit(X[level(X, "subject") != "03"])
    distorted = np.exp(bend * new) + shift
    np.testing.assert_allclose(matcher.transform(distorted), matcher.transform(new), atol=1e-6)


def test_matching_refuses_bad_input():
    with pytest.raises(ValueError, match="1 sample of subject c"):
        QuantileMatcher().fit(people(a=[0, 1])).transform(people(c=[4]))
    with pytest.raises(ValueError, match="n_quantiles"):
        QuantileMatcher(n_quantiles=1).fit(people(a=[0, 1]))
