"""How often each test rejects at 5 % where there is nothing to find.

Each study draws 12 subjects from a pool, and deals labels to their blocks at random, so the labels
have nothing to do with the signal. The pool is simulated, or real with --eegmat FOLDER: each rest
recording cut into 8 blocks. The model is a ridge classifier on log band power.

    python benchmarks/null_rates.py [--studies 500] [--refit-studies 200] [--eegmat FOLDER]
    python benchmarks/null_rates.py --folds [--studies 500]

--folds measures the figures that compare rows, and so could feel what each fold lacks: correlations
with random ratings of blocks or of people, the AUC, and the count of people in order. Beside the
ridge on all features stand a ridge on one, which follows noise the most, and a dummy.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binom
from scipy.stats import t as student
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.model_selection import LeaveOneGroupOut

import eegwork as ew
from eegwork import stats
from eegwork.evaluation._metrics import fold_auc
from eegwork.evaluation._within import _adjusted_means, is_skewed, output_of
from eegwork.stats._chance import inflation_of
from eegwork.stats._folds import correlation
from eegwork.stats._signs import count_signs

N_SUBJECTS, WINDOW, BLOCK, ALPHA = 12, 4.0, 20.0, 0.05
SAME_LABELS = (
    100  # with --folds, so many studies share their labels and folds, and differ in signal
)


class RidgeRegressor(RegressorMixin, BaseEstimator):
    """A ridge on standardised features, without the input checks that take the time."""

    def fit(self, X, y):
        X, self.intercept_ = np.asarray(X), y.mean()
        self.mean_, scale = X.mean(axis=0), X.std(axis=0)
        Z = (X - self.mean_) / scale
        penalty = 0.1 * len(X) * np.eye(X.shape[1])
        self.coef_ = np.linalg.solve(Z.T @ Z + penalty, Z.T @ (y - y.mean())) / scale
        return self

    def predict(self, X):
        return (np.asarray(X) - self.mean_) @ self.coef_ + self.intercept_


class Ridge(ClassifierMixin, BaseEstimator):
    """The same for two classes, with its threshold at their mean."""

    def fit(self, X, y):
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.ridge_ = RidgeRegressor().fit(X, codes)
        return self

    def predict(self, X):
        return self.classes_[(self.ridge_.predict(X) > self.ridge_.intercept_).astype(int)]


def make_pool(eegmat):
    """Return the features of every subject that a study may draw."""
    if eegmat is None:
        recordings = ew.datasets.make_nback_study(
            48, block_duration=BLOCK, baseline_duration=0, sfreq=128, effect=0
        )
    else:
        blocks = [(BLOCK * i, BLOCK, "rest") for i in range(8)]
        study = ew.datasets.load_eegmat(eegmat)
        recordings = [r.with_blocks(blocks) for r in study if r.duration > 8 * BLOCK + 2]
    X, _, _ = ew.make_windows(recordings, WINDOW)
    return ew.BandPower().fit_transform(X)


def draw(pool, rng, n_levels=2):
    """Draw a study's features, and deal each level to as many blocks of each recording."""
    subjects = pool.index.get_level_values("subject")
    features = pool[subjects.isin(rng.choice(subjects.unique(), N_SUBJECTS, replace=False))]
    block = pd.factorize(features.index.get_level_values("block"))[0]
    levels = np.tile(np.arange(8) % n_levels, ((block.max() + 1) // 8, 1))
    return features, rng.permuted(levels, axis=1).ravel()[block]


def of_scores(features, y, protocol, rng):
    """Yield the p-value of each test of a score, or of two models with half the features each."""
    run = partial(ew.evaluate, Ridge(), y=y, protocol=protocol, duration=WINDOW, progress=False)
    result, first, second = run(features), run(features.iloc[:, ::2]), run(features.iloc[:, 1::2])
    shuffles = {"n_permutations": 999, "random_state": rng.integers(2**31)}
    tests = {
        "t-test against chance": partial(stats.against_chance, result),
        "Wilcoxon against chance": partial(stats.against_chance, result, method="wilcoxon"),
        "permutation, held-out predictions": partial(stats.permutation_test, result, **shuffles),
        "two models, paired t-test": partial(stats.compare_models, first, second),
        "two models, Wilcoxon": partial(stats.compare_models, first, second, method="wilcoxon"),
        "two models, McNemar": partial(stats.mcnemar, first, second),
    }
    for name, test in tests.items():
        yield name, test().p_value
        yield f"{name}, corrected=False", test(corrected=False).p_value


def of_features(features, y):
    """Yield the p-value of each test of a feature over four levels."""
    anova = stats.rm_anova(features, y).set_index("feature")
    yield "ANOVA, one feature", anova.loc["power_theta_Fz", "p_value"]
    yield "ANOVA, any of 40 features, Holm", anova["p_adjusted"].min()
    for method in ("holm", "bonferroni"):
        pairs = stats.pairwise_tests(features["power_theta_Fz"], y, method=method)
        yield f"pairwise, any of 6 pairs, {method.capitalize()}", pairs["p_adjusted"].min()


def dummy_results(features, y, rng):
    """Evaluate a dummy on each kind of target: yield the protocol, the rows and the result."""
    subject, session, block = (
        pd.factorize(features.index.get_level_values(name))[0]
        for name in ("subject", "session", "block")
    )
    of_person = rng.normal(size=N_SUBJECTS)[subject]
    of_block = of_person + rng.normal(size=block.max() + 1)[block]
    designs = [("cross-subject", of_person)]
    for protocol in ("cross-subject", "within-subject", "one block a fold"):
        designs += [(protocol, of_block), (protocol, y)]
    # One session, without some windows, so that the folds' class shares differ.
    rows = (session == 0) & (rng.random(len(y)) < 0.9)
    for protocol, target in designs:
        options = {"protocol": protocol, "duration": WINDOW, "progress": False}
        if protocol == "one block a fold":
            options |= {"protocol": LeaveOneGroupOut(), "groups": block[rows]}
        dummy = DummyClassifier() if target is y else DummyRegressor()
        yield protocol, rows, ew.evaluate(dummy, features[rows], target[rows], **options)


def other_signals(pool, rng):
    """Draw the features of other subjects, with each recording's blocks in a new order."""
    n_subjects, n_sessions = (len(pool.index.unique(name)) for name in ("subject", "session"))
    signals = pool.to_numpy().reshape(n_subjects, n_sessions, 8, -1, pool.shape[1])
    drawn = signals[rng.choice(n_subjects, N_SUBJECTS, replace=False)]
    shuffled = [[rng.permutation(blocks) for blocks in sessions] for sessions in drawn]
    return np.reshape(shuffled, (-1, pool.shape[1]))


def held_out(result, X):
    """Fit the ridge in the folds of a result. `evaluate` would take ten times as long."""
    y, output = result.predictions["label"].to_numpy(dtype=float), np.empty(len(X))
    for train, test in result.splits:
        output[test] = RidgeRegressor().fit(X[train], y[train]).predict(X[test])
    return output


def of_folds(result, output, inflation, skewed):
    """Yield each figure of these outputs, with its distance from chance and its p-value."""
    if result._between is not None:
        result = replace(result, predictions=result.predictions.assign(prediction=output))
        yield (
            "between people",
            result.score,
            stats.permutation_test(result, n_permutations=999).p_value,
        )
        return
    y, folds = (result.predictions[name].to_numpy() for name in ("label", "fold"))
    people = [(y[own], output[own], folds[own]) for own in result._rows.people("subject").values()]
    if result.classes:
        count = count_signs(
            [np.diff(_adjusted_means(*own, 2))[0] for own in people],
            inflation=inflation,
            skewed=skewed,
        )
        lead = (count.positive + count.ties / 2) / count.n - 0.5
        yield "people in order", lead, count.p_value
        yield "people in order, uncorrected", lead, count.p_exact
    leads = np.array(
        [fold_auc(*own) - 0.5 if result.classes else correlation(*own) for own in people]
    )
    p_value = 1.0
    if leads.round(12).any():
        t = leads.mean() / leads.std(ddof=1) * np.sqrt(len(leads) / inflation)
        p_value = 2 * student.sf(abs(t), len(leads) - 1)  # as in against_chance
    yield "AUC" if result.classes else "correlation", leads.mean(), p_value


def report_folds(pool, n_studies, rng):
    warnings.filterwarnings("ignore", "The .* folds were joined")
    lines = []
    for start in range(0, n_studies, SAME_LABELS):
        for protocol, rows, result in dummy_results(*draw(pool, rng), rng):
            outputs, inflation = [("dummy", output_of(result)[1])], inflation_of(True, result)
            for _ in range(min(SAME_LABELS, n_studies - start)):
                X = other_signals(pool, rng)[rows]
                outputs += [
                    ("ridge", held_out(result, X)),
                    ("one feature", held_out(result, X[:, :1])),
                ]
            skewed = is_skewed(result)
            for model, output in outputs:
                figures = of_folds(result, output, inflation, skewed)
                lines += [(name, protocol, model, lead, p_value) for name, lead, p_value in figures]
    table = pd.DataFrame(lines, columns=["figure", "protocol", "model", "lead", "p_value"])
    table["rejected"] = 100 * (table["p_value"] <= ALPHA)
    table["above"] = table["rejected"] * (table["lead"] > 0)
    titles = {
        "rejected": f"Per cent with p <= {ALPHA}",
        "above": "The same, above chance",
        "lead": "Mean distance from chance",
    }
    for (name, title), digits in zip(titles.items(), (1, 1, 3), strict=True):
        means = table.pivot_table(name, ["figure", "model"], "protocol", sort=False)
        print(title, means.round(digits).to_string(na_rep=""), sep="\n")
    print_range(n_studies)


def print_range(n):
    low, high = binom.interval(0.95, n, ALPHA)
    print(f"Of {n} studies, an exact test rejects {low / n:.1%} to {high / n:.1%} (95 %).")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--refit-studies", type=int, default=200, help="for the costly test")
    parser.add_argument("--eegmat", help="the folder of the eegmat recordings")
    parser.add_argument("--folds", action="store_true", help="the figures that compare rows")
    arguments = parser.parse_args()
    pool, rng = make_pool(arguments.eegmat), np.random.default_rng(0)
    if arguments.folds:
        report_folds(pool, arguments.studies, rng)
        return
    protocols = ["cross-subject", "within-subject"]
    if arguments.eegmat is None:
        protocols += ["cross-session", "cross-environment"]

    p_values = defaultdict(list)
    for study in range(arguments.studies):
        features, y = draw(pool, rng)
        for protocol in protocols:
            for name, p_value in of_scores(features, y, protocol, rng):
                p_values[name, protocol].append(p_value)
        if study < arguments.refit_studies:
            options = {"n_permutations": 19, "random_state": study, "progress": False}
            finding = ew.evaluation.permutation_test_refit(Ridge(), features, y, **options)
            p_values["permutation, refits", "cross-subject"].append(finding.p_value)
        for name, p_value in of_features(*draw(pool, rng, n_levels=4)):
            p_values[name, "features"].append(p_value)

    rates = pd.Series({key: 100 * np.mean(np.less_equal(p, ALPHA)) for key, p in p_values.items()})
    print(f"Per cent of null studies with p <= {ALPHA}")
    print(rates.unstack(sort=False).to_string(float_format="{:.1f}".format, na_rep=""))
    for n in sorted({len(p) for p in p_values.values()}):
        print_range(n)


if __name__ == "__main__":
    main()
