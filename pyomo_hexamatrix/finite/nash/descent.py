"""A quick local search for low regret, for when a limit comes before an equilibrium is found.

With r[i] for player i's regret, it lowers Σ r[i]² by Adam, a gradient method that scales each
coordinate by its recent slopes. The variables are logits, so each point is a profile:

    x = softmax(logits), player by player
    r[i] = max(payoffs of i) - x[i] · (payoffs of i),  where payoffs = base + A x

In the gradient, a softmax of the payoffs stands for the best response, which smooths the maximum.

References
----------
D. P. Kingma and J. Ba, "Adam: a method for stochastic optimization", ICLR 2015.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...game.profiles import barycenter, onto_simplices
from ...game.store import Store
from ...runtime.arrays import Array
from ..task import Point, Task
from .system import System

# At a limit on time, it takes at most this many steps, and at most these seconds and this share of
# the time spent. That is what a user may be kept waiting, by judgement.
_MOST_STEPS = 2000
_SPARE_SECONDS = 0.15
_SPARE_SHARE = 0.04
# At a limit on iterations it goes by count and not by the clock, so that it can be repeated.
_COUNTED_STEPS = 200
# A larger game's first step alone would take longer than the spare seconds.
_MOST_PAYOFFS = 10_000_000
# The settings of Adam are set by judgement. At 3x300, 200 steps with them cut the regret 40 times.
# Step t changes a logit by about _STEP / sqrt(1 + t / _STEPS_TO_SLOW).
_STEP = 0.3
_STEPS_TO_SLOW = 30
# The weight of the past in Adam's two running means.
_MEMORY = 0.9
# The temperature of the smoothed best responses, as a share of the mean regret.
_SMOOTHING = 0.3
# These two only keep divisions finite.
_LEAST_REGRET = 1e-15
_LEAST_SLOPE = 1e-12


def salvage(task: Task, point: Point, status: str) -> Point:
    """The point, or one of lower regret. `status` says why the run stopped.

    After any stop but a limit, such as Ctrl-C, it takes only the spare seconds.
    """
    if len(task.store.data) > _MOST_PAYOFFS:
        return point
    if status == "maxIterations":
        deadline = task.options.time_limit
        steps = min(task.limit, _COUNTED_STEPS)
    else:
        share = _SPARE_SHARE if status == "maxTimeLimit" else 0.0
        deadline = (1 + share) * task.seconds + _SPARE_SECONDS
        steps = _MOST_STEPS
    least = np.inf
    best = point.mixes
    with suppress(KeyboardInterrupt):
        for regret, mixes in _descend(task.store, point.mixes, steps):
            if regret < least:
                least = regret
                best = mixes
            if task.seconds > deadline:
                break
    return task.certified_point(onto_simplices(task.store, best)) if least < point.regret else point


def _descend(store: Store, start: Array, steps: int) -> Iterator[tuple[float, Array]]:
    """At each step, yield the largest regret in the game's own units, and the profile."""
    system = System(store.payoffs)
    units = np.asarray(system.units)
    # Products of these neither overflow nor vanish, whatever the size of the payoffs.
    relative_units = units / units.max()
    # Halfway to the barycenter, every strategy has a logit.
    logits = np.log(start + barycenter(store))
    payoffs = np.empty(len(start))
    regrets = np.empty(len(units))
    mean_slope = np.zeros(len(start))
    mean_square = np.zeros(len(start))
    for step in range(steps):
        mixes = _softmax(store, logits)
        system.earn(mixes, payoffs)
        system.regrets(mixes, payoffs, regrets)
        np.maximum(regrets, _LEAST_REGRET, out=regrets)
        yield (regrets * units).max(), mixes

        # The slope of Σ (units * regrets)² in each regret, up to a factor.
        relative_regrets = regrets * relative_units
        weights = (relative_regrets / relative_regrets.max() * relative_units)[store.owner]
        responses = _softmax(store, payoffs / (_SMOOTHING * regrets.mean()))
        slopes = np.empty(len(start))
        system.multiply_transposed(weights * (responses - mixes), slopes)
        slopes -= weights * payoffs
        # From slopes in the probabilities to slopes in the logits.
        slopes = mixes * (slopes - _player_sums(store, mixes * slopes))

        mean_slope += (1 - _MEMORY) * (slopes - mean_slope)
        mean_square += (1 - _MEMORY) * (slopes**2 - mean_square)
        length = _STEP / np.sqrt(1 + step / _STEPS_TO_SLOW)
        logits -= length * mean_slope / (np.sqrt(mean_square) + _LEAST_SLOPE)


def _softmax(store: Store, scores: Array) -> Array:
    weights = np.exp(scores - np.maximum.reduceat(scores, store.starts[:-1])[store.owner])
    return weights / _player_sums(store, weights)


def _player_sums(store: Store, numbers: Array) -> Array:
    """For each strategy, the sum over its player's strategies."""
    return np.add.reduceat(numbers, store.starts[:-1])[store.owner]
