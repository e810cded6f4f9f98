"""Many players on a sparse graph: mend the profile one small region at a time.

Around a player with regret, a region's game is solved exactly with everyone else held fixed.
The answer stays unless it leaves more players with regret than before. Regions that fail grow,
up to the whole game, so the cost follows the size of the hard spots and not of the game.
"""

from collections.abc import Iterator

import numpy as np

from ...game.checks import Array, Indices
from .portfolio import USUAL_CAPACITY, Portfolio
from .system import System, earn, move, regrets, strategies_of, subgame

_CONTENT = 1e-12
_FIRST_REGION = 8
_GROWTH = 1.3
_LARGEST_REGION = 2 * USUAL_CAPACITY // 5
_RESPONSE_ROUNDS = 20
# What setting up a region costs, in the kernels' units of work.
_OVERHEAD = 500_000


class Regions:
    """`whole` has a link for each block, and `players` are one connected component of it."""

    def __init__(
        self,
        whole: System,
        neighbours: list[list[int]],
        players: Indices,
        start: Array,
        rng: np.random.Generator,
    ) -> None:
        self._whole, self._neighbours, self._players, self._rng = whole, neighbours, players, rng
        self._strategies = strategies_of(whole, players)
        self._mixes, self._payoffs = start.copy(), np.empty(len(start))
        self._failures = np.zeros(len(neighbours), int)
        self._entire: Portfolio | None = None
        self._pivots_left = self.work = self.pivots = 0
        self._moves = self._mend_all()
        self.equilibrium: Array | None = None

    def advance(self, work: int, pivots: int) -> None:
        last_work, last_pivot = self.work + work, self.pivots + pivots
        while self.equilibrium is None and self.work < last_work and self.pivots < last_pivot:
            self._pivots_left = last_pivot - self.pivots
            next(self._moves, None)

    def candidates(self) -> list[Array]:
        return [self._mixes[self._strategies]]

    def _mend_all(self) -> Iterator[None]:
        earn(self._whole, self._mixes, self._payoffs)
        for _ in range(_RESPONSE_ROUNDS):
            yield from self._respond()
        while len(unhappy := self._unhappy(self._players)):
            for player in self._rng.permutation(unhappy).tolist():
                if len(self._unhappy(np.array([player]))):
                    yield from self._mend(player)
            earn(self._whole, self._mixes, self._payoffs)
        self.equilibrium = self._mixes[self._strategies]

    def _respond(self) -> Iterator[None]:
        """Half of the players with regret, drawn at random, switch to a best response."""
        unhappy = self._unhappy(self._players)
        movers = unhappy[self._rng.random(len(unhappy)) < 0.5]
        if len(movers):
            strategies = strategies_of(self._whole, movers)
            owners = self._whole.owner[strategies]
            ranked = np.lexsort((-self._payoffs[strategies], owners))
            responses = np.zeros(len(strategies))
            responses[ranked[np.diff(owners, prepend=-1) != 0]] = 1.0
            self._play(strategies, responses)
            self.work += _OVERHEAD + 100 * len(self._strategies)
            yield

    def _mend(self, player: int) -> Iterator[None]:
        failures = int(self._failures[player])
        self._failures[player] += 1
        region = self._region(player, _FIRST_REGION * _GROWTH ** (failures % 40))
        strategies = strategies_of(self._whole, region)
        before = self._mixes[strategies]
        search = self._search(region, strategies, before)
        allowed = search.work + (1 + failures) * 2000 * len(strategies) * (len(region) + 10)
        while search.equilibrium is None and search.work < allowed:
            work, pivots = search.work, search.pivots
            search.advance(min(allowed - work, 20 * _OVERHEAD), self._pivots_left)
            self.work += search.work - work + _OVERHEAD
            self.pivots += search.pivots - pivots
            yield
        if search.equilibrium is None:
            return
        touched = np.unique([j for i in region.tolist() for j in (i, *self._neighbours[i])])
        unhappy = self._unhappy(touched)
        self._play(strategies, search.equilibrium)
        now_unhappy = self._unhappy(touched)
        if len(now_unhappy) > len(unhappy):
            self._play(strategies, before)
        else:  # Trouble that only moves along inherits the failures, or it could move for ever.
            self._failures[np.setdiff1d(now_unhappy, unhappy)] = failures + 1

    def _search(self, region: Indices, strategies: Indices, mixes: Array) -> Portfolio:
        is_entire = len(region) == len(self._players)
        if is_entire and self._entire is not None and self._entire.equilibrium is None:
            return self._entire
        part, inside = subgame(self._whole, region, np.zeros(len(strategies))), np.empty(len(mixes))
        earn(part, mixes, inside)
        part.base[:] = self._payoffs[strategies] - inside
        search = Portfolio(part, mixes, True, self._rng)
        if is_entire:
            self._entire = search
        return search

    def _region(self, centre: int, size: float) -> Indices:
        """The nearest players, and any who mix next to them: the least change would upset those."""
        members, seen, starts = [centre], {centre}, self._whole.starts
        for member in members:
            for other in self._neighbours[member]:
                if other in seen or len(members) >= _LARGEST_REGION:
                    continue
                if len(members) < size or self._mixes[starts[other] : starts[other + 1]].max() < 1:
                    seen.add(other)
                    members.append(other)
        return np.sort(members)

    def _play(self, strategies: Indices, mixes: Array) -> None:
        move(self._whole, strategies, mixes, self._mixes, self._payoffs)

    def _unhappy(self, players: Indices) -> Indices:
        strategies = strategies_of(self._whole, players)
        firsts = np.searchsorted(strategies, self._whole.starts[players])
        return players[
            regrets(firsts, self._mixes[strategies], self._payoffs[strategies]) > _CONTENT
        ]
