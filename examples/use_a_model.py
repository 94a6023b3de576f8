"""Use a model on a new person
===========================

Save a model, then score a new person from a file and as a stream. The data are simulated.
"""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import eegwork as ew

*study, new = ew.datasets.make_nback_study(
    5, sessions=["lab"], block_duration=20, n_repeats=1, baseline_duration=30
)
X, y, groups = ew.make_windows(study, calibration="baseline")
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "model.skops"
    ew.save_model(ew.make_workload_pipeline(access="calibration").fit(X, y), path)
    model = ew.load_model(path)

table = ew.live.score_recording(model, new)
print("Mean workload in each block of the new person:")
print(table.query("status == 'ok'").groupby("label")["workload"].mean().round(2).to_string())

ew.plot.timeline(table, blocks=new.blocks, duration=5)

# %%
# The same recording as a stream, in chunks of 0.2 s.

scorer = ew.StreamScorer(model, new.sfreq, new.ch_names, calibration=30, step=10, smoothing=20)
for first in range(0, new.n_times, 50):
    for prediction in scorer.push(new.data[:, first : first + 50]):
        scored = prediction.status == "ok"
        answer = f"{prediction.workload:.2f}  {prediction.level}" if scored else prediction.status
        print(f"{prediction.time:5.0f} s  {answer}")
plt.show()
