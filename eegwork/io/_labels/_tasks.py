"""The task in a BIDS file's name, as the label of its recording."""

from itertools import groupby, pairwise

from eegwork.data._layout import DEFAULT_DURATION
from eegwork.data._recording import Recording
from eegwork.data._spans import Block

_FEWEST = 3  # short blocks that count as trials; and trials in a row that count as a condition


def labelled_by_task(recording: Recording, task: str, tasks_differ: bool) -> Recording:
    """Give the task's label to a recording without blocks, or to one that has only trials.

    Trials give way where the study has several tasks to tell apart. They stay as events.
    """
    if not recording.blocks:
        return recording.with_blocks([(0.0, recording.duration, task)])
    trials = [block for block in recording.blocks if block.duration < DEFAULT_DURATION]
    long = [block for block in recording.blocks if block.duration >= DEFAULT_DURATION]
    if not tasks_differ or len(trials) < _FEWEST or _come_in_conditions(trials):
        return recording
    if any(_holds(block, trial) for block in long for trial in trials):
        return recording
    # A long block beside the trials, such as a rest before them, keeps its own label.
    edges = [0.0, *(time for b in long for time in (b.onset, b.onset + b.duration))]
    spans = list(pairwise([*edges, recording.duration]))[::2]
    between = [Block(start, stop - start, task) for start, stop in spans]
    with_trials = [block for block in between if any(_holds(block, trial) for trial in trials)]
    return recording.with_blocks(long + with_trials)


def _come_in_conditions(trials: list[Block]) -> bool:
    """Tell types that change from one series of trials to the next, and not from trial to trial."""
    runs = [len(list(run)) for _, run in groupby(trial.label for trial in trials)]
    return len(runs) > 1 and min(runs) >= _FEWEST


def _holds(block: Block, trial: Block) -> bool:
    return block.onset <= trial.onset + trial.duration / 2 < block.onset + block.duration
