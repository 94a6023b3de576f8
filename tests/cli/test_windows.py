"""What Windows does differently, imitated: code pages, cmd.exe's quotes and closed folders."""

import io
import os
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwork as ew
from eegwork.cli import _make_parser, _shell, inspect, main
from tests.support.device_files import write_edf

ROOT = Path(__file__).parents[2]
PATTERN = "{subject}/{label}.edf"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "Łukasz"
    for one in ew.datasets.make_nback_study(2, sessions=["lab"], block_duration=10, n_repeats=1):
        for start, label in enumerate(["łatwe", "trudne"]):
            data = one.data[:, 5000 * start :][:, :5000]
            write_edf(folder / f"Ż{one.subject}" / f"{label}.edf", data, one.ch_names)
    return folder


def test_commands_write_their_files_whatever_the_code_page(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    out, study = tmp_path / "Łukasz", [str(folder), "--pattern", PATTERN]
    model, file = str(out / "model.skops"), str(next(folder.glob("*/łatwe.edf")))
    assert main(["inspect", *study, "--out", str(out / "quality.csv")]) == 0
    assert main(["train", *study, "--recipe", "theta-alpha", "--out", model]) == 0
    assert main(["predict", model, file, "--no-figure", "--out", str(out / "scores.csv")]) == 0
    assert {path.name for path in out.iterdir()} == {"quality.csv", "model.skops", "scores.csv"}
    assert "łatwe" in (out / "scores.csv").read_text("utf-8")
    assert sys.stdout.errors == "strict"
    assert b"\\u0141ukasz" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    "words",
    [["--pattern", f"'{PATTERN}'"], [f"--pattern='{PATTERN}'"], ["--blocks", f"'{PATTERN}'"]],
)
def test_a_value_in_single_quotes_is_named_as_the_cause(folder, words, capsys):
    assert main(["inspect", str(folder), *words]) == 1
    assert f'cmd.exe keeps as part of the value. Use double quotes: "{PATTERN}"' in (
        capsys.readouterr().err
    )


def test_so_is_one_that_was_split_at_its_spaces(capsys):
    with pytest.raises(SystemExit):
        main(["evaluate", ".", "--title", "'My", "study'"])
    assert 'Use double quotes: "My study"' in capsys.readouterr().err


@pytest.mark.parametrize("words", [["--set", "a='b'"], ["--title", "Ann's"], ["'90s", "--open"]])
def test_other_apostrophes_pass(words):
    assert _shell.kept_quotes(words) is None


def test_the_documented_commands_suit_cmd_exe():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py")]
    texts = [page.read_text("utf-8") for page in pages]
    commands = _make_parser()._subparsers._group_actions[0].choices
    texts += [command.format_help() for command in commands.values()]
    assert [
        found for text in texts for found in re.findall(r"(?:--[a-z-]+|such as)\s'.*", text)
    ] == []


@given(st.lists(st.text("ab {}*'\"$\\!&|,;Ł", max_size=6), min_size=1, max_size=3))
def test_a_printed_command_reads_back_in_bash(words):
    assert shlex.split(_shell.join(words)) == words


@pytest.mark.parametrize("word", [r"C:\My data\sub 1", "C:\\My data\\", 'a \\"b"', "$a b", "{a} *"])
def test_on_windows_it_is_quoted_as_python_quotes_there(word, monkeypatch):
    monkeypatch.setattr(_shell, "_on_windows", lambda: True)
    assert _shell.quote(word) == subprocess.list2cmdline([word])


@pytest.mark.parametrize("command", ["evaluate", "study", "train"])
def test_a_closed_folder_is_tried_once_and_before_any_work(command, tmp_path, monkeypatch, capsys):
    attempts, real = [], os.open

    def refuse(path, *rest, **options):
        if not str(path).startswith(str(tmp_path)):
            return real(path, *rest, **options)
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    assert main([command, "missing", "--out", str(tmp_path / "out")]) == 1
    assert f"Cannot write to {tmp_path} (Access is denied)" in capsys.readouterr().err
    assert len(attempts) == 1


@pytest.mark.filterwarnings("always")
def test_a_repeated_warning_is_printed_once(monkeypatch, capsys):
    def run(arguments):
        for text in ("again", "other", "again"):
            warnings.warn(text, FutureWarning, stacklevel=1)

    monkeypatch.setattr(inspect, "run", run)
    assert main(["inspect", "."]) == 0
    assert capsys.readouterr().err == "eegwork: warning: again\neegwork: warning: other\n"


@pytest.mark.filterwarnings("always")
def test_a_table_that_is_open_costs_no_prediction(folder, tmp_path, monkeypatch, capsys):
    model, table = str(tmp_path / "model.skops"), tmp_path / "scores.csv"
    assert main(["train", str(folder), "--pattern", PATTERN, "--out", model]) == 0
    for old in (table, table.with_suffix(".png")):
        old.write_text("old")
    replace = Path.replace

    def refuse(source, target):
        if target == table:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)
    assert main(["predict", model, str(next(folder.glob("*/łatwe.edf"))), "--out", str(table)]) == 0
    assert table.read_text() == table.with_suffix(".png").read_text() == "old"
    printed = capsys.readouterr()
    assert "Excel" in printed.err
    assert f"Table: {tmp_path / 'scores-2' / 'scores.csv'}" in printed.out
    assert (tmp_path / "scores-2" / "scores.png").read_bytes().startswith(b"\x89PNG")
