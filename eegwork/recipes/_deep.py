"""The recipes with a network. Building one needs no PyTorch, and fitting it does."""

from typing import Any

from sklearn.pipeline import Pipeline

from eegwork._core._stage import ACCESS
from eegwork.adaptation import EuclideanAlignment
from eegwork.deep import EEGNetClassifier, TripletEncoder, make_head
from eegwork.preprocessing import Epocher, EpochScaler, Filter, Resample
from eegwork.recipes._recipe import Recipe

_WINDOW = {"duration": 2.0, "step": 1.0}
_SFREQ = 128.0  # holds all that the filter passes, and training time grows with the rate


def _pipeline(access: str, **last_steps: Any) -> Pipeline:
    steps = [
        ("filter", Filter(0.1, 45.0)),
        ("resample", Resample(_SFREQ)),
        ("epoch", Epocher(_WINDOW["duration"])),
        # None, since MOABB fails on a step that is the text "passthrough".
        ("align", None if access == "none" else EuclideanAlignment(access=access)),
        ("scale", EpochScaler("minmax")),
    ]
    return Pipeline([*steps, *last_steps.items()])


def _triplet(access: str, random_state: Any) -> Pipeline:
    encoder = TripletEncoder("supervised", random_state=random_state)
    return _pipeline(access, encoder=encoder, clf=make_head("knn"))


def _self_supervised(access: str, random_state: Any) -> Pipeline:
    # Its task is easy, and a pass costs three times as much.
    encoder = TripletEncoder("self-supervised", max_epochs=15, random_state=random_state)
    return _pipeline(access, encoder=encoder, clf=make_head("knn"))


def _eegnet(access: str, random_state: Any) -> Pipeline:
    return _pipeline(access, clf=EEGNetClassifier(random_state=random_state))


def _heads() -> list[Any]:
    return [make_head("knn"), make_head("mlp", random_state=0)]


def _triplet_grid(access: str) -> dict[str, list[Any]]:
    return {"encoder__distance": ["euclidean", "cosine"], "clf": _heads()}


def _self_supervised_grid(access: str) -> dict[str, list[Any]]:
    return {"encoder__strength": [1, 2, 3], "clf": _heads()}


def _eegnet_grid(access: str) -> dict[str, list[Any]]:
    return {"scale__method": ["minmax", "robust"], "clf__dropout": [0.25, 0.5]}


RECIPES = {
    "triplet": Recipe(_triplet, _triplet_grid, ACCESS, _WINDOW),
    "self-supervised": Recipe(_self_supervised, _self_supervised_grid, ACCESS, _WINDOW),
    "eegnet": Recipe(_eegnet, _eegnet_grid, ACCESS, _WINDOW),
}
