"""Writing and opening model files."""

import io
import json
import platform
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import eegwork
from eegwork._core._levels import find_order
from eegwork._files import PathLike, atomic_path
from eegwork._validation import listing
from eegwork._warnings import warn
from eegwork.persistence._archive import with_trees_as_records
from eegwork.persistence._names import RENAMED, SKOPS_TYPES, Names, is_missing
from eegwork.persistence._outline import outline_of
from eegwork.persistence._probe import agree, agree_in_all, plan_probe, run_methods, run_probe
from eegwork.persistence._records import NewerFileError, Packer, Unpacker, records_in
from eegwork.persistence._versions import changes, is_library, libraries_behind, versions

FORMAT = "eegwork model"
VERSION = 1
HEADER = "eegwork.json"
_KEYS = ("libraries", "ch_names", "sfreq", "classes", "order", "access", "duration", "step")


def save_model(estimator: Any, path: PathLike, *, order: Sequence[Any] | None = None) -> None:
    """Write a fitted model to a file that opens without running foreign code.

    The file holds what the model has learnt, its channels, rate and classes, and the versions of
    the libraries. It holds no recordings. An older file is replaced only once the new one is
    whole and has been read back.

    Parameters
    ----------
    estimator : estimator
        A fitted pipeline, search or single stage.
    path : path-like
        By convention it ends in ".skops".
    order : sequence, optional
        The classes from the least workload to the most, where their names do not tell it; see
        :func:`eegwork.evaluation.order_levels`. The commands take it from the file.

    Warns
    -----
    UserWarning
        If the model holds a library's type that :func:`load_model` builds only when told to trust
        it. Your own classes and functions always need that.

    See Also
    --------
    load_model : Open a file of `save_model`, from this release or any earlier one.
    describe_model : Read what a model file says about itself, without building the model.

    Notes
    -----
    Version 1 of the format is a skops archive, which is a zip file, with one more member.

    - "eegwork.json" has `format`, `version`, `libraries`, `ch_names`, `sfreq`, `classes`,
      `order`, `access`, `duration`, `step` and `needs_trust`.
    - "schema.json" and the .npy files are skops's form of ``{"model": ..., "probe": ...}``. The
      probe is the model's features, and every method's answers, on a made-up signal.

    Each estimator is stored as a plain record under its public name, such as "eegwork.BandPower"
    or "sklearn.linear_model.LogisticRegression"::

        {"__kind__": "object", "name": ..., "parameters": {...}, "attributes": {...}}

    Other kinds of record hold functions by name, tables, scorers and dicts whose keys are not text.
    On opening, decision trees are built anew from their nodes, in the installed version's layout.

    Examples
    --------
    >>> import tempfile, eegwork as ew
    >>> X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=10))
    >>> model = ew.make_workload_pipeline("riemann").fit(X, y)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ew.save_model(model, f"{folder}/model.skops")
    ...     bool((ew.load_model(f"{folder}/model.skops").predict(X) == model.predict(X)).all())
    True
    """
    import skops.io

    if isinstance(estimator, str | Path):
        raise TypeError("The model comes first, then the path: save_model(model, path).")
    outline = outline_of(estimator)
    if outline.classes is None and order is not None:
        raise ValueError("order= ranks classes, and this model has none. Leave it out.")
    levels, ordered = find_order(outline.classes or [], order)
    packer = Packer()
    content = {"model": packer.pack(estimator, type(estimator).__name__), "probe": None}
    if plan := plan_probe(outline):
        try:
            probe = {"plan": plan, "outputs": run_probe(estimator, plan)}
            probe["answers"] = run_methods(estimator, plan)
            content["probe"] = packer.pack(probe, "probe")
        except Exception:
            pass  # It may need more than EEG, such as an ECG. load_model says what is unchecked.
    try:
        buffer = io.BytesIO(skops.io.dumps(content, compression=zipfile.ZIP_DEFLATED))
        foreign = set(skops.io.get_untrusted_types(data=buffer.getvalue())) - set(SKOPS_TYPES)
        names = Names([*packer.names.values(), *foreign])
        Unpacker(names).unpack(_load(buffer.getvalue(), names))
    except Exception as error:
        raise TypeError(
            f"This {type(estimator).__name__} holds something that cannot be saved ({error}). "
            "Fitted state must be plain data: arrays, lists, dicts and estimators."
        ) from error
    needs_trust = sorted(foreign | {name for name in packer.names if not Names().allows(name)})
    header = {
        "format": FORMAT,
        "version": VERSION,
        "libraries": {"python": platform.python_version(), **versions(estimator)},
        "ch_names": outline.ch_names,
        "sfreq": outline.sfreq,
        "classes": outline.classes,
        "order": levels if ordered and levels else None,
        "access": outline.access,
        "duration": outline.duration,
        "step": outline.step,
        "needs_trust": needs_trust,
    }
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr(HEADER, json.dumps(header, indent=2))
    with atomic_path(path) as scratch:
        scratch.write_bytes(buffer.getvalue())
    # Users know that their own code must be named, but not what a library's estimator holds.
    if unlisted := list(filter(is_library, needs_trust)):
        warn(
            f"{path} uses {listing(unlisted)}, which load_model does not trust by itself. To open "
            f"it, pass trusted={needs_trust}, or --trust NAME to a command.",
            stacklevel=2,
        )


