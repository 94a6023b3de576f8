"""A model in the words of a Methods section. What has no words here goes by its class's name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import FeatureUnion
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from eegwork import adaptation, features, preprocessing
from eegwork._core.model._containers import IN_TURN, Role, children, is_estimator
from eegwork._core.model._parts import grids_of
from eegwork._display import enumerated
from eegwork._docs import REFERENCES
from eegwork._validation import listing
from eegwork.adaptation._logistic import inverse_strength
from eegwork.adaptation._vote import weights_of
from eegwork.data._windows import Windows
from eegwork.dsp._bands import BANDS, as_bands
from eegwork.dsp._covariance import TAPER
from eegwork.dsp._cwt import check_cycles
from eegwork.dsp._filter import DEFAULT_NOTCH
from eegwork.dsp._multitaper import taper_bandwidth
from eegwork.dsp._power import parse_ratios, total_band
from eegwork.dsp._welch import segment_length
from eegwork.evaluation._preprocessing import preprocessed, preprocessing_of
from eegwork.features._pairs import is_idle
from eegwork.io._quality import FAINT, LOUD, OUTLIER_FLOOR, OUTLIER_RATIO
from eegwork.preprocessing._channel_repair import ALIKE, UNLIKE
from eegwork.preprocessing._usable_signal import DEAD_SHARE
from eegwork.report._steps import step_of

_UNTIL_NOW = "a running {} of the recording's past (half-life {:g} s)"


@dataclass
class Mentions:
    """What the Methods have referred to so far, and so have to spell out."""

    citations: set[str] = field(default_factory=set)
    definitions: list[str] = field(default_factory=list)  # of the bands and the spectra

    def cite(self, citation: str) -> str:
        """Note a key of REFERENCES, and return it."""
        self.citations.add(citation)
        return citation

    def define(self, sentence: str) -> None:
        """Note what a phrase takes for granted, to be said once."""
        if sentence not in self.definitions:
            self.definitions.append(sentence)

    def references(self) -> list[str]:
        """List the papers that were cited."""
        return [REFERENCES[citation] for citation in sorted(self.citations)]


class _Context(NamedTuple):
    """The rows that a step is given, and where its words note what they refer to."""

    X: Windows
    mentions: Mentions
    told: Sequence[Any] = ()  # the steps that have their words already

    def cite(self, citation: str) -> str:
        return self.mentions.cite(citation)


def model_in_words(model: Any, X: Windows, mentions: Mentions) -> list[str]:
    """Give a phrase for each step that does something to X."""
    steps, first = preprocessing_of(model), []
    for name, step in steps:  # each may change the rate or the channels for those after it
        first += _phrases(step, _Context(X, mentions))
        X = preprocessed([(name, step)], X)
    return first + _phrases(model, _Context(X, mentions, told=[step for _, step in steps]))


def band_power_in_words(X: Windows, mentions: Mentions) -> str:
    """Describe the band power that the sections on the signal and the patterns show."""
    return _power(features.BandPower(), _Context(X, mentions))


def _phrases(model: Any, context: _Context) -> list[str]:
    if not is_estimator(model) or any(model is step for step in context.told):
        return []
    if is_idle(model, len(context.X.ch_names)):
        return []
    if steps := children(model, *IN_TURN):
        return _in_turn([step.estimator for step in steps], context)
    if tuned := children(model, Role.TUNED):
        names = sorted({name for grid in grids_of(model) for name in grid})
        search = f"a search on each fold's training rows, which overrode {listing(names)}"
        return [*_phrases(tuned[0].estimator, context), search]
    words = _WORDS.get(type(model), _by_name)(model, context)
    return [words] if words else []


def _in_turn(steps: list[Any], context: _Context) -> list[str]:
    phrases = []
    for step in steps:
        phrases += _phrases(step, context)
        if isinstance(step, preprocessing.Epocher):  # the spectra depend on the length that it cuts
            cutter = clone(step).set_params(as_array=False)
            context = context._replace(X=preprocessed([("epoch", cutter)], context.X))
    return phrases


def _by_name(step: Any, context: _Context) -> str:
    about = step_of(step)
    inside = [f"{name}={value}" for name, value in about.settings]
    inside += [child.kind for child in about.children]
    return f"{about.kind} ({', '.join(inside)})" if inside else about.kind


def _inner(model: Any, context: _Context) -> str:
    return ", then ".join(_phrases(model, context))


def _filter(step: Any, context: _Context) -> str:
    low, high, parts = step.l_freq, step.h_freq, []
    if low or high:
        band = f"low-pass at {high:g}" if high else f"high-pass at {low:g}"
        band = f"band-pass of {low:g}–{high:g}" if low and high else band
        kinds = {"iir": f"Butterworth, order {step.order}, run in both directions", "fir": "FIR"}
        parts.append(f"a zero-phase {band} Hz ({kinds.get(step.method, 'a mask on the spectrum')})")
    if step.notch and not (step.notch == DEFAULT_NOTCH and context.X.sfreq / 2 <= step.notch):
        multiples = step.harmonics and 2 * step.notch < context.X.sfreq / 2
        parts.append(f"a notch at {step.notch:g} Hz{' and its multiples' if multiples else ''}")
    return " and ".join(parts)


def _ica(step: Any, context: _Context) -> str:
    if step.exclude is not None or step.detector != "rules":
        return _by_name(step, context)
    solver = step.method
    if solver in (None, "fastica"):
        solver = f"FastICA; {context.cite('Hyvärinen, 1999')}"
    kinds = enumerated([step.artifacts] if isinstance(step.artifacts, str) else step.artifacts)
    data = "recording" if step.fit_on == "recording" else "calibration block"
    blinks = ", blink components only during blinks" if step.during == "blinks" else ""
    return (
        f"an ICA of each whole {data} without its labels ({solver}), set to subtract up to "
        f"{step.max_remove} {kinds} components as judged by eegwork's rules{blinks}"
    )


def _reference(step: Any, context: _Context) -> str:
    names = [step.reference] if isinstance(step.reference, str) else list(step.reference)
    return (
        "the average reference" if names == ["average"] else f"a reference to {enumerated(names)}"
    )


def _repair(step: Any, context: _Context) -> str:
    rules = [
        "marked as bad",
        "missing",
        f"flat or railed for over {100 * DEAD_SHARE:g} % of the time",
    ]
    if step.bads:
        rules.insert(0, "named beforehand")
    if step.detect:
        rules += [
            f"below {FAINT:g} µV or above {LOUD:g} µV RMS",
            f"above both {OUTLIER_FLOOR:g} µV and {OUTLIER_RATIO:g} times the median channel",
            f"correlated below {UNLIKE:g} with all others where the median one reached {ALIKE:g}",
        ]
    return (
        f"interpolation by spherical splines ({context.cite('Perrin et al., 1989')}) of dropouts, "
        f"and of each channel that was {enumerated(rules, 'or')}"
    )


def _asr(step: Any, context: _Context) -> str:
    data = "recording" if step.fit_on == "recording" else "calibration block"
    return (
        f"artifact subspace reconstruction ({context.cite('Mullen et al., 2015')}) of bursts "
        f"{step.cutoff:g} standard deviations above the clean part of each {data}"
    )


def _autoreject(step: Any, context: _Context) -> str:
    rows = {
        "none": "each fold's training windows",
        "calibration": "the person's calibration block",
        "batch": "the person's unlabelled windows",
    }
    return (
        "interpolation of a window's channels above the peak-to-peak thresholds that AutoReject "
        f"({context.cite('Jas et al., 2017')}) learnt from {rows[step.access]}"
    )


def _epocher(step: Any, context: _Context) -> str:
    if step.tmin is not None or step.tmax is not None or step.baseline is not None:
        return _by_name(step, context)
    return f"the last {step.duration:g} s of each window" if step.duration else ""


def _where(step: Any, context: _Context) -> str:
    """Name the bands of a feature, and its places if they are not all."""
    bands = as_bands(step.bands).values()
    words = f"in {enumerated(f'{low:g}–{high:g}' for low, high in bands)} Hz"
    if step.bands is None:
        words = "in the five bands"
        five = enumerated(f"{name} ({low:g}–{high:g} Hz)" for name, (low, high) in BANDS.items())
        context.mentions.define(f"The five bands are {five}.")
    for name in ("regions", "channels", "pairs"):
        if places := getattr(step, name, None):
            words += f" at {listing(p if isinstance(p, str) else '–'.join(p) for p in places)}"
    most = None if getattr(step, "pairs", None) else getattr(step, "max_channels", None)
    if most and len(step.channels or context.X.ch_names) > most:
        words += f", after averaging neighbouring channels into {most} regions"
    return words


def _segments(step: Any, context: _Context) -> str:
    """Give the length that Welch's segments had, which is at most that of a row."""
    X = context.X
    seconds = segment_length(step.segment, X.sfreq, X.shape[2]) / X.sfreq
    context.mentions.define(
        f"Segments had a Hann window and overlapped by half ({context.cite('Welch, 1967')})."
    )
    return f"segments of {seconds:.3g} s, bins of {1 / seconds:.3g} Hz"


