import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import eegwork as ew

HEAVY = {"dask", "matplotlib", "mne", "numba", "pyriemann", "skops", "statsmodels", "torch"}


def loaded_by(code):
    code += "; import sys; print(*{name.partition('.')[0] for name in sys.modules})"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_importing_loads_nothing_heavy():
    assert not loaded_by("import eegwork") & (HEAVY | {"pandas", "scipy", "sklearn"})


def test_the_core_stages_load_only_what_they_need():
    loaded = loaded_by(
        "import eegwork as ew; from sklearn.pipeline import make_pipeline;"
        "X, y, groups = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=5));"
        "make_pipeline(ew.Filter(), ew.Epocher(), ew.PLV(), ew.SubjectZScore()).fit(X)"
    )
    assert "sklearn" in loaded
    assert not loaded & HEAVY


@pytest.mark.parametrize(
    ("package", "name", "ending"),
    [
        (ew, "Bandpower", "Did you mean 'BandPower'?"),
        (ew, "ICA", "Did you mean 'ICACleaner'?"),
        (ew, "read_studdy", "Did you mean 'read_study'?"),
        (ew.datasets, "make_nback", "Did you mean 'make_nback_study'?"),
        (ew, "zebra", "eegwork has no attribute 'zebra'."),
    ],
)
def test_a_misspelt_name_is_answered_with_the_right_one(package, name, ending):
    with pytest.raises(AttributeError) as caught:
        getattr(package, name)
    assert str(caught.value).endswith(ending)


def sources():
    root = Path(ew.__file__).parent
    return {path.relative_to(root): ast.parse(path.read_text()) for path in root.rglob("*.py")}


def test_only_two_packages_touch_the_fields_of_the_containers():
    X = ew.make_windows(ew.datasets.make_nback_study(1, block_duration=5))[0]
    names = {*dir(X), *dir(X.recordings[0])} - {"_replace"}  # which named tuples have too
    private = {name for name in names if name.startswith("_") and not name.startswith("__")}
    touched = [
        f"{path}:{node.lineno} {node.attr}"
        for path, tree in sources().items()
        if path.parts[0] not in ("data", "_core")
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in private
        if ast.unparse(node.value) not in ("self", "super()")
    ]
    assert not touched


def test_a_class_name_means_one_thing():
    nodes = (node for tree in sources().values() for node in tree.body)
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_names_that_have_moved_keep_their_paths():
    for name in ("DropCorrelated", "FewShotSplit", "SelectConsistent"):
        assert getattr(ew.adaptation, name) is getattr(ew, name)


def test_the_version_is_the_same_everywhere():
    root = Path(__file__).parents[1]
    assert f'\nversion = "{ew.__version__}"\n' in (root / "pyproject.toml").read_text()
    assert f"\nversion: {ew.__version__}\n" in (root / "CITATION.cff").read_text()
