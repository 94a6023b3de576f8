import pandas as pd
import pytest

from eegwork._files import atomic_path, write_csv
from eegwork._optional import import_extra


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")

    def write():
        with atomic_path(target) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("a.txt", "old")]


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    write_csv(
        pd.DataFrame({"=who": ["=1+1", "01"], "score": [-1.5, 2]}), tmp_path / "new" / "a.csv"
    )
    assert (tmp_path / "new" / "a.csv").read_text().split() == [
        "'=who,score",
        "'=1+1,-1.5",
        "01,2.0",
    ]


def test_a_missing_extra_is_named():
    with pytest.raises(ImportError, match=r"Thing needs .*eegwork\[live\]"):
        import_extra("no_such_package.inside", "live", "Thing")