def load_model(path: PathLike, *, trusted: Iterable[str | Callable[..., Any]] = ()) -> Any:
    """Open a file of :func:`save_model`, from this release or any earlier one.

    Only eegwork's and scikit-learn's estimators, and a short list of other types, are built.
    If a library has changed since the file was saved, or the model holds your own code, it is run
    on a made-up signal, and each of its methods must give the answers that it gave then.

    Parameters
    ----------
    path : path-like
        The file.
    trusted : list of class, function or str, default=()
        Your own classes and functions that the model uses, or their names, such as
        "my_features.LineLength". Their code runs, and a name's module is imported.

    Returns
    -------
    estimator

    Raises
    ------
    ValueError
        If the file is no model, is damaged, needs a newer eegwork, or uses a type that is not
        trusted.

    Warns
    -----
    UserWarning
        If, under other versions of the libraries, the answers differ or cannot be checked.

    See Also
    --------
    save_model : Write a fitted model to a file that opens without running foreign code.
    describe_model : Read what a model file says about itself, without building the model.
    """
    import skops.io

    names = Names(trusted)
    header, data = _read(path)
    with _explaining(path, header):
        foreign = set(skops.io.get_untrusted_types(data=data)) - set(names.for_skops())
    _refuse(path, header, foreign)
    with _explaining(path, header):
        content = _load(data, names)
        used = {record["name"] for record in records_in(content) if "name" in record}
        foreign = {name for name in used if not names.allows(name)}
    _refuse(path, header, foreign)
    with _explaining(path, header):
        content = Unpacker(names).unpack(content)
        model, probe = content["model"], content["probe"]
    _check_answers(path, header, model, probe)
    return model


def describe_model(path: PathLike) -> dict[str, Any]:
    """Read what a model file says about itself, without building the model.

    Parameters
    ----------
    path : path-like
        The file.

    Returns
    -------
    dict
        The format's `version`; the `libraries` with theirs; `ch_names` and `sfreq` (Hz); the
        `classes` and their `order` of workload; the `access`; the windows' `duration` and `step`
        (seconds); and `needs_trust`, the names that :func:`load_model` must be given. What the
        model does not have is None.

    See Also
    --------
    load_model : Open a file of `save_model`, from this release or any earlier one.
    """
    return _read(path)[0]


def _load(data: bytes, names: Names) -> Any:
    """Return the records in an archive."""
    import skops.io

    return skops.io.loads(with_trees_as_records(data), names.for_skops())


