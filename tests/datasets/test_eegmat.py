import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.resources import files
from types import SimpleNamespace

import mne
import numpy as np
import pytest

import eegwork as ew
from eegwork.datasets import _eegmat, fetch_eegmat, load_eegmat


@pytest.fixture
def folder(shared_data):
    return shared_data / "eegmat"


@pytest.fixture
def mirror(folder, monkeypatch):
    """A server on this machine, whose `files` start as those of subject 00."""
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "127.0.0.1")
    content = {f"/{file.name}": file.read_bytes() for file in folder.glob("Subject00_*")}
    asked, busy = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(busy.pop() if busy else 200 if self.path in content else 404)
            self.end_headers()
            self.wfile.write(content.get(self.path, b""))

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        url = f"http://127.0.0.1:{server.server_port}"
        yield SimpleNamespace(url=url, files=content, asked=asked, busy=busy)
        server.shutdown()
        thread.join()


def test_blocks_follow_the_protocol(folder):
    rest, task, short, _ = load_eegmat(folder, subjects=[0, "31"])
    assert rest.blocks == ((0, 30, "baseline"), (120, 60, "rest"))
    assert task.blocks == ((0, 60, "task"),)
    assert short.blocks == ((0, 30, "baseline"), (30, 48, "rest"))
    assert (rest.subject, rest.session) == (task.subject, task.session) == ("00", "1")
    assert " ".join(rest.ch_names) == "F3 Fz F4 C3 C4 Pz O1 O2"
    raw = mne.io.read_raw_edf(folder / "Subject00_2.edf", verbose="error")
    np.testing.assert_allclose(task.data[1], raw.get_data("EEG Fz", units="uV")[0])


def test_the_whole_folder(folder):
    X, y, groups = ew.make_windows(load_eegmat(folder), calibration="baseline", drop_flat=True)
    assert len(set(groups)) == 24
    assert (y == "task").sum() == 24 * 23
    assert len(X.calibration) == 24 * 11
    assert X.left_out.empty


def test_other_channels(folder):
    everything = load_eegmat(folder, subjects=["01"], channels=None)[0]
    assert {"Fp1", "T7"} <= set(everything.ch_names)
    assert len(everything.ecg) == 1


def test_missing_files_are_named(folder, tmp_path):
    with pytest.raises(FileNotFoundError, match="fetch_eegmat"):
        load_eegmat(tmp_path)
    (tmp_path / "Subject03_2.edf").touch()
    with pytest.raises(FileNotFoundError, match="Subject03_1.edf is missing"):
        load_eegmat(tmp_path)
    with pytest.raises(ValueError, match="Subject 99 is not in"):
        load_eegmat(folder, subjects=[99])
    with pytest.raises(ValueError, match="must be a list"):
        load_eegmat(folder, subjects="00")


def test_checksums_are_the_publishers(folder):
    ours = files("eegwork.datasets").joinpath("eegmat_sha256.txt").read_text().splitlines()
    theirs = [line.split() for line in (folder / "SHA256SUMS.txt").read_text().splitlines()]
    assert ours == sorted(f"{name} {value}" for value, name in theirs if name.endswith(".edf"))
    assert len(ours) == 72


def test_fetches_once(mirror, tmp_path, capsys):
    for _ in range(2):
        target = fetch_eegmat(tmp_path / "new", subjects=[0], url=mirror.url, progress=False)
    assert mirror.asked == ["/Subject00_1.edf", "/Subject00_2.edf"]
    assert len(load_eegmat(target)) == 2
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(("damaged", "message"), [(True, "SHA256"), (False, "404")])
def test_a_failed_download_leaves_nothing_and_can_be_resumed(mirror, tmp_path, damaged, message):
    good = mirror.files.pop("/Subject00_2.edf")
    if damaged:
        mirror.files["/Subject00_2.edf"] = good[:-1]
    with pytest.raises(OSError, match=f"Could not fetch .*Subject00_2.edf: {message}"):
        fetch_eegmat(tmp_path, subjects=[0], url=mirror.url)
    assert [file.name for file in tmp_path.iterdir()] == ["Subject00_1.edf"]
    mirror.files["/Subject00_2.edf"] = good
    fetch_eegmat(tmp_path, subjects=[0], url=mirror.url)
    assert mirror.asked.count("/Subject00_1.edf") == 1


def test_a_busy_server_is_asked_again_but_not_for_ever(mirror, tmp_path, monkeypatch):
    monkeypatch.setattr(_eegmat, "_WAITS", (0, 0))
    mirror.busy += [503] * 3
    with pytest.raises(OSError, match="Could not fetch .*503"):
        fetch_eegmat(tmp_path, subjects=[0], url=mirror.url)
    mirror.busy += [503, 429]
    assert len(load_eegmat(fetch_eegmat(tmp_path, subjects=[0], url=mirror.url))) == 2
    assert len(mirror.asked) == 3 + 3 + 1


def test_a_users_file_is_not_replaced(mirror, tmp_path):
    (tmp_path / "Subject00_2.edf").write_text("mine")
    with pytest.raises(FileExistsError, match="differs from the published file"):
        fetch_eegmat(tmp_path, subjects=[0], url=mirror.url)
    assert (tmp_path / "Subject00_2.edf").read_text() == "mine"
    assert not mirror.asked
