import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.metrics import confusion_matrix, roc_auc_score
from sklearn.model_selection import KFold
from sklearn.multiclass import OutputCodeClassifier
from sklearn.tree import DecisionTreeClassifier

from eegwork import evaluation, plot, stats
from tests.support.tables import Nearest, level, make_table, run

LEVELS = ("low", "medium", "high")


@pytest.fixture(scope="module")
def three():
    return run(Nearest(), *make_table(levels=LEVELS, sessions=("lab", "cafeteria"), effect=1.5))


@pytest.fixture(scope="module")
def two():
    return run(Nearest(), *make_table(effect=1.0))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ticks(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


def test_the_confusion_matrix_has_true_classes_down_in_workload_order(three):
    own = plt.subplots()[1]
    ax = plot.confusion_matrix(three, ax=own)
    table = three.predictions
    counts = confusion_matrix(table["label"], table["prediction"], labels=LEVELS)
    assert ax is own
    assert ticks(ax) == list(LEVELS)
    np.testing.assert_allclose(ax.images[0].get_array(), 100 * counts / counts.sum(1)[:, None])
    texts = plot.confusion_matrix(three, normalize=False).texts
    assert {text.get_position(): int(text.get_text()) for text in texts} == {
        (column, row): count for (row, column), count in np.ndenumerate(counts)
    }


def test_the_area_under_the_drawn_curve_is_the_mean_auc_of_the_subjects(two, three):
    ax = plot.roc(two)
    by_subject = [
        roc_auc_score(own["label"] == "high", own["proba_high"])
        for _, own in two.predictions.groupby("subject")
    ]
    false, true = ax.lines[-1].get_data()
    assert np.trapezoid(true, false) == pytest.approx(np.mean(by_subject), abs=0.002)
    assert len(ax.lines) == 1 + 4 + 1
    assert legend(ax) == [f"high, AUC {np.mean(by_subject):.2f}"]
    areas = [np.trapezoid(line.get_ydata(), line.get_xdata()) for line in plot.roc(three).lines[1:]]
    assert len(areas) == 3
    assert np.mean(areas) == pytest.approx(three.subject_scores("auc").mean(), abs=0.002)


def test_roc_takes_decision_values_and_says_when_there_are_none():
    X, y = make_table(2)
    assert legend(plot.roc(run(RidgeClassifier(), X, y)))[0].startswith("high, AUC 0.9")
    with pytest.raises(ValueError, match="gave neither"):
        plot.roc(run(OutputCodeClassifier(Nearest(), code_size=4, random_state=0), X, y))


def test_subject_scores_show_chance_the_subjects_and_the_corrected_interval(three):
    ax = plot.subject_scores(three, sort=True)
    chance, dots, mean = ax.lines
    scores = three.subject_scores().sort_values()
    assert chance.get_ydata()[0] == pytest.approx(1 / 3)
    np.testing.assert_allclose(dots.get_ydata(), scores)
    assert ticks(ax) == [*scores.index, "mean"]
    interval = stats.confidence_interval(three)
    assert mean.get_ydata()[0] == pytest.approx(interval.mean)
    np.testing.assert_allclose(ax.collections[-1].get_segments()[0][:, 1], interval[1:])
    assert "Cross-subject, access unknown" in ax.get_title("left")
    assert "chance" not in legend(plot.subject_scores(three, metric="f1_macro"))


def test_several_results_are_matched_by_subject(two):
    X, y = make_table(effect=1.0)
    kept = level(X, "subject") != "02"
    other = run(Nearest(access="batch"), X[kept], y[kept])
    ax = plot.subject_scores({"all": two, "fewer": other})
    assert legend(ax) == ["all (access unknown)", "fewer (access batch)", "chance"]
    np.testing.assert_allclose(
        ax.lines[3].get_ydata(), np.insert(other.subject_scores().to_numpy(), 1, np.nan)
    )
    assert ax.get_title("left") == "Cross-subject; mean with 95 % interval"
    ax = plot.subject_scores({"new": two, "within-subject": run(Nearest(), X, y, "within-subject")})
    assert legend(ax) == ["new (cross-subject)", "within-subject", "chance"]
    assert ax.get_title("left") == "Access unknown; mean with 95 % interval"


def test_a_subject_who_lacks_a_class_has_a_chance_line_of_their_own():
    X, y = make_table(levels=LEVELS)
    kept = (level(X, "subject") != "02") | (y != "medium")
    with pytest.warns(UserWarning, match="lacks"):
        result = run(Nearest(), X[kept], y[kept])
    dashes = plot.subject_scores(result).collections[0].get_segments()
    np.testing.assert_allclose([dash[0, 1] for dash in dashes], [1 / 3, 1 / 2, 1 / 3, 1 / 3])


def test_a_leaky_score_says_so_in_its_figure():
    with pytest.warns(evaluation.LeakageWarning):
        result = run(Nearest(), *make_table(), KFold(2, shuffle=True, random_state=0))
    for figure in (plot.subject_scores, plot.confusion_matrix, plot.roc, plot.timeline):
        assert "the splits leak" in " ".join(figure(result).get_title("left").split())


def test_sessions_stand_side_by_side(three, two):
    ax = plot.session_scores(three)
    assert legend(ax) == ["tested in lab", "tested in cafeteria", "chance"]
    scores = three.scores_by("session").query("session == 'cafeteria'")["balanced_accuracy"]
    np.testing.assert_allclose(ax.lines[-2].get_ydata(), [*scores, scores.mean()])
    with pytest.raises(ValueError, match="two sessions or more, and only 'lab'"):
        plot.session_scores(two)


def test_top_features_are_ranked_and_can_be_summed(two):
    result = run(DecisionTreeClassifier(max_depth=2, random_state=0), *make_table())
    ax = plot.top_features(result, n_features=2)
    assert ax.get_yticklabels()[0].get_text() == "Power, theta, Fz"
    assert ax.patches[0].get_width() == pytest.approx(result.importances["power_theta_Fz"].mean())
    assert len(ax.patches) == 2
    bars = plot.top_features(result, by="family").patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(1)
    with pytest.raises(ValueError, match="permutation_importance"):
        plot.top_features(two)


def test_analyses_are_drawn_from_their_tables(two):
    curve = evaluation.decision_time_curve(two, [2, 4, 6])
    ax = plot.duration_curve(curve)
    assert ax.get_xlabel() == "Decision time (s)"
    np.testing.assert_allclose(ax.lines[0].get_xydata(), curve.table.iloc[:, :2])
    families = evaluation.feature_ablation(Nearest(), *make_table(), duration=2, progress=False)
    alone, without = (line.get_xdata() for line in plot.ablation(families).lines[:2])
    assert alone[0] == families.results["only power"].score > 0.8
    assert without[0] == families.results["without power"].score < 0.7
    with pytest.raises(ValueError, match="must come from feature_ablation"):
        plot.ablation(curve)
    with pytest.raises(TypeError, match="got Evaluation"):
        plot.duration_curve(two)


def test_the_timeline_puts_the_workload_above_the_true_blocks(three):
    ax = plot.timeline(three, subject="02", session="cafeteria", smoothing=None)
    own = three.predictions.query("subject == '02' and session == 'cafeteria'")
    np.testing.assert_allclose(ax.lines[0].get_xydata(), np.c_[own["onset"] + 1, own["workload"]])
    blocks = own.groupby("block").agg({"onset": "min", "label": "first"})
    truth = [lines.get_segments()[0] for lines in ax.collections[1::2]]
    for (start, end), (onset, label) in zip(truth, blocks.to_numpy(), strict=True):
        assert [*start, *end] == [
            onset,
            LEVELS.index(label) / 2,
            onset + 9,
            LEVELS.index(label) / 2,
        ]
    assert ax.get_title("left").startswith("Subject 02, session cafeteria")
    with pytest.raises(ValueError, match="subject='7' is not known"):
        plot.timeline(three, subject=7)


def test_the_line_is_a_running_mean_that_skips_what_was_not_scored():
    table = pd.DataFrame({"onset": range(7), "workload": [0, 0.3, 0.9, np.nan, np.nan, 1, 0]})
    ax = plot.timeline(table, smoothing=2, blocks=[(0, 3, "rest")])
    np.testing.assert_allclose(ax.lines[1].get_ydata(), [0.15, 0.4, 0.6, np.nan, 0.5, 0.5])
    (shade,) = ax.patches
    assert (shade.get_x(), shade.get_width()) == (2.5, 2)
    assert legend(ax) == ["each window", "mean of 2 s", "not scored", "rest"]


def test_recordings_are_laid_end_to_end_and_classes_keep_their_order():
    table = pd.DataFrame(
        {"recording": [*"bbaa"], "onset": [50, 52, 0, 2], "prediction": ["high", "low"] * 2}
    )
    ax = plot.timeline(table, duration=2)
    assert ax.lines[0].get_xydata().tolist() == [[1, 1], [3, 0], [5, 1], [7, 0]]
    with pytest.raises(ValueError, match="hold several"):
        plot.timeline(table, blocks=[(0, 1, "low")])
    with pytest.raises(ValueError, match="needs the column 'onset'"):
        plot.timeline(table.drop(columns="onset"))


def test_a_regressor_has_scores_and_a_timeline_but_no_classes():
    result = run(LinearRegression(), *make_table(levels=(0, 2, 5)))
    assert plot.subject_scores(result).lines[0].get_ydata()[0] == 0
    own = result.predictions.query("subject == '01'")
    np.testing.assert_allclose(plot.timeline(result).lines[0].get_ydata(), own["prediction"])
    for figure in (plot.roc, plot.confusion_matrix):
        with pytest.raises(ValueError, match="needs a classifier"):
            figure(result)
        with pytest.raises(TypeError, match="result of evaluate"):
            figure(result.scores)


def test_names_are_not_typeset_as_formulas():
    X, y = make_table(2, levels=(r"$\a$ 1", r"$\a$ 2"), sessions=(r"$\b$", "lab"))
    result = run(Nearest(), X.rename(index={"01": r"$\c$"}), y)
    figures = (plot.confusion_matrix, plot.roc, plot.session_scores, plot.timeline)
    canvas, axes = plt.subplots(4)
    for figure, ax in zip(figures, axes, strict=True):
        figure(result, ax=ax)
    canvas.draw_without_rendering()  # each name is an error as a formula
    assert ticks(axes[2])[0] == r"\$\c\$"
