"""The figure of what the model does within each person, which both pages show."""

from functools import partial

from eegwork.evaluation._result import Evaluation
from eegwork.plot._within import against_target, levels_by_person
from eegwork.report._page import Page

_CONFOUNDED = " The confounds of the design hold for this too."


def draw_within(page: Page, result: Evaluation) -> None:
    """Draw each subject's line across the levels, or a regressor's predictions and targets."""
    if result._between is not None:
        title, figure = "Prediction against target", against_target
        caption = "Each subject's mean prediction, against those whom the same model scored."
    elif result.within_person is None:
        return
    elif result.classes:
        title, figure = "Each subject across the levels", levels_by_person
        caption = (
            "A line that rises puts that subject's harder level higher, even if it lies so high or "
            "low that every window gets one class."
        )
    else:
        title, figure = "Prediction against target", against_target
        caption = (
            "Each block's mean, against the same subject's blocks that the same model scored. The "
            "score is the correlation of single windows, which are noisier."
        )
    page.draw(
        title, caption + (_CONFOUNDED if result._confounded_by else ""), partial(figure, result)
    )
