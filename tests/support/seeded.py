"""Everything public that has a `random_state`: for each, what makes a small call of it."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

import eegwork as ew
from tests.support.cases import all_cases, windows
from tests.support.signals import noise
from tests.support.tables import DURATION, Nearest, make_table, run

EPOCHS = noise(8, 2, 256)
QUIET = {"duration": DURATION, "progress": False}


def estimator(name, read):
    case = next(case for case in all_cases() if case.name == name)
    X, y = case.data()
    X, y = X[::2], y[::2]
    return lambda **seed: read(case.make().set_params(**seed).fit(X, y), X)


def p_values(test, *arguments, count=30, **options):
    return lambda **seed: repr(test(*arguments, n_permutations=count, **options, **seed))


def triplet_accuracy():
    X, y = windows()
    encoder = next(case for case in all_cases() if case.name == "TripletEncoder").make()
    return partial(encoder.fit(X[::4], y[::4]).triplet_accuracy, X[::4], y[::4])


def head(**seed):
    X, y = make_table(1)
    return ew.deep.make_head("mlp", **seed).set_params(tol=1.0).fit(X, y).predict_proba(X)


def recipe(**seed):
    forest = ew.make_workload_pipeline("forest", **seed)[-1]
    X, y = make_table(1)
    return forest.set_params(n_estimators=2, oob_score=False).fit(X, y).predict_proba(X)


def embeddings(**seed):
    ax = Figure().subplots()
    ew.plot.embeddings(*make_table(1), method="pca", by=["class"], ax=ax, **seed)
    return np.array(ax.collections[0].get_offsets())


def study(**seed):
    options = {"block_duration": 5, "n_repeats": 1, "baseline_duration": 5, "sfreq": 128}
    return ew.datasets.make_nback_study(1, sessions=["lab"], **options, **seed)[0].data


SEEDED = {
    "AutoRejectRepair": lambda: estimator("AutoRejectRepair", lambda model, X: model.seed_),
    "ICACleaner": lambda: estimator("ICACleaner", lambda model, X: model.seed_),
    "TripletEncoder": lambda: estimator("TripletEncoder", lambda m, X: m.transform(X).to_numpy()),
    "EEGNetClassifier": lambda: estimator("EEGNetClassifier", lambda m, X: m.predict_proba(X)),
    "triplet_accuracy": triplet_accuracy,
    "BlockKFold": lambda: lambda **seed: list(ew.BlockKFold(**seed).split(*make_table(1))),
    "make_nback_study": lambda: study,
    "make_workload_pipeline": lambda: recipe,
    "make_head": lambda: head,
    "embeddings": lambda: embeddings,
    "reject_epochs": lambda: (
        lambda **seed: len(ew.preprocessing.reject_epochs(EPOCHS, range(8), sfreq=128, **seed))
    ),
    "fit_ica": lambda: partial(ew.dsp.fit_ica, noise(2, 2000) ** 3),
    "plv_test": lambda: p_values(ew.dsp.plv_test, EPOCHS, 128, ["alpha"]),
    "coherence_test": lambda: p_values(ew.dsp.coherence_test, EPOCHS, 128, ["alpha"]),
    "pac_test": lambda: p_values(ew.dsp.pac_test, EPOCHS, 128),
    "permutation_test": lambda: p_values(
        ew.stats.permutation_test, run(Nearest(), *make_table()), count=99
    ),
    "permutation_importance": lambda: p_values(
        ew.evaluation.permutation_importance, Nearest(), *make_table(2), count=2, **QUIET
    ),
    "permutation_test_refit": lambda: p_values(
        ew.evaluation.permutation_test_refit,
        Nearest(),
        *make_table(2, repeats=3),
        count=2,
        alpha=0.5,
        **QUIET,
    ),
    "add_noise": lambda: partial(ew.deep.add_noise, EPOCHS),
    **{
        name: lambda name=name: partial(getattr(ew.deep, name), EPOCHS, 128)
        for name in ("augment", "band_stop", "frequency_shift", "time_mask", "time_shift")
    },
}