def _estimate(step: Any, context: _Context) -> str:
    if step.method == "morlet":
        return f"Morlet wavelets of {check_cycles(step.n_cycles):g} cycles"
    if step.method == "multitaper":
        bandwidth = taper_bandwidth(step.bandwidth, context.X.sfreq, context.X.shape[2])
        return f"Slepian tapers with a full bandwidth of {bandwidth:.3g} Hz"
    return _segments(step, context)


def _power(step: Any, context: _Context) -> str:
    words = f"{'log ' if step.log else ''}power {_where(step, context)}"
    X = context.X
    for low, high in total_band(step.relative, as_bands(step.bands), X.sfreq, X.shape[2]).values():
        words += f", relative to that in {low:g}–{high:g} Hz"
    return f"{words} ({_estimate(step, context)})"


def _ratios(step: Any, context: _Context) -> str:
    ratios = enumerated(parse_ratios(step.ratios, step.bands)[0])
    kind = f"the {'log ' if step.log else ''}ratios {ratios} of power"
    return f"{kind} {_where(step, context)} ({_segments(step, context)})"


def _peaks(step: Any, context: _Context) -> str:
    return f"peak frequencies {_where(step, context)} ({_segments(step, context)})"


def _plv(step: Any, context: _Context) -> str:
    kind = "imaginary " if step.imaginary else ""
    width = f", over {step.width:g} Hz around each centre" if step.width else ""
    source = context.cite("Lachaux et al., 1999")
    context.mentions.define("Phase locking was taken over the time within each window.")
    return f"{kind}phase-locking values {_where(step, context)}{width} ({source})"


