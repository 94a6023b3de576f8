"""Reading a folder."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from joblib import Parallel, delayed

from eegwork._display import progress_bar
from eegwork._errors import message_of, option, remedy
from eegwork._files import PathLike
from eegwork._validation import listing
from eegwork._warnings import warn
from eegwork.data._recording import Recording
from eegwork.data._study import samples_digest
from eegwork.io._exclusion import check_exclusions, exclusion_for, find_excluded, without_excluded
from eegwork.io._formats._arrays import ARRAY_SUFFIXES
from eegwork.io._formats._bids import bids_root
from eegwork.io._formats._mne import FOLDERS, VENDOR_FORMATS
from eegwork.io._formats._table import people_in
from eegwork.io._ids import matching_ids
from eegwork.io._labels._gather import one_spelling
from eegwork.io._labels._tasks import labelled_by_task
from eegwork.io._patterns import compile_pattern
from eegwork.io._read import (
    FileJob,
    Request,
    check_dropped,
    entities,
    find_sidecar,
    make_request,
    read_file,
)
from eegwork.io._signal import SUFFIXES
from eegwork.io._source import EndsEarlyError, NoSignalError, TableTooLargeError

FIELDS = ("subject", "session", "label")
_PARTS = (".fdt", ".eeg", ".vmrk", ".info", ".json")  # of a recording that another file stands for
_TABLES = (".csv", ".tsv", ".txt")
_DISCOVERED = (*SUFFIXES, *VENDOR_FORMATS, ".easy")


class _Failure(NamedTuple):
    """Why a file was not read. The error's traceback would keep the file's samples in memory."""

    cause: str
    holds_no_signal: bool = False
    detail: str | None = None  # what differs among the files that have this cause


def read_study(
    folder: PathLike,
    pattern: str | None = None,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
    exclude: str | int | Iterable[str | int] | None = None,
    **options: Any,
) -> list[Recording]:
    """Read the recordings in a folder.

    If files cannot be read, one error names them all. Recordings with identical samples get a
    warning, since a copy under another subject's name leaks into the test fold.

    Parameters
    ----------
    folder : path-like
        The top of the study.
    pattern : str, optional
        The files' path below `folder`, in any letter case, such as
        ``"sub-{subject}/ses-{session}/{label}.edf"``. ``*`` stands for any text within a name,
        and ``**/`` for any folders. ``{label}`` makes each file one block, or labels its
        `blocks`. By default all EEG files are read, and "sub-01" and "ses-1" in a path give the
        subject and the session. In a BIDS data set, a recording without blocks, or with short
        trials alone, then takes its task as its label.
    n_jobs : int, optional
        The number of processes that read; -1 is all cores.
    progress : bool, default=True
        Show a progress bar on standard error, if reading takes more than a moment.
    exclude : str or sequence of str, optional
        What is not read: subjects ("03" or "sub-03"), sessions ("ses-2" or "sub-03/ses-2"), or
        patterns of files and folders (``"*_practice.edf"``). An item that matches nothing is an
        error.
        Each recording's ``notes["excluded"]`` lists what was left out.
    **options
        Any keyword of :func:`read_recording`, for every file. With ``preload=False`` the study
        need not fit in memory.

    Returns
    -------
    list of Recording
        In the order of their paths. Subjects and sessions are text. A table with a column of
        subjects or sessions gives a recording for each.

    See Also
    --------
    read_recording : Read one EEG file, with its channels, rate, microvolts, gaps and labels.
    summarize : Describe each recording in one row, without touching its samples.
    eegwork.data.make_windows : Cut recordings into labelled windows, inside each block.
    """
    request, exclusions = make_request(**options), check_exclusions(exclude)
    folder = Path(folder).expanduser()
    if folder.is_file():
        raise NotADirectoryError(f"{folder} is a file, not a folder. read_recording reads a file.")
    if not folder.is_dir():
        raise FileNotFoundError(f"There is no folder {folder}.")
    request = replace(request, folder=folder)
    jobs = _discover(folder, request) if pattern is None else _match(folder, pattern, request)
    jobs = [part for job in jobs for part in _by_person(job)]
    # Beside other recordings, arrays are more likely results.
    arrays = _discover(folder, request, ARRAY_SUFFIXES) if pattern is None else []
    excluded = find_excluded(exclusions, jobs + arrays, folder)
    read = partial(read_files, n_jobs=n_jobs, progress=progress, skip_others=pattern is None)
    recordings, problems = read(without_excluded(jobs, excluded, folder))
    if pattern is None:
        if not recordings:
            excluded = {i - len(jobs): item for i, item in excluded.items()}
            recordings, more = read(without_excluded(arrays, excluded, folder))
            problems += more
        if not recordings:
            raise FileNotFoundError(f"There is no EEG file in {folder}. {' '.join(problems)}")
        if all(
            options.get(name) is None for name in ("label", "blocks", "markers", "label_column")
        ):
            recordings = _labelled_by_tasks(recordings)
        if len(recordings) > 1 and any(recording.subject is None for recording in recordings):
            problems.append(
                f"The paths in {folder} do not say whose recordings they are, so all count as one "
                "person's. Give a pattern such as '{subject}_{label}.csv'"
                + remedy(python=", or subject=", shell="")
                + "."
            )
    for problem in problems:
        warn(problem, stacklevel=2)
    return recordings


def read_files(
    jobs: Sequence[FileJob],
    *,
    n_jobs: int | None = None,
    progress: bool = True,
    skip_others: bool = False,
) -> tuple[list[Recording], list[str]]:
    """Read every file before raising for any. Return the recordings and the warnings' texts."""
    work = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(_try_reading)(path, request) for path, request in jobs
    )
    recordings, problems, skipped = [], [], []
    failures: list[tuple[FileJob, _Failure]] = []
    outcomes = progress_bar(
        work, show=progress, desc="reading", total=len(jobs), unit="file", delay=2
    )
    for outcome, job in zip(outcomes, jobs, strict=True):
        if not isinstance(outcome, _Failure):
            recordings.append(outcome[0])
            problems += outcome[1]
        elif skip_others and outcome.holds_no_signal:
            skipped.append(job.path.name)
        else:
            failures.append((job, outcome))
    if failures:
        raise ValueError(_all_failures(failures, jobs, len(recordings)))
    if jobs:
        check_dropped(jobs[0].request.signal.drop_channels, recordings)
    if skipped:
        problems.append(f"These files hold no EEG, and were passed over: {listing(skipped)}.")
    twins = defaultdict(list)
    for recording in recordings:
        twins[samples_digest(recording)].append(recording.describe())
    problems += [
        f"{listing(group, separator=' and ')} hold identical data. A copy leaks across subjects "
        "and folds, and inflates every score: keep one."
        for group in twins.values()
        if len(group) > 1
    ]
    spelling = one_spelling((block.label for one in recordings for block in one.blocks), problems)
    if any(old != new for old, new in spelling.items()):
        recordings = [
            one.with_blocks([block._replace(label=spelling[block.label]) for block in one.blocks])
            for one in recordings
        ]
    return recordings, problems


