"""Redraw the README's figure and rewrite its table, from the scores that one run has saved.

python benchmarks/studies.py DATA --out docs/images/studies.csv
python benchmarks/readme_figure.py
"""

import io
import re
from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from eegwork._files import atomic_path
from eegwork.plot._style import COLORS

ROOT = Path(__file__).parents[1]
SCORES = ROOT / "docs" / "images" / "studies.csv"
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
INK, SOFT = "#1c2530", "#566270"


def table(scores: pd.DataFrame) -> str:
    """Return the Markdown table: the default's scores, with those of `riemann` in brackets."""
    studies = scores["study"].unique()
    score = scores.set_index(["access", "study", "recipe"])["score"]
    lines = [f"| access | {' | '.join(studies)} |", "|---" * (1 + len(studies)) + "|"]
    for access in scores["access"].unique():
        cells = [
            f"{score[access, study, 'default']:.3f} ({score[access, study, 'riemann']:.3f})"
            for study in studies
        ]
        lines.append(f"| `{access}` | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def draw(scores: pd.DataFrame) -> Figure:
    figure = Figure((9, 4.2))
    ax = figure.add_axes((0.072, 0.16, 0.918, 0.61))
    default = scores[scores["recipe"] == "default"]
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
        "The default recipe on real recordings, by what it sees of the test subject. "
        "Means over subjects, with 95 % intervals."
    )
    figure.text(0.018, 0.88, subtitle, size=9.2, color=SOFT)
    return figure


def main() -> None:
    scores = pd.read_csv(SCORES)
    readme = (ROOT / "README.md").read_text("utf-8")
    readme, count = re.subn(r"(?m)^\| access \|.*\n(?:\|.*\n)+", table(scores), readme)
    if count != 1:
        raise ValueError("The README must hold one table whose first column is 'access'.")
    colors = ("text.color", "axes.labelcolor", "xtick.color", "ytick.color")
    with rc_context(dict.fromkeys(colors, INK) | {"axes.edgecolor": "#BBBBBB"}):
        draw(scores).savefig(full := io.BytesIO(), dpi=180)
    with atomic_path(SCORES.with_suffix(".png")) as scratch:  # a palette saves two thirds
        image = Image.open(full).convert("RGB")
        image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            scratch, optimize=True
        )
    with atomic_path(ROOT / "README.md") as scratch:
        scratch.write_text(readme, "utf-8")


if __name__ == "__main__":
    main()
