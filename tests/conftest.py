import os
import sys
from importlib.util import find_spec
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

import eegwork as ew
import tests.support.lsl  # noqa: F401  (keeps LSL discovery on loopback, before any test can use it)

matplotlib.use("Agg")
settings.register_profile("eegwork", max_examples=30, deadline=None, derandomize=True)
settings.load_profile("eegwork")
os.environ.pop("EEGWORK_CACHE_DIR", None)  # before the cache is imported, here or in a subprocess

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings."""
    folder = Path(os.environ.get("EEGWORK_DATA", ROOT.parent / "shared" / "data"))
    if not (folder / "eegmat").is_dir():
        pytest.skip(f"no real recordings in {folder}; set EEGWORK_DATA")
    return folder.resolve()


@pytest.fixture(autouse=True)
def _fresh_cache():
    ew.clear_cache()


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        for package in mark.args:
            if find_spec(package) is None:
                pytest.skip(f"{package} is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _forbid_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skip((yield))


def _forbid_skip(report):
    if os.environ.get("EEGWORK_NO_SKIPS") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"EEGWORK_NO_SKIPS is set, and this would be skipped: {report.longrepr}"
    return report


@pytest.fixture
def terminal(capsys, monkeypatch):
    """Call it to have the captured standard error pass for a terminal."""
    return lambda: monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
