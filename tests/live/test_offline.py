import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import eegwork as ew
from eegwork.live import score_recording
from eegwork.preprocessing import InterpolateBadChannels
from tests.support.models import fitted, new_person, shares, small, study, training, with_samples

EVENTS = ["stimulus/target", "stimulus/nontarget"]


@pytest.mark.parametrize("access", ["none", "batch"])
def test_the_table_holds_the_pipelines_answers(access):
    model, bare = fitted("riemann", access), new_person(blocks=())
    table = score_recording(model, new_person())
    assert table["onset"].tolist() == (table["time"] - 5).tolist() == [2.5 * i for i in range(23)]
    np.testing.assert_allclose(shares(table), model.predict_proba(bare), atol=1e-12)
    assert table["level"].tolist() == model.predict(bare).tolist()
    first = new_person().blocks[1].label
    assert table["label"].tolist()[6:12] == ["baseline", None, first, first, first, None]
    assert "label" not in score_recording(model, bare.to_raw())


def test_windows_that_cannot_be_scored_are_marked():
    recording = with_samples(
        1, 31, 32, 0.0, blocks=(), bad_spans=[(11, 0, "gap"), (51, 1, "cough")]
    )
    table = score_recording(fitted(), recording)
    assert len(table) == 23
    lost = table.query("status != 'ok'")
    assert lost[["onset", "status", "detail"]].to_numpy().tolist() == [
        *([onset, "gap", "gap"] for onset in (7.5, 10)),
        *([onset, "dead channel", "C3"] for onset in (27.5, 30)),
        *([onset, "gap", "cough"] for onset in (47.5, 50)),
    ]
    assert lost.filter(regex="level|workload|proba").isna().all(axis=None)
    X = ew.make_windows(recording, drop_flat=True)[0]
    np.testing.assert_allclose(shares(table), fitted().predict_proba(X), atol=1e-12)


def with_a_fault(fault, cut):
    """The new person, with a brief hold at 16 s, and a fault of C3 from the sample `cut` on."""
    data = np.array(new_person().data)
    data[0, 2048:2068] = data[0, 2048]
    later = data[1, cut:]
    if fault == "clipping":
        later[:] = np.clip(1e4 * (later - np.median(later)), -900, 900)
    elif fault == "hold":  # of a length that makes the earlier one look like a coarse converter's
        data[0, cut : cut + 8] = data[0, cut]
    elif fault == "death":
        later[:] = later[0]
    elif fault == "noise":
        later *= 50
    return new_person(data=data[:, :cut] if fault == "end" else data, blocks=(), events=())


@pytest.mark.parametrize("access", ["none", "online"])
@pytest.mark.parametrize("fault", ["clipping", "hold", "death", "noise", "end"])
def test_later_samples_change_nothing(access, fault):
    unfiltered = ew.make_workload_pipeline("riemann", access).set_params(filter="passthrough")
    model = unfiltered.fit(*training())
    whole = score_recording(model, with_a_fault(None, 0))
    assert whole.query("status != 'ok'")["onset"].tolist() == [12.5, 15]

    @given(st.integers(6 * 128, 59 * 128))
    @example(25 * 128)
    @example(25 * 128 + 3)
    @settings(max_examples=3)
    def check(cut):
        table = score_recording(model, with_a_fault(fault, cut))
        earlier = (one[one["time"] <= cut / 128].infer_objects() for one in (table, whole))
        pd.testing.assert_frame_equal(*earlier, atol=1e-9)

    check()


@pytest.mark.parametrize("fault", ["clipping", "hold", "death"])
def test_a_file_has_the_statuses_of_its_stream(fault):
    recording = with_a_fault(fault, 30 * 128 + 40)
    live = [p.status for p in ew.StreamScorer(fitted()).push(recording.data)]
    assert score_recording(fitted(), recording)["status"].tolist() == live
    assert set(live) == {"ok", "dead channel"}


def test_dead_samples_stay_dead_behind_an_earlier_filter():
    filtered = ew.Filter().fit_transform(with_samples(1, 31, 32, 0.0, blocks=()))
    table = score_recording(fitted(), filtered)
    assert table.query("status == 'dead channel'")["onset"].tolist() == [27.5, 30]


def test_a_recording_with_nothing_to_score_warns():
    with pytest.warns(UserWarning, match="No window .* dead channel Fz"):
        table = score_recording(fitted(), with_samples(0, 0, 60, 0.0))
    assert table["status"].tolist() == ["dead channel"] * 23


