import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline

import eegwork as ew
from tests.support.signals import toy_study

ODD = "<b>&"


def test_a_notebook_shows_the_facts_and_keeps_text_as_text():
    study = [one.with_info(subject=f"{ODD}{one.subject}") for one in toy_study(3)]
    X, y, _ = ew.make_windows(study, 3, calibration="baseline", skip=1.5)
    pipeline = make_pipeline(ew.BandPower(), RandomForestClassifier(3, random_state=0))
    result = ew.evaluate(pipeline, X, y, scoring="f1_macro")
    ablation = ew.evaluation.feature_ablation(pipeline, X, y)
    for shown, facts in [
        (study[0], ["60.0 s at 128 Hz", "<td>low</td>", "<td>24.000</td>", "&lt;b&gt;&amp;01"]),
        (X, ["72 rows of 3 s", "<td>24</td>", "<td>7</td>", "start of block"]),
        (result, [f"{result.score:.3f}", "Access: none", "<th>f1_macro</th>"]),
        (ew.evaluation.impurity_importance(result), ["theta"]),
        (ablation, ["<td>without</td>"]),
        (ew.evaluation.compare({ODD: result, "again": result}), ["&lt;b&gt;&amp;"]),
    ]:
        html = shown._repr_html_()
        assert [fact for fact in facts if fact not in html] == []
        assert ODD not in html


def test_empty_containers_can_be_shown():
    recording = ew.Recording(np.random.default_rng(0).normal(size=(1, 1000)), 100, ["Fz"])
    assert "<table" not in recording._repr_html_()
    assert "0 rows" in ew.make_windows(recording)[0].calibration._repr_html_()
