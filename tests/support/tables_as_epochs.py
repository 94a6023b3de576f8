"""Lets scikit-learn's checks, which only make 2-D tables, reach a stage that takes epochs."""

import numpy as np

_RNG = np.random.default_rng(0)
_BACKGROUND, _CARRIER = _RNG.normal(scale=10.0, size=(2, 32, 256))


def as_epochs(X):
    """Turn each cell of a numeric table into a channel; leave all else to the stage."""
    try:
        table = np.asarray(X)
        if table.ndim != 2 or table.dtype.kind == "c":
            return X
        table = table.astype(float)
    except (TypeError, ValueError):
        return X
    channels = table.shape[1]
    return _BACKGROUND[:channels] + np.arcsinh(table)[..., None] * _CARRIER[:channels]


def taking_tables(estimator):
    """Return an equal estimator of a subclass that passes its X through `as_epochs`."""
    base = type(estimator)

    def tags(self):
        result = base.__sklearn_tags__(self)
        result.input_tags.two_d_array = True
        return result

    def converting(name):
        if name.startswith("fit"):
            return lambda self, X, y=None: getattr(base, name)(self, as_epochs(X), y)
        return lambda self, X: getattr(base, name)(self, as_epochs(X))

    methods = ("fit", "fit_transform", "transform", "predict", "predict_proba", "decision_function")
    members = {name: converting(name) for name in methods if hasattr(base, name)}
    members |= {"__sklearn_tags__": tags, "__module__": __name__}
    kind = globals()[base.__name__] = type(base.__name__, (base,), members)  # so that it pickles
    return kind(**estimator.get_params(deep=False))
