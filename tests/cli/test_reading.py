"""The options of reading, as flags."""

import shlex

import pytest

from eegwork.cli import main
from tests.support.device_files import noise, write_edf, write_table


@pytest.fixture
def inspect(tmp_path, capsys):
    for seed, name in enumerate(["anna", "ben b", "cleo"]):
        write_edf(tmp_path / f"{name}.edf", noise(2, 2500 if seed else 5000, seed), ["Fz", "T7"])

    def inspect(*words, path=tmp_path):
        pattern = ["--pattern", "{subject}.edf"] if path == tmp_path else []
        status = main(["inspect", str(path), *pattern, *words])
        return status, "".join(capsys.readouterr())

    return inspect


@pytest.mark.filterwarnings("ignore::UserWarning")  # of what is salvaged
def test_the_advice_on_short_files_runs(inspect, tmp_path):
    (tmp_path / "blocks.csv").write_text("onset,duration,load\n0,5,low\n12,5,high\n")
    words = ["--blocks", "blocks.csv", "--label-column", "load", "--drop-channels", "T7"]
    status, text = inspect(*words)
    assert status == 1
    text = " ".join(text.split())
    assert "with --salvage." in text
    advice = shlex.split(text.rpartition(" give ")[2].partition(". ")[0])
    assert advice == ["--exclude", "ben b.edf,cleo.edf"]
    for way in (advice, ["--exclude", "ben b", "--exclude", "cleo"]):
        status, text = inspect(*words, *way)
        assert status == 0
        assert "1 EEG: Fz" in text
        assert "1 recording, 1 named subject" in text
        assert "left out ben b.edf (subject ben b); cleo.edf" in " ".join(text.split())
    assert "--exclude dora matches nothing" in inspect("--exclude", "dora")[1]
    assert "is for a folder" in inspect("--exclude", "x", path=tmp_path / "anna.edf")[1]


def test_a_unit_that_was_guessed_is_not_in_the_file(inspect, tmp_path):
    assert "uV in the file" in inspect(path=tmp_path / "anna.edf")[1]
    path = write_table(tmp_path / "a.csv", noise(2, 1000), ["Fz", "Pz"])
    assert "read as uV, to judge by the size" in inspect("--sfreq", "250", path=path)[1]
