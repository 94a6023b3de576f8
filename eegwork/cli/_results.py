"""What the commands that evaluate share: their options, their table and their report."""

import argparse
import secrets
import shutil
import sys
import textwrap
import webbrowser
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegwork.cli._shell import join

if TYPE_CHECKING:
    from eegwork._attempts import Attempts
    from eegwork.evaluation import Evaluation

_COLUMNS = {
    "subject": "subject",
    "session": "session",
    "n_windows": "rows",
    "auc": "AUC",
    "kappa": "kappa",
    "balanced_accuracy": "balanced accuracy",
    "rmse": "RMSE",
    "correlation": "correlation",
}
_PROTOCOLS = (
    "cross-subject", "within-subject", "cross-session", "cross-environment",
    "cross-subject-environment",
)  # fmt: skip
_POSITIONAL = ("model", "folder")
_NO_EFFECT = ("run", "traceback", "out", "open", "progress", "n_jobs", "cache")
_BAR = 24  # letters for a score of 1


def add_run_options(parser: argparse.ArgumentParser, out: str) -> Any:
    """Add --out with this default, and the options of a run; return their group."""
    group = parser.add_argument_group("evaluation")
    add_page_options(parser, group, out)
    add_protocol_option(group)
    words = "folds to run at once; -1 uses all cores"
    group.add_argument("--n-jobs", type=_jobs, metavar="N", help=words)
    return group


def add_protocol_option(group: Any) -> None:
    """Add --protocol."""
    group.add_argument(
        "--protocol",
        choices=_PROTOCOLS,
        default="cross-subject",
        metavar="NAME",
        help=f"{', '.join(_PROTOCOLS)} (default: the first)",
    )


def add_page_options(parser: argparse.ArgumentParser, group: Any, out: str) -> None:
    """Add --out with this default, and the other options of every command that writes a page."""
    add = group.add_argument
    parser.add_argument(
        "--out", type=Path, default=Path(out), metavar="DIR", help=f"for the report (default {out})"
    )
    add("--no-progress", dest="progress", action="store_false", help="show no progress")
    add("--open", action="store_true", help="open the report in a browser")


def check_out(folder: Path) -> None:
    """Raise now, and not after the folds, if the report cannot be written. It makes nothing."""
    check_writable(folder)
    if folder.suffix.lower() in (".html", ".htm") and not folder.is_dir():
        raise ValueError(f"--out is the folder for report.html and its tables, not {folder.name}.")


