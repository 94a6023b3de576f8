"""What a model's held-out output follows in the signal: band power, channel by channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from eegwork._core._inputs import as_epochs, as_windows
from eegwork._core._levels import codes_of, level_values
from eegwork._core._stage import EEGEstimator
from eegwork._core.model._parts import settings_of
from eegwork._display import as_html, enumerated
from eegwork._docs import fill_doc
from eegwork._errors import UnsuitableDataError, option
from eegwork._validation import check_share, listing
from eegwork.data._windows import Windows
from eegwork.dsp._bands import BANDS, Bands
from eegwork.evaluation._evaluate import run_design
from eegwork.evaluation._preprocessing import preprocessed, preprocessing_of
from eegwork.evaluation._result import Evaluation
from eegwork.evaluation._running._protocols import make_design
from eegwork.evaluation._summary import Standing, chance_test
from eegwork.evaluation._within import output_of
from eegwork.features._power import BandPower
from eegwork.stats._anova import _adjust
from eegwork.stats._chance import inflation_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STILL = 1e-12  # a spread below this is rounding error
_MOST_NAMED = 8  # channels of a band, in a sentence


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Patterns:
    """The result of :func:`patterns`. ``print`` it for the finding in words.

    Attributes
    ----------
    table : DataFrame
        One row for each `band` and `channel`. `pattern` is the change of power, in dB, that goes
        with one standard deviation more of the model's output, and `low` and `high` are its
        interval over subjects. `label_pattern` is the same with the true level in the output's
        place, and `p_adjusted` its t-test over subjects, with Holm's correction. `shown` marks
        the findings: that is at most `alpha`, the interval lies on the same side of 0, and the
        model beats chance.
    by_subject : DataFrame of shape (subjects, bands * channels)
        Each subject's pattern, in the order of `table`.
    paragraph : str
        The findings in words, or why there are none.
    alpha : float
    protocol, access : str
    """

    table: pd.DataFrame
    by_subject: pd.DataFrame
    paragraph: str
    alpha: float
    protocol: str
    access: str

    @fill_doc
    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw a scalp map of `pattern` for each band, with a star on each finding.

        Fewer than three channels, or any without a name of the 10-05 system, give a grid of bands
        and channels instead.

        Parameters
        ----------
        %(ax)s

        Returns
        -------
        Axes
        """
        from eegwork.plot._patterns import draw_patterns

        return draw_patterns(self, ax=ax)

    def _by_size(self) -> pd.DataFrame:
        return self.table.sort_values("pattern", key=abs, ascending=False)

    def _repr_html_(self) -> str:
        return as_html("Patterns", self.paragraph, self._by_size().head(10))

    def __repr__(self) -> str:
        top = (
            self._by_size()
            .head(10)
            .to_string(index=False, float_format="{:z.3f}".format, na_rep="-")
        )
        return f"{self.paragraph}\nThe largest, in dB; {self.protocol}, access {self.access}\n{top}"


