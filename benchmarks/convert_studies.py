"""Make the folders that studies.py reads, from the publishers' files.

    python benchmarks/convert_studies.py STUDY SOURCE DATA [--everybody]

STUDY        SOURCE
eegmat       PhysioNet's EDF files, as ``eegwork.datasets.fetch_eegmat()`` gets them.
             Zyma et al. (2019), Data 4(1):14; ODC-By 1.0.
sam40        The authors' cleaned .mat files, such as Relax_sub_1_trial1.mat.
             Ghosh et al. (2022), Data in Brief 40:107772.
sam40-stroop The same, such as Stroop_sub_1_trial1.mat.
seqlearn     data/ of github.com/TsiakasK/sequence-learning at commit 12dce6c.
             Papakostas, Tsiakas, Giannakopoulos and Makedon (2017), IEEE Big Data.
nback-epocx  EEG_nback_task/ of github.com/uiseongshin/EEG_cognitive_load at commit f191270.

It writes DATA/STUDY, with the subjects behind the manual's figures, and needs edfio (in the extra
``test``). Some of these publishers state no licence, so do not pass the files on.
"""

import argparse
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from scipy.io import loadmat

from eegwork._files import atomic_path, write_csv

# The subjects behind the manual's figures. Others were kept back, and have shaped no recipe.
SUBJECTS = {
    "eegmat": "0 1 3 4 6 7 9 10 12 13 15 16 18 19 21 22 24 25 27 28 30 31 33 34",
    "sam40": "1 3 4 6 7 9 10 12 13 15 16 18 19 21 22 24 25 27 28 30 31 33 34 36 37 39 40",
    "seqlearn": "6 7 10 11 15 16 20 22 24 25 27 28 30 31 33 34 36 37 39 40 42 43 46 47 52 55 57 59 "
    "63 64 66 67 69",
    "nback-epocx": "1 2 3 4 5",
}
SUBJECTS["sam40-stroop"] = SUBJECTS["sam40"]
# SAM 40's files name no channels. This order agrees with the correlations between neighbours.
SAM40_CHANNELS = (
    "Cz Fz Fp1 F7 F3 FC1 C3 FC5 FT9 T7 CP5 CP1 P3 P7 PO9 O1 "
    "Pz Oz O2 PO10 P8 P4 CP2 CP6 T8 FT10 FC6 C4 FC2 F4 F8 Fp2"
).split()
MUSE_CHANNELS, MUSE_RATE = "TP9 AF7 AF8 TP10".split(), 220
EPOC_CHANNELS = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()
# The markers do not name the levels; the authors' notebook does. By the row of the marker table:
NBACK_STARTS = {0: "0-back", 21: "2-back", 42: "3-back"}

Sources = Iterator[tuple[int, Path]]  # a subject's number, with one of their files or folders


def find_eegmat(source: Path) -> Sources:
    return _numbered(source, "*.edf", r"Subject(\d\d)_[12]\.edf")


def write_eegmat(subject: int, path: Path, out: Path) -> None:
    with atomic_path(out / path.name) as scratch:
        shutil.copyfile(path, scratch)


def find_sam40(source: Path) -> Sources:
    return _numbered(source, "*.mat", r"(?:Relax|Arithmetic)_sub_(\d+)_trial\d\.mat")


def find_stroop(source: Path) -> Sources:
    return _numbered(source, "*.mat", r"Stroop_sub_(\d+)_trial\d\.mat")


def write_sam40(subject: int, path: Path, out: Path) -> None:
    content = loadmat(path)
    if "Clean_data" not in content:
        raise ValueError(f"{path} has no Clean_data. Take the cleaned files, not the raw ones.")
    task, trial = path.stem.split("_")[0].lower(), path.stem[-1]
    name = f"sub-{subject:02}_{task}_{trial}.edf"
    _write_edf(out / name, content["Clean_data"], 128, SAM40_CHANNELS)


def find_seqlearn(source: Path) -> Sources:
    return _numbered(source, "*/session_1", r"user_(\d+)/session_1")


def write_seqlearn(subject: int, session: Path, out: Path) -> None:
    """Join the phases into one recording, and mark the same 4 s of listening in each turn."""
    phases, turns = [_muse_samples(session / "intro")], []
    for line in (session / "logfile").read_text().strip().splitlines():
        turn, span, _, _, success = map(int, line.split()[:5])
        phases += [_muse_samples(session / f"{who}_{turn}") for who in ("robot", "user")]
        edges = np.cumsum([len(phase) for phase in phases])[-3:] / MUSE_RATE
        turns.append((turn, span, int(success > 0), *edges))
    table = pd.DataFrame(turns, columns=["turn", "span", "correct", "listen", "answer", "end"])
    # A block is a little over 4 s, so that it holds a window however its edges are rounded.
    blocks = [(turn.answer - 5, 4.01, f"span-{turn.span}") for turn in table.itertuples()]
    stem = f"sub-{subject:02}"
    _write_edf(out / f"{stem}.edf", np.concatenate(phases).T, MUSE_RATE, MUSE_CHANNELS)
    _write_blocks(out / f"{stem}_blocks.csv", [(5, 30, "baseline"), *blocks])
    write_csv(table.round(3), out / f"{stem}_turns.csv")


