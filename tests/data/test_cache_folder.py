"""The cache on disk gives the same results whatever befalls it, and touches only its own files."""

import errno
import os
import pickle
import shutil
import signal
import subprocess
import sys
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.pipeline import make_pipeline, make_union

import eegwork as ew
from eegwork._cache import _folder
from eegwork._cache._config import Settings
from eegwork._cache._folder import Folder
from eegwork._cache._store import CACHE, Cache
from eegwork.cli import main
from eegwork.live._buffer import ShortMemory
from tests.support.cases import all_cases
from tests.support.signals import CHANNELS, SFREQ, noise, toy_windows

GAIN = {"value": 1.0}


@pytest.fixture
def folder(tmp_path):
    with ew.config_context(cache_dir=tmp_path / "cache"):
        yield tmp_path / "cache"


def run(*steps):
    """Compute features as a new process would, and count what was not found."""
    ew.clear_cache()
    steps = steps or (ew.Filter(), make_union(ew.BandPower(), ew.PLV()))
    return np.asarray(
        make_pipeline(*steps).fit_transform(toy_windows(2)[0])
    ), ew.cache_info().misses


@pytest.fixture(scope="module")
def expected():
    with ew.config_context(cache_bytes=0):
        return run()[0]


def size_of(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def python(code, *arguments, **variables):
    command = [sys.executable, "-W", "error", "-c", code, *map(str, arguments)]
    root = Path(__file__).parents[2]
    return subprocess.Popen(command, cwd=root, env=os.environ | variables, stdout=subprocess.PIPE)


def test_a_second_run_computes_nothing(folder, expected):
    assert run()[1] > 0
    values, misses = run()
    np.testing.assert_array_equal(values, expected)
    assert misses == 0
    assert len(list(folder.iterdir())) == 4  # two features of two recordings, and no signal


def test_another_process_finds_the_folder_in_the_environment(folder):
    run(ew.Filter(), ew.ICACleaner(), ew.BandPower())
    code = (
        "import eegwork as ew; from tests.support.signals import toy_windows;"
        "X = toy_windows(2)[0]; X = ew.ICACleaner().fit_transform(ew.Filter().fit_transform(X));"
        "ew.BandPower().fit_transform(X); print(*ew.cache_info()[:2])"
    )
    assert python(code, EEGWORK_CACHE_DIR=str(folder)).communicate()[0].split() == [b"2", b"0"]


@pytest.mark.parametrize(
    "case",
    [case for case in all_cases() if case.data.__name__ != "features"],
    ids=lambda case: case.name,
)
def test_all_that_a_stage_keeps_comes_back_from_disk(case, folder):
    X, y = case.data()
    results = []
    for _ in range(2):
        ew.clear_cache()
        stage = case.make().fit(X, y)
        results.append(np.asarray((getattr(stage, "transform", None) or stage.predict)(X)))
        files = {path: path.stat().st_ino for path in folder.iterdir()}
        results.append((files, len(CACHE._small)))
    first, (written, n_held), second, (after, _) = results
    np.testing.assert_array_equal(first, second)
    assert len(written) == n_held
    assert after == written


def test_work_from_before_the_folder_was_named_is_saved_on_its_next_use(tmp_path):
    X = toy_windows(2)[0]
    ew.BandPower().fit_transform(X)
    with ew.config_context(cache_dir=tmp_path):
        ew.BandPower().fit_transform(X)
        assert run(ew.BandPower())[1] == 0


def test_entries_are_plain_arrays_that_only_their_owner_reads(folder):
    run(ew.ICACleaner(), ew.BandPower())
    for path in folder.iterdir():
        assert path.stat().st_mode & 0o077 == 0
        with np.load(path, allow_pickle=False) as entry:
            assert {entry[name].dtype.kind for name in entry if "json" not in name} <= set("fi")


def test_values_keep_their_types_or_are_not_stored(tmp_path):
    store = Folder(tmp_path, 10**6)
    plain = {
        "a": (1, 2.5, None, [True, "x"]),
        3: np.float32(0.1),
        "b": np.eye(3, 2).T,
        "c": -np.inf,
    }
    store.write("plain", plain, [])
    assert repr(store.read("plain")) == repr((plain, []))
    store.write("objects", np.array([{}, {}]), [])
    store.write("set", {1}, [])
    store.write(lambda: 0, 1, [])
    assert len(list(tmp_path.iterdir())) == 1


def test_a_pickle_in_an_entry_is_not_opened(tmp_path):
    store = Folder(tmp_path, 10**6)
    store.write("key", np.zeros(2), [])
    (path,) = tmp_path.iterdir()
    with zipfile.ZipFile(path) as archive:
        outline = archive.read("outline.json")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("outline.json", outline)
        with archive.open("0.npy", "w") as member:
            np.save(member, np.array([{}, {}]))
    assert store.read("key") is None


@pytest.mark.parametrize("changed", ["scipy", "code"])
def test_other_versions_share_nothing(changed, tmp_path, monkeypatch):
    code = tmp_path / "package" / "_cache" / "_folder.py"
    code.parent.mkdir(parents=True)
    code.write_text("before")
    monkeypatch.setattr(_folder, "__file__", str(code))
    monkeypatch.setattr(_folder, "_versions", _folder._versions.__wrapped__)
    Folder(tmp_path, 10**6).write("key", 1, [])
    assert Folder(tmp_path, 10**6).read("key") == (1, [])
    if changed == "code":
        code.write_text("after")
    else:
        version = _folder._version
        monkeypatch.setattr(_folder, "_version", lambda n: "99" if n == changed else version(n))
    assert Folder(tmp_path, 10**6).read("key") is None


class Spread(ew.EpochFeature):
    _cacheable = True

    def _compute(self, epochs):
        return GAIN["value"] * epochs.std(axis=-1)

    def _names(self):
        return self.ch_names_


class Amplifier(ew.SignalStage):
    _cacheable = True

    def _derive(self, recording):
        return recording.derive(lambda given: GAIN["value"] * given.all_data, "amplify")


@pytest.mark.parametrize("steps", [[Spread()], [Amplifier(), ew.Filter(), ew.BandPower()]])
def test_a_users_code_may_be_edited_between_runs(steps, folder, monkeypatch):
    before = run(*steps)[0]
    monkeypatch.setitem(GAIN, "value", 2.0)
    monkeypatch.setattr("eegwork._cache._keys._THIS_RUN", "the next")
    assert not np.allclose(run(*steps)[0], before)


def test_a_warning_comes_again_from_disk(folder):
    X = ew.Windows.from_array(1e-6 * noise(4, 4, 256), SFREQ, CHANNELS)
    with warnings.catch_warnings(action="ignore"):
        ew.BandPower().fit_transform(X)
    ew.clear_cache()
    with pytest.warns(UserWarning, match="looks like volts") as caught:
        ew.BandPower().fit_transform(X)
    assert (len(caught), ew.cache_info().misses) == (1, 0)


def test_no_damage_gives_a_wrong_value(tmp_path):
    store, value = Folder(tmp_path, 10**6), (np.arange(5), {"name": np.eye(2), "size": 1234})
    store.write("key", value, [])
    (path,) = tmp_path.iterdir()
    whole = path.read_bytes()
    for at in range(len(whole)):
        for content in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(content)
            assert repr(store.read("key")) in ("None", repr((value, [])))


@pytest.mark.parametrize("damage", ["empty", "cut", "zeroed", "swapped", "no folder"])
def test_damaged_entries_are_computed_and_written_again(damage, folder, expected):
    run()
    paths = sorted(folder.iterdir())
    contents = [path.read_bytes() for path in paths]
    for path, own, other in zip(paths, contents, contents[::-1], strict=True):
        zeroed = own[:2000] + bytes(8) + own[2008:]
        path.write_bytes({"cut": own[:-30], "zeroed": zeroed, "swapped": other}.get(damage, b""))
    if damage == "no folder":
        shutil.rmtree(folder)
    for recomputes in (True, False):
        values, misses = run()
        np.testing.assert_array_equal(values, expected)
        assert (misses >= 4) if recomputes else (misses == 0)


WRITER = """
import os, pathlib, signal, sys
import numpy as np
from eegwork._cache._folder import Folder
store = Folder(pathlib.Path(sys.argv[1]), 2_000_000)
"""


def test_two_writers_see_whole_entries_and_keep_the_limit(tmp_path):
    code = """
print(flush=True); input(); found = 0
for turn in range(400):
    key = turn * int(sys.argv[2]) % 101
    if entry := store.read(key):
        found += 1
        np.testing.assert_array_equal(entry[0], np.full(3000, key))
    store.write(key, np.full(3000, key), [])
    store.write(0, np.full(3000, 0), [])
print(found)
"""
    command = [sys.executable, "-W", "error", "-c", WRITER + code, tmp_path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    writers = [subprocess.Popen([*command, step], **pipes) for step in "17"]
    for writer in writers:
        writer.stdout.readline()
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(lambda writer: int(writer.communicate(b"\n")[0]), writers))
    assert [writer.returncode for writer in writers] == [0, 0]
    assert min(found) > 0
    assert 1_000_000 < size_of(tmp_path) <= 2_000_000
    assert {path.suffix for path in tmp_path.iterdir()} == {".cache"}


def test_a_kill_in_mid_write_leaves_no_entry_and_is_tidied_up(folder, expected):
    code = """
def half(path, content):
    with path.open("wb", buffering=0) as file:
        file.write(content[: len(content) // 2])
    os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.write_bytes = half
store.write("key", np.zeros(1000), [])
"""
    writer = python(WRITER + code, folder)
    writer.communicate()
    assert writer.returncode == -signal.SIGKILL
    (left,) = folder.iterdir()
    assert Folder(folder, 10**6).read("key") is None
    np.testing.assert_array_equal(run()[0], expected)
    assert left.exists()  # its writer might still be at work
    os.utime(left, (0, 0))
    ew.set_config(cache_dir=folder)
    assert run()[1] == 0
    assert not left.exists()


def test_a_full_disk_warns_once_and_changes_no_result(folder, expected, monkeypatch):
    def fill(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    X, steps = toy_windows(2)[0], [ew.ICACleaner(), ew.BandPower()]
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill)
        with pytest.warns(UserWarning, match="cannot write .* .No space left") as caught:
            first = run(*steps)[0]
        assert len(caught) == 1
        np.testing.assert_array_equal(make_pipeline(*steps).fit_transform(X), first)  # quietly
        np.testing.assert_array_equal(run()[0], expected)
        assert not list(folder.iterdir())
    run()
    assert run()[1] == 0


def test_the_least_recently_used_make_way(tmp_path):
    cache = Cache()
    cache.folder = Folder(tmp_path, 100_000)
    for key in range(30):
        cache.put(key, np.zeros(1000))
        for path in tmp_path.iterdir():  # a second passes
            os.utime(path, (0, path.stat().st_mtime - 1))
        assert cache.folder.read(0)
        assert size_of(tmp_path) <= 100_000
    cache.put("too large", np.zeros(20_000))
    assert [key for key in range(30) if cache.folder.read(key)] == [0, *range(21, 30)]


def test_only_its_own_files_are_counted_and_deleted(folder, tmp_path):
    run()
    entry = next(folder.iterdir())
    names = ["notes.npz", "a.cache", f"{entry.name}.bak", f"eegwork-{'0' * 32}-{'0' * 8}.cache"]
    (folder / "inner").mkdir()
    others = [folder / name for name in (*names, f"inner/{entry.name}", "b.12345678.part")]
    for path in others:
        path.write_bytes(bytes(100_000))
        os.utime(path, (0, 0))
    ew.set_config(cache_dir_bytes=100_000)
    assert run()[1] == 0
    ew.set_config(cache_dir_bytes=20_000)
    run()
    assert 0 < sum(p.stat().st_size for p in set(folder.glob("*.cache")) - set(others)) <= 20_000
    ew.clear_cache(disk=True)
    assert {path for path in folder.rglob("*") if path.is_file()} == set(others)


def test_each_setting_changes_alone_and_a_block_restores_all(tmp_path, monkeypatch):
    before = Settings.now()
    assert before.cache_dir is None
    monkeypatch.chdir(tmp_path)
    with ew.config_context(cache_dir="here", cache_dir_bytes=1e6):
        ew.set_config(cache_bytes=0)
        assert Settings.now() == Settings(0, str(tmp_path / "here"), 10**6)
        run()
        assert not size_of(tmp_path / "here")
        with ew.config_context(cache_dir=None):
            assert Settings.now() == Settings(0, None, 10**6)
    assert Settings.now() == before


def test_a_bad_setting_names_the_fix_and_changes_nothing(tmp_path):
    before = Settings.now()
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="it is a file. Name another folder"):
        ew.set_config(cache_bytes=5, cache_dir=tmp_path / "file")
    for value in (True, ""):
        with pytest.raises(ValueError, match="cache_dir must be the path of a folder, or None"):
            ew.set_config(cache_dir=value)
    with pytest.raises(ValueError, match="cache_dir_bytes"):
        ew.set_config(cache_dir=tmp_path, cache_dir_bytes="1GB")
    with pytest.raises(ValueError, match="no cache on disk"):
        ew.clear_cache(disk=True)
    assert Settings.now() == before


def test_workers_use_the_folder_only_for_tasks_that_bring_it(tmp_path):
    X, task = toy_windows(1)[0], joblib.delayed(lambda _: Settings.now().cache_dir)
    with ew.config_context(cache_dir=tmp_path):
        assert joblib.Parallel(2)([task(X)] * 4) == [str(tmp_path)] * 4
        stored = pickle.dumps(X)
    assert joblib.Parallel(2)([task(None)] * 4) == [None] * 4
    pickle.loads(stored)
    assert Settings.now().cache_dir is None


def test_a_live_window_is_not_written(folder):
    with ShortMemory().window():
        run()
    assert not size_of(folder)


def test_the_flag_keeps_a_commands_work(shared_data, tmp_path, capsys):
    command = ["train", str(shared_data / "eegmat"), "--pattern", "Subject1{subject}_{label}.edf"]
    command += ["--recipe", "riemann", "--drop-flat", "--cache", str(tmp_path / "cache")]
    for name in ("first", "second"):
        ew.clear_cache()
        assert main([*command, "--out", str(tmp_path / name)]) == 0, capsys.readouterr().err
        assert (ew.cache_info().misses == 0) == (name == "second")
    assert Settings.now().cache_dir is None
