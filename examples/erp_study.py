"""An ERP study
============

A whole stimulus-locked study of n-back load: cleaning, trials, statistics, scores, figures.

With a folder as its argument it reads COG-BCI; without, it simulates a study. It writes its tables
and its figure to the folder after --out.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.base import clone
from sklearn.svm import LinearSVC

import eegwork as ew

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="COG-BCI, with its folders sub-01, ...")
parser.add_argument("--out", type=Path, default=Path("erp-study"))
parser.add_argument(
    "--iclabel",
    type=int,
    default=3,
    metavar="N",
    help="count ICLabel's classes in N recordings, spread over the study (default 3)",
)
arguments = parser.parse_args()
if arguments.iclabel < 0:
    parser.error("--iclabel must be 0 or more")

levels = ["0-back", "1-back", "2-back"]
if arguments.folder:
    source, stimuli = "COG-BCI", [6021, 6022, 6121, 6122, 6221, 6222, 6223]
    # Each file keeps all its channels, and stays on disk until its samples are needed.
    recordings = ew.load_cogbci(arguments.folder, channels=None, preload=False)
else:
    source, stimuli = "simulated data", ["stimulus/target", "stimulus/nontarget"]
    recordings = ew.datasets.make_nback_study(
        8, sessions=["lab"], block_duration=60, n_repeats=1, baseline_duration=0
    )
    # As in COG-BCI, some subjects lack Cz.
    recordings[:2] = [r.pick([ch for ch in r.ch_names if ch != "Cz"]) for r in recordings[:2]]

# One row for each stimulus, from -200 to 800 ms, with the load of its block as the label.
X, y, groups = ew.make_trials(
    recordings, stimuli, -0.2, 0.8, label_from="block", labels=levels, pad_channels=True
)

# The recipe, with ICA behind its filter. It interpolates FCz and Cz wherever they are missing.
pipe = ew.make_workload_pipeline("erp")
pipe.steps.insert(1, ("ica", ew.ICACleaner()))
cleaning, features, lda = pipe[:-3], pipe["features"], pipe[-3:]
svm = clone(lda).set_params(clf=LinearSVC(class_weight="balanced", dual=False))

trials = cleaning.fit_transform(X)
trials, y, groups, rejected = ew.preprocessing.reject_epochs(
    trials, y, groups, threshold=100, channels=["Fz", "FCz", "Cz", "Pz"]
)
print(source, trials, trials.left_out.groupby("reason")["rows"].sum().to_string(), sep="\n")

# No step so far has seen a label or another recording, so these trials serve every fold.
table = features.fit_transform(trials)
about = ew.features.describe_features(features)[["label", "unit"]]
means = ew.stats.level_means(table, y).join(about, on="feature")
anova = ew.stats.rm_anova(table, y).join(about, on="feature")
pairs = ew.stats.pairwise_tests(table, y).join(about, on="feature")
print("\nMeans over subjects")
print(means.pivot_table("mean", ["label", "unit"], "level", sort=False).round(3).to_string())
print("\nRepeated-measures ANOVA, with Holm's correction over the features")
print(anova.set_index("label")[["F", "p_adjusted", "partial_eta_squared"]].round(4).to_string())
print("\nPaired t-tests, with Holm's correction over all features and pairs")
shown = pairs[pairs["feature"].isin(["erp_mean_Cz+Pz", "power_theta_Fz"])].round(4)
print(shown[["label", "a", "b", "difference", "unit", "t", "p_adjusted"]].to_string(index=False))

# A mean takes all of a subject's trials at one load, so it poses a far easier question.
averaged = table.groupby([groups, y]).mean().rename_axis(["subject", "label"])
questions = {
    "single trials": (trials, y, {"LDA": lda, "SVM": svm}),
    "subject means": (
        averaged,
        averaged.index.get_level_values(1),
        {"LDA": lda[1:], "SVM": svm[1:]},
    ),
}
results, lines = {}, []
for rows, (data, labels, models) in questions.items():
    both = {
        name: ew.evaluate(model, data, labels, progress=False) for name, model in models.items()
    }
    results[rows] = both
    for name, result in both.items():
        lines.append((rows, name, *ew.stats.confidence_interval(result), None))
    test = ew.stats.compare_models(both["SVM"], both["LDA"])
    lines.append((rows, "SVM − LDA", *test.interval, test.p_value))
scores = pd.DataFrame(lines, columns=["rows", "model", "score", "low", "high", "p_value"])
print(f"\nSingle trials, {source}\n{results['single trials']['LDA']}")
print("\nLDA against SVM on unseen subjects: balanced accuracy, 95 % intervals, paired t-tests")
print(scores.round(3).to_string(index=False, na_rep=""))
tables = {"rejected": rejected, "means": means, "anova": anova, "pairs": pairs, "scores": scores}

figure, axes = plt.subplots(2, 3, figsize=(16, 8.5), layout="constrained")
figure.suptitle(f"The P300 and theta under n-back load ({source})")
ew.plot.grand_average(trials, y, ax=axes[0, 0])
for ax, name in zip(axes[0, 1:], ["erp_mean_Cz+Pz", "power_theta_Fz"], strict=True):
    ew.plot.feature_by_load(table[name], y, unit=about["unit"][name], ax=ax)
ew.plot.subject_scores(results["single trials"], ax=axes[1, 0])
ew.plot.confusion_matrix(results["single trials"]["LDA"], ax=axes[1, 1])
for ax, name in zip(axes[1, :2], ["Single trials", "LDA on single trials"], strict=True):
    ax.set_title(f"{name}\n{ax.get_title('left')}", loc="left", size="medium", pad=20)

# ICLabel judges a cleaning of its own, at 1-100 Hz. Each recording takes three decompositions.
count = min(arguments.iclabel, len(recordings))
some = [recordings[i * len(recordings) // count] for i in range(count)]
doubts, absent = [], "--iclabel is 0."
if some:
    try:
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", UserWarning)
            tables["iclabel"] = counts = ew.preprocessing.iclabel_table(some)
    except ImportError as error:
        absent = str(error)
if "iclabel" in tables:
    title = f"ICLabel's components: the mean of {count} of {len(recordings)} recordings"
    by_stage = counts.groupby("stage", sort=False).mean(numeric_only=True)
    print(f"\n{title}\n{by_stage.round(1).to_string()}")
    print(*dict.fromkeys(str(doubt.message) for doubt in doubts), sep="\n")
    ew.plot.iclabel_classes(counts, ax=axes[1, 2]).set_title(title, loc="left", size="medium")
else:
    print(f"\nThe ICLabel counts are left out: {absent}")
    axes[1, 2].remove()

arguments.out.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.out / "erp.png", dpi=120)
table.assign(label=y).to_csv(arguments.out / "features.csv")
for name, result in tables.items():
    result.to_csv(arguments.out / f"{name}.csv", index=False)
print(f"\nThe tables and the figure are in {arguments.out}")
