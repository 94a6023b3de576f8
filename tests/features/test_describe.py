import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer, make_column_selector
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork.evaluation import feature_ablation, impurity_importance, permutation_importance
from eegwork.features import Column, describe_features, feature_label
from eegwork.features._pairs import PairFeature
from tests.support.cases import all_cases, windows
from tests.support.signals import toy_windows
from tests.support.tables import make_table, run

REGIONS = {"left_central": ["Cz", "Fz"], "back": ["Pz", "Oz"]}
ODD = {"slow_wave": (4, 8), "my_top": (8, 13)}  # no name of these tells where it ends


def forest():
    return RandomForestClassifier(5, random_state=0)


def union(**options):
    power = ew.BandPower(ODD, regions=REGIONS)
    relative = ew.BandPower(["theta", "beta"], relative=True, channels=["Fz"])
    branches = [("power", power), ("relative", relative), ("sync", ew.PLV(ODD, pairs=["Fz-Pz"]))]
    return FeatureUnion(branches, **options)


@pytest.mark.parametrize(
    "case", [c for c in all_cases() if issubclass(getattr(ew, c.name, type), ew.EpochFeature)]
)
def test_every_stage_describes_its_columns_as_their_names_read(case):
    stage = case.make().fit(*case.data())
    own, read = describe_features(stage), describe_features(stage.get_feature_names_out())
    assert own.index.tolist() == stage.get_feature_names_out().tolist()
    assert own["label"].is_unique
    assert not own["label"].str.contains("_").any()
    # A name does not tell which channels make up its region.
    fields = ["family", "band", "kind"] + ["channels"] * (
        case.name not in ("ThetaAlphaIndex", "EyeActivity")
    )
    pd.testing.assert_frame_equal(own[fields], read[fields])


@pytest.mark.parametrize(
    ("name", "family", "band", "channels", "label"),
    [
        (
            "coherence__coherence_alpha_Fz-Pz",
            "coherence",
            "alpha",
            "Fz Pz",
            "Coherence, alpha, Fz–Pz",
        ),
        (
            "power_theta_left_central",
            "power",
            "theta",
            "left_central",
            "Power, theta, left central",
        ),
        ("power_alpha_low_Fz", "power", "alpha_low", "Fz", "Power, alpha low, Fz"),
        ("power_x_ch1", "power", "x", "ch1", "Power, x, ch1"),
        ("heart_rate_ECG", "heart", "", "ECG", "Heart rate, ECG"),
        ("erp_peak_Cz+Pz", "erp", "", "Cz Pz", "ERP peak, Cz + Pz"),
        ("distance_theta", "distance", "theta", "", "Distance from the reference, theta"),
        ("length_Fz", "length", "", "Fz", "Length, Fz"),
        ("reaction_time_ms", "reaction", "", "", "reaction_time_ms"),
        ("Fz_alpha_power", "power", "alpha", "Fz", "Fz_alpha_power"),
        ("theta_Pz", "other", "theta", "Pz", "theta_Pz"),
        ("power_theta_Fz^2", "other", "", "", "power_theta_Fz^2"),
        ("pca0", "other", "", "", "pca0"),
        ("_", "other", "", "", "_"),
    ],
)
def test_foreign_names_are_read(name, family, band, channels, label):
    found = describe_features([name]).loc[name]
    assert found[["family", "band", "channels"]].tolist() == [family, band, (*channels.split(),)]
    assert feature_label(name) == label


@pytest.mark.parametrize("output", [None, "pandas"])
@pytest.mark.parametrize("verbose", [True, False])
@pytest.mark.parametrize(
    ("steps", "unit"),
    [
        (lambda f: [f], "log10 µV²"),
        (lambda f: [ew.Filter(), f, "passthrough", SelectKBest(k="all")], "log10 µV²"),
        (lambda f: [f, StandardScaler()], ""),
        (lambda f: [f, StandardScaler().set_output(transform="pandas")], ""),
        (lambda f: [ew.BaselineRelative(f, method="zscore")], "z"),
        (
            lambda f: [
                f,
                ColumnTransformer([("a", StandardScaler(), [1, 4])], remainder="passthrough"),
            ],
            "log10 µV²",
        ),
        (
            lambda f: [
                f,
                ColumnTransformer([("a", StandardScaler(), [0, 4])], remainder="passthrough"),
            ],
            "",
        ),
    ],
)
def test_descriptions_are_followed_to_the_classifier(steps, unit, verbose, output):
    X, y, _ = toy_windows(2, seconds=6.0)
    pipe = make_pipeline(*steps(union(verbose_feature_names_out=verbose)), forest())
    found = describe_features(pipe.set_output(transform=output).fit(X, y))
    assert found["family"].value_counts().to_dict() == {"power": 4, "relative": 2, "sync": 2}
    line = found.set_index("label").loc["Power, slow wave, left central"]
    assert line[["band", "channels", "unit"]].tolist() == ["slow_wave", ("Cz", "Fz"), unit]
    assert "Relative power, theta, Fz" in found["label"].tolist()