def test_a_model_that_mends_channels_decides_for_itself():
    model = make_pipeline(InterpolateBadChannels(), *dict(small().steps).values()).fit(*training())
    assert set(score_recording(model, with_samples(2, 0, 60, 0.0))["status"]) == {"ok"}
    table = score_recording(model, with_samples([0, 1, 2, 3], 30, 34, 0.0))
    assert table.query("status == 'dead channel'")["onset"].tolist() == [27.5, 30, 32.5]


def test_a_window_that_the_model_refuses_is_marked():
    def refuse_loud(table):
        return table.mask(table > 3.5)  # NaN, which the classifier does not take

    model = small(FunctionTransformer(refuse_loud)).fit(*training())
    data = np.array(new_person().data)
    data[0, 4000:4090] += 3000 * np.sin(np.arange(90) / 2) * np.hanning(90)
    table = score_recording(model, new_person(data=data))
    failed = table.query("status != 'ok'")
    assert 30 in failed["onset"].tolist()
    assert set(failed["onset"]) <= {27.5, 30}
    assert set(failed["status"]) == {"failed"}
    assert failed["detail"].str.contains("NaN").all()
    with pytest.raises(ValueError, match="NaN"):
        score_recording(model, new_person(data=data * 1e4))


def test_every_way_to_name_the_calibration():
    model = fitted("riemann", "calibration")
    expected = model.predict_proba(new_person(blocks=[(0, 20, "baseline"), (20, 40, "task")]))
    for recording, calibration in [
        (new_person(), None),
        (new_person(blocks=[(0, 20, "rest")]), "rest"),
        (new_person(blocks=()), (0, 20)),
    ]:
        table = score_recording(model, recording, calibration=calibration)
        assert table["status"].tolist() == ["calibrating"] * 8 + ["ok"] * 15
        np.testing.assert_allclose(shares(table), expected, atol=1e-12)
    table = score_recording(model, new_person(blocks=()), calibration=new_person(subject="x"))
    np.testing.assert_allclose(shares(table)[8:], expected, atol=1e-12)
    finer = score_recording(model, new_person(), step=0.5)
    np.testing.assert_allclose(shares(finer)[::5], expected, atol=1e-12)


def test_dead_windows_stay_out_of_the_calibration():
    model = fitted("riemann", "calibration")
    recording = with_samples(0, 9, 11, 0.0)
    blocks = [(0, 7.5, "baseline"), (12.5, 7.5, "baseline"), (20, 40, "task")]
    expected = model.predict_proba(recording.with_blocks(blocks))
    np.testing.assert_allclose(shares(score_recording(model, recording)), expected, atol=1e-12)


@pytest.mark.parametrize("recipe", ["erp", "xdawn"])
def test_a_model_of_trials_scores_each_event(recipe):
    model = ew.make_workload_pipeline(recipe).fit(*ew.make_trials(study()[:-1], EVENTS)[:2])
    onsets = [event.onset for event in new_person().events]
    recording = new_person(bad_spans=[(onsets[2], 0.1)])
    table = score_recording(model, recording)
    np.testing.assert_allclose(table["onset"], onsets, atol=0.004)
    assert table["status"][2] == "gap"
    expected = model.predict_proba(ew.make_trials(recording, EVENTS)[0])
    np.testing.assert_allclose(shares(table), expected, atol=1e-12)
    with pytest.raises(ValueError, match="no such event"):
        score_recording(model, new_person(events=()))


def test_another_rate():
    faster = ew.Resample(256).fit_transform(new_person())
    with pytest.raises(ValueError, match="fitted at 128 Hz.*256 Hz.*resample=True"):
        score_recording(fitted(), faster)
    expected = shares(score_recording(fitted(), new_person()))
    found = shares(score_recording(fitted(), faster, resample=True))
    np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize(
    ("access", "changes", "calibration", "message"),
    [
        ("calibration", {"blocks": ()}, None, "needs a calibration stretch.*no block 'baseline'"),
        ("calibration", {}, "basline", "Did you mean 'baseline'"),
        ("calibration", {}, (0, 6), "1 clean windows of 5 s and needs 2 .it is too short"),
        ("calibration", {}, (50, 30), "after the recording's 60 s"),
        ("calibration", {}, 30.0, "onset_s, duration_s"),
        ("none", {}, (0, 20), "takes no calibration"),
        ("none", {"ch_names": list("abcdefgh")}, None, "reads Fz.*ch_names="),
        ("none", {"data": np.eye(8, 128), "blocks": (), "events": ()}, None, "lasts 1 s"),
    ],
)
def test_wrong_input(access, changes, calibration, message):
    with pytest.raises(ValueError, match=message):
        score_recording(fitted("riemann", access), new_person(**changes), calibration=calibration)
