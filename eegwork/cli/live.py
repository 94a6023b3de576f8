"""Show the workload of an LSL stream as it arrives, and publish it as an LSL stream.

The only EEG stream on the network is taken, unless --stream names one. If it goes away, the
command waits for it to come back. --replay plays a file in its place. Ctrl-C ends.
"""

import argparse
import csv
import math
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegwork._validation import check_number
from eegwork.cli._model import add_model_options, open_model, signal_options
from eegwork.cli._reading import add_reading_options, reading_options

if TYPE_CHECKING:
    from eegwork.live import Prediction

_FOR_STREAMS = ("stream", "ch_names", "unit")  # the other reading options need a file
_BAR = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    group = add_model_options(parser)
    group.add_argument(
        "--calibration",
        type=float,
        metavar="SECONDS",
        help="for a model that needs one: the rest at the start (default 30)",
    )
    add = parser.add_argument
    add("--replay", type=Path, metavar="FILE", help="play this recording, in place of a headset")
    add("--speed", type=float, metavar="TIMES", help="of the replay (default 1)")
    add("--out", type=Path, metavar="TABLE", help="also write each line to this CSV file")
    add("--stop-after", type=float, metavar="SECONDS", help="end after this much signal")
    add("--timeout", type=float, metavar="SECONDS", help="give up after this long with no signal")
    add(
        "--max-jitter",
        type=float,
        metavar="SECONDS",
        help="a longer delay that lasts is a gap (default 0.2; 0.02 by a counter)",
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add("--name", default="eegwork-workload", help="of the published stream (default %(default)s)")
    add("--no-lsl", action="store_true", help="publish nothing")
    add_reading_options(parser, of_folder=False)


def run(arguments: argparse.Namespace) -> None:
    """Score until the replay ends, or Ctrl-C."""
    from eegwork.io import read_recording
    from eegwork.live import StreamScorer
    from eegwork.live._lsl import Publisher

    _check(arguments)
    model, options = open_model(arguments)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        options["calibration"] = arguments.calibration
        if arguments.calibration_file is None:
            StreamScorer(model, **options)  # what is wrong with these is told before any waiting
        else:
            reading = signal_options(reading_options(arguments))
            if arguments.replay is None:
                reading.pop("stream", None)  # it names the live stream
            options["calibration"] = read_recording(arguments.calibration_file, **reading)
        source = stack.enter_context(closing(_source(arguments)))
        options |= {"ch_types": source.ch_types, "max_jitter": source.max_jitter}
        scorer = StreamScorer(model, source.sfreq, source.ch_names, **options)
        publisher = None
        if not arguments.no_lsl:
            publisher = Publisher(arguments.name, scorer.levels, scorer._scoring.shown)
            stack.callback(publisher.close)
            _say(f"Publishing {arguments.name!r}.")
        log = None if arguments.out is None else stack.enter_context(closing(_Log(arguments.out)))
        if scorer.calibrating:
            _say("Calibrating: rest, as in the training data's calibration block.")
        _follow(arguments, source, scorer, publisher, log)


def _follow(
    arguments: argparse.Namespace, source: Any, scorer: Any, publisher: Any, log: Any
) -> None:
    stop = arguments.stop_after or math.inf
    heard = time.monotonic()
    due = heard + scorer.step
    while scorer.time < stop:
        try:
            chunk = source.read()
        except EOFError:
            if scorer.time < scorer.duration:
                raise ValueError(
                    f"{arguments.replay} lasts {scorer.time:g} s, and the model needs windows of "
                    f"{scorer.duration:g} s."
                ) from None
            return
        now = time.monotonic()
        if chunk is not None:
            heard, due = now, now + max(scorer.step, 1.0)
            found = scorer.push(chunk.data, chunk.times)
            aged = [(p, chunk.age + scorer.time - p.time) for p in found if p.time <= stop]
        elif now >= due:  # those who listen must not take the last answer for the present one
            due = now + scorer.step
            aged = [(scorer._scoring.unscored(scorer.time + now - heard, "gap", "no signal"), 0.0)]
        else:
            aged = []
        for prediction, age in aged:
            if publisher is not None:
                publisher.send(prediction, age + time.monotonic() - now)
            if log is not None:
                log.write(prediction)
            print(_line(prediction), flush=True)
        _check_patience(arguments, heard)


def _source(arguments: argparse.Namespace) -> Any:
    from eegwork.io import read_recording
    from eegwork.live._lsl import StreamSource
    from eegwork.live._replay import ReplaySource

    if arguments.replay is not None:
        recording = read_recording(arguments.replay, **reading_options(arguments))
        _say(f"Replaying {arguments.replay}: {recording.duration:.0f} s at {recording.sfreq:g} Hz.")
        return ReplaySource(recording, arguments.speed or 1.0)
    source = StreamSource(
        arguments.stream, arguments.ch_names, arguments.unit, arguments.max_jitter, _say
    )
    start = time.monotonic()
    while not source.connect():
        _check_patience(arguments, start)
    return source


def _check(arguments: argparse.Namespace) -> None:
    for name in ("speed", "stop_after", "timeout", "max_jitter"):
        if (value := getattr(arguments, name)) is not None:
            check_number(f"--{name.replace('_', '-')}", value, above=0)
    unused, kind = ["timeout", "max_jitter"], "an LSL stream, not for --replay"
    if arguments.replay is None:
        unused, kind = ["speed"], "--replay"
        if arguments.calibration_file is None:
            unused += [name for name in reading_options(arguments) if name not in _FOR_STREAMS]
    for name in unused:
        if getattr(arguments, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} is for {kind}. Leave it out.")
    if not arguments.name.strip():
        raise ValueError("--name must not be empty.")
    if arguments.calibration is not None and arguments.calibration_file is not None:
        raise ValueError("Give --calibration or --calibration-file, but not both.")
    if arguments.out is not None and arguments.out.exists():
        raise FileExistsError(f"{arguments.out} exists, and a log is never replaced. Change --out.")


def _check_patience(arguments: argparse.Namespace, since: float) -> None:
    if arguments.timeout is not None and time.monotonic() - since > arguments.timeout:
        raise TimeoutError(
            f"No EEG has come for {arguments.timeout:g} s. Start the headset's LSL program on this "
            "network, or try the model on a file with --replay FILE."
        )


def _line(prediction: "Prediction") -> str:
    """Show a prediction as in ``  1:05.0  [########............]  0.41  1-back (52%)``."""
    minutes, seconds = divmod(round(prediction.time, 1), 60)
    parts = [f"{minutes:3.0f}:{seconds:04.1f}"]
    if prediction.status != "ok":
        detail = f": {prediction.detail}" * bool(prediction.detail)
        return "  ".join([*parts, f"[{' ' * _BAR}]", prediction.status + detail])
    faults = []
    if math.isnan(prediction.quality):
        faults = ["quality unknown"]
    elif prediction.quality < 1:
        faults = [f"quality {prediction.quality:.2f}: {prediction.artefacts}"]
    if prediction.level is None:
        return "  ".join([*parts, f"{prediction.workload:.2f}", *faults])
    if not math.isnan(prediction.workload):
        bar = ("#" * round(prediction.workload * _BAR)).ljust(_BAR, ".")
        parts += [f"[{bar}]", f"{prediction.workload:.2f}"]
    share = prediction.probabilities.get(prediction.level)
    level = f"{prediction.level}" + ("" if share is None else f" ({share:.0%})")
    return "  ".join([*parts, level, *faults])


class _Log:
    """A CSV file that is whole after every line."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("x", newline="", encoding="utf-8")

    def write(self, prediction: "Prediction") -> None:
        from eegwork._files import spreadsheet_text
        from eegwork.live._offline import line_of

        line, writer = line_of(prediction), csv.writer(self._file)
        if not self._file.tell():
            writer.writerow(line)
        writer.writerow("" if item != item else spreadsheet_text(item) for item in line.values())
        self._file.flush()

    def close(self) -> None:
        self._file.close()


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
