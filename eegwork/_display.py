"""What a user sees while working: progress bars, and objects in a notebook."""

import sys
from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd
from tqdm import tqdm

_MOST_ROWS = 40


def progress_bar(items: Iterable[Any] | None = None, *, show: bool, **options: Any) -> tqdm:
    """Make a bar on standard error, if that is a terminal or a notebook, and no log or pipe."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    return tqdm(items, disable=not (show and watched), leave=False, **options)


def as_html(title: str, *parts: str | pd.DataFrame) -> str:
    """Lay out paragraphs and tables for a notebook. Empty ones are left out; text stays text."""
    html = [f"<p><strong>{escape(title)}</strong></p>"]
    for part in parts:
        if isinstance(part, str):
            html += [f"<p>{escape(line)}</p>" for line in part.splitlines() if line]
        elif len(part):
            look: dict[str, Any] = {"float_format": "{:z.3f}".format, "na_rep": "–", "border": 0}
            html.append(part.to_html(index=False, max_rows=_MOST_ROWS, **look))
    # The classes keep MathJax from reading dollar signs in a label as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(html)}</div>'


def enumerated(items: Iterable[Any], last: str = "and") -> str:
    """Write "a, b and c"."""
    *most, final = map(str, items)
    return f"{', '.join(most)} {last} {final}" if most else final
