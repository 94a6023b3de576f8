"""The section on the rows that were tested, and on the signal's quality."""

import pandas as pd

from eegwork._validation import listing
from eegwork.data._recording import UNKNOWN
from eegwork.evaluation._result import Evaluation
from eegwork.io._exclusion import left_out_on_reading
from eegwork.io._quality import channel_quality
from eegwork.report._cells import WHO
from eegwork.report._page import Page
from eegwork.report._reported import Reported


def write(page: Page, report: Reported) -> None:
    """Count what was tested and what was left out, and judge the channels."""
    result = report.result
    page.add("facts", items=_facts(result, report.tested) | left_out_on_reading(report.recordings))
    if result.classes:
        _add_classes(page, result, report.tested)
    if result.left_out is not None:
        _add_left_out(page, result.left_out)
    page.add("heading", text="Signal quality")
    if report.recordings:
        _add_quality(page, channel_quality(report.recordings))
    else:
        page.add("no_signal")


def quality_text(quality: pd.DataFrame) -> str:
    """Put the table of `channel_quality` in a sentence."""
    flagged = quality[quality["verdict"] != "good"]
    if flagged.empty:
        return "No channel was found to be flat, railed, noisy, humming, spiky or a copy."
    kinds = ", ".join(f"{kind} {n}" for kind, n in flagged["verdict"].value_counts().items())
    return (
        f"Counting each recording's channels, {len(flagged)} of {len(quality)} are flagged before "
        f"filtering ({kinds}), in {flagged['subject'].nunique()} of "
        f"{quality['subject'].nunique()} subjects."
    )


def _facts(result: Evaluation, tested: pd.DataFrame) -> dict[str, str]:
    facts = {}
    for name in ("subject", "session"):
        if (names := tested[name].unique().tolist()) != [UNKNOWN]:
            facts[f"{name.capitalize()}s"] = f"{len(names)}: {listing(names, 40)}"
    if result._rows.placed:
        facts["Recordings"] = str(tested["recording"].nunique())
    if result.ch_names:
        facts["Channels"] = f"{listing(result.ch_names, 64)}, at {result.sfreq:g} Hz"
    kind = "windows" if result.step else "epochs" if result.sfreq else "rows"
    facts["Tested"] = f"{len(tested)} {kind}"
    if result.duration:
        facts["Tested"] += f" of {result.duration:.3g} s"
    if result.step:
        facts["Tested"] += f", one every {result.step:g} s"
    return facts


def _add_classes(page: Page, result: Evaluation, tested: pd.DataFrame) -> None:
    by_class = tested.assign(block=result._rows.block[tested.index]).groupby("label")
    counts = by_class.agg(
        n_windows=("row", "size"), n_blocks=("block", "nunique"), n_subjects=("subject", "nunique")
    )
    counts = counts.reindex(result.classes, fill_value=0).reset_index()
    if not result._rows.placed:
        counts = counts.drop(columns="n_blocks")
    page.file("classes", counts)
    names = {"n_windows": "Rows tested", "n_blocks": "Blocks", "n_subjects": "Subjects"}
    page.table("classes", counts.astype({"label": str}), {"label": "Class", **names})


def _add_left_out(page: Page, left_out: pd.DataFrame) -> None:
    if left_out.empty:
        page.say("No row was left out.")
        return
    page.file("left_out", left_out)
    lost = left_out.groupby("reason", as_index=False).agg(
        rows=("rows", "sum"), n_subjects=("subject", "nunique")
    )
    names = {"reason": "Reason", "rows": "Rows", "n_subjects": "Subjects"}
    page.table("left_out", lost, names, title="Left out")


def _add_quality(page: Page, quality: pd.DataFrame) -> None:
    page.file("quality", quality)
    page.say(quality_text(quality))
    flagged = quality["verdict"] != "good"
    by_channel = quality.assign(flagged=flagged).groupby("channel", sort=False, as_index=False)
    summary = by_channel.agg({"amplitude": "median", "mains": "median", "flagged": "sum"})
    names = {"channel": "Channel", "amplitude": "1–40 Hz (µV)", "mains": "Mains (µV)"}
    caption = "Root mean square amplitudes before filtering: the median over recordings."
    page.table("quality", summary, {**names, "flagged": "Recordings flagged"}, caption=caption)
    if flagged.any():
        names = {**WHO, "recording": "Recording", **names, "verdict": "Verdict"}
        folded = "The flagged channels"
        page.table("flagged", quality[flagged], names, most=50, folded=folded, file="quality")
