"""One session's state: what comes next, and what the page reports, as markers and trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from eegwork._files import write_csv
from eegwork._validation import check_number
from eegwork.live._nback._design import TaskDesign
from eegwork.live._nback._markers import Markers

_COLUMNS = ["block", "n", "trial", "letter", "target", "timestamp", "answer", "reaction_time"]


class StaleError(ValueError):
    """The page speaks of a part that is over: another page has taken the session."""


@dataclass
class _Part:
    """The baseline, whose level is None, or one block."""

    id: int
    level: int | None
    letters: list[str] = field(default_factory=list)
    targets: list[bool] = field(default_factory=list)
    last: float | None = None  # the time of its latest marker; None until it starts
    shown: int = 0


class Session:
    """Hands out the parts in turn. One that is broken off is closed, and given again anew."""

    def __init__(
        self,
        design: TaskDesign,
        markers: Markers,
        seed: int | None,
        say: Callable[[str], Any] = print,
    ) -> None:
        self.design, self.markers, self._say = design, markers, say
        self._rng = np.random.default_rng(seed)
        self.order = design.draw_order(self._rng)
        self._to_come: list[int | None] = [None] * (design.baseline > 0) + [*self.order]
        self._part: _Part | None = None
        self._n_parts = self._n_blocks = 0
        self._trials: list[dict[str, Any]] = []
        self._late: list[float] = []
        self._doubt = 0.0
        self.trials_path = markers.path.with_name(f"{markers.path.stem}_trials.csv")
        self.measures_path = markers.path.with_name(f"{markers.path.stem}_measures.csv")

    def next_part(self) -> dict[str, Any]:
        """Return what the page shows next."""
        self.break_off()
        if not self._to_come:
            table = self.summary().astype(object)
            return {"kind": "done", "rows": table.where(table.notna(), None).to_dict("records")}
        self._n_parts += 1
        self._part = part = _Part(self._n_parts, self._to_come[0])
        if part.level is None:
            return {"kind": "baseline", "id": part.id}
        part.letters, part.targets = self.design.draw_block(part.level, self._rng)
        return {
            "kind": "block",
            "id": part.id,
            "n": part.level,
            "number": len(self.order) - len(self._to_come) + 1,
            "of": len(self.order),
            "letters": part.letters,
            "targets": part.targets,
        }

    def record(self, event: dict[str, Any]) -> None:
        """Take an event of the page, whose `time` is on the markers' clock."""
        part, kind = self._part, event.get("kind")
        if part is None or event.get("id") != part.id:
            raise StaleError("The task has been opened in another window.")
        time = check_number("time", event.get("time"))
        if kind == "start" and part.last is None:
            self._doubt = max(self._doubt, check_number("doubt", event.get("doubt")))
            self._start(part, time)
        elif part.last is None:
            raise ValueError(f"The event {kind!r} came before the start.")
        elif kind == "stimulus" and part.shown < len(part.letters):
            self._late.append(check_number("late", event.get("late")))
            self._stimulus(part, time)
        elif kind == "response" and part.shown and self._trials[-1]["answer"] == "none":
            trial = self._trials[-1]
            trial["answer"] = "correct" if event.get("target") == trial["target"] else "wrong"
            trial["reaction_time"] = time - trial["timestamp"]
            self._send(part, f"response/{trial['answer']}", time)
        elif kind == "end" and part.shown == len(part.letters):
            self._end(part, time)
            del self._to_come[0]
        elif kind == "break":
            self.break_off(time)
        else:
            raise ValueError(f"The event {kind!r} does not fit here.")

    def break_off(self, time: float | None = None) -> None:
        """Close the open part, at `time` or else at its latest marker: the rest is not known."""
        part, self._part = self._part, None
        if part is not None and part.last is not None:
            self._end(part, part.last if time is None else time)
            self._say("  broken off")

    def trials(self) -> pd.DataFrame:
        return pd.DataFrame(self._trials, columns=_COLUMNS).astype({"reaction_time": float})

    def summary(self, by: Sequence[str] = ("n",)) -> pd.DataFrame:
        """Return the accuracy by level, with no answer as wrong, and the right answers' time."""
        trials = self.trials()
        right = trials["answer"] == "correct"
        table = trials.assign(
            right=right, none=trials["answer"] == "none", time=trials["reaction_time"].where(right)
        )
        return table.groupby(list(by), as_index=False).agg(
            trials=("right", "size"),
            accuracy=("right", "mean"),
            unanswered=("none", "sum"),
            reaction_time=("time", "median"),
        )

    def measures(self) -> pd.DataFrame:
        """Return the same for each block, as `read_measures` takes it."""
        blocks = self.summary(["block", "n"])
        label, repetition = blocks["n"].astype(str) + "-back", blocks.groupby("n").cumcount() + 1
        table = blocks.assign(label=label, repetition=repetition)
        return table[["label", "repetition", "accuracy", "reaction_time"]]

    def timing(self) -> str:
        """Describe how well this run kept time."""
        late = 1000 * np.abs(self._late)
        return (
            f"Letters were drawn {np.median(late):.1f} ms from their schedule in the median, and "
            f"{late.max():.1f} ms at most. The page's clock was matched to within "
            f"{1000 * self._doubt:.1f} ms."
        )

    def _start(self, part: _Part, time: float) -> None:
        if part.level is None:
            self._send(part, "baseline_start", time)
            self._say("baseline")
        else:
            self._n_blocks += 1
            self._send(part, "start_block", time)
            self._send(part, f"n={part.level}", time)
            self._say(f"block {self._n_blocks}: {part.level}-back")

    def _stimulus(self, part: _Part, time: float) -> None:
        letter, target = part.letters[part.shown], part.targets[part.shown]
        part.shown += 1
        row = (self._n_blocks, part.level, part.shown, letter, target, time, "none", np.nan)
        self._trials.append(dict(zip(_COLUMNS, row, strict=True)))
        self._send(part, "stimulus/target" if target else "stimulus/nontarget", time)

    def _end(self, part: _Part, time: float) -> None:
        self._send(part, "baseline_end" if part.level is None else "end_block", time)
        self._part = None
        if self._trials:
            write_csv(self.trials().round(6), self.trials_path)
            write_csv(self.measures().round(6), self.measures_path)

    def _send(self, part: _Part, marker: str, time: float) -> None:
        # A key's time and a frame's come from different queues, and can cross by a moment.
        part.last = time if part.last is None else max(time, part.last)
        self.markers.send(marker, part.last)