def test_a_mixture_of_columns_belongs_to_its_branch_and_to_no_band():
    X = toy_windows(2, seconds=6.0)[0]
    branches = [("mixed", make_pipeline(ew.BandPower(), PCA(1))), ("sync", ew.PLV(["theta"]))]
    line = describe_features(FeatureUnion(branches).fit(X)).iloc[0]
    assert line[["family", "band", "unit", "label"]].tolist() == ["mixed", "", "", "mixed__pca0"]


def test_a_users_feature_describes_or_only_names_its_columns():
    class Named(ew.EpochFeature):
        def _compute(self, epochs):
            return epochs.std(axis=-1)

        def _names(self):
            return [f"spread_{name}" for name in self.ch_names_]

    class Described(ew.EpochFeature):
        _compute = Named._compute

        def _describe(self):
            return [Column(f"sd {n}", "spread", channels=n, unit="µV") for n in self.ch_names_]

    data = np.random.default_rng(0).normal(0, 10, (4, 2, 256))
    X = ew.Windows.from_array(data, 128, ["left_ear", "A-B"])
    for stage, unit in [(Named(), ""), (Described(), "µV")]:
        assert stage.fit_transform(X).shape == (4, 2)
        found = describe_features(stage)
        assert found["channels"].tolist() == [("left_ear",), ("A-B",)]
        assert set(found["family"] + found["unit"]) == {"spread" + unit}
    with pytest.raises(NotImplementedError, match="_describe or _names"):
        ew.EpochFeature().fit(X).get_feature_names_out()


def test_a_family_is_the_same_in_importances_ablation_and_a_ready_table():
    X, y, _ = toy_windows(2, seconds=6.0)
    pipe = make_pipeline(union(), forest())
    ablation = feature_ablation(pipe, X, y, progress=False)
    families = {"power", "relative", "sync"}
    assert set(ablation.table["family"]) == families | {"all"}
    impurity = impurity_importance(ablation.results["all"])
    shuffled = permutation_importance(pipe, X, y, n_permutations=1, progress=False)
    for importance in (impurity, shuffled):
        assert set(importance.summary("family")["family"]) == families
        assert set(importance.summary("band")["band"]) == {*ODD, "theta", "beta"}
        assert set(importance.summary("channel")["channel"]) == {*REGIONS, "Fz", "Pz"}
        assert importance.labels["sync__plv_my_top_Fz-Pz"] == "PLV, my top, Fz–Pz"
    table = union().set_output(transform="pandas").fit_transform(X)
    assert describe_features(table)["family"].value_counts().tolist() == [4, 2, 2]


def test_the_importances_of_wrapped_forests_are_their_mean():
    X, y = make_table()
    inner = make_pipeline(StandardScaler(), forest())
    for model, forests in [
        (ew.SubjectEnsemble(inner), lambda m: [own[-1] for own in m.estimators_]),
        (ew.SubjectWeighted(forest()), lambda m: [m.estimator_]),
        (ew.SelfTrainer(forest()), lambda m: [m.estimator_]),
        (
            GridSearchCV(ew.SubjectWeighted(forest()), {}, cv=2),
            lambda m: [m.best_estimator_.estimator_],
        ),
        (
            CalibratedClassifierCV(forest(), cv=2),
            lambda m: [c.estimator for c in m.calibrated_classifiers_],
        ),
    ]:
        options = {"cv": ew.BlockKFold(2)} if isinstance(model, GridSearchCV) else {}
        result = run(model.set_params(**options), X, y, keep_models=True)
        expected = np.mean([own.feature_importances_ for own in forests(result.models[0])], axis=0)
        found = impurity_importance(result).values.iloc[0]
        pd.testing.assert_series_equal(found, pd.Series(expected, X.columns), check_names=False)


