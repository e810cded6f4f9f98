"""A quick local search for low regret, for when time runs out before an equilibrium is found."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...game.profiles import onto_simplices
from ...runtime.arrays import Array
from ..base import Point, Task
from .system import System, earn, pull_back, regrets, system_of

_MOST_STEPS = 2000
# The time that it takes at a limit: this many seconds, and this share of the time spent.
_SPARE_SECONDS, _SPARE_SHARE = 0.15, 0.04
# A larger game's first step alone would take longer than that.
_MOST_PAYOFFS = 10_000_000
_STEP = 0.3
_MEMORY = 0.9
# The smoothing of each player's best payoff, as a share of the mean regret.
_SMOOTHING = 0.3


def salvage(task: Task, point: Point, status: str) -> Point:
    """The point, or one of lower regret."""
    if len(task.store.data) > _MOST_PAYOFFS:
        return point
    spare = _SPARE_SECONDS + (_SPARE_SHARE * task.seconds if status == "maxTimeLimit" else 0.0)
    deadline, steps = task.seconds + spare, _MOST_STEPS
    if status == "maxIterations":  # By count and not by the clock, so that it can be repeated.
        deadline, steps = task.options.time_limit, min(task.limit, steps // 10)
    least, best = np.inf, point.mixes
    with suppress(KeyboardInterrupt):
        for regret, mixes in _descend(*system_of(task.store), best, steps):
            if regret < least:
                least, best = regret, mixes
            if task.seconds > deadline:
                break
    return task.certified_point(onto_simplices(task.store, best)) if least < point.regret else point


def _descend(
    system: System, units: Array, start: Array, steps: int
) -> Iterator[tuple[float, Array]]:
    """Profiles, each with its largest regret in payoff units.

    This is Adam on the logarithms of the probabilities, for a smoothed sum of squared regrets.
    """
    firsts, owner = system.starts[:-1], system.owner

    def softmax(scores: Array) -> Array:
        weights = np.exp(scores - np.maximum.reduceat(scores, firsts)[owner])
        return weights / np.add.reduceat(weights, firsts)[owner]

    logits = np.log(start + 1 / np.diff(system.starts)[owner])
    payoffs, slopes, mean, square = np.zeros((4, len(start)))
    for step in range(steps):
        mixes = softmax(logits)
        earn(system, mixes, payoffs)
        each = np.maximum(regrets(firsts, mixes, payoffs), 1e-15)
        largest = (each * units).max()
        yield largest, mixes
        weights = (each * units / largest * units / units.max())[owner]
        responses = softmax(payoffs / (_SMOOTHING * each.mean()))
        pull_back(system, weights * (responses - mixes), slopes)
        slopes -= weights * payoffs
        slopes = mixes * (slopes - np.add.reduceat(mixes * slopes, firsts)[owner])
        mean += (1 - _MEMORY) * (slopes - mean)
        square += (1 - _MEMORY) * (slopes**2 - square)
        logits -= _STEP / np.sqrt(1 + step / 30) * mean / (np.sqrt(square) + 1e-12)
