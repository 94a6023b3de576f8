"""The rule that chooses the default, and the README's table."""

import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import readme_figure
from eegwork.recipes import find_recipe

REAL = ["eegmat", "sam40", "seqlearn", "nback-epocx"]


@pytest.fixture
def choose(monkeypatch):
    monkeypatch.syspath_prepend(Path(readme_figure.__file__).parent)
    return importlib.import_module("benchmarks.search_default").choose


def scores(eight_bands):
    """`riemann` and five bands score 0.6, and 0.5 on the sham; eight bands as given, with noise."""
    index = pd.MultiIndex.from_product([[*REAL, "sham"], range(10)], names=["study", "subject"])
    plain = np.repeat([0.6, 0.6, 0.6, 0.6, 0.5], 10)
    noisy = np.repeat(eight_bands, 10) + np.tile([0.1, -0.1], 25)
    return pd.DataFrame({"riemann": plain, "5 bands": plain, "8 bands": noisy}, index)


@pytest.mark.parametrize(
    ("eight_bands", "left_out", "expected"),
    [
        ([0.7, 0.7, 0.7, 0.7, 0.5], None, "8 bands"),
        ([0.61, 0.61, 0.61, 0.61, 0.5], None, "5 bands"),  # within the noise
        ([0.7, 0.7, 0.7, 0.7, 0.7], None, "5 bands"),  # scores on the sham
        ([0.7, 0.7, 0.7, 0.7, 0.7], "sam40", "8 bands"),
        ([0.7, 0.7, 0.55, 0.7, 0.5], None, "5 bands"),  # below riemann in one study
        ([0.7, 0.7, 0.55, 0.7, 0.5], "seqlearn", "8 bands"),
        ([1.0, 0.6, 0.6, 0.6, 0.5], "eegmat", "5 bands"),
    ],
)
def test_the_choice_and_what_may_sway_it(choose, eight_bands, left_out, expected):
    assert choose(scores(eight_bands), [study for study in REAL if study != left_out]) == expected


def test_the_readme_shows_the_saved_run_at_every_level():
    saved = pd.read_csv(readme_figure.SCORES)
    for path, tables in readme_figure.tables(saved).items():
        for table in tables:
            assert table in path.read_text("utf-8")
    assert tuple(saved["access"].unique()) == find_recipe("default").access