def find_nback(source: Path) -> Sources:
    """Number the people in the order of their files' names, which are not carried over."""
    paths = sorted(source.glob("*_nback_[123].edf"))
    people = list(dict.fromkeys(path.name.split("_")[0] for path in paths))
    return ((people.index(path.name.split("_")[0]) + 1, path) for path in paths)


def write_nback(subject: int, path: Path, out: Path) -> None:
    """Keep the EEG, and mark 40 s of each level and 18 s of each pause between two."""
    run, edf = int(path.stem[-1]), edfio.read_edf(path)
    latency = pd.read_csv(path.with_name(f"{path.stem}_intervalMarker.csv"))["latency"]
    blocks = [(latency[row], 40, level) for row, level in NBACK_STARTS.items()]
    pauses = ["baseline" if run == 1 else "rest", "rest"]
    blocks += [(block[0] + 43, 18, pause) for block, pause in zip(blocks, pauses, strict=False)]
    stem = f"sub-{subject}_run-{run}"
    data = np.array([edf.get_signal(name).data for name in EPOC_CHANNELS])
    _write_edf(out / f"{stem}.edf", data, 128, EPOC_CHANNELS)
    _write_blocks(out / f"{stem}_blocks.csv", sorted(blocks))


CONVERTERS = {
    "eegmat": (find_eegmat, write_eegmat),
    "sam40": (find_sam40, write_sam40),
    "sam40-stroop": (find_stroop, write_sam40),
    "seqlearn": (find_seqlearn, write_seqlearn),
    "nback-epocx": (find_nback, write_nback),
}


def convert(study: str, source: Path, data: Path, *, everybody: bool = False) -> list[int]:
    """Write the folder `data`/`study`. Return the manual's subjects whom `source` lacks."""
    find, write = CONVERTERS[study]
    wanted = set(map(int, SUBJECTS[study].split()))
    if (data / study).resolve() == source.resolve():
        raise ValueError(f"{source} would be written over. Give another folder for the result.")
    found = [(subject, path) for subject, path in find(source) if everybody or subject in wanted]
    if not found:
        raise FileNotFoundError(f"{source} has no files of {study}; --help says which it takes.")
    for subject, path in found:
        write(subject, path, data / study)
    return sorted(wanted - {subject for subject, _ in found})


def _numbered(source: Path, glob: str, pattern: str) -> Sources:
    for path in sorted(source.glob(glob)):
        if match := re.fullmatch(pattern, path.relative_to(source).as_posix()):
            yield int(match[1]), path


def _muse_samples(path: Path) -> np.ndarray:
    """Return the raw EEG (samples, channels), which lies among lines of band powers."""
    lines = [line.split()[1:] for line in path.read_text().splitlines() if line.startswith("eeg ")]
    if any(len(values) != len(MUSE_CHANNELS) for values in lines):
        raise ValueError(f"{path} has a line of EEG that does not hold four values.")
    return np.array(lines, dtype=float).reshape(-1, len(MUSE_CHANNELS))


def _write_edf(path: Path, data: np.ndarray, sfreq: int, names: Sequence[str]) -> None:
    """Write microvolts (channels, samples), cut to EDF's records of one second."""
    whole = data[:, : data.shape[1] // sfreq * sfreq]
    signals = [
        edfio.EdfSignal(values, sfreq, label=name, physical_dimension="uV")
        for name, values in zip(names, whole, strict=True)
    ]
    with atomic_path(path) as scratch:
        edfio.Edf(signals).write(scratch)


def _write_blocks(path: Path, blocks: Sequence[tuple[float, float, str]]) -> None:
    write_csv(pd.DataFrame(blocks, columns=["onset", "duration", "label"]).round(3), path)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=list(CONVERTERS))
    parser.add_argument("source", type=Path, help="the folder with the publisher's files")
    parser.add_argument("data", type=Path, help="the folder for all the studies")
    parser.add_argument("--everybody", action="store_true", help="also the other subjects")
    arguments = parser.parse_args()
    if missing := convert(**vars(arguments)):
        print(f"Subjects {missing} are missing, so your figures will differ from the manual's.")


if __name__ == "__main__":
    main()
