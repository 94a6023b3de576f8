import subprocess
import sys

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
