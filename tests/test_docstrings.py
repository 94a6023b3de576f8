"""``help()`` on each public object is complete, and says what the code does."""

import ast
import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import eegwork as ew
from eegwork._docs import NOTES, PARAMETERS, REFERENCES, fill_doc

SOURCE = "\n".join(path.read_text("utf-8") for path in Path(ew.__file__).parent.rglob("*.py"))
CITATION = r"(?:López de )?[A-Z][\w-]+(?: et al\.| & [A-Z][\w ]+)?, (?:19|20)\d\d\b"

# Methods without a paper of their own; every other one must cite.
UNCITED = {
    "DropCorrelated", "EpochScaler", "Epocher", "FewShotSplit", "IndexedUnion", "KeepIndex",
    "Rereference", "Resample", "RoutedVote", "SelectConsistent", "SubjectEnsemble",
    "SubjectWeighted", "SubjectZScore", "rereference", "resample",
    "AdaptingFeature", "EpochFeature", "SignalStage", "LogisticRegression", "EyeActivity",
    "FunctionFeature",
}  # fmt: skip


def public_objects():
    """Map the path under which the reference lists each class and function to the object."""
    modules = [one for name in ew.__all__ if inspect.ismodule(one := getattr(ew, name))]
    found = {}
    for module in [*sorted(modules, key=lambda one: one is ew.adaptation), ew]:
        for name in module.__all__:
            if callable(value := getattr(module, name)) and value not in found.values():
                found[f"{module.__name__}.{name}"] = value
    return found


def members(kind):
    """Name the public methods and properties that eegwork gives a class."""
    return {
        name
        for base in kind.__mro__
        for name, value in vars(base).items()
        if base.__module__.startswith("eegwork") and not re.fullmatch(r"_.*|set_.*_request", name)
        if name not in getattr(base, "_fields", ())
        if inspect.isroutine(value) or isinstance(value, property)
    }


PUBLIC = public_objects()
EVERYTHING = PUBLIC | {
    f"{path}.{name}": getattr(kind, name)
    for path, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for name in sorted(members(kind))
}


def sections(value):
    head, *rest = re.split(r"\n\n([A-Z][A-Za-z ]+)\n-{3,}\n", inspect.getdoc(value) or "")
    return {"": head, **dict(zip(rest[::2], rest[1::2], strict=True))}


def entries(section):
    """Yield the names, the rest of the first line, and the description of each entry."""
    for entry in re.split(r"\n(?=\S)", section) if section else ():
        line, _, description = entry.partition("\n")
        names, _, kind = line.partition(" : ")
        yield [name.lstrip("*") for name in names.split(", ")], kind, description.strip()


def stated_default(kind):
    """Read the default off a parameter's line; "optional" stands for None."""
    if "default=" in kind:
        return ast.literal_eval(kind.partition("default=")[2].strip("` "))
    return None if kind.endswith("optional") else inspect.Parameter.empty


def parameter_faults(value):
    if not callable(value) or value is ew.Windows:  # a property, or what no user constructs
        return
    if inspect.isclass(value) and issubclass(value, Warning):
        return
    parts, signature = sections(value), dict(inspect.signature(value).parameters)
    signature.pop("self", None)
    if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        listed = {name for names, _, _ in entries(parts.get("Attributes")) for name in names}
        yield from (f"{n} is not documented" for n in signature if n not in listed and n[0] != "_")
        return
    for names, kind, description in entries(parts.get("Parameters")):
        for name in names:
            if name not in signature:
                yield f"{name} is no parameter"
                continue
            default = signature.pop(name).default
            if repr(stated_default(kind)) != repr(None if default is ... else default):
                yield f"the line of {name} must end in default={default!r}"
            if not description:
                yield f"{name} has no description"
    yield from (f"{name} is not documented" for name in signature)


def is_documented(target, path):
    """Look a name up as Sphinx does: in full, in the module, or in the class."""
    scopes = [path.rsplit(".", depth)[0] + "." for depth in range(3)]
    if any(scope + target in EVERYTHING for scope in ["", *scopes]):
        return True
    return target.startswith(("sklearn.", "mne.")) and bool(pkgutil.resolve_name(target))


def link_faults(path, value):
    targets = re.findall(r":(?:func|class|meth|attr|obj):`~?([^`]+)`", inspect.getdoc(value) or "")
    targets += [name for names, _, _ in entries(sections(value).get("See Also")) for name in names]
    return [target for target in targets if not is_documented(target, path)]


def faults(check):
    found = {path: list(check(path, value)) for path, value in EVERYTHING.items()}
    return "\n".join(f"{path}: {fault}" for path, own in found.items() for fault in own)


def test_each_docstring_is_complete_in_itself():
    def check(path, value):
        text = inspect.getdoc(value) or "no docstring"
        return re.findall(r"no docstring|%\(.*|\b[Aa]s\s+(?:for|from)\s+(?::|`\w+`[.,]).*", text)

    assert not (found := faults(check)), found


def test_each_parameter_is_described_with_its_default():
    assert not (found := faults(lambda path, value: parameter_faults(value))), found


def test_each_cross_reference_leads_to_a_page_of_the_reference():
    assert not (found := faults(link_faults)), found


def test_each_path_that_the_source_names_exists():
    for path in set(re.findall(r"`~?(eegwork(?:\.\w+)+)", SOURCE)):
        assert pkgutil.resolve_name(path) is not None


def test_each_citation_has_its_reference_and_each_reference_its_citation():
    def check(path, value):
        parts = {name: " ".join(text.split()) for name, text in sections(value).items()}
        section = parts.pop("References", "")
        listed = {key for key, reference in REFERENCES.items() if reference in section}
        return listed ^ set(re.findall(CITATION, " ".join(parts.values())))

    assert not (found := faults(check)), found


def test_each_method_of_the_field_has_its_paper_and_its_neighbours():
    def check(path, value):
        is_function = path.split(".")[1] in ("dsp", "stats") and inspect.isfunction(value)
        if path in PUBLIC and (is_function or hasattr(value, "fit") or hasattr(value, "split")):
            wanted = {"See Also"} if value.__name__ in UNCITED else {"See Also", "References"}
            yield from wanted - set(sections(value))

    assert not (found := faults(check)), found


def test_no_shared_text_is_unused_or_hidden_by_another():
    keys = [*PARAMETERS, *NOTES, *REFERENCES]
    assert len(set(keys)) == len(keys)
    unused = {key for key in keys if f"%({key})s" not in SOURCE}
    assert unused == {"Pedregosa et al., 2011"}  # which only a study's Methods cite


def test_the_checks_find_planted_faults():
    @fill_doc
    def function(sfreq, segment=2.0, *, window="hann", new=None):
        """Do nothing, unlike :func:`eegwork.channel_quality`.

        Parameters
        ----------
        %(sfreq)s
        %(segment)s
        window : str, default="hann"
        old : int
            Gone.

        See Also
        --------
        psd : Here.
        welch : Not public.
        """

    assert list(parameter_faults(function)) == [
        "the line of segment must end in default=2.0",
        "window has no description",
        "old is no parameter",
        "new is not documented",
    ]
    assert link_faults("eegwork.dsp.function", function) == ["eegwork.channel_quality", "welch"]


def test_an_unknown_key_is_an_error_and_no_docstring_is_none():
    with pytest.raises(KeyError, match="sfrq"):
        fill_doc(type("Misspelt", (), {"__doc__": "%(sfrq)s"}))
    assert fill_doc(lambda: None).__doc__ is None
