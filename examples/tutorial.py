"""Tutorial: from recordings to a report
=====================================

Read a folder of recordings, score a model on unseen subjects, ask whether the score is workload,
measure conditions that the model has not seen, and write up the study. It needs no extras and no
files of your own.

The recordings are simulated, so the scores say nothing about real EEG.
"""

# %%
# 1. A folder of recordings
# -------------------------
# Six people do an n-back task in a lab and in a cafeteria, with an 8-channel headset. Each session
# begins with 20 s of rest, and has each level twice. We save them as FIF files, with the blocks as
# annotations. With :doc:`your own files </quickstart>`, you would begin at step 2.

# sphinx_gallery_thumbnail_number = 3
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import eegwork as ew

folder = Path("tutorial/data")
folder.mkdir(parents=True, exist_ok=True)
for one in ew.datasets.make_nback_study(6, block_duration=20, baseline_duration=20, sfreq=128):
    path = folder / f"{one.subject}_{one.session}_eeg.fif"
    one.to_raw().save(path, overwrite=True, verbose="error")

# %%
# 2. Read them, and check what was understood
# -------------------------------------------
# The pattern says which part of a name is the subject, and which the session. Look at the
# channels, the blocks and the signal's quality before you score anything.

recordings = ew.read_study(folder, "{subject}_{session}_eeg.fif")
print(recordings[0])
print(ew.io.channel_quality(recordings[0])[["channel", "verdict", "amplitude"]].round(1))

# %%
# 3. Cut labelled windows
# -----------------------
# ``X`` has one row for each window of 5 s, ``y`` its label, and ``groups`` its subject. The rest
# block is never scored, but serves as each person's calibration. We compare only 0-back and 3-back,
# so the windows of the other two levels are left out.

X, y, groups = ew.make_windows(recordings, labels=["0-back", "3-back"], calibration="baseline")
print(X)

# %%
# With load, frontal theta should rise and parietal alpha fall.

ew.plot.spectra(ew.Filter().fit_transform(X), y, channels=["Fz", "Pz"], h_freq=30)

# %%
# 4. Score a model on unseen subjects
# -----------------------------------
# A recipe is a plain scikit-learn ``Pipeline``. Its :doc:`access </access>` says what it may see of
# the test subject: here their rest block, without labels. ``evaluate`` leaves out each subject in
# turn, and tests the mean of their scores against chance.

pipe = ew.make_workload_pipeline("riemann", access="calibration", random_state=0)
result = ew.evaluate(pipe, X, y, protocol="cross-subject")
print(result)
ew.plot.subject_scores(result)

# %%
# 5. Is it workload?
# ------------------
# The :doc:`controls </controls>` try to tell the classes apart by time, eyes or muscle alone, and
# score the pipeline again on a cleaned signal.

found = ew.evaluation.controls(pipe, X, y)
print(found.paragraph)
ew.plot.controls(found)

# %%
# 6. Which condition was harder?
# ------------------------------
# Ranking one person's conditions is easier for a model than classifying a single window. We train
# it on two people, and :doc:`measure </models>` the other four in two conditions that it has never
# seen. The ratings are made up; yours would be
# :doc:`a CSV or Excel file </labels>`.

trained = np.isin(groups, ["01", "02"])
model = pipe.fit(X[trained], y[trained])
others = [one for one in recordings if one.subject not in ("01", "02")]
ratings = pd.DataFrame(
    {
        "subject": [3, 3, 4, 4, 5, 5, 6, 6],
        "label": ["1-back", "2-back"] * 4,
        "effort": [35, 60, 20, 55, 45, 60, 30, 50],
    }
)
measured = ew.measure_workload(model, others, labels=["1-back", "2-back"], measures=ratings)
print(measured)
print(measured.conditions.head(4).round(2))

# %%
# 7. Write up the study
# ---------------------
# :doc:`One command </study>` goes from the folder to a page with numbered figures and tables, and a
# Methods section. In a terminal, type it on one line; here ``main`` runs it. Leave out
# ``--parts`` to get models, features, curves and controls too.

import shlex

from eegwork.cli import main

command = """
eegwork study tutorial/data --pattern "{subject}_{session}_eeg.fif" --labels 0-back,3-back
    --recipe riemann --access calibration --parts protocols,places,signal
    --title "A simulated n-back study" --out tutorial/study --no-progress
"""
assert main(shlex.split(command)[1:]) == 0
plt.show()

# %%
# This is ``tutorial/study/report.html``. Its figures and tables lie beside it as PDF, PNG and CSV.
#
# .. raw:: html
#
#    <style>.sphx-glr-script-out pre { white-space: pre-wrap }</style>
#    <p><a href="study/report.html">Open the report on a page of its own.</a></p>
#    <iframe src="study/report.html" title="The study's report"
#            style="width: 100%; height: 45em; border: 1px solid #ccc"></iframe>
#
# Next, try :doc:`your own files </quickstart>`, read :doc:`the pitfalls </pitfalls>`, or
# :doc:`use a model on a new person <use_a_model>`.
