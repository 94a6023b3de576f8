"""A whole stimulus-locked study of n-back load: cleaning, trials, statistics, scores, figures.

With a folder as its argument it reads COG-BCI; without, it simulates a study. It writes its tables
and its figure to the folder after --out.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

import eegwork as ew

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="COG-BCI, with its folders sub-01, ...")
parser.add_argument("--out", type=Path, default=Path("erp-study"))
arguments = parser.parse_args()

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
cleaning, features, classifier = pipe[:-3], pipe["features"], pipe[-2:]

trials = cleaning.fit_transform(X)
trials, y, groups, rejected = ew.preprocessing.reject_epochs(
    trials, y, groups, threshold=100, channels=["Fz", "FCz", "Cz", "Pz"]
)
print(source, trials, trials.left_out.groupby("reason")["rows"].sum().to_string(), sep="\n")

# No step so far has seen a label or another recording, so one table serves every fold.
table = features.fit_transform(trials)
anova = ew.stats.rm_anova(table, y)
pairs = ew.stats.pairwise_tests(table, y)
print("\nRepeated-measures ANOVA, with Holm's correction over the features")
print(anova.set_index("feature")[["F", "p_adjusted", "partial_eta_squared"]].round(4))
print("\nPaired t-tests of the P300's mean, with Holm's correction over all features and pairs")
p300 = pairs[pairs["feature"] == "erp_mean_Cz+Pz"]
print(p300[["a", "b", "difference", "t", "p_adjusted"]].round(4).to_string(index=False))

single = ew.evaluate(classifier, table, y, duration=trials.duration, progress=False)
print(f"\nSingle trials, {source}\n{single}")

# A mean takes all of a subject's trials at one load, so this is a far easier question.
means = table.groupby([groups, y]).mean().rename_axis(["subject", "label"])
averaged = ew.evaluate(classifier, means, means.index.get_level_values("label"), progress=False)
print(f"\nEach subject's mean at each load, {source}\n{averaged}")

figure, axes = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
figure.suptitle(f"The P300 and theta under n-back load ({source})")
ew.plot.grand_average(trials, y, ax=axes[0, 0])
ew.plot.feature_by_load(table["erp_mean_Cz+Pz"], y, ax=axes[0, 1])
ew.plot.subject_scores(single, ax=axes[1, 0])
ew.plot.confusion_matrix(single, ax=axes[1, 1])

arguments.out.mkdir(parents=True, exist_ok=True)
figure.savefig(arguments.out / "erp.png", dpi=120)
table.assign(label=y).to_csv(arguments.out / "features.csv")
for name, result in {"rejected": rejected, "anova": anova, "pairs": pairs}.items():
    result.to_csv(arguments.out / f"{name}.csv", index=False)
print(f"\nThe tables and the figure are in {arguments.out}")