def _coherence(step: Any, context: _Context) -> str:
    kind = "imaginary coherency" if step.imaginary else "magnitude-squared coherence"
    return f"the {step.summary} {kind} {_where(step, context)} ({_segments(step, context)})"


def _pac(step: Any, context: _Context) -> str:
    slow, fast = ("{:g}–{:g} Hz".format(*band) for band in (step.phase_band, step.amplitude_band))
    method = context.cite("Tort et al., 2010") if step.method == "tort" else "mean vector length"
    return f"coupling of the phase at {slow} to the amplitude at {fast} ({method})"


def _index(step: Any, context: _Context) -> str:
    frontal, parietal = map(
        enumerated, type(step)(step.frontal, step.parietal).fit(context.X).regions_.values()
    )
    return (
        f"log theta power at {frontal}, log alpha power at {parietal} and their ratio "
        f"({context.cite('Holm et al., 2009')}; {_segments(step, context)})"
    )


def _in_session(step: Any, context: _Context) -> str:
    several = step.by == "session" and context.X.meta["session"].nunique() > 1
    return " of that session" if several else ""


def _tangent(step: Any, context: _Context) -> str:
    centres = {
        "none": "the training subjects' mean",
        "calibration": "the mean of the person's calibration block",
        "online": _UNTIL_NOW.format("mean", step.half_life),
        "batch": "the mean of the person's unlabelled windows" + _in_session(step, context),
    }
    centre = centres[step.access]
    if step.access != "online":
        source = "Barachant et al., 2012" if step.access == "none" else "Zanini et al., 2018"
        centre += f" ({context.cite(source)})"
    kind = "cross-spectra" if step.imaginary else "covariances"
    context.mentions.define(
        "Covariances came from each window's Fourier transform, with a Tukey taper over "
        f"{100 * TAPER:g} % of it."
    )
    distance = ", with their distance from it" if step.distance else ""
    if step.distance == "signed":
        distance = ", with how far each channel's power lay above or below it"
    return (
        f"the channels' {kind} {_where(step, context)} (shrinkage {step.shrinkage:g})"
        f"{_scaling(step.relative)} in the tangent space at {centre}{distance}"
    )


def _scaling(exponent: float) -> str:
    if not exponent:
        return ""
    power = "the window's overall power"
    divisors = {1.0: power, 0.5: f"the square root of {power}"}
    return f", divided by {divisors.get(exponent, f'{power} raised to {exponent:g}')},"


