"""What a recipe consists of."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sklearn.pipeline import Pipeline


class Recipe(NamedTuple):
    """A named way to build a pipeline; each family of recipes lists its own in ``RECIPES``."""

    build: Callable[[str, Any], Pipeline]  # from the level of access and a random_state
    grid: Callable[[str], dict[str, list[Any]]]  # from the level of access
    access: tuple[str, ...]  # the levels that it has
    window: dict[str, Any] = {}  # the keywords of make_windows that suit it  # noqa: RUF012
