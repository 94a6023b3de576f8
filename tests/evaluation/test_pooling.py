"""Scores that span several folds: no skill either way for a model that cannot have any."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR

import eegwork as ew
from eegwork import plot, stats
from eegwork._errors import UnsuitableDataError
from eegwork.evaluation import compare, permutation_test_refit
from eegwork.evaluation._running._design import PROTOCOLS
from eegwork.stats._folds import correlation
from eegwork.stats._permutation import _correlation
from eegwork.stats._shuffles import Units
from tests.support.tables import COLUMNS, Nearest, level, make_table, run

pytestmark = pytest.mark.filterwarnings("ignore:The .* folds were joined")
SPLITTERS = [LeaveOneGroupOut(), GroupKFold(3), ew.BlockKFold(), ew.PurgedKFold()]
PLACE = ["subject", "session", "recording", "block", "onset"]


def rated(n_subjects=4, by="block", effect=1.0, seed=0, **options):
    """Eight blocks a session, with one rating for each block or subject."""
    X, _ = make_table(n_subjects, repeats=4, windows=3, effect=0, seed=seed, **options)
    codes = pd.factorize(level(X, by))[0]
    ratings = np.random.default_rng([seed, 1]).normal(size=codes.max() + 1)[codes]
    X.iloc[:, 0] += effect * ratings
    return X, 50 + 10 * ratings


def by_blocks(model, X, y, protocol, **options):
    groups = None if isinstance(protocol, str) else level(X, "block")
    return run(model, X, y, protocol, groups=groups, **options)


@pytest.mark.parametrize("protocol", [*PROTOCOLS, *SPLITTERS], ids=str)
def test_a_regressor_that_ignores_x_has_no_skill(protocol):
    X, y = rated(3, sessions=("lab", "cafe"))
    result = by_blocks(DummyRegressor(), X, y, protocol, scoring="explained_variance")
    assert result.scores["correlation"].tolist() == [0] * len(result.scores)
    np.testing.assert_allclose(result.scores["explained_variance"], 0, atol=1e-9)
    assert (result.within_person["rank_correlation"] == 0).all()
    assert stats.permutation_test(result, n_permutations=99).p_value == 1


@pytest.mark.parametrize("protocol", [*PROTOCOLS, *SPLITTERS], ids=str)
def test_a_classifier_that_ignores_x_has_no_skill(protocol):
    X, y = make_table(3, sessions=("lab", "cafe"), repeats=3)
    kept = np.random.default_rng(0).random(len(y)) < 0.7  # so that the folds' priors differ
    result = by_blocks(DummyClassifier(), X[kept], y[kept], protocol, scoring="roc_auc")
    np.testing.assert_allclose(result.scores[["auc", "roc_auc"]], 0.5)
    assert plot.roc(result).get_legend().get_texts()[0].get_text() == "high, AUC 0.50"
    if not isinstance(protocol, GroupKFold | ew.PurgedKFold):  # these leave classes out of folds
        np.testing.assert_allclose(result.scores["balanced_accuracy"], 0.5)
        np.testing.assert_allclose(result.scores["kappa"], 0, atol=1e-12)


def test_folds_that_lack_a_class_say_what_guessing_scores():
    result = run(DummyClassifier(), *make_table(repeats=3), ew.PurgedKFold())
    assert result.score < 0.45
    assert f"lies {0.5 - result.score:.2f} below chance" in " ".join(result.notes)


def test_a_model_that_fits_noise_has_no_skill_on_average():
    X, y = rated(60, effect=0)
    result = run(Ridge(), X.iloc[:, :1], y, "within-subject")
    pooled = result.predictions.groupby("subject")[["label", "prediction"]].corr()
    assert pooled["label"].xs("prediction", level=1).mean() < -0.15
    assert abs(result.score) < 0.08


def test_the_auc_and_the_correlation_are_weighted_means_of_the_folds():
    X, y = make_table(1, repeats=3, effect=1)
    kept = np.random.default_rng(0).random(len(y)) < 0.7
    for model, target in ((Nearest(), y), (Ridge(), 1.0 * (y == "high"))):
        result = run(model, X[kept], target[kept], "within-subject")
        values, weights = [], []
        for _, own in result.predictions.groupby("fold"):
            high = own["label"].isin(["high", 1.0])
            weights.append(np.sqrt(high.sum() * (~high).sum()))
            if result.classes:
                values.append(roc_auc_score(high, own["proba_high"]))
            else:
                values.append(own["label"].corr(own["prediction"]))
        found = result.scores["auc" if result.classes else "correlation"].item()
        assert found == pytest.approx(np.average(values, weights=weights))


def test_the_shuffles_are_scored_as_the_result_is():
    rng = np.random.default_rng(0)
    unit, folds, predicted = np.arange(40) // 5, np.arange(40) // 13, rng.normal(size=40)
    units = Units(np.arange(40), unit, np.array([1, 1, 1, 2, 2, 5, 5, 9.0]), [np.arange(8)])
    labels = units.shuffle(30, rng)
    expected = [correlation(own[unit], predicted, folds) for own in labels]
    np.testing.assert_allclose(_correlation(units, predicted, folds)(labels), expected)


def test_folds_of_one_block_are_joined_within_their_session():
    X, y = make_table(2, sessions=("lab", "cafe"))
    with pytest.warns(UserWarning, match="The 16 folds were joined into 8"):
        result = by_blocks(Nearest(), X, y, LeaveOneGroupOut())
    assert result.predictions["row"].tolist() == list(range(len(X)))
    for train, test in result.splits:
        assert (set(y[test]), len(set(level(X, "recording")[test]))) == ({"low", "high"}, 1)
        assert sorted([*train, *test]) == list(range(len(X)))
    assert result.scores["auc"].min() > 0.9


def test_too_few_blocks_have_no_correlation():
    X, y = rated(2)
    kept = level(X, "block") % 8 < 3
    result = run(Ridge(), X[kept], y[kept], "within-subject")
    assert "There is no correlation: no model was tested on two values" in result.summary()
    assert result.scores["rmse"].notna().all()


def test_one_rating_a_person_gives_the_correlation_between_them():
    X, y = rated(20, by="subject")
    result = run(Ridge(), X, y)
    people = result.predictions.groupby("subject")[["label", "prediction"]].mean()
    assert result.score == pytest.approx(people.corr().iloc[0, 1], abs=0.05)
    assert (result.score > 0.9, result.chance, result.leakage.shared_subjects) == (True, 0, 0)
    assert result.summary().startswith("Correlation between subjects 0.9")
    assert "better than chance (one-sided permutation of subjects" in result.summary()
    p_value = stats.permutation_test(result).p_value
    line = compare({"ridge": result}).table.iloc[0]
    assert line[["score", "n_subjects", "p_value"]].tolist() == [result.score, 20, p_value]
    exact = permutation_test_refit(Ridge(), X, y, n_permutations=19, progress=False)
    assert (exact.p_value, exact.n, exact.unit) == (0.05, 20, "subjects")
    with pytest.raises(UnsuitableDataError, match="permutation_test tests the correlation"):
        stats.against_chance(result)


def test_a_dozen_people_can_show_a_correlation_between_them():
    assert stats.permutation_test(run(Ridge(), *rated(12, by="subject"))).p_value < 0.05


@pytest.mark.parametrize("protocol", ["cross-subject", "cross-subject-environment"])
def test_leaving_people_out_does_not_bias_the_correlation_between_them(protocol):
    X, y = rated(9, by="subject", sessions=("lab", "cafe"))
    result = run(DummyRegressor(), X, y, protocol)
    assert result.score == 0
    assert "not shown to beat chance (" in result.summary()


def test_a_model_that_knows_the_people_gets_no_correlation_between_them():
    X, y = rated(6, by="subject", sessions=("lab", "cafe"))
    with pytest.warns(UserWarning, match="only has to know them again"):
        assert np.isnan(run(Ridge(), X, y, "cross-session").score)


@pytest.mark.parametrize(("sign", "word"), [(1, "rises"), (-1, "falls")])
@pytest.mark.parametrize("protocol", ["cross-subject", "within-subject"])
def test_ratings_that_follow_time_in_everybody_are_a_confound(protocol, sign, word):
    X, y = rated(8)
    offsets = 100 * pd.factorize(level(X, "subject"))[0]
    assert run(DummyRegressor(), X, y + offsets, protocol).confounds == {}
    y = y + offsets + sign * 4 * (level(X, "block") % 8)
    found = run(DummyRegressor(), X, y, protocol).confounds
    assert found["order"].startswith(f"The target {word} with the time within the recording")


@pytest.mark.parametrize("plain", [["subject"], ["subject", "session"], PLACE], ids=len)
def test_plain_columns_name_the_rows_and_are_no_features(plain):
    X, y = rated()
    expected = run(Ridge(), X, y).predictions
    tables = [X.reset_index(plain), X.reset_index(plain).reset_index(drop=True)]
    picking = make_pipeline(
        make_column_transformer(("drop", plain), remainder="passthrough"), Ridge()
    )
    for model, table in [(Ridge(), tables[0]), (Ridge(), tables[1]), (picking, tables[1])]:
        found = run(model, table, y).predictions
        assert found["subject"].tolist() == expected["subject"].tolist()
        np.testing.assert_allclose(found["prediction"], expected["prediction"])
        assert list(table.columns) == [*plain, *COLUMNS]


@pytest.mark.parametrize("target", ["level", "rating"])
def test_the_ratings_that_were_misread(shared_data, target):
    table = pd.read_csv(shared_data / "faults/ratings.csv")
    X, y = table.drop(columns=["level", "rating"]), table[target]
    assert run(SVR(), X, y, "within-subject").score == pytest.approx(0.5, abs=0.15)
    assert run(DummyRegressor(), X, y, "within-subject").score == 0
