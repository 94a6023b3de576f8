import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from tests.support.signals import toy_windows


@pytest.fixture(scope="module")
def split():
    X, _, groups = toy_windows(4, sessions=("lab", "cafe"))
    table = ew.BandPower().fit_transform(X)
    return table[groups < "03"], table[groups >= "03"]


@pytest.mark.parametrize(
    ("by", "levels"),
    [
        ("subject", ["subject"]),
        ("session", ["subject", "session"]),
        (["subject", "session"], ["subject", "session"]),
    ],
)
def test_each_person_by_their_own_statistics(split, by, levels):
    train, test = (part.sample(frac=1, random_state=0) for part in split)
    stage = ew.SubjectZScore(by, access="batch").fit(train)
    for table in (train, test):
        np.testing.assert_allclose(stage.transform(table), table.groupby(levels).transform(zscore))
    np.testing.assert_array_equal(stage.transform(train[:1]), stage.transform(train)[:1])


def test_a_stranger_gets_the_pooled_statistics(split):
    train, test = split
    expected = StandardScaler().fit(train).transform(test)
    np.testing.assert_allclose(ew.SubjectZScore().fit(train).transform(test), expected)
    plain = ew.SubjectZScore(by=None).fit(train.to_numpy())
    np.testing.assert_allclose(plain.transform(test.to_numpy()), expected)
    batch = plain.set_params(access="batch").transform(test.to_numpy())
    np.testing.assert_allclose(batch, zscore(test))


@pytest.mark.parametrize("access", ["none", "calibration", "batch"])
def test_calibration_serves_that_person(split, access):
    train, test = split
    stretch, rest = test[:10], test[10:20]
    stage = ew.SubjectZScore(access=access).fit(train).calibrate(stretch)
    np.testing.assert_allclose(stage.transform(rest), StandardScaler().fit(stretch).transform(rest))
    assert stage.people_ == [("01",), ("02",), ("03",)]


def test_a_constant_feature_becomes_zero(split):
    table = split[0].assign(constant=0.1)
    np.testing.assert_allclose(ew.SubjectZScore().fit_transform(table)["constant"], 0, atol=1e-12)


def test_bad_input_is_named(split):
    train, test = split
    X, _, _ = toy_windows(1)
    with pytest.raises(ValueError, match="no calibration for subject 03"):
        ew.SubjectZScore(access="calibration").fit(train).transform(test)
    with pytest.raises(ValueError, match="1 sample of subject 03"):
        ew.SubjectZScore(access="batch").fit(train).transform(test[:1])
    with pytest.raises(ValueError, match=r'set_output\(transform="pandas"\)'):
        make_pipeline(make_union(ew.BandPower(), ew.PLV()), ew.SubjectZScore()).fit(X)
    with pytest.raises(ValueError, match="feature stage"):
        ew.SubjectZScore().fit(X)
    with pytest.raises(ValueError, match="access='all'"):
        ew.SubjectZScore(access="all").fit(train)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_fit_transform_is_fit_and_transform(split, order, shuffled):
    table = split[0].sample(frac=1, random_state=0)[:-7] if shuffled else split[0][:-7]
    values = np.array(table + 1e6, order=order)  # an offset that a sum of squares would not survive
    values.flags.writeable = False
    table = pd.DataFrame(values, table.index, table.columns, copy=False)
    stage = ew.SubjectZScore("session")
    result = stage.fit_transform(table)
    pd.testing.assert_frame_equal(result, stage.transform(table), check_exact=True)
    expected = table.groupby(["subject", "session"]).transform(zscore)
    np.testing.assert_allclose(result, expected, atol=1e-7)
    np.testing.assert_allclose(stage.mean_, values.mean(axis=0), rtol=1e-14)
    np.testing.assert_allclose(stage.scale_, values.std(axis=0), rtol=1e-7)


def test_tables_are_checked_whatever_their_type(split):
    train, test = split
    stage = ew.SubjectZScore().fit(train)
    np.testing.assert_allclose(stage.transform(test.astype("f4")), stage.transform(test), atol=1e-5)
    with pytest.raises(ValueError, match="NaN"):
        stage.transform(test.where(test > test.mean()))
    with pytest.raises(ValueError, match="same order"):
        stage.transform(test.iloc[:, ::-1])
    with pytest.raises(ValueError, match="0 sample"):
        stage.transform(test[:0])
