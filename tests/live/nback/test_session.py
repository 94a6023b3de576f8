import http.client
import json
import threading
import time

import numpy as np
import pandas as pd
import pytest

import eegwork as ew
from eegwork.cli import main
from eegwork.live._nback._design import TaskDesign
from eegwork.live._nback._markers import Markers
from eegwork.live._nback._server import TaskServer
from eegwork.live._nback._session import Session, StaleError


@pytest.fixture
def session(tmp_path):
    markers = Markers(tmp_path / "log.csv", None)
    yield Session(
        TaskDesign(levels=(1,), rounds=1, trials=4, baseline=0), markers, 0, lambda _: None
    )
    markers.close()


def tell(session, part, kind, time, **more):
    session.record({"id": part["id"], "kind": kind, "time": time, "doubt": 0, "late": 0, **more})


def test_the_summary_counts_silence_as_wrong_and_times_only_right_answers(session):
    part = session.next_part()
    tell(session, part, "start", 100)
    answers = [(True, 0.4), (True, 0.6), (False, 2.0), None]
    for trial, (target, answer) in enumerate(zip(part["targets"], answers, strict=True)):
        tell(session, part, "stimulus", onset := 101 + 3 * trial)
        if answer:
            tell(session, part, "response", onset + answer[1], target=target == answer[0])
    tell(session, part, "end", 113)
    (row,) = session.next_part()["rows"]
    expected = {"n": 1, "trials": 4, "accuracy": 0.5, "unanswered": 1, "reaction_time": 0.5}
    assert row == pytest.approx(expected)
    assert list(pd.read_csv(session.trials_path).answer) == ["correct", "correct", "wrong", "none"]


def test_the_measures_of_each_block_join_the_windows_that_the_markers_label(tmp_path):
    markers = Markers(tmp_path / "log.csv", None)
    design = TaskDesign(levels=(0, 2), rounds=2, trials=4, baseline=0)
    session = Session(design, markers, 0, lambda _: None)
    for block, length in enumerate([4, 2, 4, 4, 4]):  # the second is broken off, and given again
        part, start = session.next_part(), 20 * block + 1
        tell(session, part, "start", start)
        for trial, target in enumerate(part["targets"][:length]):
            tell(session, part, "stimulus", onset := start + 1 + 3 * trial)
            answer = target == (trial <= block)
            tell(session, part, "response", onset + 0.3 + block / 10, target=answer)
        tell(session, part, "end" if length == 4 else "break", start + 1 + 3 * length)
    markers.close()
    log = pd.read_csv(markers.path)
    blocks = ew.io.blocks_from_markers(list(zip(log["timestamp"], log["marker"], strict=True)))
    data = np.random.default_rng(0).normal(0, 10, (2, 10_000))
    X, y, _ = ew.make_windows(ew.Recording(data, 100, ["Fz", "Pz"], blocks=blocks))
    found = ew.read_measures(session.measures_path, X, y).groupby(level="block").mean()
    assert found["accuracy"].tolist() == [0.25, 1, 0.75, 1, 1]
    assert found["reaction_time"].tolist() == pytest.approx([0.3, 0.4, 0.5, 0.6, 0.7])


def test_a_reload_closes_the_block_and_gives_its_level_again(session):
    first = session.next_part()
    tell(session, first, "start", 100)
    tell(session, first, "stimulus", 101)
    again = session.next_part()
    assert (again["n"], again["number"]) == (first["n"], first["number"])
    assert again["letters"] != first["letters"]
    # The log is still open, and already whole.
    assert list(pd.read_csv(session.markers.path).iloc[-1]) == ["end_block", 101]
    with pytest.raises(StaleError, match="another window"):
        tell(session, first, "stimulus", 104)


def test_events_out_of_turn_are_refused(session):
    part = session.next_part()
    with pytest.raises(ValueError, match="before the start"):
        tell(session, part, "stimulus", 1)
    tell(session, part, "start", 1)
    for kind in ("start", "response", "end"):
        with pytest.raises(ValueError, match="does not fit"):
            tell(session, part, kind, 2)


def post(server, path, body):
    connection = http.client.HTTPConnection(*server.server_address)
    try:
        connection.request("POST", path, body)
        reply = connection.getresponse()
        return reply.status, reply.read()
    finally:
        connection.close()


def test_the_server_answers_on_loopback_and_only_under_its_own_path(session):
    server = TaskServer(session)
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        assert server.server_address[0] == "127.0.0.1"
        assert post(server, "/next", "{}")[0] == 404
        assert post(server, server.prefix + "event", "[")[0] == 400
        now = json.loads(post(server, server.prefix + "clock", "{}")[1])["now"]
        assert now == pytest.approx(time.time(), abs=60)
        tell(session, json.loads(post(server, server.prefix + "next", "{}")[1]), "start", 1)
        with pytest.raises(OSError, match="Change --port"):
            TaskServer(session, server.server_port)
    finally:
        server.finished.set()
        thread.join()
    assert pd.read_csv(session.markers.path).marker.iloc[-1] == "end_block"


def test_a_log_is_never_replaced(tmp_path, capsys):
    (log := tmp_path / "log.csv").write_text("yesterday")
    assert main(["nback", "--no-lsl", "--no-browser", "--out", str(log)]) == 1
    assert "never replaced" in capsys.readouterr().err
    assert log.read_text() == "yesterday"
