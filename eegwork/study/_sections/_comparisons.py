"""A comparison as sentences, a figure and tables, for the sections that set scores side by side."""

from collections.abc import Iterable

from eegwork._display import enumerated
from eegwork._validation import listing
from eegwork.evaluation import Comparison, Evaluation
from eegwork.plot._style import metric_name
from eegwork.report._figures import WIDE
from eegwork.report._page import Page
from eegwork.study._plan import Statistic, StudyPlan

NO_WINNER = (
    "The highest line is not the result of this study: whichever is picked by its score, that "
    "score is too high."
)
_BY_GUESSING = "By guessing, about half the subjects would lie above chance."


def scores_in_words(found: Comparison) -> str:
    """List a comparison's scores."""
    scores = map("{:.2f} ({})".format, found.table["score"], found.table["name"])
    return f"The {metric_name(found.metric).lower()} is {listing(scores, 6)}"


def confounded(results: Iterable[Evaluation]) -> list[str]:
    """Warn, in one sentence or none, that the design lets other things pass for workload."""
    names = dict.fromkeys(f"“{name}”" for result in results for name in result._confounded_by)
    if not names:
        return []
    return [f"The design is confounded by {enumerated(names)}, so none of this need be workload."]


def chance_text(found: Comparison, main: Evaluation | None) -> str:
    """Say what beats chance, and why that may differ from the verdict on the `main` score."""
    text, table = found._chance_text(), found.table
    lapsed = (table["p_value"] <= found.alpha) & (table["p_adjusted"] > found.alpha)
    for name in table["name"][lapsed & (table["score"] > table["chance"])]:
        if main is not None and found.results[name].predictions.equals(main.predictions):
            return (
                f"{text} The main score, “{name}”, beats it only as a single test, as at the top."
            )
    return text


def findings_of(found: Comparison, main: Evaluation | None = None) -> str:
    """Say what beats chance, and which differences are shown."""
    return f"{chance_text(found, main)} {found._difference_text()}".strip()


def add_figure(page: Page, title: str, found: Comparison, caption: str | None = None) -> None:
    """Draw a comparison, with what it found as the caption."""
    size = (WIDE[0], 1.3 + 0.36 * len(found.table))
    page.draw(title, caption or findings_of(found), found.plot, size)


def add_tables(
    page: Page,
    plan: StudyPlan,
    name: str,
    title: str,
    heading: str,
    found: Comparison,
    *,
    against_one: bool = False,
) -> None:
    """Tabulate a comparison's scores and its tests, which may all be `against_one` of them."""
    interval = f"{100 * (1 - found.alpha):g} % interval"
    table = found.table.assign(
        above=found.table["n_above"].astype(str) + " of " + found.table["n_subjects"].astype(str)
    )
    columns = {"name": heading, "score": metric_name(found.metric), "interval": interval}
    columns |= {
        "chance": "Chance",
        "above": "Above chance",
        "p_value": "p",
        "p_adjusted": "p (Holm)",
    }
    caption = f"The mean over subjects, and its t-test against chance. {_BY_GUESSING}"
    if found.table["n_subjects"].max() == 1:
        del columns["above"]
        caption = "Each score is that of one subject, and has no test here."
    elif plan.study.between:
        del columns["above"]
        caption = "The correlation between subjects, and its one-sided permutation test."
    page.file(name, found.table)
    page.table(name, table, columns, title=f"{title}: scores", caption=caption, hide_empty=True)
    plan.used(Statistic.HOLM, table["p_adjusted"])
    page.file(f"{name}_by_subject", found.scores.rename_axis("subject").reset_index())
    if found.tests.empty or plan.study.between:
        return
    columns = {"first": "First", "second": "Second", "difference": "Difference"}
    columns |= {
        "interval": interval,
        "t": "t",
        "cohen_dz": "dz",
        "p_value": "p",
        "p_adjusted": "p (Holm)",
    }
    words = ["First minus second."]
    if against_one:
        columns["first"], words = heading, [f"Each minus “{found.tests['second'][0]}”."]
        del columns["second"]
    if tested := int(found.tests["p_value"].notna().sum()):
        words.append("Paired t-tests over subjects.")
    if tested > 1:
        words.append(f"Holm's correction is over all {tested}; the intervals have none.")
    if (against_one or not tested) and found.tests["p_mcnemar"].notna().any():
        columns["p_mcnemar_adjusted"] = "McNemar p (Holm)"
        words.append("McNemar's test asks only which is right more often on these recordings.")
        plan.used(Statistic.MCNEMAR, found.tests["p_mcnemar_adjusted"])
    caption = " ".join([*words, *found.notes[:4]])
    title = f"{title}: paired tests"
    page.table(f"{name}_tests", found.tests, columns, title=title, caption=caption, hide_empty=True)
    plan.used(Statistic.PAIRED, found.tests["difference"])
    plan.used(Statistic.HOLM, found.tests[["p_adjusted", "p_mcnemar_adjusted"]])
