"""What cross-validation and a search over the whole pipeline cost, each from a cold cache."""

import sys
from functools import partial

from _speed import cpu_time, pipeline, print_machine, seconds, workload
from joblib.externals.loky import get_reusable_executor
from sklearn.base import clone
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, ParameterGrid, cross_val_score
from threadpoolctl import threadpool_limits

import eegwork as ew
from eegwork.adaptation import LogisticRegression

GRID = {"filter__h_freq": [40, 45], "epoch__duration": [2.5, 5.0]}
CLASSIFIERS = {
    "logistic regression": [LogisticRegression(C=C, max_iter=1000) for C in (0.001, 0.01, 0.1)],
    "ridge classifier": [RidgeClassifier(alpha) for alpha in (1000, 100, 10)],
}


def main(parts):
    print_machine()
    X, y, groups = workload()
    folds = list(LeaveOneGroupOut().split(X, y, groups))
    print(X)

    def validate(**options):
        return cross_val_score(pipeline(), X, y, cv=folds, **options)

    def by_hand():
        table = pipeline()[:-2].fit_transform(X)
        return cross_val_score(pipeline()[-2:], table, y, cv=folds)

    def search(classifier="logistic regression", cv=folds, **options):
        grid = GRID | {"clf": CLASSIFIERS[classifier]}
        return GridSearchCV(pipeline(), grid, cv=cv, refit=False, **options).fit(X, y)

    def fits_alone(classifier):
        """Time what no cache can save, in the first fold."""
        train, total = folds[0][0], 0.0
        for settings in ParameterGrid(GRID):
            table = pipeline().set_params(**settings)[:-1].fit_transform(X[train]).to_numpy()
            total += sum(
                cpu_time(clone(m).fit, table, y[train])[0] for m in CLASSIFIERS[classifier]
            )
        return total

    cross_val_score(pipeline(), X, y, cv=folds[:1])  # imports, and the recordings' digests
    if "folds" in parts:
        with ew.config_context(cache_bytes=0):
            floor = seconds(by_hand, 2)
        whole = seconds(validate, 2)
        print(f"13 folds: {whole:.1f} s; features once, then the classifier: {floor:.1f} s")
        print(f"  ratio {whole / floor:.2f}")
    if "grid" in parts:
        for name in CLASSIFIERS:
            ew.clear_cache()
            cached, floor = cpu_time(search, name)[0], fits_alone(name) * len(folds)
            with ew.config_context(cache_bytes=0):
                uncached = cpu_time(search, name, folds[:1])[0] * len(folds)
            print(f"12 candidates, {name}: {cached:.1f} s of CPU time, about {floor:.0f} s in fits")
            print(f"  cache off, 1 fold times 13: {uncached:.0f} s, {uncached / cached:.1f} times")
    if "jobs" in parts:
        for name, job in (("13 folds", validate), ("12 candidates", search)):
            serial = seconds(job)
            get_reusable_executor().shutdown()  # so that the workers start cold too
            processes = seconds(partial(job, n_jobs=2))
            print(f"{name}: {serial:.1f} s; with n_jobs=2 {processes:.1f} s")
    if "cache" in parts:
        for megabytes in (1000, 25, 15, 10, 0):
            with ew.config_context(cache_bytes=megabytes * 1e6):
                time = seconds(validate)
                print(f"13 folds with a cache of {megabytes} MB: {time:.1f} s, {ew.cache_info()}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or ["folds", "grid", "jobs", "cache"])
