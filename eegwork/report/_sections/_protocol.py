"""The section on the splits."""

from eegwork.evaluation._adaptation import self_training_text
from eegwork.evaluation._summary import access_text
from eegwork.report._page import Page
from eegwork.report._reported import Reported


def write(page: Page, report: Reported) -> None:
    """State the protocol, the access and what the two sides share, and list the folds."""
    result = report.result
    facts = {
        "Splits": result.description,
        "Access": f"{access_text(result)} {self_training_text(result)}".strip(),
        "Leakage": str(result.leakage),
    }
    page.add("facts", items=facts, leads={"Splits": result.protocol, "Access": result.access})

    folds = result.folds.reset_index().drop(columns="fit_seconds")
    if not folds["best_params"].map(len).any():
        folds = folds.drop(columns="best_params")
    names = {"fold": "Fold", "test_subjects": "Test subjects"}
    if report.tested["session"].nunique() > 1:
        names |= {"test_sessions": "Test sessions", "train_sessions": "Training sessions"}
    names |= {"n_train_subjects": "Training subjects", "n_train": "Training rows"}
    names |= {"n_test": "Test rows", "best_params": "The search chose"}
    page.table("folds", folds, names, folded=f"The {len(folds)} folds")
