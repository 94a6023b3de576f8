import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyRegressor

import eegwork as ew
from benchmarks.planted import planted_recordings


def blocks(n_subjects=6, n_blocks=8, seed=0):
    """Give a feature table of three windows a block, its labels, and each row's true load."""
    rng = np.random.default_rng(seed)
    subject, block, window = np.indices((n_subjects, n_blocks, 3)).reshape(3, -1)
    high = np.concatenate([rng.permutation(n_blocks) % 2 for _ in range(n_subjects)]).repeat(3)
    load = high + rng.normal(0, 0.5, n_subjects * n_blocks).repeat(3)
    names = subject.astype(str)
    meta = [names, ["1"] * len(names), names, block + n_blocks * subject, 20.0 * block + 5 * window]
    index = pd.MultiIndex.from_arrays(meta, names="subject session recording block onset".split())
    X = pd.DataFrame({"x": load + rng.normal(0, 0.3, len(load))}, index=index)
    return X, np.where(high, "high", "low"), load


def evaluate(X, y, *protocol, model=None, **measures):
    model = model or LinearDiscriminantAnalysis()
    table = pd.DataFrame(measures)
    return ew.evaluate(model, X, y, *protocol, measures=table, duration=5, progress=False)


@pytest.mark.needs("pingouin")
@pytest.mark.filterwarnings("ignore:The inplace keyword")  # inside pingouin
def test_both_tables_match_pingouin_on_the_blocks():
    import pingouin

    X, y, load = blocks()
    effort = 10 * load + np.random.default_rng(1).normal(0, 5, 48).repeat(3)
    effort[:3] = np.nan
    result = pickle.loads(pickle.dumps(evaluate(X, y, effort=effort)))
    table = result.predictions.assign(effort=effort).groupby(["subject", "label", "block"])
    table = table[["workload", "effort"]].mean().reset_index().dropna()
    table["cell"] = table["subject"] + table["label"]
    for ours, unit in zip(
        result.measure_correlations.itertuples(), ["subject", "cell"], strict=True
    ):
        theirs = pingouin.rm_corr(table, x="workload", y="effort", subject=unit).iloc[0]
        assert (ours.r, ours.df, ours.p_uncorrected) == pytest.approx(theirs.tolist()[:3])
        assert ours.n_blocks == 47
        z, textbook = norm.isf([ours.p_value / 2, ours.p_uncorrected / 2])
        assert (textbook / z) ** 2 == pytest.approx(2 if unit == "subject" else 1)
    anova = pingouin.rm_anova(table, dv="effort", within="label", subject="subject")
    check = result.manipulation_check.iloc[0]
    assert check["F"] == pytest.approx(anova["F"][0])
    means = table.groupby(["label", "subject"])["effort"].mean()
    assert check["mean_high"] == pytest.approx(means["high"].mean())
    assert "Within a level, the predicted workload rises with it" in result.summary()


def test_a_rating_counts_once_however_many_blocks_it_covers():
    X, y, _ = blocks()
    person = X.index.codes[0]
    result = evaluate(X, y, tlx=(y == "high") * (person + 20.0), age=person + 20.0, none=np.nan)
    assert result.measure_correlations["df"].tolist() == [5, 0, 0, 0, 0, 0]
    assert result.manipulation_check["p_value"][1] == 1
    assert "Measure (none): No scored row has a value." in result.summary()


def test_an_array_has_its_blocks_told_by_the_measures():
    X, y, load = blocks()
    options = {"groups": X.index.codes[0], "measures": pd.DataFrame({"effort": load})}
    plain = ew.evaluate(LinearDiscriminantAnalysis(), X.to_numpy(), y, **options)
    expected = evaluate(X, y, effort=load).measure_correlations
    pd.testing.assert_frame_equal(plain.measure_correlations, expected)


def test_a_model_that_ignores_X_follows_no_measure_within_subjects():
    X, _, load = blocks()
    result = evaluate(X, load, ew.BlockKFold(2), model=DummyRegressor(), effort=2 * load)
    pooled = result.predictions.groupby("subject")[["label", "prediction"]].corr().iloc[::2, 1]
    assert pooled.max() < 0  # the bias that must not show
    assert result.measure_correlations["r"].isna().all()
    assert result.manipulation_check is None


def test_a_measure_that_rises_with_time_is_named():
    X, y, load = blocks(seed=1)
    said = evaluate(X, y, tired=X.index.codes[3] % 8 + load, effort=load).summary().splitlines()
    assert [line[:15] for line in said if "with the time in the recording" in line] == [
        "Measure (tired)"
    ]


def test_measures_of_other_rows_are_refused():
    X, y, load = blocks()
    for wrong in (pd.DataFrame({"m": load[1:]}), pd.DataFrame({"m": load}, X.index[::-1])):
        with pytest.raises(ValueError, match="other rows than X"):
            ew.evaluate(LinearDiscriminantAnalysis(), X, y, measures=wrong)


def test_on_real_rest_a_planted_relation_is_found_and_none_in_about_one_of_twenty(shared_data):
    rng, people, lines = np.random.default_rng(0), [], []
    for one in planted_recordings(shared_data, n_subjects=12):
        data = one.data.copy()
        for onset, duration, label in one.blocks[1:]:
            effort = (label == "high") + rng.normal(0, 0.5)
            data[one.ch_names.index("Pz"), 128 * int(onset) : 128 * int(onset + duration)] *= (
                1.3**effort
            )
            lines.append((one.subject, onset, effort, *rng.normal(size=30)))
        people.append(ew.Recording(data, 128, one.ch_names, subject=one.subject, blocks=one.blocks))
    table = pd.DataFrame(lines, columns=["subject", "onset", "effort", *range(30)])
    X, y, _ = ew.make_windows(people, calibration="baseline")
    result = ew.evaluate(ew.make_workload_pipeline("riemann"), X, y, measures=table)
    found = result.measure_correlations
    assert (found["r"][:2] > 0.5).all()
    assert (found["p_adjusted"][:2] < 0.001).all()
    assert (found["p_uncorrected"][2:] <= 0.05).mean() <= 0.1
    assert result.manipulation_check.query("p_adjusted <= 0.05")["measure"].tolist() == ["effort"]
