"""Score a recording with a saved model, as a table and a figure.

The table has a line for every window. One that cannot be scored has a status other than 'ok'.
The others have a quality, which blinks, movement, muscle and a loose electrode bring below 1.
"""

import argparse
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegwork._validation import listing
from eegwork.cli._model import add_model_options, open_model, refuse_overwriting, signal_options
from eegwork.cli._reading import add_reading_options, reading_options

if TYPE_CHECKING:
    import pandas as pd

    from eegwork.data import Recording

_CLASSES = ("level", "label")
_FIGURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    group = add_model_options(parser)
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="the recording")
    add("--out", type=Path, metavar="TABLE", help="the CSV file (default: FILE_workload.csv, here)")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--figure", type=Path, metavar="IMAGE", help="the timeline (default: as TABLE, with .png)")
    add("--no-figure", action="store_true", help="write only the table")
    group.add_argument(
        "--calibration",
        metavar="STRETCH",
        help="for a model that needs one: a block's label, LABEL:SECONDS for its start, the first "
        "SECONDS, or START:STOP in seconds (default: as in training)",
    )
    group.add_argument("--subject", help="who it is, if the model has learnt that person")
    group.add_argument("--session", help="likewise, the session")
    add_reading_options(parser, of_folder=False)


def run(arguments: argparse.Namespace) -> int:
    """Score the file, and return 1 if no window could be scored."""
    from eegwork._files import csv_bytes, write_files
    from eegwork.io import read_recording
    from eegwork.live import score_recording
    from eegwork.persistence._outline import outline_of

    out = arguments.out or Path(f"{arguments.file.stem}_workload.csv")
    figure = None if arguments.no_figure else arguments.figure or out.with_suffix(".png")
    if figure is not None and (figure.suffix.lower() not in _FIGURES or figure == out):
        raise ValueError(f"--figure must end in {listing(_FIGURES)}, and --out in .csv.")
    tables = [Path(text) for text in (arguments.blocks, arguments.marker_log) if text]
    refuse_overwriting(out, arguments.file, arguments.model, arguments.calibration_file, *tables)
    model, options = open_model(arguments)
    reading = reading_options(arguments)
    who = {"subject": arguments.subject, "session": arguments.session}
    # A BIDS path names a subject too, but its "01" need not be the "01" that the model knows.
    recording = read_recording(arguments.file, **who, **reading).with_info(**who)
    if arguments.calibration_file is None:
        calibration = _stretch(arguments.calibration, recording)
    else:
        calibration = read_recording(arguments.calibration_file, **signal_options(reading))
        stretch = _stretch(arguments.calibration, calibration)
        calibration = _cut(calibration, stretch, outline_of(model).calibration)
    table = score_recording(model, recording, calibration=calibration, **options)
    # Beside an empty cell, the class 2 would otherwise be written as 2.0.
    names = {name: table[name].where(table[name].notna(), "") for name in table.filter(_CLASSES)}
    files = {out: csv_bytes(table.assign(**names))}
    scored = (table["status"] == "ok").any()
    print(_summary(table))
    try:
        if scored and figure is not None:
            files[figure] = _draw(table, recording, options["order"], figure.suffix)
    finally:  # a figure that fails must not cost the table
        for kind, path in zip(("Table", "Figure"), write_files(files).values(), strict=False):
            print(f"{kind}: {path}")
    return 0 if scored else 1


def _stretch(text: str | None, recording: "Recording") -> Any:
    """Turn --calibration into a label, or (onset, duration)."""
    if text is None:
        return None
    for block in recording.blocks:
        if str(block.label) == text:
            return block.label
    if not (match := re.fullmatch(r"(?:(\d+\.?\d*):)?(\d+\.?\d*)", text)):
        return text
    start, stop = float(match[1] or 0), float(match[2])
    if not start < stop <= recording.duration:
        raise ValueError(
            f"--calibration {text} must run forwards, within the recording's "
            f"{recording.duration:g} s."
        )
    return (start, stop - start)


def _cut(recording: "Recording", stretch: Any, label: Any) -> "Recording":
    """Make a stretch, or the blocks with a label, the recording's calibration blocks."""
    from eegwork.data._calibration import calibration_blocks

    if stretch is None:
        return recording
    spans = [stretch]
    if not isinstance(stretch, tuple):
        spans = [block[:2] for block in calibration_blocks(recording, stretch, label)]
    if not spans:
        labels = listing(dict.fromkeys(block.label for block in recording.blocks)) or "none"
        raise ValueError(f"{recording.name} has no block {stretch!r}. Its blocks are: {labels}.")
    return recording.with_blocks([(*span, label) for span in spans])


def _summary(table: "pd.DataFrame") -> str:
    scored = table[table["status"] == "ok"]
    others = table.loc[table["status"] != "ok", "status"].value_counts()
    lines = [f"{len(scored)} of {len(table)} rows scored"]
    if len(others):
        lines[0] += f"; marked: {listing(f'{status} ({n})' for status, n in others.items())}"
    if len(quality := scored["quality"].dropna()):
        lines.append(
            f"Quality: {quality.mean():.2f} on average; {(quality < 1).sum()} rows hold artefacts"
        )
    elif len(scored):
        lines.append("Quality: unknown, for rows so short or a rate so low")
    if len(shares := scored["level"].value_counts(normalize=True)):
        lines.append(
            f"Levels: {listing(f'{level} {share:.0%}' for level, share in shares.items())}"
        )
    if scored["workload"].notna().any():
        lines.append(f"Mean workload: {scored['workload'].mean():.2f}")
    elif len(scored):
        lines.append("The classes have no order, so there is no workload score; --order gives one.")
    return "\n".join(lines)


def _draw(table: "pd.DataFrame", recording: "Recording", order: Any, suffix: str) -> bytes:
    from matplotlib.figure import Figure

    from eegwork.plot import timeline

    blocks = list(recording.blocks)
    shown = table[["onset", "workload"]].assign(prediction=table["level"])
    if table["level"].isna().all():  # a regressor's values are not bound to 0 and 1
        shown = table[["onset"]].assign(prediction=table["workload"])
        blocks = [block for block in blocks if not isinstance(block.label, str)]
    elif table["workload"].isna().all():
        shown = shown.drop(columns="workload")
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    ax = figure.subplots()
    ax.spines[["top", "right"]].set_visible(False)
    length = float(table["time"].iloc[0] - table["onset"].iloc[0])
    duration = length if length > 0 else None
    shown = shown.assign(quality=table["quality"])
    timeline(shown, blocks=blocks, duration=duration, order=order, ax=ax)
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix[1:].lower(), dpi=150)
    return picture.getvalue()
