"""Which of a study's recordings the user leaves out."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegwork._errors import option
from eegwork._validation import counted, listing
from eegwork.data._origins import notes_of
from eegwork.data._recording import Recording
from eegwork.io._patterns import compile_pattern
from eegwork.io._read import FileJob

_EXCLUDE = option("exclude", text="exclude")


def check_exclusions(exclude: Any) -> list[str]:
    """Return the items as text, with forward slashes."""
    several = isinstance(exclude, Iterable) and not isinstance(exclude, str)
    items = [] if exclude is None else list(exclude) if several else [exclude]
    texts = []
    for item in items:
        is_number = hasattr(item, "__index__") and not isinstance(item, bool)
        if not (is_number or isinstance(item, str | os.PathLike)) or not str(item).strip():
            raise ValueError(
                _EXCLUDE + f" takes subjects, sessions and file patterns; got {item!r}."
            )
        texts.append(str(item).strip().replace("\\", "/").removeprefix("./").rstrip("/"))
    return texts


def find_excluded(items: Sequence[str], jobs: Sequence[FileJob], folder: Path) -> dict[int, str]:
    """Give the item that leaves out each job, by position. Raise if an item matches nothing."""
    excluded: dict[int, str] = {}
    for item in items:
        found = _by_id(item, jobs) or [i for i, job in enumerate(jobs) if _fits(item, job, folder)]
        if not found:
            raise ValueError(_no_match(item, jobs, folder))
        excluded = dict.fromkeys(found, item) | excluded
    return excluded


def without_excluded(
    jobs: Sequence[FileJob], excluded: dict[int, str], folder: Path
) -> list[FileJob]:
    """Return the other jobs, whose recordings will note what was left out."""
    records = tuple(
        {
            "file": relative_name(path, folder),
            "subject": request.subject,
            "session": request.session,
            "by": excluded[i],
        }
        for i, (path, request) in enumerate(jobs)
        if i in excluded
    )
    kept = [job for i, job in enumerate(jobs) if i not in excluded]
    if records and not kept:
        raise ValueError(_EXCLUDE + f" leaves none of the recordings in {folder}.")
    return [FileJob(path, replace(request, excluded=records)) for path, request in kept]


def left_out_on_reading(recordings: Sequence[Recording]) -> dict[str, str]:
    """Word in full which recordings and channels were left out, under a heading each."""
    notes = [notes_of(recording) for recording in recordings]
    files = []
    for record in (record for own in notes for record in own.get("excluded", ())):
        who = [f"{key} {record[key]}" for key in ("subject", "session") if record[key]]
        files.append(record["file"] + (f" ({', '.join(who)})" if who else ""))
    channels = Counter(name for own in notes for name in own.get("dropped_channels", ()))
    texts = {
        "Recordings left out": "; ".join(dict.fromkeys(files)),
        "Channels left out": ", ".join(
            name if count == len(notes) else f"{name} (in {counted(count, 'recording')})"
            for name, count in channels.items()
        ),
    }
    return {what: text for what, text in texts.items() if text}


def exclusion_for(job: FileJob, jobs: Sequence[FileJob], folder: Path) -> str:
    """Return an item that leaves out this job and no other."""
    if sum(other.path == job.path for other in jobs) > 1:
        return _ids_of(job)[-1]
    return relative_name(job.path, folder).replace(",", "?")  # a comma parts items in a shell


def relative_name(path: Path, folder: Path) -> str:
    return path.relative_to(folder).as_posix()


def _ids_of(job: FileJob) -> list[str]:
    """List "sub-01", "ses-2" and "sub-01/ses-2", as far as they are known."""
    named = {"sub-": job.request.subject, "ses-": job.request.session}
    ids = [prefix + value.removeprefix(prefix) for prefix, value in named.items() if value]
    return [*ids, "/".join(ids)] if len(ids) == 2 else ids


def _by_id(item: str, jobs: Sequence[FileJob]) -> list[int]:
    ids = [set(map(str.casefold, _ids_of(job))) for job in jobs]
    as_written, as_subject, as_session = (
        [i for i, own in enumerate(ids) if f"{prefix}{item}".casefold() in own]
        for prefix in ("", "sub-", "ses-")
    )
    if as_subject and as_session and as_subject != as_session:
        raise ValueError(
            option("exclude", item)
            + f" could be a subject or a session. Write sub-{item} or ses-{item}."
        )
    return as_written or as_subject or as_session


def _fits(item: str, job: FileJob, folder: Path) -> bool:
    """Match any run of whole names in the file's path, or its path as a shell completes it."""
    name = relative_name(job.path, folder)
    is_below = job.path.absolute().is_relative_to(Path(item).absolute())
    if "/" in item and is_below and Path(item).absolute().is_relative_to(folder.absolute()):
        return True
    regexes = (compile_pattern(f"**/{item}{end}", (), is_path=True) for end in ("", "/**/*"))
    without_suffix = name.removesuffix(job.path.suffix)
    return any(regex.fullmatch(text) for regex in regexes for text in (name, without_suffix))


def _no_match(item: str, jobs: Sequence[FileJob], folder: Path) -> str:
    known: dict[str, list[str | None]] = {
        "subjects": [job.request.subject for job in jobs],
        "sessions": [job.request.session for job in jobs],
        "files": [relative_name(job.path, folder) for job in jobs],
    }
    offers = [
        f"the {what} {listing(dict.fromkeys(filter(None, names)), 3 if what == 'files' else 40)}"
        for what, names in known.items()
        if any(names)
    ]
    return option("exclude", item) + f" matches nothing. There are {'; '.join(offers) or 'none'}."
