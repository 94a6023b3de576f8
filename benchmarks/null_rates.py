"""How often each test rejects at 5 % where there is nothing to find.

Each study draws 12 subjects from a pool, and deals labels to their blocks at random, so the labels
have nothing to do with the signal. The pool is simulated, or real with --eegmat FOLDER: each rest
recording cut into 8 blocks. The model is a ridge classifier on log band power.

    python benchmarks/null_rates.py [--studies 500] [--refit-studies 200] [--eegmat FOLDER]
"""

import argparse
from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binom
from sklearn.base import BaseEstimator, ClassifierMixin

import eegwork as ew
from eegwork import stats

N_SUBJECTS, WINDOW, BLOCK, ALPHA = 12, 4.0, 20.0, 0.05


class Ridge(ClassifierMixin, BaseEstimator):
    """A two-class ridge on standardised features, without the input checks that take the time."""

    def fit(self, X, y):
        X = np.asarray(X)
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.mean_, scale = X.mean(axis=0), X.std(axis=0)
        Z = (X - self.mean_) / scale
        penalty = 0.1 * len(X) * np.eye(X.shape[1])
        self.coef_ = np.linalg.solve(Z.T @ Z + penalty, Z.T @ (codes - codes.mean())) / scale
        return self

    def predict(self, X):
        return self.classes_[((np.asarray(X) - self.mean_) @ self.coef_ > 0).astype(int)]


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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--studies", type=int, default=500)
    parser.add_argument("--refit-studies", type=int, default=200, help="for the costly test")
    parser.add_argument("--eegmat", help="the folder of the eegmat recordings")
    arguments = parser.parse_args()
    pool, rng = make_pool(arguments.eegmat), np.random.default_rng(0)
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
        low, high = binom.interval(0.95, n, ALPHA)
        print(f"Of {n} studies, an exact test rejects {low / n:.1%} to {high / n:.1%} (95 %).")


if __name__ == "__main__":
    main()
