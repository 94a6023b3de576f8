"""The devices whose columns are known without a header, in a table, an array or a stream.

The layouts are those of BrainFlow's board descriptions: a counter, the EEG, any motion sensors, and
at the end the Unix time and a marker. Electrodes are named only where a headset fixes them and no
other board has the same layout and rate. An OpenBCI board's leads may be anywhere on the head.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from eegwork.data._channels import numbered_names
from eegwork.io._devices._eeg_channels import is_counter
from eegwork.io._numbers import unix_scale
from eegwork.io._timing._rate import measured_rate

MOTION = tuple(f"{sensor} {axis}" for sensor in ("ACC", "GYR") for axis in "XYZ")
UNICORN_CAP = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
UNICORN_RATE = 250.0
UNICORN_STREAM = (*(f"EEG {i}" for i in range(1, 9)), *MOTION, "BAT", "CNT", "VALID")


class Board(NamedTuple):
    name: str
    sfreq: float  # as it comes out of the box
    width: int
    n_eeg: int
    electrodes: str = ""
    n_motion: int = 0
    first: int = 1  # the column of the first EEG channel

    @property
    def time(self) -> int:
        return self.width - 2

    @property
    def eeg(self) -> range:
        return range(self.first, self.first + self.n_eeg)

    @property
    def columns(self) -> list[str]:
        """The columns' names; an empty one is of no interest."""
        names = list(UNICORN_STREAM)
        if self.name != "Unicorn":
            names = ["counter", *[""] * (self.first - 1)]
            names += [*(self.electrodes.split() or numbered_names(self.n_eeg))]
            names += MOTION[: self.n_motion]
        return [*names, *[""] * (self.time - len(names)), "timestamp", "marker"]


_MUSE = "TP9 AF7 AF8 TP10"
# These are so common that they are taken even with idle channels, or without the marker column
# that BrainFlow's earliest versions lack.
_COMMON = (
    Board("Cyton", 250, 24, 8, n_motion=3),
    Board("Cyton and Daisy", 125, 32, 16, n_motion=3),
    Board("Ganglion", 200, 15, 4, n_motion=3),
    Board("Unicorn", UNICORN_RATE, 19, 8, first=0),
    Board("Muse", 256, 8, 4, _MUSE),
    Board("FreeEEG32", 512, 35, 32),
)
BOARDS = (
    *_COMMON,
    Board("Muse 2016", 256, 7, 4, _MUSE),
    Board("Muse S Athena", 256, 11, 4, _MUSE),
    Board("Crown", 256, 12, 8, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    Board("Notion or Explore", 250, 12, 8),
    Board("BrainBit", 250, 12, 4, "T3 T4 O1 O2"),
    Board("BrainBit or Explore", 250, 8, 4),
    Board("Explore Plus", 250, 36, 32),
    Board("Enophone", 250, 7, 4, "A2 A1 C4 C3"),
    Board("Ganglion by WiFi", 1600, 25, 4, n_motion=3),
    Board("NTL", 250, 25, 8, n_motion=3),
    Board("PiEEG or Synchroni", 250, 11, 8),
    Board("Synchroni Octo", 250, 11, 7),
    Board("Synchroni Trio", 250, 6, 2),
    Board("Callibri or Synchroni Uno", 250, 4, 1),
    Board("OB3000", 500, 27, 23),
    Board("Knight", 125, 13, 8),
    Board("Knight", 125, 22, 8),
    Board("BioListener", 500, 13, 8),
    Board("Galea", 250, 29, 16, first=9),
    Board("ANT Neuro", 4096, 34, 24),
    Board("FreeEEG128", 256, 131, 128),
    *(
        Board("ANT Neuro", 2000, width, n_eeg)
        for width, n_eeg in ((14, 8), (22, 16), (38, 32), (62, 32), (70, 64), (94, 64))
    ),
)


def board_columns(
    head: np.ndarray, whole: Callable[[list[int]], np.ndarray]
) -> tuple[Board, list[str]] | None:
    """Find the board by where the Unix time stands, and name all the columns.

    `head` is the first rows as (columns, rows), and `whole` reads columns to their end. Others,
    such as an index or a class label, may stand before and after the board's columns.
    """
    width = len(head)
    unix = [i for i in range(2, width) if unix_scale(head[i, -1])]
    # A counter that counts shows where the board's columns start; some boards' stand still.
    for time, (start, counts) in product(
        reversed(unix), [(2, True), (1, True), (0, True), (0, False)]
    ):
        own = head[start:]
        boards = [b for b in BOARDS if b.time == time - start and _fits(b, own, counts)]
        if not boards:
            continue
        # The board that explains most of the columns that vary, with the fewest that do not.
        varies = np.ptp(own, axis=1) > 0
        boards.sort(key=lambda board: (-varies[board.eeg].sum(), board.n_eeg))
        board = boards[0]
        if len(boards) > 1 or board.electrodes:
            counter, stamps = whole([start, time])
            board = _by_rate(boards, counter, stamps, has_marker=time + 1 < width)
        other = [f"other (column {i + 1})" for i in range(width)]
        return board, (other[:start] + board.columns + other[start + board.width :])[:width]
    return None


def _fits(board: Board, head: np.ndarray, must_count: bool) -> bool:
    counter = np.nan_to_num(head[board.columns.index("counter" if board.first else "CNT")])
    if (counter != np.round(counter)).any() or (must_count and not is_counter(counter)):
        return False
    if board in _COMMON:
        return bool(np.mean(np.diff(counter) < 0) <= 0.2)
    alive = head[board.eeg].any(axis=1).mean() > 0.5
    return bool(len(head) >= board.width and alive and (must_count or not counter.any()))


def _by_rate(
    boards: list[Board], counter: np.ndarray, stamps: np.ndarray, has_marker: bool
) -> Board:
    """Choose among boards of one width; a wrong name would be worse than none."""
    known = np.isfinite(counter + stamps)
    scale = unix_scale(stamps[known][-1]) if known.any() else None
    rate = measured_rate(stamps[known] * scale, counter[known]) if scale else None
    alike = [board for board in boards if rate and abs(rate / board.sfreq - 1) < 0.012]
    board = (alike or boards)[0]
    return board if alike and has_marker else board._replace(electrodes="")
