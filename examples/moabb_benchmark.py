"""Recipes in MOABB
================

Score recipes in a MOABB evaluation. The gallery does not run this script, since it changes
settings of the whole process.

MOABB hands over ``mne.Epochs`` whose metadata name each subject and session. They have no
recording behind them, so the access is "none" or "batch". The fake data set is noise and needs no
download: any score but chance is luck.
"""

import sys
import tempfile
import warnings

import eegwork as ew

# Where codecarbon is installed, MOABB starts a tracker that asks the network for your location.
sys.modules["codecarbon"] = None  # type: ignore[assignment]
warnings.filterwarnings("ignore", "Montage name|Creating a dataset without")  # MOABB's own

from moabb.datasets.fake import FakeDataset
from moabb.evaluations import CrossSubjectEvaluation
from moabb.paradigms import P300, LeftRightImagery


def benchmark(pipelines, trials=False):
    """Return MOABB's table of scores, leaving one subject out."""
    if trials:  # the recipes "erp" and "xdawn" need the baseline before the event
        paradigm = P300(fmin=1, fmax=30, tmin=-0.2, tmax=0.8)
    else:  # the others read all these bands
        paradigm = LeftRightImagery(fmin=1, fmax=45)
    dataset = FakeDataset(
        event_list=["Target", "NonTarget"] if trials else ["left_hand", "right_hand"],
        paradigm="p300" if trials else "imagery",
        channels=["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"],
        n_subjects=3,
        n_sessions=1,
        n_runs=1,
        n_events=24,
        seed=0,
    )
    with tempfile.TemporaryDirectory() as folder:
        evaluation = CrossSubjectEvaluation(
            paradigm=paradigm,
            datasets=[dataset],
            return_epochs=True,  # an array would have lost the rate, channels and subjects
            hdf5_path=folder,
            error_score="raise",
        )
        return evaluation.process(pipelines)


if __name__ == "__main__":
    pipelines = {
        f"{recipe}, {access}": ew.make_workload_pipeline(recipe, access, random_state=0)
        for recipe, access in [("default", "none"), ("default", "batch"), ("riemann", "batch")]
    }
    print(benchmark(pipelines).groupby("pipeline")["score"].mean().round(2))
