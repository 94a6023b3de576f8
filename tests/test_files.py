import os
from pathlib import Path

import pandas as pd
import pytest

from eegwork._files import FileInUseWarning, atomic_path, write_csv, write_files
from eegwork._optional import import_extra
from tests.support.locks import contents, open_in_excel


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


OLD = {"page.html": b"old", "tables/a.csv": b"old", "tables/b.csv": b"old", "gone.csv": b"old"}
NEW = {"page.html": b"new", "tables/a.csv": b"new", "tables/b.csv": b"new", "added.csv": b"new"}


def write(folder, files):
    paths = {folder / name: content for name, content in files.items()}
    return write_files(paths, outdated=[folder / "gone.csv", folder / "never.csv"])


def test_files_are_replaced_and_deleted_together(tmp_path):
    write(tmp_path, OLD)
    assert write(tmp_path, NEW) == {tmp_path / name: tmp_path / name for name in NEW}
    assert contents(tmp_path) == NEW


@pytest.mark.parametrize("name", OLD)
def test_a_file_that_is_open_loses_nothing_and_leaves_no_mixture(tmp_path, monkeypatch, name):
    write(tmp_path, OLD)
    open_in_excel(monkeypatch, tmp_path / name)
    expected = dict(OLD)
    for folder in ("page-2", "page-3"):
        with pytest.warns(FileInUseWarning, match=f"{name[-5:]} cannot be replaced.*{folder}"):
            places = write(tmp_path, NEW)
        assert places == {tmp_path / own: tmp_path / folder / own for own in NEW}
        expected |= {f"{folder}/{own}": content for own, content in NEW.items()}
        assert contents(tmp_path) == expected


def test_an_interruption_among_several_files_leaves_the_old_ones(tmp_path, monkeypatch):
    write(tmp_path, OLD)
    replace = os.replace

    def interrupted(source, target):
        if Path(target).name == "page.html":
            raise KeyboardInterrupt
        replace(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, NEW)
    assert contents(tmp_path) == OLD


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
