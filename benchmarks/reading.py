"""Time and memory of reading 15 and 150 minutes of 8 channels at 250 Hz, in each format.

The reference only parses the file: pandas.read_csv, pyxdf.load_xdf or MNE's read_raw. Times are
CPU seconds. Memory is the peak that tracemalloc sees, in a second run. Needs the extra `test`.
"""

import pickle
import sys
import tempfile
import tracemalloc
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pyxdf
from _speed import cpu_time, print_machine

import eegwork as ew

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support import device_files as files

REFERENCES = {
    "csv": pd.read_csv,
    "xdf": pyxdf.load_xdf,
    "edf": lambda path: mne.io.read_raw(path, preload=True, verbose="error"),
}


def write(path, minutes):
    n_times = 250 * 60 * minutes
    columns = files.unicorn_columns(n_times)
    if path.suffix == ".csv":
        return files.write_table(path, columns, files.UNICORN_HEADER)
    if path.suffix == ".edf":
        return files.write_edf(path, columns[:8] - 120_000, files.CAP)
    stamps = np.arange(n_times) / 250.1 + np.random.default_rng(0).normal(0, 0.003, n_times)
    eeg = files.xdf_stream(columns[:17], stamps, type="Data", offsets=[(0, 0)])
    markers = files.xdf_markers([(t, "x") for t in stamps[::750]], offsets=[(0, 0)])
    return files.write_xdf(path, eeg, markers)


def peak_bytes(path):
    tracemalloc.start()
    recording = ew.read_recording(path, preload=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, recording


def main():
    print_machine()
    print("format  minutes  file MB  seconds  x reference  peak MB  x samples  pickle kB")
    for suffix, reference in REFERENCES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / f"eeg.{suffix}"
            ew.read_recording(write(path, 1))  # so that no import is timed
            for minutes in (15, 150):
                write(path, minutes)
                ours, theirs = (cpu_time(read, path)[0] for read in (ew.read_recording, reference))
                peak, recording = peak_bytes(path)
                size = 8 * len(recording.ch_names) * recording.n_times
                print(
                    f"{suffix:6}  {minutes:7}  {path.stat().st_size / 1e6:7.0f}  {ours:7.2f}  "
                    f"{ours / theirs:11.1f}  {peak / 1e6:7.0f}  {peak / size:9.1f}"
                    f"  {len(pickle.dumps(recording)) / 1e3:9.1f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
