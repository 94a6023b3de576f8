import numpy as np
import pytest
from scipy.signal import welch
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import KFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegwork as ew
from eegwork.adaptation import LogisticRegression
from eegwork.datasets import make_nback_study

LEVELS = ["0-back", "1-back", "2-back", "3-back"]


def small(n_subjects=2, **options):
    sizes = {"block_duration": 10, "n_repeats": 1, "baseline_duration": 10}
    return make_nback_study(n_subjects, **(sizes | options))


def lab(**options):
    return make_nback_study(8, sessions=["lab"], block_duration=40, sfreq=128, **options)


def test_layout():
    study = make_nback_study(block_duration=10, baseline_duration=5, sfreq=64)
    assert [(r.subject, r.session) for r in study] == [
        (f"{n:02d}", session) for n in range(1, 14) for session in ("lab", "cafeteria")
    ]
    orders = {tuple(block.label for block in r.blocks) for r in study}
    assert len(orders) > 20
    for order in orders:
        assert [order[0], *sorted(order[1:5]), *sorted(order[5:])] == ["baseline", *LEVELS * 2]
    first = small()[0]
    assert " ".join(first.ch_names) == "Fz C3 Cz C4 Pz PO7 Oz PO8"
    assert (first.sfreq, first.duration) == (250, 50)
    assert {event.name for event in first.events} == {"stimulus/target", "stimulus/nontarget"}
    assert first.events[0].onset > 10
    assert small(baseline_duration=0)[0].blocks[0].label in LEVELS


def test_a_recording_depends_only_on_the_seed_subject_and_session():
    expected = small(3)[3]
    assert small(2, sessions=["cafeteria"])[1].digest == expected.digest
    assert len({r.digest for seed in (0, 1, None) for r in small(random_state=seed)}) == 12


def test_the_null_signal_knows_nothing_of_blocks_or_events():
    designs = [{}, {"block_duration": 2.5, "n_repeats": 5, "baseline_duration": 0}]
    assert len({small(1, effect=0, **design)[0].digest for design in designs}) == 1
    assert len({small(1, effect=0.1, **design)[0].digest for design in designs}) == 2


def test_artefacts_are_added_to_the_clean_signal():
    def artefacts(**options):
        noisy, clean = (small(1, block_duration=60, clean=c, **options) for c in (False, True))
        return np.array([a.data - b.data for a, b in zip(noisy, clean, strict=True)])

    added = artefacts()
    np.testing.assert_allclose(artefacts(effect=0, drift=0), added, atol=1e-3)
    freqs, density = welch(added, 250, nperseg=2500)
    at = {freq: density[..., np.isclose(freqs, freq)][..., 0] for freq in (0.1, 2, 50, 70)}
    assert (at[2][:, 0] > 20 * at[2][:, 6]).all()  # blinks are frontal
    assert (at[0.1][:, 6] > 20 * at[2][:, 6]).all()
    assert (at[50] > 20 * at[70]).all()
    assert at[50][1].mean() > 4 * at[50][0].mean()
    assert at[70][1].mean() > 4 * at[70][0].mean()


def test_load_moves_theta_alpha_coupling_and_the_p300():
    study = lab(clean=True)
    X, y, _ = ew.make_windows(study, 10, 0, labels=LEVELS)
    power = ew.BandPower().fit_transform(X).groupby(y).mean()
    assert power["power_theta_Fz"].is_monotonic_increasing
    assert power["power_alpha_Pz"].is_monotonic_decreasing
    coupling = ew.PAC(channels=["Fz"]).fit_transform(X).groupby(y).mean().iloc[:, 0]
    assert coupling["3-back"] > 2 * coupling["0-back"]

    def p300(level, name):
        peaks = [
            r.data[4, round((event.onset + 0.38) * 128)]
            for r in study
            for block in r.blocks
            for event in r.events
            if (block.label, event.name) == (level, name) and 0 < event.onset - block.onset < 40
        ]
        return np.mean(peaks)

    assert p300("0-back", "stimulus/target") > p300("3-back", "stimulus/target") + 3
    assert p300("0-back", "stimulus/target") > p300("0-back", "stimulus/nontarget") + 3


@pytest.mark.parametrize(("effect", "low", "high"), [(0, 0.17, 0.33), (1, 0.4, 0.8)])
def test_scores_on_new_subjects(effect, low, high):
    X, y, groups = ew.make_windows(lab(effect=effect), labels=LEVELS)
    model = make_pipeline(StandardScaler(), LogisticRegression(C=0.05))
    features = ew.BandPower().fit_transform(X)
    scores = cross_val_score(model, features, y, groups=groups, cv=LeaveOneGroupOut())
    assert low < scores.mean() < high


def test_drift_fools_shuffled_folds():
    def score(drift):
        X, y, _ = ew.make_windows(lab(effect=0, drift=drift)[:4], labels=LEVELS)
        forest = RandomForestClassifier(30, random_state=0)
        folds = KFold(4, shuffle=True, random_state=0)
        return cross_val_score(forest, ew.BandPower().fit_transform(X), y, cv=folds).mean()

    assert score(1) > max(0.45, score(0) + 0.05)


@pytest.mark.parametrize(
    "options",
    [
        {"n_subjects": 0},
        {"sessions": "lab"},
        {"sessions": ["lab", "lab"]},
        {"block_duration": 0},
        {"n_repeats": 1.5},
        {"sfreq": 10},
        {"effect": -1},
        {"drift": np.nan},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        small(**options)
