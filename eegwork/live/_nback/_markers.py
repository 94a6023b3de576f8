"""Where the task's markers go: a log file, and an LSL stream."""

import csv
import os
import secrets
import time
from collections.abc import Callable
from pathlib import Path

from eegwork._optional import import_extra
from eegwork.io._timing._clocks import UNIX_OFFSET


class Markers:
    """Writes each marker to the log at once, and sends it over LSL unless `stream` is None.

    `clock` gives the time in seconds: LSL's, or without a stream Unix time, which headsets'
    own recorders write. With LSL's clock, the log and the stream's description also tell the Unix
    time, in which muse-lsl stamps its EEG.
    """

    def __init__(self, path: Path, stream: str | None) -> None:
        self.clock: Callable[[], float]
        self._outlet = None
        if path.exists():
            raise FileExistsError(f"{path} exists, and a log is never replaced. Change --out.")
        if stream is None:
            origin = time.time() - time.perf_counter()  # the system's clock may be set meanwhile
            self.clock = lambda: origin + time.perf_counter()
        else:
            lsl = import_extra("mne_lsl.lsl", "live", "Sending markers (turn it off with --no-lsl)")
            source = f"eegwork-nback-{secrets.token_hex(4)}"
            self.clock = lsl.local_clock
            info = lsl.StreamInfo(stream, "Markers", 1, 0.0, "string", source)
            info.desc.append_child_value(UNIX_OFFSET, f"{time.time() - self.clock():.6f}")
            self._outlet = lsl.StreamOutlet(info)
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.count = 0
        self._file = path.open("x", newline="", encoding="utf-8")
        self._writer = csv.writer(self._file)
        self._writer.writerow(
            ["marker", "timestamp", *(["unix_time"] if stream is not None else [])]
        )

    def send(self, marker: str, timestamp: float) -> None:
        times = [timestamp]
        if self._outlet is not None:
            self._outlet.push_sample([marker], timestamp)
            times.append(timestamp + time.time() - self.clock())
        self._writer.writerow([marker, *(f"{seconds:.6f}" for seconds in times)])
        self._file.flush()
        os.fsync(self._file.fileno())
        self.count += 1

    def close(self) -> None:
        """Close both, and remove a log that never got a marker."""
        self._file.close()
        if not self.count:
            self.path.unlink()
        if self._outlet is not None and self._outlet.has_consumers:
            time.sleep(0.5)  # liblsl drops what it has not yet sent when an outlet goes
        self._outlet = None
