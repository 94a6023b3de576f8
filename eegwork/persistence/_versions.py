"""The libraries that a model's answers depend on, and their versions."""

import sys
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import eegwork
from eegwork._core.model._parts import fitted_parts

_REQUIRED = ("scikit-learn", "skops", "numpy", "scipy", "pandas", "pyriemann", "mne")
_EXTRAS = (
    "autoreject", "imbalanced-learn", "meegkit", "mne-icalabel", "onnxruntime", "python-picard",
    "PyWavelets", "torch", "umap-learn",
)  # fmt: skip
_OF_MODULE = {"sklearn": "scikit-learn", "imblearn": "imbalanced-learn", "pyriemann": "pyriemann"}


def versions(model: Any) -> dict[str, str]:
    """Give the versions of our libraries, of the installed extras, and of the model's others."""
    names = dict.fromkeys(["eegwork", *_REQUIRED, *_EXTRAS, *sorted(libraries_behind(model))])
    return {name: version for name in names if (version := _version(name))}


def changes(header: dict[str, Any]) -> dict[str, str]:
    """Describe each library whose version is not the one that wrote the file."""
    then = dict.fromkeys(["eegwork", *_REQUIRED]) | header["libraries"]
    # An extra that is not installed here raises its own error, if the model needs it.
    return {
        name: f"{name} {old} (now {now})"
        for name, old in then.items()
        if name != "python" and (now := _version(name)) and now != old
    }


def libraries_behind(model: Any) -> set[str]:
    """Name the libraries whose fitted state a model holds."""
    names = {"scikit-learn"}
    for module in {type(part).__module__ for part in fitted_parts(model)}:
        package = module.partition(".")[0]
        if module.startswith("eegwork.deep"):
            names.add("torch")
        elif package in _OF_MODULE:
            names.add(_OF_MODULE[package])
        elif package != "eegwork":
            names.update(_distributions().get(package, ()))
    return names


def is_library(name: str) -> bool:
    """Tell whether a class or function comes with Python or an installed package."""
    package = name.partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(Path(file).parts)
    return package != "__main__" and (is_installed or package in sys.stdlib_module_names)


def _version(name: str) -> str | None:
    try:
        return eegwork.__version__ if name == "eegwork" else metadata.version(name)
    except (metadata.PackageNotFoundError, ValueError):
        return None


@cache
def _distributions() -> Any:
    return metadata.packages_distributions()
