"""codecarbon is imported only in a process of its own, whose sockets have been cut off first."""

import json
import os
import subprocess
import sys
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest

from eegwork.deep import _energy

ROOT = Path(__file__).parents[2]
needs_codecarbon = pytest.mark.skipif(not find_spec("codecarbon"), reason="needs codecarbon")

CUT_OFF = """
import json, os, socket, sys

seen = {"network": [], "written": [], "programs": []}

def refuse(*arguments, **options):
    seen["network"].append(repr(arguments))
    raise OSError("This process has no network.")

for name in ("connect", "connect_ex", "sendto", "sendmsg"):
    setattr(socket.socket, name, refuse)
for name in ("create_connection", "getaddrinfo", "getnameinfo", "gethostbyname",
             "gethostbyname_ex", "gethostbyaddr"):
    setattr(socket, name, refuse)

def audit(event, arguments):
    if event.startswith(("socket.connect", "socket.send", "socket.getaddr", "socket.gethostby")):
        refuse(event)
    elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        path = str(arguments[0])
        if not (path.isdigit() or path == os.devnull or ".pyc" in path):
            seen["written"].append(path)
    elif event == "subprocess.Popen":
        seen["programs"].append(os.path.basename(str(arguments[0])))

sys.addaudithook(audit)
try:
    socket.create_connection(("127.0.0.1", 9))
except OSError:
    pass
assert seen["network"].pop(), "an attempt would go unnoticed"
"""
TRAIN = """
import inspect, signal, tempfile, threading
import numpy as np
import eegwork as ew
from eegwork.deep import _energy

X, y = np.random.default_rng(0).random((40, 4, 64)), [0, 1] * 20
network = ew.deep.EEGNetClassifier(max_epochs=20, validation=None, progress=False, sfreq=64)
plain = network.fit(X, y).predict_proba(X)
assert network.energy_ is None and "codecarbon" not in sys.modules
tempfile.gettempdir()  # the first call tries the folder with a file of its own
seen["written"].clear()
seen["programs"].clear()
handler = signal.getsignal(signal.SIGTERM)
network.set_params(track_energy=True).fit(X, y)
assert (network.predict_proba(X) == plain).all()
assert signal.getsignal(signal.SIGTERM) == handler
try:
    _energy.with_energy(lambda: 1 / 0, on_gpu=False)
except ZeroDivisionError:
    seen["threads"] = [one.name for one in threading.enumerate() if "codecarbon" in one.name]

from codecarbon.emissions_tracker import BaseEmissionsTracker, OfflineEmissionsTracker
kinds = (BaseEmissionsTracker, OfflineEmissionsTracker)
names = {name for kind in kinds for name in inspect.signature(kind.__init__).parameters}
print(json.dumps({**seen, "Wh": network.energy_, "unset": sorted(names - set(_energy.settings()))}))
"""
IN_SLURM = """
from eegwork.deep._energy import with_energy
try:
    with_energy(int, on_gpu=False)
except RuntimeError as error:
    print(json.dumps({**seen, "error": str(error)}))
"""
# All that a user's own settings can switch on.
EAGER = {
    "output_methods": "csv,api,prometheus,logfire,boamps,sci",
    "save_to_file": "true",
    "save_to_api": "true",
    "api_endpoint": "http://127.0.0.1:9",
    "emissions_endpoint": "http://127.0.0.1:9",
    "prometheus_url": "127.0.0.1:9",
    "live_output_file": "auto",
    "api_call_interval": "1",
    "electricitymaps_api_token": "made-up",
    "co2_signal_api_token": "made-up",
    "use_national_grid_eso_api": "true",
    "country_iso_code": "GBR",
    "allow_multiple_runs": "false",
    "tracking_mode": "machine",
    "force_cpu_power": "1e9",
    "pue": "1e9",
}
# These only name the output, or refine what is off already.
HARMLESS = set(
    "self args kwargs project_name experiment_id experiment_name output_file on_csv_write wue "
    "logger_preamble rapl_include_dram rapl_prefer_psys force_cpu_power co2_signal_api_token "
    "save_to_file save_to_api save_to_logger save_to_prometheus save_to_logfire".split()
)


def run_cut_off(code, folder, **variables):
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("SLURM")}
    env = {**inherited, "HOME": str(folder), "TMPDIR": str(folder), **variables}
    command = [sys.executable, "-c", CUT_OFF + code]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@needs_codecarbon
def test_the_estimate_uses_no_network_file_or_lock_whatever_the_user_has_set(tmp_path):
    pytest.importorskip("torch")
    lines = [f"{name} = {value}" for name, value in EAGER.items()]
    (tmp_path / ".codecarbon.config").write_text("\n".join(["[codecarbon]", *lines]))
    variables = {f"CODECARBON_{name.upper()}": value for name, value in EAGER.items()}
    seen = run_cut_off(TRAIN, tmp_path, **variables)
    assert (seen["network"], seen["written"], seen["threads"]) == ([], [], [])
    assert not {"sudo", "scontrol"} & set(seen["programs"])
    assert set(seen["unset"]) == HARMLESS
    assert 1e-6 < seen["Wh"] < 10


@needs_codecarbon
def test_it_refuses_where_codecarbon_would_ask_a_cluster(tmp_path):
    seen = run_cut_off(IN_SLURM, tmp_path, SLURM_JOB_ID="1")
    assert "Unset SLURM_JOB_ID" in seen["error"]
    assert seen["network"] == []
    assert "scontrol" not in seen["programs"]


def test_only_the_release_of_the_extra_is_imported(monkeypatch):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert extras["optional-dependencies"]["energy"] == [f"codecarbon=={_energy.VERSION}"]
    monkeypatch.setitem(sys.modules, "codecarbon", None)  # so that it cannot be imported here
    for version, message in {
        "9.0": "this is 9.0",
        _energy.VERSION: "not be imported",
    }.items():
        monkeypatch.setattr("importlib.metadata.version", lambda name, own=version: own)
        with pytest.raises(ImportError, match=rf"{message}.*eegwork\[energy\]"):
            _energy.with_energy(int, on_gpu=False)
