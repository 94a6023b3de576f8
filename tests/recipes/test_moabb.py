import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "moabb_benchmark.py"
# In a process of its own, since MOABB changes the settings of MNE and Matplotlib.
EVERY_RECIPE = """
import runpy, sys
import eegwork as ew

benchmark = runpy.run_path(sys.argv[1])["benchmark"]
for trials in (False, True):
    pipelines = {}
    for name in ew.recipes.RECIPE_NAMES:
        if name != "regression" and (name in ("erp", "xdawn")) == trials:
            access = "batch" if "batch" in ew.recipes.find_recipe(name).access else "none"
            pipelines[name] = pipeline = ew.make_workload_pipeline(name, access, 0)
            brief = {"n_estimators": 5, "oob_score": False, "max_epochs": 1}
            for key in pipeline.get_params():
                if (last := key.rpartition("__")[2]) in brief:
                    pipeline.set_params(**{key: brief[last]})
    table = benchmark(pipelines, trials)
    assert len(table) == 3 * len(pipelines) and table["score"].between(0, 1).all()
"""


def test_every_recipe_runs_in_moabb(tmp_path):
    pytest.importorskip("torch")
    command = [sys.executable, "-W", "error", "-c", EVERY_RECIPE, EXAMPLE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
