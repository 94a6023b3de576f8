import numpy as np
import pandas as pd

from eegwork.cli import main
from tests.support.device_files import UNICORN_HEADER, unicorn_columns, write_table


def write_recording(path, seed=0):
    columns = np.delete(unicorn_columns(2500, seed), np.r_[100:102, 1000:1250], axis=1)
    columns[2] = 750_000
    return write_table(path, columns, UNICORN_HEADER)


def printed(capsys, *words, status=0):
    assert main(["inspect", *map(str, words)]) == status
    return " ".join("".join(capsys.readouterr()).split())


def test_a_file(tmp_path, capsys):
    (tmp_path / "labels.csv").write_text("onset,duration,label\n6,3,2-back\n")
    text = printed(capsys, write_recording(tmp_path / "a.csv"), "--blocks", "labels.csv")
    for part in [
        "format Unicorn Recorder",
        "8 EEG: Fz, C3, Cz",
        "rate 250 Hz length 9.0 s",
        "5.0 to 8.0 s: 2-back",
        "2 lost samples bridged at 4.000 s: counter jump, 1.000 s lost",
        "Fz good",
        "Cz railed",
    ]:
        assert part in text


def test_a_folder_and_its_table(tmp_path, capsys):
    for seed in (1, 2):
        write_recording(tmp_path / f"data/0{seed}_rest.csv", seed)
    words = [tmp_path / "data", "--pattern", "{subject}_{label}.csv", "--out"]
    text = printed(capsys, *words, tmp_path / "quality.csv")
    assert "2 recordings, 2 named subjects, 0.3 min blocks rest (2)" in text
    table = pd.read_csv(tmp_path / "quality.csv", dtype=str).query("verdict == 'railed'")
    assert table[["subject", "channel"]].to_numpy().tolist() == [["01", "Cz"], ["02", "Cz"]]
    assert "would replace" in printed(capsys, *words, tmp_path / "data/01_rest.csv", status=1)


def test_a_marker_log_keeps_escape_codes_off_the_terminal(tmp_path, capsys):
    rows = ["marker,timestamp", "start_block,100", "n=1,100", "end_block,160", "\x1b[2J,161"]
    (tmp_path / "log.csv").write_text("\n".join([*rows, *["response/correct,162"] * 9, ""]))
    text = printed(capsys, tmp_path / "log.csv")
    assert "0.0 to 60.0 s: 1-back" in text
    assert "\x1b" not in text


def test_errors_name_the_file(tmp_path, capsys):
    assert "no file" in printed(capsys, tmp_path / "none.csv", status=1)
    (tmp_path / "a.csv").write_text("Fz\n1.5\n7.5\n")
    assert "a.csv: It states no sampling rate" in printed(capsys, tmp_path / "a.csv", status=1)
    assert "too short" in printed(capsys, tmp_path / "a.csv", "--sfreq", 250)