def _try_reading(path: Path, request: Request) -> tuple[Recording, list[str]] | _Failure:
    try:
        return read_file(path, request)
    except TableTooLargeError:
        raise
    except EndsEarlyError as error:
        return _Failure(
            "The signal ends before the last block. " + error.ADVICE, False, error.detail
        )
    except (ValueError, OSError) as error:
        return _Failure(message_of(error), isinstance(error, NoSignalError))


def _all_failures(
    failures: list[tuple[FileJob, _Failure]], jobs: Sequence[FileJob], n_read: int
) -> str:
    """Name every file with its cause, and the way to go on without them."""
    by_cause = defaultdict(list)
    for job, failure in failures:
        by_cause[failure.cause].append((job.path, failure.detail))
    message = f"{len(failures)} of {len(failures) + n_read} files cannot be read:"
    for cause, files in by_cause.items():
        names = [f"{path} ({detail})" if detail else path for path, detail in dict.fromkeys(files)]
        message += f"\n- {listing(names, len(names) if files[0][1] else 10)}: " + cause
    request = jobs[0].request
    if n_read and request.folder is not None:
        items = [str(record["by"]) for record in request.excluded]
        items += [exclusion_for(job, jobs, request.folder) for job, _ in failures]
        given = option("exclude", list(dict.fromkeys(items)))
        message += "\nTo go on without them, give " + given + "."
    return message


def files_in(folder: Path) -> list[Path]:
    """List the files below `folder`, following links, but none that is hidden or a lock file."""
    return sorted(_walk(folder, frozenset()))


