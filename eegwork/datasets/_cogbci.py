"""COG-BCI: n-back and MATB, in three sessions."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegwork._docs import fill_doc
from eegwork._files import PathLike
from eegwork._validation import check_option, listing
from eegwork._warnings import warn
from eegwork.data._recording import Recording

TASKS = {
    "zeroBACK": "0-back",
    "oneBACK": "1-back",
    "twoBACK": "2-back",
    "MATBeasy": "MATB-easy",
    "MATBmed": "MATB-medium",
    "MATBdiff": "MATB-difficult",
}


@fill_doc
def load_cogbci(
    path: PathLike,
    *,
    subjects: Sequence[str | int] | None = None,
    sessions: Sequence[str | int] | None = None,
    tasks: Sequence[str] | Mapping[str, Any] = ("zeroBACK", "oneBACK", "twoBACK"),
    channels: Sequence[str] | str | None = "shared",
    pattern: str = "**/sub-{subject}/ses-{session}/eeg/{task}.set",
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> list[Recording]:
    """Read the COG-BCI data set (Zenodo record 7413650) from a folder that you downloaded.

    It has n-back and MATB tasks (Hinss et al., 2023). Each file is one block. The stimulus codes
    stay as events: "6021" and "6022" are the normal and the target letters of 0-back, "6121" and
    "6122" those of 1-back, and 2-back has "6221", "6222" and "6223".

    The layout is known from other people's code: this function has not met the real files. If
    yours differ, change `pattern` and `tasks`.

    Parameters
    ----------
    path : path-like
        The folder that holds sub-01, sub-02 and so on.
    subjects : sequence of str or int, optional
        Such as ``["01", "02"]`` or ``range(1, 10)``. By default all that the folder has.
    sessions : sequence of str or int, optional
        Such as ``["S1"]`` or ``[1, 2]``. By default all.
    tasks : sequence of str, or mapping, default=("zeroBACK", "oneBACK", "twoBACK")
        The files to read, in any letter case. "zeroBACK", "oneBACK" and "twoBACK" are labelled
        "0-back" to "2-back"; "MATBeasy", "MATBmed" and "MATBdiff" are "MATB-easy",
        "MATB-medium" and "MATB-difficult". A mapping gives any file your own label.
    channels : sequence of str, "shared" or None, default="shared"
        "shared" keeps the channels that all the chosen files have, and so leaves out Cz if any
        of the subjects 1 to 9 is among them. None keeps all that each file has.
    pattern : str, default= ``"**/sub-{subject}/ses-{session}/eeg/{task}.set"``
        The files' path, with ``{subject}``, ``{session}`` and ``{task}``.
    n_jobs : int, optional
        The number of processes that read.
    progress : bool, default=True
        Show a progress bar on standard error, if reading takes more than a moment.
    **options
        Keywords of :func:`~eegwork.io.read_recording`, such as ``preload=False``.

    Returns
    -------
    list of Recording
        By subject, session and task, with subjects like "01" and sessions like "S1".

    See Also
    --------
    eegwork.io.read_study : Read the recordings in a folder.

    References
    ----------
    %(Hinss et al., 2023)s
    """
    from eegwork.io._patterns import compile_pattern
    from eegwork.io._read import FileJob, make_request
    from eegwork.io._study import files_in, read_files

    if fixed := options.keys() & {"subject", "session", "label", "blocks", "markers"}:
        raise TypeError(f"load_cogbci sets {listing(sorted(fixed))} itself, from each file's path.")
    labels = _labels(tasks)
    shared = isinstance(channels, str) and channels == "shared"
    request = make_request(channels=None if shared else channels, **options)
    regex = compile_pattern(pattern, ("subject", "session", "task"), is_path=True)
    if len(regex.groupindex) < 3:
        raise ValueError(f"pattern needs {{subject}}, {{session}} and {{task}}; got {pattern!r}.")
    folder = Path(path).expanduser()
    files = {
        file: (match["subject"], match["session"], match["task"].casefold())
        for file in (files_in(folder) if folder.is_dir() else ())
        if (match := regex.fullmatch(file.relative_to(folder).as_posix()))
    }
    if not any(task in labels for _, _, task in files.values()):
        raise FileNotFoundError(
            f"No file in {folder} matches {pattern!r} for the tasks {listing(labels)}. Give the "
            "folder that holds the unzipped sub-01, sub-02 and so on, or change pattern=."
        )
    people = _select("subjects", subjects, {key[0] for key in files.values()})
    days = _select("sessions", sessions, {key[1] for key in files.values() if key[0] in people})
    wanted = [(one, day, task) for one in people for day in days for task in labels]
    order = {key: i for i, key in enumerate(wanted)}
    jobs = [
        FileJob(file, replace(request, subject=key[0], session=key[1], label=labels[key[2]]))
        for file, key in sorted(files.items(), key=lambda item: order.get(item[1], 0))
        if key in order
    ]
    recordings, problems = read_files(jobs, n_jobs=n_jobs, progress=progress)
    present = set(files.values())
    if missing := ["/".join(key) for key in wanted if key not in present]:
        problems.append(f"{folder} has no file for subject/session/task {listing(missing)}.")
    for problem in problems:
        warn(problem, stacklevel=2)
    if shared and recordings:
        common = set.intersection(*(set(recording.ch_names) for recording in recordings))
        names = [name for name in recordings[0].ch_names if name in common]
        for i, recording in enumerate(recordings):  # one at a time, so memory does not double
            recordings[i] = recording.pick(names)
    return recordings


def _labels(tasks: Sequence[str] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(tasks, Mapping):
        return {name.casefold(): label for name, label in tasks.items()}
    spelling = {name.casefold(): name for name in TASKS}
    names = [tasks] if isinstance(tasks, str) else tasks
    names = [spelling.get(str(name).casefold(), name) for name in names]
    for name in names:
        check_option("tasks", name, TASKS)
    return {name.casefold(): TASKS[name] for name in names}


def _select(name: str, wanted: Iterable[str | int] | None, present: set[str]) -> list[str]:
    """Choose IDs by their number, so that 1 finds "01" and "S1"."""

    def key(text: str | int) -> str:
        return re.sub(r"^(sub-|ses-)?s?0*(?=\d)", "", str(text).casefold())

    if wanted is None:
        return sorted(present)
    if isinstance(wanted, str) or not isinstance(wanted, Iterable) or not (items := list(wanted)):
        raise ValueError(f"{name} must be a list, such as [1, 2]; got {wanted!r}.")
    if unknown := [item for item in items if key(item) not in set(map(key, present))]:
        raise ValueError(
            f"{name} names {listing(unknown)}, but the folder has {listing(sorted(present), 30)}."
        )
    return sorted(text for text in present if key(text) in set(map(key, items)))
