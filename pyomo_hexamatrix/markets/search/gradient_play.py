"""Korpelevich's extragradient method: all players follow their marginal payoffs, a step ahead.

With clip for the projection onto the limits, and a length t[j] for each variable, a step is

    ahead = clip(z − t F(z)),   z ← clip(z − t F(ahead)).

It settles on a stable equilibrium of a potential game, such as public goods on a network, where
the market is far from monotone and Lemke's path is very long.

References
----------
G. M. Korpelevich, "The extragradient method for finding saddle points and other problems",
Ekonomika i Matematicheskie Metody 12(4), 747–756, 1976.
"""

from collections.abc import Iterator

import numpy as np

from .active_set import polish_near
from .lemke import guided_iterates
from .scaling import Iterate, ScaledMarket

# The numbers of steps from one polish to the next. They double, so that polishing costs little.
_STRETCHES = (50, 100, 200, 400, 800, 1600, 3200)
_STEPS_PER_ITERATE = 50
# By Gershgorin's theorem, a length below 1 / Σ |M[j, k]| cannot overshoot. This is the share of it.
_SHARE_OF_SAFE_LENGTH = 0.9
# This keeps the length finite where a row of M is empty.
_LEAST_ROW_SUM = 1e-3
# In scaled units. Beyond it, play has run away.
_FURTHEST = 1e30


def gradient_play(problem: ScaledMarket, rng: np.random.Generator) -> Iterator[Iterate]:
    """If play does not settle, Lemke's method goes on from the mean of its last stretch."""
    row_sums = abs(problem.matrix).sum(axis=1)
    lengths = _SHARE_OF_SAFE_LENGTH / np.maximum(row_sums, _LEAST_ROW_SUM)
    # A symmetric start could stay on a saddle.
    point = problem.clipped(rng.random(problem.size))
    for stretch in _STRETCHES:
        mean = np.zeros(problem.size)
        for step in range(1, stretch + 1):
            ahead = problem.clipped(point - lengths * problem.values_at(point))
            point = problem.clipped(point - lengths * problem.values_at(ahead))
            if np.abs(point).max() > _FURTHEST:
                return
            mean += point / stretch
            if step % _STEPS_PER_ITERATE == 0:
                yield Iterate(point)
        yield from polish_near(problem, point)
    yield from guided_iterates(problem, rng, mean)
