"""Turning a `random_state` (None, int, RandomState or Generator) into seeds and generators."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from eegwork.dsp._checks import check_seed


def draw_seeds(random_state: Any, count: int) -> list[int]:
    """Draw seeds for work that must not depend on the order in which it is done."""
    return check_random_state(check_seed(random_state)).randint(2**31 - 1, size=count).tolist()


def fixed_seed(random_state: Any) -> int:
    """Fix the seed in `fit`, so that later work is the same with or without the cache."""
    (drawn,) = draw_seeds(random_state, 1)
    return int(random_state) if isinstance(random_state, Integral) else drawn


def generator_of(random_state: Any) -> np.random.Generator:
    """Start a Generator from a seed that `random_state` draws."""
    return np.random.default_rng(draw_seeds(random_state, 1)[0])