def _walk(folder: Path, above: frozenset[Path]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:
        return
    with os.scandir(folder) as scan:
        entries = [entry for entry in scan if not entry.name.startswith((".", "~$", "__MACOSX"))]
    for entry in entries:
        if entry.is_dir() and not entry.name.lower().endswith(FOLDERS):
            yield from _walk(Path(entry.path), above | {real})
        else:
            yield Path(entry.path)


def _match(folder: Path, pattern: str, request: Request) -> list[FileJob]:
    pattern = os.fspath(pattern).replace("\\", "/").removeprefix("./")
    regex = compile_pattern(pattern, FIELDS, is_path=True)
    for name in regex.groupindex:
        rivals = {name: getattr(request, name)}
        if name == "label":
            column = request.table_label_column or request.signal.label_column
            rivals |= {"markers": request.markers, "label_column": column}
        for rival, value in rivals.items():
            if value is not None:
                raise ValueError(
                    f"The pattern has {{{name}}}, and " + option(rival) + " is given. Keep one."
                )
    paths = {path.relative_to(folder).as_posix(): path for path in files_in(folder)}
    jobs = {}
    for name, path in paths.items():
        is_part = name.lower().endswith(_PARTS) and not pattern.lower().endswith(_PARTS)
        if not is_part and (match := regex.fullmatch(name)):
            found: dict[str, Any] = match.groupdict()
            jobs[path] = replace(request, **found)
    if not (matched := _without_sidecars(jobs)):
        have = listing([name for name in paths if name.lower().endswith(SUFFIXES)] or paths, 5)
        raise FileNotFoundError(
            f"No file in {folder} matches {pattern!r}. It holds {have or 'no files'}."
        )
    return matched


def _discover(
    folder: Path, request: Request, suffixes: tuple[str, ...] = _DISCOVERED
) -> list[FileJob]:
    paths = [path for path in files_in(folder) if path.name.lower().endswith(suffixes)]
    # Of one recording in several formats, the export is read.
    best: dict[Path, int] = {}
    for path in paths:
        if path.suffix.lower() not in _TABLES:
            best[path.with_suffix("")] = min(best.get(path.with_suffix(""), 2), _rank(path))
    paths = [path for path in paths if _rank(path) <= best.get(path.with_suffix(""), 0)]
    if os.path.lexists(folder / "dataset_description.json"):  # and so not its derivatives
        paths = [path for path in paths if bids_root(path) == folder.absolute()]
    elif any(map(bids_root, paths)):
        paths = list(filter(bids_root, paths))
    jobs = {}
    for path in paths:
        named = entities(path.absolute().relative_to(folder.absolute().parent))
        subject = named.get("subject") if request.subject is None else request.subject
        session = named.get("session") if request.session is None else request.session
        jobs[path] = replace(request, subject=subject, session=session)
    return _without_sidecars(jobs)


def _rank(path: Path) -> int:
    return {".easy": 1, **dict.fromkeys(VENDOR_FORMATS, 2)}.get(path.suffix.lower(), 0)


def _without_sidecars(jobs: dict[Path, Request]) -> list[FileJob]:
    """Leave out the label tables and marker logs that the options name."""
    sidecars = set()
    for path, request in jobs.items():
        for template in (request.blocks, request.marker_log):
            if isinstance(template, Path):
                with suppress(ValueError, OSError):  # reported when the file is read
                    where = (request.subject, request.session, request.folder)
                    sidecars.add(find_sidecar(template, path, *where).resolve())
    return [
        FileJob(path, request) for path, request in jobs.items() if path.resolve() not in sidecars
    ]


def _by_person(job: FileJob) -> list[FileJob]:
    """Make a job of each recording that a table's columns tell apart, unless its path does."""
    path, request = job
    people = []
    if path.suffix.lower() in _TABLES:
        with suppress(ValueError, OSError):  # reported when the file is read
            people = people_in(path, request.signal)
    if request.subject is not None and len({person.subject for person in people}) > 1:
        with suppress(ValueError):
            ids = [str(person.subject) for person in people]
            same = matching_ids(list(dict.fromkeys(ids)), request.subject, "subject")
            people = [person for person in people if person.subject in same]
    parts = dict.fromkeys(
        (request.subject or person.subject, request.session or person.session) for person in people
    )
    return [FileJob(path, replace(request, subject=one, session=its)) for one, its in parts] or [
        job
    ]


def _labelled_by_tasks(recordings: list[Recording]) -> list[Recording]:
    paths = [Path(str(recording.name)) for recording in recordings]
    tasks = [entities(Path(path.name)).get("task") if bids_root(path) else None for path in paths]
    differ = len(set(tasks) - {None}) > 1
    return [
        recording if task is None else labelled_by_task(recording, task, differ)
        for recording, task in zip(recordings, tasks, strict=True)
    ]