def test_a_vote_weighs_its_members_importances():
    X, y = make_table()

    def member(family, model):
        own = [("own", "passthrough", make_column_selector(family))]
        return family, make_pipeline(ColumnTransformer(own), model)

    voters = [member("power", forest()), member("plv", forest())]
    result = run(VotingClassifier(voters, weights=[3, 1]), X, y)
    shares = impurity_importance(result).summary("family").set_index("family")["mean"]
    assert shares.to_dict() == pytest.approx({"power": 0.75, "plv": 0.25})
    mixed = VotingClassifier([voters[0], member("plv", LogisticRegression())])
    assert run(mixed, X, y).importances is None


def test_whole_pipelines_in_a_vote_are_families_and_stay_apart():
    X, y, _ = toy_windows(2, seconds=6.0)
    stages = {"absolute": ew.BandPower(), "relative": ew.BandPower(relative=True)}
    vote = VotingClassifier([(name, make_pipeline(own, forest())) for name, own in stages.items()])
    results = feature_ablation(vote, X, y, progress=False).results
    shares = impurity_importance(results["all"]).summary("family").set_index("family")["mean"]
    assert shares.to_dict() == pytest.approx({"absolute": 0.5, "relative": 0.5})
    alone = run(make_pipeline(stages["relative"], forest()), X, y)
    assert (
        results["without absolute"]
        .predictions["prediction"]
        .equals(alone.predictions["prediction"])
    )


def test_a_forest_for_each_person_on_their_windows_names_its_features():
    X, y, _ = toy_windows(3, seconds=6.0)
    model = ew.SubjectEnsemble(make_pipeline(ew.BandPower(ODD, regions=REGIONS), forest()))
    assert impurity_importance(run(model, X, y)).summary("band")["band"].tolist() == list(ODD)


def test_what_cannot_be_described_is_refused():
    for source in ("power_theta_Fz", np.zeros((2, 2)), toy_windows(2)[0]):
        with pytest.raises(TypeError, match=r"fitted"):
            describe_features(source)
    with pytest.raises(ValueError, match="not fitted"):
        describe_features(ew.BandPower())
    with pytest.raises(ValueError, match="Did you mean 'power_theta_Fz'"):
        feature_label("power_teta_Fz", ["power_theta_Fz"])


def coupled_stages():
    """Every feature stage of the common test, and the options that change what it measures."""
    stages = [
        case.make()
        for case in all_cases()
        if issubclass(getattr(ew, case.name, type), ew.EpochFeature) and case.data is windows
    ]
    stages += [ew.PLV(imaginary=True), ew.PLV(max_channels=3), ew.WaveletCoherence(phase=True)]
    stages += [ew.Coherence(imaginary=True), ew.Coherence(summary="peak")]
    stages += [ew.PAC(method="mvl"), ew.PAC(pairs=["Fz-Pz"]), ew.RiemannTangent(imaginary=True)]
    return [*stages, ew.make_workload_pipeline()["features"]]


@pytest.mark.parametrize("stage", coupled_stages(), ids=lambda stage: repr(stage)[:30])
def test_connectivity_is_blind_to_gain_and_what_is_mixed_is_not(stage):
    X = windows()[0]
    kinds = describe_features(stage.fit(X))["kind"].to_numpy()
    before = np.asarray(stage.transform(X))

    @given(st.lists(st.floats(0.1, 10), min_size=4, max_size=4))
    @example([0.5, 1.3, 2.0, 3.0])
    @settings(max_examples=3)
    def check(gains):
        scaled = [one.derive(lambda r: r.data * np.c_[gains]) for one in X.recordings]
        change = np.abs(np.asarray(stage.transform(X.with_recordings(scaled))) - before).max(axis=0)
        assert (change[kinds == "connectivity"] < 1e-3).all()
        if gains == [0.5, 1.3, 2.0, 3.0]:
            assert (change[kinds == "mixed"] > 1e-3).all()

    if {"connectivity", "mixed"} & set(kinds):
        check()
    else:
        assert not isinstance(stage, PairFeature)
