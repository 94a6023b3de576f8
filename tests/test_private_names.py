"""The private names of other libraries that eegwork relies on are there, each in one place."""

import ast
import inspect
import pkgutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.ensemble import StackingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import check_scoring, f1_score, make_scorer
from sklearn.tree import DecisionTreeClassifier

import eegwork
from eegwork._core import _sklearn
from eegwork.data._mne import event_rate

PACKAGE = Path(eegwork.__file__).parent
# The one module that may import a library's private names.
PLACES = {"sklearn": "_core/_sklearn.py", "joblib": "_cluster.py"}


def gone(name, place):
    return f"The private name {name} has gone or changed. Replace its use in eegwork/{place}."


def private_imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if getattr(node, "module", None) else ""
            for name in (start + alias.name for alias in node.names):
                parts = name.split(".")
                private = any(part.startswith("_") and not part.endswith("__") for part in parts)
                if private and parts[0] != "eegwork":
                    yield name


def test_each_librarys_private_names_are_imported_in_one_place():
    stray = [
        f"{name} in {place}"
        for path in PACKAGE.rglob("*.py")
        if not (place := path.relative_to(PACKAGE).as_posix()).startswith("io/")
        for name in private_imports(path)
        if PLACES.get(name.partition(".")[0]) != place
    ]
    assert not stray


def test_scikit_learn_selects_rows():
    message = gone("sklearn.utils._safe_indexing", PLACES["sklearn"])
    assert hasattr(_sklearn.utils, "_safe_indexing"), message
    table = pd.DataFrame({"a": [5, 6, 7]}, index=[2, 1, 0])
    assert _sklearn.safe_indexing(table, np.array([0, 2]))["a"].tolist() == [5, 7], message


def test_scikit_learn_keeps_requests_in_one_attribute():
    model = LogisticRegression()
    before = set(vars(model))
    with sklearn.config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight=True)
    message = gone(_sklearn.ROUTING_REQUESTS, PLACES["sklearn"])
    assert set(vars(model)) - before == {_sklearn.ROUTING_REQUESTS}, message


def test_a_member_can_tell_that_a_stack_asks_for_its_requests():
    answers = []

    class Member(LogisticRegression):
        def get_metadata_routing(self):
            answers.append(_sklearn.stack_cannot_take("groups"))
            return super().get_metadata_routing()

    Member().get_metadata_routing()
    StackingClassifier([("member", Member())]).get_metadata_routing()
    assert answers == [False, True], gone("_BaseStacking.get_metadata_routing", PLACES["sklearn"])


def test_mne_remembers_the_rate_at_which_events_are_counted():
    info = mne.create_info(1, 100.0, "eeg")
    epochs = mne.EpochsArray(np.zeros((2, 1, 100)), info, verbose="error")
    epochs.resample(50.0, verbose="error")
    assert event_rate(epochs) == 100.0, gone("mne.Epochs._raw_sfreq", "data/_mne.py")


@pytest.mark.needs("mne_lsl")
def test_mne_lsl_can_list_every_outlet():
    from mne_lsl import lsl

    message = gone("_BaseStreamInfo or load_liblsl.lib of mne_lsl.lsl", "live/_lsl.py")
    assert hasattr(getattr(lsl, "stream_info", None), "_BaseStreamInfo"), message
    library = getattr(getattr(lsl, "load_liblsl", None), "lib", None)
    assert hasattr(library, "lsl_resolve_all"), message


@pytest.mark.needs("distributed")
def test_joblibs_dask_backend_can_be_extended():
    message = gone("joblib._dask.DaskDistributedBackend", PLACES["joblib"])
    try:
        from joblib._dask import DaskDistributedBackend
    except ImportError:
        pytest.fail(message)
    hook = getattr(DaskDistributedBackend, "_to_func_args", None)
    assert inspect.iscoroutinefunction(hook), message
    assert "call_data_futures" in inspect.getsource(DaskDistributedBackend.start_call), message


def test_scikit_learns_private_parts_exist():
    later = {"_TemperatureScaling"}  # than the oldest version that is supported
    for module, names in _sklearn.PRIVATE_PARTS.items():
        for name in set(names.split()) - later:
            try:
                pkgutil.resolve_name(f"{module}:{name}")
            except (ImportError, AttributeError):
                pytest.fail(gone(f"{module}.{name}", PLACES["sklearn"]))


def test_scikit_learns_losses_and_scorers_are_taken_apart():
    for name, arguments in _sklearn.COMPILED_LOSSES.items():
        given = [0.5] * len(arguments)
        found = _sklearn.loss_arguments(_sklearn.make_loss(name, given))
        assert found == given, gone(f"sklearn._loss._loss.{name}", PLACES["sklearn"])
    message = gone("sklearn.metrics._scorer", PLACES["sklearn"])
    options = {"score_func": f1_score, "greater_is_better": False, "response_method": "predict"}
    options["average"] = "macro"
    assert _sklearn.scorer_options(make_scorer(**options)) == options, message
    tree = DecisionTreeClassifier()
    assert _sklearn.scored_estimator(check_scoring(tree)) is tree, message


def test_scikit_learns_trees_are_built_from_their_parts():
    message = gone("sklearn.tree._tree.Tree", PLACES["sklearn"])
    X = np.array([[0], [1], [2]], np.float32)
    tree = DecisionTreeClassifier().fit(X, [0, 1, 0]).tree_
    _, arguments, state = tree.__reduce__()
    assert f"{type(tree).__module__}.{type(tree).__name__}" == _sklearn.TREE, message
    # A new field would be zero in an old file's trees, which make_tree must first be taught.
    assert set(state["nodes"].dtype.names) - {"left_cat_bitset", "split_kind"} == {
        "left_child", "right_child", "feature", "threshold", "impurity", "n_node_samples",
        "weighted_n_node_samples", "missing_go_to_left",
    }, message  # fmt: skip
    assert (_sklearn.make_tree(arguments, state).predict(X) == tree.predict(X)).all(), message
    later = np.zeros(1, [("left_child", int), ("slope", float)])
    with pytest.raises(ValueError, match="a later scikit-learn gave its trees slope"):
        _sklearn.make_tree(arguments, state | {"nodes": later})
