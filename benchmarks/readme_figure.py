"""Redraw the README's figure and rewrite the tables, from the scores that one run has saved.

python benchmarks/studies.py DATA --out docs/images/studies.csv
python benchmarks/readme_figure.py
"""

import io
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from eegwork._files import atomic_path
from eegwork.plot._style import COLORS

ROOT = Path(__file__).parents[1]
SCORES = ROOT / "docs" / "images" / "studies.csv"
README, NEW_PERSON = ROOT / "README.md", ROOT / "docs" / "new-person.md"
SEES = {
    "none": "only the window",
    "calibration": "also a baseline",
    "online": "also the signal so far",
    "batch": "all unlabelled windows",
}
TASKS = {
    "eegmat": "rest or arithmetic,\na file each",
    "sam40": "rest or arithmetic,\ntwo files each",
    "seqlearn": "3 or 9 letters,\ninterleaved",
    "nback-epocx": "0- or 3-back,\nin a fixed order",
    "sham": "rest or rest:\nshould be chance",
}
TRANSFERS = {
    "sam40": "arithmetic, arithmetic",
    "stroop-to-arithmetic": "Stroop, arithmetic",
    "stroop": "Stroop, Stroop",
    "arithmetic-to-stroop": "arithmetic, Stroop",
}
TARGETS = {
    "seqlearn-spans": "seqlearn's spans",
    "sam40-ratings": "sam40's ratings",
    "sham-target": "sham",
}
INK, SOFT = "#1c2530", "#566270"


def headline(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the default's lines; where it was also scored without self-training, those."""
    untrained = scores[scores["recipe"] == "default without self-training"]
    lines = pd.concat([scores[scores["recipe"] == "default"], untrained])
    return lines.drop_duplicates(["study", "access"], keep="last").set_index(["access", "study"])


def tables(scores: pd.DataFrame) -> dict[Path, list[str]]:
    """Return the Markdown tables of each page. The first heading of each tells it from the rest."""
    default, others = headline(scores), scores.set_index(["recipe", "access", "study"]).sort_index()

    def accuracy(access: str, study: str) -> str:
        plain = others.loc[("riemann", access, study), "score"]
        return f"{default.loc[(access, study), 'score']:.3f} ({plain:.3f})"

    def order(access: str, study: str) -> str:
        line = default.loc[access, study]
        return f"{_count(line)} ({line['auc']:.2f})"

    def transfer(access: str, study: str) -> str:
        line = default.loc[access, study]
        return f"{line['score']:.3f}; {_count(line)}"

    def target(access: str, study: str) -> str:
        line = others.loc["regression", access, study]
        return f"{line['score']:.2f} ({line['low']:.2f} to {line['high']:.2f}); {_count(line)}"

    studies = {study: study for study in TASKS}
    trained = others.loc["default", "batch"]["score"]
    last = _row(["`batch`, with self-training", *(f"{trained[study]:.3f}" for study in TASKS)])
    return {
        README: [
            _table("balanced accuracy", studies, accuracy) + last,
            _table("people in order", studies, order),
            _table("trained, then tested", TRANSFERS, transfer),
        ],
        NEW_PERSON: [_table("correlation", TARGETS, target)],
    }


def _table(corner: str, columns: dict[str, str], cell: Callable[[str, str], str]) -> str:
    lines = [_row([corner, *columns.values()]), "|---" * (1 + len(columns)) + "|\n"]
    lines += [_row([f"`{access}`", *(cell(access, name) for name in columns)]) for access in SEES]
    return "".join(lines)


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |\n"


def _count(line: pd.Series) -> str:
    return f"{line['rises']:.0f} of {line['subjects']:.0f}"


def draw(scores: pd.DataFrame) -> Figure:
    figure = Figure((9, 4.2))
    ax = figure.add_axes((0.072, 0.16, 0.918, 0.61))
    default = headline(scores).reset_index().query("study in @TASKS")
    people = default.groupby("study", sort=False)["subjects"].first()
    levels = list(default["access"].unique())
    for number, access in enumerate(levels):
        own = default[default["access"] == access].set_index("study").loc[people.index]
        ax.errorbar(
            [place + 0.17 * (number - (len(levels) - 1) / 2) for place in range(len(own))],
            own["score"],
            [own["score"] - own["low"], own["high"] - own["score"]],
            fmt="osD^"[number],
            color=COLORS[number],
            label=f"{access}: {SEES[access]}",
        )
    ax.axvspan(len(people) - 1.5, len(people) - 0.5, color="#F1F4F7", lw=0, zorder=0)
    ax.axhline(0.5, color=SOFT, ls="--", lw=1, zorder=1)
    ax.text(-0.48, 0.505, "chance", color=SOFT, size=9, va="bottom")
    names = [f"{study}, {count} people\n{TASKS[study]}" for study, count in people.items()]
    ax.set_xticks(range(len(people)), names)
    ax.set(xlim=(-0.5, len(people) - 0.5), ylabel="Balanced accuracy")
    ax.set_ylim(default["low"].min() - 0.02, 1.02)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(length=0, labelsize=9, pad=6)
    ax.grid(axis="y", color="#E4E8EC", lw=0.6)
    ax.set_axisbelow(True)
    style = {"frameon": False, "fontsize": 9, "handletextpad": 0.1, "columnspacing": 1}
    figure.legend(loc="lower left", bbox_to_anchor=(0.004, 0.785), ncols=len(levels), **style)
    title = "Low or high workload, in a person the model was not trained on"
    figure.text(0.018, 0.935, title, size=13, weight="bold")
    subtitle = (
        "The default recipe without self-training, by what it sees of the test subject. "
        "Means over subjects, with 95 % intervals."
    )
    figure.text(0.018, 0.88, subtitle, size=9.2, color=SOFT)
    return figure


def with_tables(path: Path, new: list[str]) -> str:
    """Return a page's text with these tables in the place of those that start alike."""
    text = path.read_text("utf-8")
    for table in new:
        corner = table.split("|")[1]
        text, count = re.subn(rf"(?m)^\|{corner}\|.*\n(?:\|.*\n)+", table, text)
        if count != 1:
            raise ValueError(f"{path.name} must hold one table whose first column is{corner}.")
    return text


def main() -> None:
    scores = pd.read_csv(SCORES)
    pages = {path: with_tables(path, own) for path, own in tables(scores).items()}
    colors = ("text.color", "axes.labelcolor", "xtick.color", "ytick.color")
    with rc_context(dict.fromkeys(colors, INK) | {"axes.edgecolor": "#BBBBBB"}):
        draw(scores).savefig(full := io.BytesIO(), dpi=180)
    with atomic_path(SCORES.with_suffix(".png")) as scratch:  # a palette saves two thirds
        image = Image.open(full).convert("RGB")
        image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            scratch, optimize=True
        )
    for path, text in pages.items():
        with atomic_path(path) as scratch:
            scratch.write_text(text, "utf-8")


if __name__ == "__main__":
    main()
