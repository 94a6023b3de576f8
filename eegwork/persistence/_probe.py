"""A fixed made-up signal, on which a model shows that it computes what it did when it was saved.

The signal is part of the file format, and never changes.
"""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import signal

from eegwork._core.model._containers import IN_TURN, children
from eegwork._core.model._parts import chosen
from eegwork.data._layout import make_windows
from eegwork.data._recording import Recording
from eegwork.data._trials import make_trials
from eegwork.data._windows import Windows
from eegwork.persistence._outline import Outline

Answers = dict[str, np.ndarray]

_ROWS = 4
_ANSWERS = ("predict_proba", "decision_function", "predict")


def plan_probe(outline: Outline) -> dict[str, Any] | None:
    """Say what signal suits a model, if it takes recordings."""
    if outline.ch_names is None or outline.duration is None:
        return None
    fields = ("ch_names", "sfreq", "duration", "step", "tmin", "events", "calibration")
    return {field: getattr(outline, field) for field in fields}


def run_probe(model: Any, plan: dict[str, Any]) -> list[np.ndarray]:
    """Return the model's output on the signal, after that of a pipeline's last transformer."""
    model = chosen(model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about a signal that the user never saw
        X: Any = _rows(**plan)
        outputs = []
        if children(model, *IN_TURN) and len(model) > 1:
            X, model = model[:-1].transform(X), model[-1]
            outputs.append(X)
        methods = (*_ANSWERS, "transform")
        outputs.append(getattr(model, next(m for m in methods if hasattr(model, m)))(X))
        return list(map(_sample, outputs))


def run_methods(model: Any, plan: dict[str, Any], names: Iterable[str] = _ANSWERS) -> Answers:
    """Call the whole model in each way that a user can, and return its answers by method."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        X = _rows(**plan)
        return {name: _sample(getattr(model, name)(X)) for name in names if hasattr(model, name)}


def agree_in_all(found: Answers, expected: Answers) -> bool:
    """Compare two results of `run_methods`."""
    return all(name in found and agree([found[name]], [old]) for name, old in expected.items())


def _sample(output: Any) -> np.ndarray:
    """Copy an output as an array; of a signal, a few samples are enough."""
    return np.asarray(output).reshape(len(output), -1)[:, :256].copy()


def agree(found: list[np.ndarray], expected: list[np.ndarray]) -> bool:
    """Compare two results of `run_probe`, with room for single precision."""
    for new, old in zip(found, expected, strict=True):
        if new.shape != old.shape:
            return False
        if old.dtype.kind != "f":
            if not np.array_equal(new, old):
                return False
        elif not np.allclose(new, old, rtol=1e-3, atol=0.01, equal_nan=True):
            return False
    return True


def _rows(
    ch_names: list[str],
    sfreq: float,
    duration: float,
    step: float | None,
    tmin: float,
    events: list[str],
    calibration: Any,
) -> Windows:
    step = step or duration
    rest, task = max(20.0, 4 * duration), duration + (_ROWS - 1) * step
    start = rest + abs(tmin)
    # NumPy promises that RandomState gives the same numbers for ever.
    shape = (len(ch_names), round((start + task + abs(tmin) + 1) * sfreq))
    noise = np.random.RandomState(0).laplace(size=shape)
    data = 3 * signal.lfilter([1.0], [1.0, -0.9], noise + 0.5 * noise[::-1])
    blocks = [(0, rest, calibration), (start, task, f"not {calibration}")]
    onsets = [(start + row * step, name) for row in range(_ROWS) for name in events[:1]]
    recording = Recording(data, sfreq, ch_names, subject="probe", blocks=blocks, events=onsets)
    if events:
        tmax = tmin + duration - 1 / sfreq
        return make_trials(recording, events[:1], tmin, tmax, calibration=calibration)[0]
    return make_windows(recording, duration, step=step, calibration=calibration)[0]