def _read(path: PathLike) -> tuple[dict[str, Any], bytes]:
    """Return the header and the whole of a file that is complete, and not too new."""
    if not Path(path).is_file():
        raise FileNotFoundError(
            f"There is no model file {path}. 'eegwork train' or save_model writes one."
        )
    data = Path(path).read_bytes()
    if data.startswith(b"\x80"):
        raise ValueError(
            f"{path} is a pickle, which could run any code, and is not opened. Ask its author to "
            "write it with save_model."
        )
    foreign = ValueError(f"{path} is no eegwork model. 'eegwork train' or save_model writes one.")
    if not data.startswith(b"PK"):
        raise foreign
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if broken := archive.testzip():
                raise zipfile.BadZipFile(f"{broken} fails its checksum")
            header = json.loads(archive.read(HEADER)) if HEADER in archive.namelist() else None
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError, OSError) as error:
        raise _damaged(path, error) from error
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise foreign
    version = header.get("version")
    if type(version) is not int or version < 1:
        raise _damaged(path, f"its format version is {version!r}")
    if version > VERSION:
        raise _newer(path, header, f"version {version} of the format, not {VERSION}")
    if not (header.keys() >= set(_KEYS) and isinstance(header["libraries"], dict)):
        raise _damaged(path, "its header is incomplete")
    return header, data


@contextmanager
def _explaining(path: PathLike, header: dict[str, Any]) -> Iterator[None]:
    """Turn whatever goes wrong in building a model into an error that names the likely cause."""
    try:
        yield
    except ImportError:
        raise
    except NewerFileError as error:
        raise _newer(path, header, str(error)) from error
    except Exception as error:
        if changed := changes(header):
            raise _outdated(path, changed, error) from error
        raise _damaged(path, error) from error


def _refuse(path: PathLike, header: dict[str, Any], names: set[str]) -> None:
    if ours := sorted(n for n in names if RENAMED.get(n, n).startswith("eegwork.")):
        raise _newer(path, header, listing(ours))
    changed = changes(header)
    if "scikit-learn" in changed and (gone := sorted(filter(is_missing, names))):
        raise _outdated(path, changed, LookupError(f"this scikit-learn has no {listing(gone)}"))
    if names:
        raise ValueError(
            f"{path} uses {listing(sorted(names))}, which is not trusted: opening it would run "
            "that code. If you know where the file and the code come from, pass "
            f"trusted={sorted(names)} to load_model, or --trust NAME to the command."
        )


def _check_answers(path: PathLike, header: dict[str, Any], model: Any, probe: Any) -> None:
    changed = changes(header)
    if probe is None:
        if changed.keys().isdisjoint(libraries_behind(model)):
            return
        problem = "its answers cannot be checked"
    else:
        # The user's own code has no version, and early files do not list the extras.
        if header.get("needs_trust"):
            changed["own"] = f"{listing(header['needs_trust'])} as it was then"
        for name in libraries_behind(model) - header["libraries"].keys():
            changed[name] = f"an unknown version of {name}"
        if not changed:
            return
        try:
            same = agree(run_probe(model, probe["plan"]), probe["outputs"])
            # An early file has no answers to compare, but each method must still run.
            answers = run_methods(model, probe["plan"])
        except ImportError:
            raise
        except Exception as error:
            raise _outdated(path, changed, error) from error
        if same and agree_in_all(answers, probe.get("answers", {})):
            return
        problem = "it now answers differently on a test signal"
    warn(
        f"{path} was saved with {listing(changed.values())}, and {problem}. Train it again, or "
        "install those versions.",
        stacklevel=3,
    )


def _damaged(path: PathLike, reason: Any) -> ValueError:
    return ValueError(f"{path} is damaged or cut short ({reason}). Copy or save it again.")


def _newer(path: PathLike, header: dict[str, Any], what: str) -> ValueError:
    libraries = header.get("libraries")
    writer = libraries.get("eegwork") if isinstance(libraries, dict) else None
    return ValueError(
        f"{path} is newer than this eegwork ({eegwork.__version__}): it was saved by "
        f"{writer or 'a later release'}, and uses {what}. Upgrade eegwork."
    )


def _outdated(path: PathLike, changed: dict[str, str], error: Exception) -> ValueError:
    return ValueError(
        f"{path} was saved with {listing(changed.values())}, and does not run here "
        f"({type(error).__name__}: {error}). Install those versions, or train it again."
    )
