"""Draw the README's figure: the default recipe on eegmat, by subject, at each level of access.

Usage: python benchmarks/readme_figure.py FOLDER [--out docs/images/eegmat.png]
"""

import argparse
import io
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

import eegwork as ew
from eegwork._files import atomic_path

SEES = {
    "none": "sees only the window",
    "calibration": "also 30 s of rest",
    "batch": "all unlabelled windows",
}
CAVEAT = (
    "These scores are optimistic: the recipe was chosen on these people, and rest always came "
    "first, in a file of its own,\nso drift and the change of file can pass for workload. "
    "Data: Zyma et al. (2019), PhysioNet's eegmat, ODC-By 1.0."
)
INK, SOFT = "#1c2530", "#566270"


def draw(results: dict) -> Figure:
    figure = Figure((9, 4.2))
    ax = figure.add_axes((0.072, 0.195, 0.918, 0.57))
    ew.plot.subject_scores(results, sort=True, ax=ax)
    count = len(next(iter(results.values())).subject_scores())
    for place in range(0, count, 2):
        ax.axvspan(place - 0.5, place + 0.5, color="#F4F7F9", lw=0, zorder=0)
    lowest = min(result.subject_scores().min() for result in results.values())
    ax.set(ylim=(min(0.4, np.floor(10 * lowest) / 10), 1.02), xlim=(-0.5, count + 1.6))
    ax.set_xlabel("Subject, each scored by a model trained on the others")
    ax.set_title("", loc="left")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(length=0, labelsize=9)
    ax.text(count + 1.5, 0.505, "chance", color=SOFT, size=9, ha="right", va="bottom")
    ax.legend(
        ax.get_legend().legend_handles[: len(results)],
        [f"{access} ({SEES[access]}): {one.score:.3f}" for access, one in results.items()],
        loc="lower left",
        bbox_to_anchor=(0.004, 0.785),
        bbox_transform=figure.transFigure,
        ncols=len(results),
        frameon=False,
        fontsize=9.3,
        markerscale=1.3,
        handletextpad=0.1,
        columnspacing=1.2,
    )
    title = "Rest or mental arithmetic, in a person the model was not trained on"
    figure.text(0.018, 0.935, title, size=13, weight="bold")
    subtitle = (
        f"The default recipe on {count} real subjects, 8 channels, 5 s windows, by its access to "
        "the test subject. Means with 95 % intervals."
    )
    figure.text(0.018, 0.88, subtitle, size=9.2, color=SOFT)
    figure.text(0.018, 0.018, CAVEAT, size=8.2, color=SOFT)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="eegmat's EDF files")
    default = Path(__file__).parents[1] / "docs" / "images" / "eegmat.png"
    parser.add_argument("--out", type=Path, default=default)
    arguments = parser.parse_args()

    X, y, _ = ew.make_windows(ew.datasets.load_eegmat(arguments.folder), calibration="baseline")
    results = {}
    for access in SEES:
        results[access] = ew.evaluate(ew.make_workload_pipeline("default", access, 0), X, y)
        print(repr(results[access]))
    colors = ("text.color", "axes.labelcolor", "xtick.color", "ytick.color")
    with rc_context(dict.fromkeys(colors, INK) | {"axes.edgecolor": "#BBBBBB"}):
        draw(results).savefig(full := io.BytesIO(), dpi=180)
    with atomic_path(arguments.out) as scratch:  # a palette makes the file a third of the size
        image = Image.open(full).convert("RGB")
        image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            scratch, optimize=True
        )
    print(f"{arguments.out}: {arguments.out.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