@fill_doc
def patterns(
    estimator: Any,
    X: Any,
    y: Any,
    protocol: Any = "cross-subject",
    *,
    bands: Bands = None,
    groups: Any = None,
    order: Sequence[Any] | None = None,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Patterns:
    """Show what a model sees: how band power covaries with its held-out output, within subjects.

    It works for any model, whatever its features. Power is measured after the model's own filter
    and cleaning. The output is the predicted workload, or else the decision value or the predicted
    level, or a regressor's prediction.

    Parameters
    ----------
    %(estimator)s
    X : Windows, mne.Epochs or ndarray of shape (rows, channels, samples)
        The signal, in microvolts. An array needs `sfreq` on the estimator's first stage.
    %(y_evaluated)s
    %(protocol)s
    bands : dict of {str: (low, high)} or list of str, optional
        In Hz, or the names of default bands. By default those of the five that the rows hold.
    %(groups)s
    %(order)s
    alpha : float, default=0.05
        The significance level; intervals have the confidence ``1 - alpha``.
    %(n_jobs)s
    %(progress)s

    Returns
    -------
    Patterns

    See Also
    --------
    permutation_importance : Measure how far the held-out score falls when a feature is shuffled.
    controls : Ask whether a score is workload, or something that goes along with it.
    eegwork.plot.topomap : Draw a topographic map of high minus low load: the mean of the subjects'
        differences.

    Notes
    -----
    This is the forward model, or activation pattern (Haufe et al., 2014). With ``x`` a channel's
    power in dB and ``s`` the output, over one subject's test rows::

        pattern = cov(x, s) / sd(s)

    Both are first centred within each session and fold, unless that leaves the levels in
    different groups. The subjects' patterns are averaged, and their variance is doubled where they
    trained each other's models.

    The covariance spans the classes, so it holds both what tells them apart and what moves the
    output within one. A model of pure noise therefore has a pattern too, often with an interval
    that leaves out 0, since its output is computed from the signal. That is why a finding must
    also follow the true level. A pattern is no weight: power that only goes along with what the
    model reads appears as well, and phase does not appear at all.

    References
    ----------
    %(Haufe et al., 2014)s

    Examples
    --------
    >>> import eegwork as ew
    >>> study = ew.datasets.make_nback_study(3, sessions=["lab"], block_duration=10, sfreq=128)
    >>> X, y, _ = ew.make_windows(study, labels=["0-back", "3-back"])
    >>> found = patterns(ew.make_workload_pipeline("riemann"), X, y, progress=False)
    >>> found.table.columns[:5].tolist()
    ['band', 'channel', 'pattern', 'low', 'high']
    """
    alpha = check_share("alpha", alpha)
    design = make_design(estimator, X, y, protocol, groups, order)
    _need_order(design.classes, design.ordered)
    power = power_seen(estimator, X, bands)
    design.warn()
    return patterns_of(run_design(estimator, X, design, n_jobs, progress), power, alpha)


def power_seen(estimator: Any, X: Any, bands: Bands = None) -> pd.DataFrame:
    """Give each row's power in dB after a model's preprocessing, by (band, channel)."""
    steps = preprocessing_of(estimator)
    X = preprocessed(steps, _as_signal(estimator, X))
    if bands is None:
        lowest = max([1 / X.duration, *(getattr(step, "l_freq", None) or 0 for _, step in steps)])
        edges = (getattr(step, "h_freq", None) or np.inf for _, step in steps)
        highest = min([0.49 * X.sfreq, *edges])
        bands = [name for name, (low, high) in BANDS.items() if lowest <= low and high <= highest]
        if not bands:
            raise UnsuitableDataError(
                "These rows are too short or too narrow for any usual band. Name others with "
                + option("bands")
                + "."
            )
    stage = BandPower(bands)
    values = 10 * np.asarray(stage.fit_transform(X))
    places = [(column.band, *column.channels) for column in stage._describe()]
    return pd.DataFrame(
        values, columns=pd.MultiIndex.from_tuples(places, names=["band", "channel"])
    )


def patterns_of(result: Evaluation, power: pd.DataFrame, alpha: float) -> Patterns:
    """Find the patterns of a result, given the `power_seen` of all rows of its X."""
    _need_order(result.classes, result.ordered)
    tested = result.predictions.assign(output=_output(result), level=_true_level(result))
    own, true = {}, {}
    for subject, rows in tested.groupby("subject"):
        cells = _cells(rows)
        values = _centred(power.iloc[rows["row"]], cells)
        output, level = _centred(rows[["output", "level"]], cells).T
        if output.std() > _STILL:
            own[subject] = output @ values / (len(rows) * output.std())
        if level.std() > _STILL:
            true[subject] = level @ values / (len(rows) * level.std())
    if not own:
        raise UnsuitableDataError(
            "The model gives each subject one answer for all their rows, so it has no pattern."
        )
    by_subject, by_label = (
        pd.DataFrame(list(each.values()), list(each), power.columns, dtype=float)
        for each in (own, true)
    )
    standing = chance_test(result, alpha).standing
    table = _table(by_subject, by_label, inflation_of(True, result), alpha)
    agrees = np.where(table["label_pattern"] > 0, table["low"] > 0, table["high"] < 0)
    table["shown"] = (table["p_adjusted"] <= alpha) & agrees & (standing is Standing.ABOVE)
    paragraph = _paragraph(result, table, standing)
    if still := tested["subject"].nunique() - len(own):
        paragraph += f" Left out, since their output never changes: {still} of the subjects."
    return Patterns(
        table=table,
        by_subject=by_subject.rename_axis("subject"),
        paragraph=paragraph,
        alpha=alpha,
        protocol=result.protocol,
        access=result.access,
    )


def _need_order(classes: list[Any], ordered: bool) -> None:
    if len(classes) > 2 and not ordered:
        raise UnsuitableDataError(
            f"A pattern needs one output that rises with load, and the order of "
            f"{listing(map(repr, classes))} cannot be told from their names. Give "
            + option("order")
            + "."
        )


def _as_signal(estimator: Any, X: Any) -> Windows:
    if isinstance(X, Windows):
        return X
    if len(getattr(X, "shape", ())) == 2:
        raise UnsuitableDataError(
            "Patterns are measured on the signal, and X is a table of features. Give the Windows, "
            "and a pipeline that starts with the feature stages."
        )
    stages = (part for _, part in settings_of(estimator) if isinstance(part, EEGEstimator))
    first = next((stage for stage in stages if stage.sfreq is not None), None)
    return as_windows(as_epochs(X, "patterns") if first is None else first._as_epochs(X))


def _output(result: Evaluation) -> np.ndarray:
    if not result.ordered and result.probabilities is not None:  # the second class is positive
        return result.probabilities.iloc[:, 1].to_numpy()
    return output_of(result)[1]


def _true_level(result: Evaluation) -> np.ndarray:
    labels = result.predictions["label"]
    if not result.classes:
        return labels.to_numpy(dtype=float)
    return level_values(result.classes)[codes_of(labels, result.classes)]


def _cells(rows: pd.DataFrame) -> np.ndarray:
    """Group a subject's rows, so that neither a cap's nor a fold's offset passes for a pattern.

    Groups that hold one level each would take the difference between the levels away too.
    """
    for keys in (["session", "fold"], ["fold"], ["session"]):
        groups = rows.groupby(keys)
        if (groups["level"].transform("nunique") > 1).mean() >= 0.5:
            return groups.ngroup().to_numpy()
    return np.zeros(len(rows), dtype=int)


def _centred(table: pd.DataFrame, cells: np.ndarray) -> np.ndarray:
    table = pd.DataFrame(table.to_numpy(dtype=float))
    return (table - table.groupby(cells).transform("mean")).to_numpy()


def _table(own: pd.DataFrame, true: pd.DataFrame, inflation: float, alpha: float) -> pd.DataFrame:
    """Give the output's pattern its interval and the label's its test, over subjects."""
    pattern = own.mean()
    half = stats.t.isf(alpha / 2, len(own) - 1) * own.sem() * np.sqrt(inflation)
    # No model is behind the label's pattern, so the subjects are independent there.
    p_values = 2 * stats.t.sf((true.mean() / true.sem()).abs(), len(true) - 1)
    table = pd.DataFrame({"pattern": pattern, "low": pattern - half, "high": pattern + half})
    table = table.assign(label_pattern=true.mean(), p_adjusted=_adjust(p_values, "holm"))
    return table.reset_index()


def _paragraph(result: Evaluation, table: pd.DataFrame, standing: Standing) -> str:
    if standing is Standing.LEAKS:
        return "The splits leak, or may, so no pattern counts as a finding."
    if table["p_adjusted"].isna().all() or table["low"].isna().all():
        return (
            "Fewer than two subjects have an output and a level that both change, so the patterns "
            "are not tested."
        )
    if standing is not Standing.ABOVE:
        return (
            "The model is not shown to beat chance, so no pattern counts as a finding: they may be "
            "the noise that it follows."
        )
    if (shown := table[table["shown"]]).empty:
        return (
            "No band and channel is shown to follow both the model's output and the true level, "
            "across subjects."
        )
    found = []
    n_channels = table["channel"].nunique()
    shown = shown.sort_values("pattern", key=abs, ascending=False)
    for (band, rises), own in shown.groupby(["band", shown["pattern"] > 0], sort=False):
        where = enumerated(own["channel"])
        if len(own) > _MOST_NAMED:
            where = f"{len(own)} of {n_channels} channels, most at {own['channel'].iloc[0]}"
        size = abs(own["pattern"].iloc[0])
        found.append(f"{'more' if rises else 'less'} {band} at {where} (up to {size:.1f} dB)")
    towards = f"towards {result.classes[-1]}" if result.classes else "up"
    text = f"The model's output and the true level both go {towards} with {'; '.join(found)}."
    text += " Sizes are per standard deviation of the output."
    if result._confounded_by:
        text += f" The confounds ({listing(result._confounded_by)}) hold for these patterns too."
    return text
