import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwork.live._nback._design import TaskDesign

seeds = st.integers(0, 2**32).map(np.random.default_rng)


@given(seeds)
def test_each_half_has_each_level_and_none_comes_twice_running(rng):
    order = TaskDesign().draw_order(rng)
    assert sorted(order[:4]) == sorted(order[4:]) == [0, 1, 2, 3]
    assert all(a != b for a, b in itertools.pairwise(order))


@given(seeds, st.integers(0, 3), st.sampled_from([TaskDesign.letters, "xb", "ab"]))
def test_the_targets_are_exactly_the_letters_that_fit_the_rule(rng, n, alphabet):
    letters, targets = TaskDesign(letters=alphabet).draw_block(n, rng)
    fits = [
        letter == "X" if n == 0 else i >= n and letter == letters[i - n]
        for i, letter in enumerate(letters)
    ]
    assert targets == fits
    assert (len(letters), sum(targets)) == (30, 10)
    assert set(letters) <= set(alphabet.upper() + "X")


def test_the_default_letters_are_consonants():
    assert not set(TaskDesign().alphabet) & set("AEIOUY")


def test_one_level_alone_repeats():
    assert TaskDesign(levels=(2,), rounds=3).draw_order(np.random.default_rng(0)) == [2, 2, 2]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trials": 3}, "first n letters"),
        ({"target_share": 0.01}, "gives 0 targets"),
        ({"levels": (1, 1)}, "each level once"),
        ({"levels": (-1,)}, "--levels must be a whole number"),
        ({"stimulus": 0}, "--stimulus must be a number above 0"),
        ({"rest": float("nan")}, "--rest"),
        ({"letters": "bB"}, "two or more"),
        ({"letters": "b,c"}, "as in 'bcdf'"),
        ({"target_key": "F"}, "different keys"),
        ({"other_key": "left"}, "--other-key must be one letter"),
    ],
)
def test_settings_that_cannot_work_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        TaskDesign(**settings)
