"""A model in the words of a Methods section. What has no words here goes by its class's name."""

from collections.abc import Callable, Iterable
from typing import Any

from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import StandardScaler

from eegwork import adaptation, features, preprocessing
from eegwork._core.model._parts import is_estimator, is_search
from eegwork._validation import listing
from eegwork.adaptation._logistic import inverse_strength
from eegwork.adaptation._vote import weights_of
from eegwork.data._windows import Windows
from eegwork.dsp._bands import as_bands
from eegwork.dsp._filter import DEFAULT_NOTCH
from eegwork.report._steps import step_of
from eegwork.study._models import preprocessed, preprocessing_of

_UNTIL_NOW = "a running {} of the recording's past (half-life {:g} s)"


def joined(items: Iterable[Any]) -> str:
    """Write "a, b and c"."""
    *most, last = map(str, items)
    return f"{', '.join(most)} and {last}" if most else last


def model_in_words(model: Any, X: Windows) -> list[str]:
    """Give a phrase for each step that does something to X."""
    first, X = preprocessing_in_words(model, X)
    skipped = sum(len(_phrases(step, X)) for _, step in preprocessing_of(model))
    return first + _phrases(model, X)[skipped:]


def preprocessing_in_words(model: Any, X: Windows) -> tuple[list[str], Windows]:
    """Give the phrases of the steps before the epochs, and X with the rate and channels after."""
    phrases = []
    for step in preprocessing_of(model):
        phrases += _phrases(step[1], X)
        X = preprocessed([step], X)
    return phrases, X


def _phrases(model: Any, X: Windows) -> list[str]:
    if isinstance(model, Pipeline):
        return [words for _, step in model.steps for words in _phrases(step, X)]
    if not is_estimator(model):
        return []
    if is_search(model):
        grid = getattr(model, "param_grid", None) or getattr(model, "param_distributions", {})
        names = {name for own in ([grid] if isinstance(grid, dict) else grid) for name in own}
        tuned = f"a search on each fold's training rows, which overrode {listing(sorted(names))}"
        return [*_phrases(model.estimator, X), tuned]
    words = _WORDS.get(type(model), _by_name)(model, X)
    return [words] if words else []


def _by_name(step: Any, X: Windows) -> str:
    about = step_of(step)
    inside = [f"{name}={value}" for name, value in about.settings]
    inside += [child.kind for child in about.children]
    return f"{about.kind} ({', '.join(inside)})" if inside else about.kind


def _inner(model: Any, X: Windows) -> str:
    return ", then ".join(_phrases(model, X))


def _filter(step: Any, X: Windows) -> str:
    low, high, parts = step.l_freq, step.h_freq, []
    if low or high:
        band = f"low-pass at {high:g}" if high else f"high-pass at {low:g}"
        band = f"band-pass of {low:g}–{high:g}" if low and high else band
        kinds = {"iir": f"Butterworth, order {step.order}, run in both directions", "fir": "FIR"}
        parts.append(f"a zero-phase {band} Hz ({kinds.get(step.method, 'a mask on the spectrum')})")
    if step.notch and not (step.notch == DEFAULT_NOTCH and X.sfreq / 2 <= step.notch):
        multiples = step.harmonics and 2 * step.notch < X.sfreq / 2
        parts.append(f"a notch at {step.notch:g} Hz{' and its multiples' if multiples else ''}")
    return " and ".join(parts)


def _ica(step: Any, X: Windows) -> str:
    if step.exclude is not None or step.detector != "rules":
        return _by_name(step, X)
    solver = "FastICA; Hyvärinen, 1999" if step.method in (None, "fastica") else step.method
    kinds = joined([step.artifacts] if isinstance(step.artifacts, str) else step.artifacts)
    data = "recording" if step.fit_on == "recording" else "calibration block"
    blinks = ", blink components only during blinks" if step.during == "blinks" else ""
    return (
        f"an ICA of each whole {data} without its labels ({solver}), set to subtract up to "
        f"{step.max_remove} {kinds} components{blinks}"
    )


def _reference(step: Any, X: Windows) -> str:
    names = [step.reference] if isinstance(step.reference, str) else list(step.reference)
    return "the average reference" if names == ["average"] else f"a reference to {joined(names)}"


def _repair(step: Any, X: Windows) -> str:
    return "interpolation of bad or missing channels, where there were any (Perrin et al., 1989)"


def _epocher(step: Any, X: Windows) -> str:
    if step.tmin is not None or step.tmax is not None or step.baseline is not None:
        return _by_name(step, X)
    return f"the last {step.duration:g} s of each window" if step.duration else ""


def _where(step: Any, X: Windows) -> str:
    """Name the bands of a feature, and its places if they are not all."""
    bands = as_bands(step.bands).values()
    words = f"in {joined(f'{low:g}–{high:g}' for low, high in bands)} Hz"
    if step.bands is None:
        words = "in the five bands"
    for name in ("regions", "channels", "pairs"):
        if places := getattr(step, name, None):
            words += f" at {listing(p if isinstance(p, str) else '–'.join(p) for p in places)}"
    most = None if getattr(step, "pairs", None) else getattr(step, "max_channels", None)
    if most and len(step.channels or X.ch_names) > most:
        words += f", after averaging neighbouring channels into {most} regions"
    return words


def _power(step: Any, X: Windows) -> str:
    kind = f"{'log ' if step.log else ''}{'relative ' if step.relative else ''}power"
    return f"{kind} {_where(step, X)} ({'Welch, 1967' if step.method == 'welch' else step.method})"


def _ratios(step: Any, X: Windows) -> str:
    return f"ratios of band power{f' ({listing(step.ratios)})' if step.ratios else ''}"