def _union(step: Any, context: _Context) -> str:
    parts = [words for branch in children(step) if (words := _inner(branch.estimator, context))]
    return f"the features [{'; '.join(parts)}]"


def _baseline(step: Any, context: _Context) -> str:
    baselines = {
        "none": "the average training subject",
        "calibration": "the person's calibration block",
        "online": _UNTIL_NOW.format("mean", step.half_life),
        "batch": "the mean of the person's unlabelled windows" + _in_session(step, context),
    }
    how = (
        "as the difference from" if step.method == "difference" else f"({step.method}) relative to"
    )
    return f"{_inner(step.transformer, context)}, each {how} {baselines[step.access]}"


def _zscore(step: Any, context: _Context) -> str:
    if step.by is None:
        return "z-scores" + (" over the windows scored together" if step.access == "batch" else "")
    new = {
        "none": "the pooled training statistics",
        "calibration": "those of their calibration block",
    }.get(step.access, "those of their unlabelled windows")
    return f"z-scores within each {step.by}, where a new one got {new}"


def _scaler(step: Any, context: _Context) -> str:
    if not step.with_mean:
        return _by_name(step, context)
    return "standardisation" if step.with_std else "centring"


def _logistic(step: Any, context: _Context) -> str:
    changed = {name for name, _ in step_of(step).settings} - {"max_iter", "random_state"}
    if changed - {"C", "alpha", "class_weight"} or step.class_weight not in (None, "balanced"):
        return _by_name(step, context)
    weights = ", balanced class weights" if step.class_weight else ""
    return f"logistic regression (L2, C = {inverse_strength(step):g}{weights})"


def _ridge(step: Any, context: _Context) -> str:
    if {name for name, _ in step_of(step).settings} - {"alpha", "random_state"}:
        return _by_name(step, context)
    return f"ridge regression (alpha = {step.alpha})"


def _forest(step: Any, context: _Context) -> str:
    skipped = ("n_estimators", "random_state", "oob_score", "n_jobs")
    settings = [f"{name}={value}" for name, value in step_of(step).settings if name not in skipped]
    about = "; ".join(filter(None, [context.cite("Breiman, 2001"), ", ".join(settings)]))
    return f"a random forest of {step.n_estimators} trees ({about})"


def _vote(step: Any, context: _Context) -> str:
    weights = [1] * len(step.estimators) if step.weights is None else weights_of(step)
    weight_of = {name: weight for (name, _), weight in zip(step.estimators, weights, strict=True)}
    idle = getattr(step, "optional", ()) if len(context.X.ch_names) == 1 else ()
    voters = [voter for voter in children(step, Role.VOTER) if voter.name not in idle]
    finals = [(children(voter.estimator, Role.LAST) or [voter])[0] for voter in voters]
    kinds = dict.fromkeys(_inner(final.estimator, context) for final in finals)
    names = enumerated(f"{voter.name} (weight {weight_of[voter.name]:g})" for voter in voters)
    return f"a {step.voting} vote of the models {names}, by {enumerated(kinds)}"


def _self_training(step: Any, context: _Context) -> str:
    words = _inner(step.estimator, context)
    if step.strength == 0:
        return words
    when = ", if the training subjects' own classes lay apart" if step.strength == "auto" else ""
    return f"{words}, to be refined by self-training on a new person's windows{when}"


_WORDS: dict[type, Callable[[Any, _Context], str]] = {
    preprocessing.Filter: _filter,
    preprocessing.ICACleaner: _ica,
    preprocessing.Rereference: _reference,
    preprocessing.InterpolateBadChannels: _repair,
    preprocessing.ASRCleaner: _asr,
    preprocessing.AutoRejectRepair: _autoreject,
    preprocessing.Resample: lambda step, context: f"resampling to {step.sfreq:g} Hz",
    preprocessing.Epocher: _epocher,
    features.BandPower: _power,
    features.BandRatio: _ratios,
    features.PeakFrequency: _peaks,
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
    # Without a function, it is a union's "passthrough".
    FunctionTransformer: lambda step, context: _by_name(step, context) if step.func else "",
    StandardScaler: _scaler,
    LogisticRegression: _logistic,
    adaptation.LogisticRegression: _logistic,
    RandomForestClassifier: _forest,
    Ridge: _ridge,
}
