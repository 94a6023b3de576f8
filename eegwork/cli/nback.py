"""Run an n-back task in the browser, with markers for the EEG recording.

The markers go out as an LSL stream, for LabRecorder, and into a log. All times are in seconds.
"""

import argparse
import dataclasses
import time
import webbrowser
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--out", type=Path, metavar="LOG", help="the marker log (default nback_DATE_TIME.csv)")
    add("--seed", type=int, help="repeat the same blocks and letters (default: new ones)")
    add("--port", type=int, default=0, help="the page's port on 127.0.0.1 (default: a free one)")
    add("--no-browser", action="store_true", help="only print the page's address")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--name", default="eegwork-nback", help="the LSL stream's name (default eegwork-nback)")
    add("--no-lsl", action="store_true", help="only write the log, in Unix time")

    add = parser.add_argument_group("the task").add_argument
    add("--levels", type=_levels, metavar="N,N,...", help="the levels (default 0,1,2,3)")
    add("--rounds", type=int, metavar="N", help="the blocks of each level (default 2)")
    add("--trials", type=int, metavar="N", help="the letters in a block (default 30)")
    add("--target-share", type=float, metavar="SHARE", help="of the letters (default a third)")
    add("--letters", help="those to draw from (default: the consonants)")
    add("--zero-back-letter", metavar="LETTER", help="the target of 0-back (default x)")
    for flag, text in {
        "baseline": "the rest at the start; 0 leaves it out (default 60)",
        "stimulus": "how long a letter is shown (default 1)",
        "pause": "after each letter (default 2)",
        "rest": "before each block (default 10)",
        "cue": "how long a block's rule is shown (default 5)",
    }.items():
        add(f"--{flag}", type=float, metavar="SECONDS", help=text)
    add("--target-key", metavar="KEY", help="the answer to a target (default j)")
    add("--other-key", metavar="KEY", help="the answer to any other letter (default f)")
    add("--no-feedback", dest="feedback", action="store_false", help="show no right or wrong")


def run(arguments: argparse.Namespace) -> None:
    """Serve one session, and print how it went."""
    from eegwork._validation import check_integer
    from eegwork.live._nback._design import TaskDesign
    from eegwork.live._nback._markers import Markers
    from eegwork.live._nback._server import TaskServer
    from eegwork.live._nback._session import Session

    given = {field.name: getattr(arguments, field.name) for field in dataclasses.fields(TaskDesign)}
    design = TaskDesign(**{name: value for name, value in given.items() if value is not None})
    if arguments.seed is not None:
        check_integer("--seed", arguments.seed)
    path = arguments.out or Path(time.strftime("nback_%Y-%m-%d_%H%M%S.csv"))
    markers = Markers(path, None if arguments.no_lsl else arguments.name)
    try:
        session = Session(design, markers, arguments.seed, _say)
        server = TaskServer(session, arguments.port)
        if not arguments.no_lsl:
            _say(f"Record the LSL stream {arguments.name!r} together with the EEG.")
        _say(f"The task takes {design.duration / 60:.0f} min; Ctrl-C ends it. Open {server.url}")
        if not arguments.no_browser:
            webbrowser.open(server.url)
        try:
            server.run()
        finally:
            if len(summary := session.summary()):
                _say("\n  level  trials  accuracy  unanswered  reaction time")
                for n, trials, accuracy, unanswered, seconds in summary.itertuples(index=False):
                    reaction = f"{1000 * seconds:.0f} ms" if seconds >= 0 else "-"
                    _say(f"{n:2}-back {trials:7} {accuracy:9.0%} {unanswered:11} {reaction:>14}")
                _say(f"\n{session.timing()}\nTrials: {session.trials_path}")
                _say(f"Blocks, for --measures: {session.measures_path}")
            if markers.count:
                _say(f"Markers: {path}")
    finally:
        markers.close()


def _say(text: str) -> None:
    print(text, flush=True)


def _levels(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(level) for level in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"give numbers such as 0,2, not {text!r}") from None
