"""The study's comparison of power and connectivity, on real rest with a planted cause."""

import pytest
from sklearn.base import clone

import eegwork as ew
from benchmarks.planted import planted_study
from eegwork.study import _jobs
from eegwork.study._run import make_plan, set_up
from eegwork.study._sections._features import _caveats
from tests.support.signals import toy_windows


def compared(model, X, y):
    study = set_up(X, y, model, None, None, 0, 0.05, None, False)
    analysis = _jobs.ablate(study, model, "cross-subject", "kind")
    return analysis, " ".join(_caveats(make_plan(study, [], None), analysis))


@pytest.mark.parametrize(("recipe", "access"), [("default", "none"), ("riemann", "batch")])
def test_a_channels_gain_is_power_and_no_connectivity(shared_data, recipe, access):
    X, y = planted_study(shared_data, "gain", n_subjects=6, size=2)
    analysis, text = compared(ew.make_workload_pipeline(recipe, access), X, y)
    assert analysis.results["only power"].score > 0.75
    assert analysis.results["only connectivity"].score == pytest.approx(0.5, abs=0.07)
    assert set(analysis.table["access"]) == {access}
    assert "log band power and PLV" in text


def test_a_model_that_keeps_them_apart_is_compared_itself():
    X, y, _ = toy_windows(2, seconds=6.0)
    features = ew.IndexedUnion([("power", ew.BandPower()), ("coherence", ew.Coherence())])
    model = ew.make_workload_pipeline("riemann").set_params(features=features)
    analysis, text = compared(model, X, y)
    assert analysis.results["all"].score == ew.evaluate(model, X, y, progress=False).score
    assert not text
    rereferenced = clone(model).set_params(filter=ew.Rereference())
    assert "one electrode's gain can pass for connectivity" in compared(rereferenced, X, y)[1]


def test_an_ablation_names_covariances_mixed():
    X, y, _ = toy_windows(2, seconds=6.0)
    model = ew.make_workload_pipeline("riemann")
    analysis = ew.evaluation.feature_ablation(model, X, y, by="kind", progress=False)
    assert set(analysis.table["family"]) == {"all", "power", "mixed"}
    assert "no sign of connectivity" in str(analysis)