def check_writable(folder: Path) -> None:
    """Raise unless a file can be made in `folder`, or in the nearest folder above it."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"--out needs a folder, but {nearest} is a file.")
    # One attempt. On Windows, tempfile takes a refusal for a name in use, and tries for hours.
    probe = nearest / f".eegwork-{secrets.token_hex(8)}"
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise OSError(
            f"Cannot write to {nearest} ({error.strerror}). Give another --out."
        ) from error


def say(text: str = "") -> None:
    """Print paragraphs, wrapped to the terminal."""
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 100)
        wrap = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        text = "\n".join(wrap.fill(line) for line in text.split("\n"))
    print(text, flush=True)


def status(arguments: argparse.Namespace, text: str) -> None:
    """Say on standard error what is going on."""
    if arguments.progress:
        print(text, file=sys.stderr, flush=True)


def finish(
    result: "Evaluation",
    arguments: argparse.Namespace,
    attempts: "Attempts | None" = None,
    **options: Any,
) -> int:
    """Print the table and the verdict, and write the report with these options.

    `attempts` are those of the analyses. Return 1 if one of them or a part of the page has failed.
    """
    from eegwork._attempts import Attempts
    from eegwork.cli._flags import as_flags
    from eegwork.evaluation import Controls
    from eegwork.report._reported import Reported
    from eegwork.report._write import write_page

    print(f"\n{score_table(result)}\n")
    say(result.summary())
    for note in options.get("notes", ()):
        say(f"Note: {note}")
    for analysis in options.get("analyses", ()):
        if isinstance(analysis, Controls):
            table, _, paragraph = str(analysis).partition("\n\n")
            print(f"\n{table}\n")
            say(paragraph)
    attempts = attempts or Attempts()
    for title, reason in attempts.left_out.items():
        say(f"Left out: {title}. {as_flags(reason, arguments)}")
    say()
    status(arguments, "Writing the report ...")
    path = write_page(Reported(result, **options), arguments.out / "report.html", attempts)
    for title, error in attempts.failed.items():
        say(f"Failed: {title}. {as_flags(error, arguments)}")
    print(f"Report: {path} (its tables lie beside it, as CSV)")
    show(path, arguments)
    return int(bool(attempts.failed))


def show(path: Path, arguments: argparse.Namespace) -> None:
    """Open a page in the browser, if --open asks for that."""
    if arguments.open and not webbrowser.open(path.resolve().as_uri()):
        print("eegwork: warning: No browser was found to open the report.", file=sys.stderr)


def command_line(name: str, arguments: argparse.Namespace) -> str:
    """Write the command that gives the same result, with the defaults that may change spelt out."""
    given = vars(arguments)
    words = ["eegwork", name, *(str(given[key]) for key in _POSITIONAL if key in given)]
    for key, value in given.items():
        flag = f"--{key.replace('_', '-')}"
        if key in (*_POSITIONAL, *_NO_EFFECT) or value is None or value is False:
            continue
        if key == "trust":
            words += [word for own in value for word in (flag, own)]
        elif key == "set":
            words += [word for own, to in value for word in (flag, f"{own}={to!r}")]
        elif key == "markers":
            words += [flag, *value]
        elif isinstance(value, dict):
            words += [flag, ",".join(f"{old}={new}" if new else old for old, new in value.items())]
        elif isinstance(value, list):
            words += [flag, ",".join(value)]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return join(words)


def score_table(result: "Evaluation") -> str:
    """Write a line for each subject, with a bar for the score and a mark at chance."""
    scores = result.scores
    names = [name for name in _COLUMNS if name in scores]
    if result._between is not None:  # nobody has a correlation of their own
        names.remove("correlation")
    metrics = names[names.index("n_windows") + 1 :]
    cells = [[_COLUMNS[name] for name in names]]
    for line in scores[names].to_dict("records"):
        cells.append([_cell(line[name]) for name in names])
    shares, mean, chance = scores[result.metric], result.subject_scores().mean(), result.chance
    if not result.classes:  # a correlation's bar runs from -1 to 1
        shares, mean, chance = (shares + 1) / 2, (mean + 1) / 2, 0.5
    bars = ["", *map(_bar, shares, scores.get("chance", [chance] * len(scores)))]
    if len(scores) > 1:
        means = [_cell(result.subject_scores(name).mean()) for name in metrics]
        cells.append(["mean", *[""] * (len(names) - len(metrics) - 1), *means])
        bars.append(_bar(mean, chance))
    bars[0] = " " * _place(chance) + "chance" if any(bars) else ""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = ["<" if name in ("subject", "session") else ">" for name in names]
    lines = [
        "  ".join([*map("{:{}{}}".format, row, sides, widths), bar]).rstrip()
        for row, bar in zip(cells, bars, strict=True)
    ]
    if len(scores) > 1:
        lines.insert(-1, "-" * (sum(widths) + 2 * len(widths) - 2))
    return "\n".join(lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "-" if value != value else f"{value:z.3f}"
    text = "".join(letter if letter.isprintable() else "?" for letter in str(value))
    # Escaped here and not by the stream, so that the columns stay in line.
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _place(score: float) -> int:
    return round(score * _BAR)


def _bar(score: float, chance: float) -> str:
    if score != score:
        return ""
    full = "■" if "utf" in (sys.stdout.encoding or "").lower() else "#"
    bar = (full * _place(score)).ljust(_BAR)
    return f"{bar[: _place(chance)]}|{bar[_place(chance) :]}"


def _jobs(text: str) -> int:
    if not text.removeprefix("-").isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"give a number of workers, or -1 for all; not {text!r}")
    return int(text)
