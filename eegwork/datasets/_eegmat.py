"""PhysioNet's eegmat: rest against mental arithmetic."""

import re
import time
from collections.abc import Iterable, Sequence
from importlib.resources import files
from pathlib import Path

from eegwork._display import progress_bar
from eegwork._docs import fill_doc
from eegwork._errors import option
from eegwork._files import PathLike
from eegwork._validation import listing
from eegwork.data._recording import Recording

URL = "https://physionet.org/files/eegmat/1.0.0/"
CHANNELS = ("F3", "Fz", "F4", "C3", "C4", "Pz", "O1", "O2")
FLAT_END, BASELINE, SCORED = 2.0, 30.0, 60.0  # seconds
_WAITS = (1, 3, 10, 30)  # seconds before each new try, if the server is busy or the link breaks
_FILE = re.compile(r"Subject(\d\d)_[12]\.edf")


@fill_doc
def load_eegmat(
    path: PathLike,
    *,
    subjects: Sequence[str | int] | None = None,
    channels: Sequence[str] | None = CHANNELS,
) -> list[Recording]:
    """Read the eegmat study of rest and serial subtraction (Zyma et al., 2019; ODC-By 1.0).

    The last 2 s of each file, which end flat, are a bad span. The rest file has the blocks
    "baseline" (its first 30 s) and "rest" (its last 60 s, but none of the baseline), and the task
    file the block "task" (60 s). Both are session "1", so that with
    ``make_windows(recordings, calibration="baseline")`` the baseline serves both.

    Rest always came first, and shares its file with the baseline. Drift and the change of file
    therefore help any score on these data.

    Parameters
    ----------
    path : path-like
        The folder with Subject00_1.edf and so on; :func:`fetch_eegmat` makes one.
    subjects : sequence of str or int, optional
        Such as ``["00", "01"]`` or ``range(10)``. By default all that the folder has.
    channels : sequence of str or None, default=("F3", "Fz", "F4", "C3", "C4", "Pz", "O1", "O2")
        The channels to keep. None reads all that each file has.

    Returns
    -------
    list of Recording
        Rest, then task, for each subject; at 500 Hz.

    See Also
    --------
    fetch_eegmat : Download eegmat (36 subjects, about 5 MB each), and check the publisher's
        checksums.

    References
    ----------
    %(Zyma et al., 2019)s
    """
    from eegwork.io import read_recording

    folder = Path(path).expanduser()
    present = _subjects_in(file.name for file in folder.glob("*.edf"))
    if not present:
        raise FileNotFoundError(
            f"There is no file like Subject00_1.edf in {folder}. Give the folder that holds "
            "eegmat's EDF files, or download them with eegwork.datasets.fetch_eegmat()."
        )
    recordings = []
    for subject in _select(subjects, present, str(folder)):
        for name, is_task in zip(_file_names(subject), (False, True), strict=True):
            if not (folder / name).is_file():
                raise FileNotFoundError(
                    f"{folder / name} is missing, and a subject needs both files. Download it "
                    "with fetch_eegmat(), or leave the subject out with " + option("subjects") + "."
                )
            recording = read_recording(
                folder / name, subject=subject, session="1", channels=channels
            )
            recordings.append(_with_protocol(recording, is_task))
    return recordings


@fill_doc
def fetch_eegmat(
    folder: PathLike | None = None,
    *,
    subjects: Sequence[str | int] | None = None,
    url: str = URL,
    progress: bool = True,
) -> Path:
    """Download eegmat (36 subjects, about 5 MB each), and check the publisher's checksums.

    The data are PhysioNet's (Zyma et al., 2019). Files that are already there are checked, and
    neither fetched again nor replaced. If the server is busy or the connection breaks, a file is
    tried five times within about a minute.

    Parameters
    ----------
    folder : path-like, optional
        Where to put the files. By default eegwork/eegmat in the user's cache folder.
    subjects : sequence of str or int, optional
        Such as ``["00", "01"]`` or ``range(10)``. By default all.
    url : str, default="https://physionet.org/files/eegmat/1.0.0/"
        The address of the folder that holds the files: PhysioNet's, or a mirror's.
    progress : bool, default=True
        Show a progress bar while downloading.

    Returns
    -------
    Path
        The folder, for :func:`load_eegmat`.

    See Also
    --------
    load_eegmat : Read the eegmat study of rest and serial subtraction.

    References
    ----------
    %(Zyma et al., 2019)s
    """
    import pooch

    folder = Path(pooch.os_cache("eegwork") / "eegmat" if folder is None else folder).expanduser()
    lines = files(__package__).joinpath("eegmat_sha256.txt").read_text("ascii").splitlines()
    checksums = dict(line.split() for line in lines)
    wanted = _select(subjects, _subjects_in(checksums), "eegmat")
    missing = []
    for name in (name for subject in wanted for name in _file_names(subject)):
        if not (folder / name).exists():
            missing.append(name)
        elif pooch.file_hash(folder / name) != checksums[name]:
            raise FileExistsError(
                f"{folder / name} differs from the published file. Delete it, or give another "
                "folder."
            )
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        for name in progress_bar(
            missing, show=progress and bool(missing), desc="eegmat", unit="file"
        ):
            address = f"{url.rstrip('/')}/{name}"
            try:
                _download(address, checksums[name], folder / name)
            except (OSError, ValueError) as error:
                raise OSError(
                    f"Could not fetch {address}: {error} The files fetched so far are kept, so "
                    f"try again, give a mirror with url=, or put the files in {folder} yourself."
                ) from error
    finally:
        logger.setLevel(level)
    return folder


def _download(address: str, checksum: str, path: Path) -> None:
    import pooch
    import requests

    broken = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)
    for wait in (*_WAITS, None):
        try:
            pooch.retrieve(address, checksum, path.name, path.parent)
            return
        except (requests.HTTPError, *broken) as error:
            status = getattr(error.response, "status_code", 0)
            if wait is None or not (isinstance(error, broken) or status == 429 or status >= 500):
                raise
        time.sleep(wait)


def _file_names(subject: str) -> tuple[str, str]:
    return f"Subject{subject}_1.edf", f"Subject{subject}_2.edf"


def _subjects_in(names: Iterable[str]) -> list[str]:
    return sorted({match[1] for name in names if (match := _FILE.fullmatch(name))})


def _select(subjects: Sequence[str | int] | None, present: list[str], where: str) -> list[str]:
    if subjects is None:
        return present
    if isinstance(subjects, str) or not isinstance(subjects, Iterable) or not len(subjects):
        raise ValueError(f"subjects must be a list, such as ['00', '01']; got {subjects!r}.")
    wanted = list(dict.fromkeys(str(subject).zfill(2) for subject in subjects))
    if unknown := [subject for subject in wanted if subject not in present]:
        raise ValueError(
            f"Subject {listing(unknown)} is not in {where}, which has {listing(present, 36)}."
        )
    return wanted


def _with_protocol(recording: Recording, is_task: bool) -> Recording:
    end = recording.duration - FLAT_END
    if end <= (0 if is_task else BASELINE):
        raise ValueError(
            f"{recording.describe()} lasts only {recording.duration:g} s, so it is not the "
            "published file. Download it again."
        )
    if is_task:
        blocks = [(0.0, min(SCORED, end), "task")]
    else:
        onset = max(BASELINE, end - SCORED)
        blocks = [(0.0, BASELINE, "baseline"), (onset, end - onset, "rest")]
    spans = [*recording.bad_spans, (end, FLAT_END, "end of file")]
    return recording.with_blocks(blocks).with_info(bad_spans=spans)
