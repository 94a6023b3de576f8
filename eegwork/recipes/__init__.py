"""Ready pipelines, each a plain scikit-learn ``Pipeline``, with search grids to match."""

import importlib
from typing import Any

from sklearn.pipeline import Pipeline

from eegwork._core._stage import ACCESS
from eegwork._docs import fill_doc
from eegwork._errors import option
from eegwork._validation import check_option, listing
from eegwork.dsp._checks import check_seed
from eegwork.recipes._recipe import Recipe

__all__ = ["RECIPE_NAMES", "make_search_grid", "make_workload_pipeline"]

# A family's module is imported only when one of its names is asked for: some need an extra.
_FAMILIES = {
    "default": "_workload",
    "riemann": "_workload",
    "forest": "_workload",
    "classic": "_textbook",
    "theta-alpha": "_textbook",
    "erp": "_erp",
    "xdawn": "_erp",
    "triplet": "_deep",
    "self-supervised": "_deep",
    "eegnet": "_deep",
    "regression": "_workload",
}

RECIPE_NAMES = tuple(_FAMILIES)
"""The names that :func:`make_workload_pipeline` knows."""


@fill_doc
def make_workload_pipeline(
    recipe: str = "default", access: str = "none", random_state: Any = None
) -> Pipeline:
    """Build a ready pipeline, from the raw signal to the class.

    Parameters
    ----------
    recipe : str, default="default"
        "default" is the best that we found for each level of access. "riemann" is logistic
        regression in the tangent space of five bands. "forest" is a random forest on every
        family of features. "classic" is the textbook pipeline: a forest on those, after ICA
        and the average reference; it has no online form. "theta-alpha", the baseline to beat, is
        logistic regression on frontal theta, parietal alpha and their ratio. "erp" and "xdawn" are
        for trials. "triplet", "self-supervised" and "eegnet" are networks, and need the extra
        ``deep``. "regression" predicts a number, such as a rating: it is ridge regression on the
        features of "riemann". With one channel, "default" and "forest" do without their features
        of pairs, and "classic", "theta-alpha" and "erp" refuse.
    access : {"none", "calibration", "online", "batch"}, default="none"
        What the model may see of the test subject: only the window itself; also their calibration
        block (``make_windows(..., calibration=...)``); also their recording up to that window; or
        all their unlabelled windows in the call.
    random_state : int, RandomState, Generator or None, default=None
        The seed of every step that draws random numbers.

    Returns
    -------
    pipeline : sklearn.pipeline.Pipeline
        Not yet fitted. Change it with ``set_params``, as in ``filter__notch=60``.

    See Also
    --------
    make_search_grid : Give the parameters worth searching in the pipeline of the same `recipe` and
        `access`.
    eegwork.evaluation.evaluate : Cross-validate an estimator under a named protocol, and score each
        test subject.
    eegwork.evaluation.access_of : Say what an estimator may see of the test subject: the widest
        access of any of its parts.

    Notes
    -----
    %(access_notes)s

    The recipes rest on the tangent space (Barachant et al., 2012) with re-centring
    (Zanini et al., 2018), random forests (Breiman, 2001), the theta/alpha index (Holm et al.,
    2009), xDAWN (Rivet et al., 2009) and EEGNet (Lawhern et al., 2018).

    References
    ----------
    %(Barachant et al., 2012)s
    %(Breiman, 2001)s
    %(Holm et al., 2009)s
    %(Lawhern et al., 2018)s
    %(Rivet et al., 2009)s
    %(Zanini et al., 2018)s

    Examples
    --------
    >>> import eegwork as ew
    >>> list(ew.make_workload_pipeline("riemann", "calibration").named_steps)
    ['filter', 'epoch', 'features', 'norm', 'clf']
    """
    seed = check_seed(random_state)
    pipeline = find_recipe(recipe, access).build(access, seed)
    # A linear model draws numbers only with some solvers, which a user may go on to choose.
    unseeded = [
        name
        for name, value in pipeline.get_params().items()
        if name.endswith("__random_state") and value is None
    ]
    return pipeline.set_params(**dict.fromkeys(unseeded, seed))


def make_search_grid(recipe: str = "default", access: str = "none") -> dict[str, list[Any]]:
    """Give the parameters worth searching in the pipeline of the same `recipe` and `access`.

    Parameters
    ----------
    recipe : str, default="default"
        "default", "riemann", "forest", "classic", "theta-alpha", "erp", "xdawn", "triplet",
        "self-supervised", "eegnet" or "regression".
    access : {"none", "calibration", "online", "batch"}, default="none"
        What the model may see of the test subject. The steps differ with it, and so does the grid.

    Returns
    -------
    grid : dict of {str: list}
        For ``GridSearchCV`` or ``RandomizedSearchCV``.

    See Also
    --------
    make_workload_pipeline : Build a ready pipeline, from the raw signal to the class.
    """
    return find_recipe(recipe, access).grid(access)


def find_recipe(name: str, access: str | None = None) -> Recipe:
    """Look up a recipe, and raise unless it has the level `access`, if that is given."""
    check_option("recipe", name, RECIPE_NAMES)
    recipe: Recipe = importlib.import_module(f"{__name__}.{_FAMILIES[name]}").RECIPES[name]
    if access is not None:
        check_option("access", access, ACCESS)
        if access not in recipe.access:
            raise ValueError(
                f"The recipe {name!r} has no form with "
                + option("access", access)
                + ". Choose from "
                f"{listing(map(repr, recipe.access))}, or take the recipe 'default'."
            )
    return recipe
