"""The task's settings, the order of its blocks, and the letters of each."""

from dataclasses import dataclass

import numpy as np

from eegwork._validation import check_integer, check_number


@dataclass(frozen=True, kw_only=True)
class TaskDesign:
    """What a session consists of. Times are in seconds; each field is a flag of the command."""

    levels: tuple[int, ...] = (0, 1, 2, 3)
    rounds: int = 2
    trials: int = 30
    target_share: float = 1 / 3
    letters: str = "bcdfghjklmnpqrstvwxz"
    zero_back_letter: str = "x"
    baseline: float = 60.0
    stimulus: float = 1.0
    pause: float = 2.0
    rest: float = 10.0
    cue: float = 5.0
    target_key: str = "j"
    other_key: str = "f"
    feedback: bool = True

    def __post_init__(self) -> None:
        for level in self.levels:
            check_integer("Each of --levels", level)
        if not self.levels or len(set(self.levels)) < len(self.levels):
            raise ValueError("--levels must name each level once; --rounds repeats them.")
        check_integer("--rounds", self.rounds, at_least=1)
        check_integer("--trials", self.trials, at_least=2)
        check_number("--target-share", self.target_share, above=0, below=1)
        check_number("--stimulus", self.stimulus, above=0)
        for name in ("baseline", "pause", "rest", "cue"):
            check_number(f"--{name}", getattr(self, name), at_least=0)
        room = min(self.trials - max(self.levels), self.trials - 1)
        if not 1 <= self.n_targets <= room:
            raise ValueError(
                f"--target-share {self.target_share:g} of {self.trials} trials gives "
                f"{self.n_targets} targets. A block needs at least one, and has room for "
                f"{max(room, 0)}, since the first n letters of an n-back block cannot be targets. "
                "Raise --trials, or change --target-share."
            )
        if len(self.alphabet) < 2 or not self.letters.isalnum():
            raise ValueError(
                f"--letters must be two or more letters or digits, as in 'bcdf'; got "
                f"{self.letters!r}."
            )
        for name in ("zero_back_letter", "target_key", "other_key"):
            if len(value := getattr(self, name)) != 1 or not value.isalnum():
                flag = name.replace("_", "-")
                raise ValueError(f"--{flag} must be one letter or digit; got {value!r}.")
        if self.target_key.lower() == self.other_key.lower():
            raise ValueError("--target-key and --other-key must be different keys.")

    @property
    def n_targets(self) -> int:
        return round(self.trials * self.target_share)

    @property
    def alphabet(self) -> list[str]:
        return sorted({letter.upper() for letter in self.letters})

    @property
    def lead_in(self) -> float:
        """The time from a block's start to its first letter, which holds that trial's baseline."""
        return min(self.pause, 0.5)

    @property
    def duration(self) -> float:
        block = self.rest + self.cue + self.lead_in + self.trials * (self.stimulus + self.pause)
        return self.baseline + self.rounds * len(self.levels) * block

    def draw_order(self, rng: np.random.Generator) -> list[int]:
        """Return the blocks' levels: each once in a round, and never the same twice running."""
        order: list[int] = []
        while len(order) < self.rounds * len(self.levels):
            drawn = rng.permutation(self.levels).tolist()
            if len(self.levels) == 1 or order[-1:] != drawn[:1]:
                order += drawn
        return order

    def draw_block(self, level: int, rng: np.random.Generator) -> tuple[list[str], list[bool]]:
        """Return a block's letters, and which are targets. No other letter fits the rule."""
        chosen = set(rng.choice(range(level, self.trials), self.n_targets, replace=False))
        letters: list[str] = []
        for trial in range(self.trials):
            if level == 0:
                match = self.zero_back_letter.upper()
            else:
                match = letters[trial - level] if trial >= level else ""
            others = [letter for letter in self.alphabet if letter != match]
            letters.append(match if trial in chosen else others[rng.integers(len(others))])
        return letters, [trial in chosen for trial in range(self.trials)]
