"""Each player's best response to a profile, in plain floats.

That is enough to steer a search, or to reject a profile whose regret is far beyond rounding. Only
the certificate can accept one.
"""

import numpy as np

from ..game.profiles import pure_mixes
from ..game.store import Store
from ..runtime.arrays import Array, Indices


class Responses:
    """`choices` are the best responses, `values` what they earn, and `regrets` what they gain."""

    def __init__(self, store: Store, mixes: Array) -> None:
        self._firsts = store.starts[:-1]
        self._mixes = mixes
        self._earned = store.earnings(mixes)
        self.values: Array = np.maximum.reduceat(self._earned, self._firsts)
        shortfalls = self.values[store.owner] - self._earned
        self.regrets: Array = np.add.reduceat(mixes * shortfalls, self._firsts)
        best = (shortfalls == 0).nonzero()[0]
        self.choices: Indices = best[best.searchsorted(self._firsts)]

    @property
    def payoffs(self) -> Array:
        """What each player earns at the profile that was given."""
        return np.add.reduceat(self._mixes * self._earned, self._firsts)

    def mixes(self) -> Array:
        """The pure profile of the best responses."""
        return pure_mixes(self.choices, len(self._mixes))
