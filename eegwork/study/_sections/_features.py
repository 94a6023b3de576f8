"""The section on which features a score rests on."""

from functools import partial

from eegwork import plot
from eegwork._validation import listing
from eegwork.evaluation import (
    Analysis,
    Evaluation,
    Importance,
    compare,
    impurity_importance,
)
from eegwork.evaluation._analyses._ablation import ALL
from eegwork.evaluation._preprocessing import preprocessing_of
from eegwork.report._figures import WIDE
from eegwork.report._page import Page
from eegwork.study import _jobs
from eegwork.study._plan import StudyPlan
from eegwork.study._sections._comparisons import (
    NO_WINNER,
    add_figure,
    add_tables,
    chance_text,
    scores_in_words,
)

_FAMILIES = {
    "tangent": "covariances",
    "power": "band power",
    "relative": "relative power",
    "ratio": "power ratios",
    "peak": "peak frequency",
    "plv": "PLV",
    "pac": "PAC",
    "erp": "ERP",
    "p300": "P300",
}
_KINDS = (
    "Power is what one channel's spectrum gives. Connectivity links two channels or two bands, and "
    "is blind to the gain of each; a source that grows or fades can still move it."
)
_PLAIN = (
    "Some of the model's own features, such as covariances, move with both power and connectivity. "
    "So these scores are those of a linear model on log band power and PLV, with the "
    "model's preprocessing and access."
)
_TITLES = {
    "family": "Feature families",
    "band": "Feature bands",
    "kind": "Power and connectivity",
    _jobs.PLAIN_MEASURES: "Power and connectivity",
}
_TOP = 15


def add_jobs(plan: StudyPlan) -> None:
    """Ablate and shuffle the features."""
    plan.add("features", "ablation by family", _jobs.ablate, plan.protocol, None)
    title = "power against connectivity"
    if len(plan.study.X.ch_names) > 1:
        plan.add("features", title, _jobs.ablate, plan.protocol, "kind")
    else:
        plan.attempts.left_out[title] = "There is only one channel, and so no pair to connect."
    plan.add("features", "top features", _jobs.shuffle, plan.protocol, plan.study.seed)


def write(page: Page, plan: StudyPlan) -> None:
    """Show the ablations and the top features."""
    section = page.section
    section.intro = (
        f"The model {plan.study.model.words}, {plan.protocol}, fitted anew with some of its "
        "features. Features stand in for each other, so a group that is not missed may still hold "
        f"information. {NO_WINNER}"
    )
    for by, name in ((None, "ablation"), ("kind", "ablation_groups")):
        if (analysis := plan.get(_jobs.ablate, plan.protocol, by)) is not None:
            title = _TITLES[analysis._by]
            results = _in_words(analysis, by)
            found = compare(results, against=next(iter(results)), alpha=plan.study.alpha)
            text = found._difference_text()
            if by or len(results) <= 3:
                text = f"{scores_in_words(found)}. {text}"
            else:
                text = f"{chance_text(found, plan.main)} {text}"
            if by:
                text = " ".join([text, *_caveats(plan, analysis)])
            section.found.append(f"{title}. {text}")
            add_figure(page, title, found, f"{text} {_KINDS}" if by else text)
            add_tables(page, plan, name, title, "Features", found, against_one=True)
    if (shuffled := plan.get(_jobs.shuffle, plan.protocol, plan.study.seed)) is not None:
        _add_top(page, "top_features", plan.study.model.words, shuffled)
    for job, result in plan.all_of(_jobs.score):
        same = job.model.access == plan.study.model.access and job.options == (plan.protocol,)
        if same and result.importances is not None:
            _add_top(page, "top_features_forest", job.model.words, impurity_importance(result))
            break


def _caveats(plan: StudyPlan, analysis: Analysis) -> list[str]:
    """Say whose scores of power and connectivity these are, and where the two are not apart."""
    texts = [_PLAIN] if analysis._by == _jobs.PLAIN_MEASURES else []
    if any(step._mixes_channels for _, step in preprocessing_of(plan.study.model.estimator)):
        texts.append(
            "The preprocessing mixes the channels, so a change in one electrode's gain can pass "
            "for connectivity."
        )
    return texts


def _in_words(analysis: Analysis, by: str | None) -> dict[str, Evaluation]:
    groups = analysis.table.query("features == 'only'")["family"].tolist()
    results = {" with ".join(sorted(groups, reverse=True)) if by else "all": analysis.results[ALL]}
    # Of two groups, one left out is the other alone.
    for kind in ("only", "without")[: 1 + (len(groups) > 2)]:
        for group in groups:
            words = group if by else _FAMILIES.get(group, group)
            label = f"{words} alone" if kind == "only" else f"without {words}"
            results[label] = analysis.results[f"{kind} {group}"]
    return results


def _add_top(page: Page, name: str, model: str, importance: Importance) -> None:
    table = importance.summary()
    table.insert(1, "label", table["feature"].map(importance.labels))
    page.file(name, table)
    top = table.head(3)
    lead = f"First come {listing((f'“{label}”' for label in top['label']), 3)}."
    if importance.method == "impurity":
        title = "Top features of the forest"
        caption = (
            f"In {model}. {lead} Impurity is measured on the training rows, and so also rewards "
            "what does not carry over."
        )
    else:
        title, first = "Top features", table.iloc[0]
        if not first["mean"] > 0:
            lead = "No single feature lowers the mean score when it is shuffled."
        caption = f"In {model}. {lead} Shuffling the first costs {first['mean']:.3f}"
        caption += "." if first["mean"] > first["std"] else ", within its spread over the folds."
    caption += f" The top of {len(table)} features is a ranking, and no test."
    page.section.found.append(f"{title}, in {model}. {lead} This is a ranking, and no test.")
    size = (WIDE[0], 1.2 + 0.2 * min(_TOP, len(table)))
    page.draw(title, caption, partial(plot.top_features, importance), size)