def _plv(step: Any, X: Windows) -> str:
    kind = "imaginary " if step.imaginary else ""
    return f"{kind}phase-locking values {_where(step, X)} (Lachaux et al., 1999)"


def _coherence(step: Any, X: Windows) -> str:
    return f"{'imaginary ' if step.imaginary else ''}coherence {_where(step, X)}"


def _pac(step: Any, X: Windows) -> str:
    slow, fast = ("{:g}–{:g} Hz".format(*band) for band in (step.phase_band, step.amplitude_band))
    method = "Tort et al., 2010" if step.method == "tort" else "mean vector length"
    return f"coupling of the phase at {slow} to the amplitude at {fast} ({method})"


def _index(step: Any, X: Windows) -> str:
    frontal, parietal = map(
        joined, type(step)(step.frontal, step.parietal).fit(X).regions_.values()
    )
    return (
        f"log theta power at {frontal}, log alpha power at {parietal} and their ratio "
        "(Holm et al., 2009)"
    )


def _tangent(step: Any, X: Windows) -> str:
    centres = {
        "none": "the training subjects' mean (Barachant et al., 2012)",
        "calibration": "the mean of the person's calibration block (Zanini et al., 2018)",
        "online": _UNTIL_NOW.format("mean", step.half_life),
        "batch": "the mean of the person's unlabelled windows (Zanini et al., 2018)",
    }
    kind = "cross-spectra" if step.imaginary else "covariances"
    scaled = ", scaled by their overall power," if step.relative else ""
    distance = ", with their distance from it" if step.distance else ""
    return (
        f"the channels' {kind} {_where(step, X)}{scaled} in the tangent space at "
        f"{centres[step.access]}{distance}"
    )


def _union(step: Any, X: Windows) -> str:
    parts = [words for _, part in step.transformer_list if (words := _inner(part, X))]
    return f"the features [{'; '.join(parts)}]"


def _baseline(step: Any, X: Windows) -> str:
    baselines = {
        "none": "the average training subject",
        "calibration": "the person's calibration block",
        "online": _UNTIL_NOW.format("mean", step.half_life),
        "batch": "the mean of the person's unlabelled windows",
    }
    how = (
        "as the difference from" if step.method == "difference" else f"({step.method}) relative to"
    )
    return f"{_inner(step.transformer, X)}, each {how} {baselines[step.access]}"


def _zscore(step: Any, X: Windows) -> str:
    if step.by is None:
        return "z-scores" + (" over the windows scored together" if step.access == "batch" else "")
    new = {
        "none": "the pooled training statistics",
        "calibration": "those of their calibration block",
    }.get(step.access, "those of their unlabelled windows")
    return f"z-scores within each {step.by}, where a new one got {new}"


def _scaler(step: Any, X: Windows) -> str:
    if not step.with_mean:
        return _by_name(step, X)
    return "standardisation" if step.with_std else "centring"


def _logistic(step: Any, X: Windows) -> str:
    changed = {name for name, _ in step_of(step).settings} - {"max_iter", "random_state"}
    if changed - {"C", "alpha", "class_weight"} or step.class_weight not in (None, "balanced"):
        return _by_name(step, X)
    weights = ", balanced class weights" if step.class_weight else ""
    return f"logistic regression (L2, C = {inverse_strength(step):g}{weights})"


def _forest(step: Any, X: Windows) -> str:
    skipped = ("n_estimators", "random_state", "oob_score", "n_jobs")
    settings = [f"{name}={value}" for name, value in step_of(step).settings if name not in skipped]
    about = "; ".join(filter(None, ["Breiman, 2001", ", ".join(settings)]))
    return f"a random forest of {step.n_estimators} trees ({about})"


def _vote(step: Any, X: Windows) -> str:
    weights = [1] * len(step.estimators) if step.weights is None else weights_of(step)
    voters = [(n, m, w) for (n, m), w in zip(step.estimators, weights, strict=True) if m != "drop"]
    kinds = {_inner(m[-1] if isinstance(m, Pipeline) else m, X): None for _, m, _ in voters}
    names = joined(f"{name} (weight {weight:g})" for name, _, weight in voters)
    return f"a {step.voting} vote of the models {names}, by {joined(kinds)}"


def _self_training(step: Any, X: Windows) -> str:
    words = _inner(step.estimator, X)
    if step.strength == 0:
        return words
    when = ", if the training subjects' own classes lay apart" if step.strength == "auto" else ""
    return f"{words}, refined by self-training on the new person's windows{when}"


_WORDS: dict[type, Callable[[Any, Windows], str]] = {
    preprocessing.Filter: _filter,
    preprocessing.ICACleaner: _ica,
    preprocessing.Rereference: _reference,
    preprocessing.InterpolateBadChannels: _repair,
    preprocessing.Resample: lambda step, X: f"resampling to {step.sfreq:g} Hz",
    preprocessing.Epocher: _epocher,
    features.BandPower: _power,
    features.BandRatio: _ratios,
    features.PeakFrequency: lambda step, X: f"peak frequencies {_where(step, X)}",
    features.PLV: _plv,
    features.Coherence: _coherence,
    features.PAC: _pac,
    features.ThetaAlphaIndex: _index,
    features.IndexedUnion: _union,
    FeatureUnion: _union,
    adaptation.RiemannTangent: _tangent,
    adaptation.BaselineRelative: _baseline,
    adaptation.SubjectZScore: _zscore,
    adaptation.SelfTrainer: _self_training,
    adaptation.RoutedVote: _vote,
    VotingClassifier: _vote,
    StandardScaler: _scaler,
    LogisticRegression: _logistic,
    adaptation.LogisticRegression: _logistic,
    RandomForestClassifier: _forest,
}
