"""Tables that users keep by hand: as text or in Excel, with titles and totals."""

import sys

import pytest

import eegwork as ew
from eegwork.io._user_table import MOST_ROWS, read_user_table
from tests.support.device_files import SAVED, noise, write_edf

ROWS = [["subject", "onset", "duration", "label"], [1, 0.5, 4.0, "Zählen"], [2, 5, 2.25, 3]]


@pytest.fixture
def eeg(tmp_path):
    return write_edf(tmp_path / "eeg.edf", noise(1, 10_000), ["Fz"])


def write_workbook(path, **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def ratings(path, problems):
    return read_user_table(path, lambda cells: "rating" in map(str.lower, cells), "", problems)


@pytest.mark.parametrize("form", SAVED)
def test_the_same_cells_however_it_was_saved(form, tmp_path):
    (tmp_path / "a.csv").write_bytes(SAVED[form]("who,rating\n01,2.5\n02,\n03,4.75\n"))
    table = ratings(tmp_path / "a.csv", [])
    assert table.cells.iloc[:, 0].tolist() == ["01", "02", "03"]
    assert table.numbers(1).tolist() == pytest.approx([2.5, float("nan"), 4.75], nan_ok=True)


@pytest.mark.needs("openpyxl")
def test_a_workbook(eeg):
    rows = [["Pilot study"], [], *([None, *row] for row in ROWS)]
    path = write_workbook(eeg.with_name("a.xlsx"), about=[["Our notes"]], blocks=rows)
    assert ew.read_recording(eeg, subject="01", blocks=path).blocks == ((0.5, 4, "Zählen"),)
    assert ew.read_recording(eeg, subject="02", blocks=path).blocks == ((5, 2.25, "3"),)
    write_workbook(path, log=[["marker", "timestamp"], ["go", 1.5]])
    assert ew.io.read_markers(path) == [(1.5, "go")]
    write_workbook(path, a=[[], ["who", "rating"], ["01", 2.0], ["02"]])
    assert ratings(path, []).cells.to_dict("index") == {
        3: {"who": "01", "rating": "2"},
        4: {"who": "02", "rating": ""},
    }


@pytest.mark.needs("openpyxl")
def test_workbooks_that_are_refused(eeg, monkeypatch):
    path = write_workbook(eeg.with_name("a.xlsx"), anna=ROWS, ben=ROWS)
    with pytest.raises(ValueError, match="sheets 'anna', 'ben' all hold"):
        ew.read_recording(eeg, blocks=path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"eegwork\[excel\]"):
        ew.read_recording(eeg, blocks=path)
    monkeypatch.setattr("eegwork.io._workbook.LARGEST_WORKBOOK", 1000)
    with pytest.raises(ValueError, match="limit for a workbook is 1,000"):
        ew.read_recording(eeg, blocks=path)
    for content in (path.read_bytes()[:500], b"\xd0\xcf\x11\xe0" + bytes(600)):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="Save it as .xlsx or as CSV"):
            ew.read_recording(eeg, blocks=path)


@pytest.mark.parametrize(
    "footer", ["Total,20,", ",20,Total", "10,20,SUM", "5,10,Mean", "0,20,Gesamt:", "Summe"]
)
def test_a_total_is_no_block(eeg, footer):
    eeg.with_name("a.csv").write_text(f"onset,duration,label\n0,10,a\n10,10,b\n{footer}\n")
    with pytest.warns(UserWarning, match="Line 4 of .* sums up the others"):
        assert ew.read_recording(eeg, blocks="a.csv").blocks == ((0, 10, "a"), (10, 10, "b"))


@pytest.mark.parametrize(
    "footer", ["Total,3.5", "Total,2", "Total,", "Average,1.75", "Total,2\nTotal,3.5"]
)
def test_a_total_is_no_marker(tmp_path, footer):
    (tmp_path / "a.csv").write_text(f"marker,timestamp\na,1\nb,2.5\n{footer}\n")
    with pytest.warns(UserWarning, match="sums up"):
        assert ew.io.read_markers(tmp_path / "a.csv") == [(1, "a"), (2.5, "b")]


@pytest.mark.parametrize("labels", ["a b c sum", "total a b total", "a count b mean"])
def test_a_task_may_have_such_a_name(eeg, labels):
    rows = "".join(f"{10 * i},10,{label}\n" for i, label in enumerate(labels.split()))
    eeg.with_name("a.csv").write_text("onset,duration,label\n" + rows)
    blocks = ew.read_recording(eeg, blocks="a.csv").blocks
    assert [block.label for block in blocks] == labels.split()


def test_the_limit_counts_rows_that_hold_something(eeg):
    path = eeg.with_name("a.csv")
    path.write_text("onset,duration,label\n0,1,a\n" + ",,\n" * (MOST_ROWS + 1))
    assert ew.read_recording(eeg, blocks=path).blocks == ((0, 1, "a"),)
    path.write_text("onset,duration,label\n" + "0,1,a\n" * 1_000_000)
    with pytest.raises(ValueError, match=r"^\S+a.csv: It has more than 250,000 rows"):
        ew.read_study(eeg.parent, "{subject}.edf", blocks=path)
