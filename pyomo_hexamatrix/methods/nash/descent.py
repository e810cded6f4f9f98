"""A quick local search for low regret, for when time runs out before an equilibrium is found."""

from collections.abc import Iterator

import numpy as np

from ...game.checks import Array
from .system import System, earn, pull_back, regrets

_STEP = 0.3
_MEMORY = 0.9
# The smoothing of each player's best payoff, as a share of the mean regret.
_SMOOTHING = 0.3


def descend(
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
