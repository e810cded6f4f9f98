"""Each player's Lagrangian, and the cuts that were made of them. They serve for any Params."""

from collections import defaultdict

import numpy as np

from ....reading.ownership import NOBODY
from ..problem import Binding, NonlinearMarket
from .lagrangian import Lagrangian
from .pieces import Cut, Piece


class Cutter:
    """It holds for as long as the market has the same `choosers`."""

    def __init__(self, problem: NonlinearMarket) -> None:
        market = problem.linear
        self.choosers = market.choosers
        self._curves = curves = problem.curves
        places = np.array(curves.places)
        by_column = np.where(places >= 0, market.choosers[places], NOBODY).tolist()
        columns: dict[int, set[int]] = defaultdict(set)
        for column, player in enumerate(by_column):
            columns[player].add(column)
        bindings: dict[int, list[Binding]] = defaultdict(list)
        for binding in curves.bindings:
            for player in {by_column[column] for column in binding.columns}:
                bindings[player].append(binding)
        players = range(len(curves.costs))
        self.lagrangians = [
            Lagrangian(curves, each, columns[each], bindings[each]) for each in players
        ]
        self._limit_counts = np.isfinite([market.lower, market.upper]).sum(axis=0)[places].tolist()
        self._inlined: dict[int, Lagrangian | None] = {}
        self._cuts: dict[tuple[int, ...], Cut] = {}

    def cut(
        self, players: list[int], is_inlined: bool, is_coarse: bool
    ) -> tuple[Cut, dict[int, Lagrangian]]:
        """The cut, and whose Lagrangians it is of. A player with nothing to inline is left out."""
        forms = {player: self._form_of(player, is_inlined) for player in players}
        lagrangians = {player: form for player, form in forms.items() if form}
        key = is_inlined, is_coarse, *lagrangians
        if key in self._cuts:
            self._cuts[key].tape.refresh()
        else:
            self._cuts[key] = self._new_cut(list(lagrangians.values()), is_coarse)
        return self._cuts[key], lagrangians

    def _form_of(self, player: int, is_inlined: bool) -> Lagrangian | None:
        if not is_inlined:
            return self.lagrangians[player]
        if player not in self._inlined:
            self._inlined[player] = self.lagrangians[player].inlined(self._limit_counts)
        return self._inlined[player]

    def _new_cut(self, lagrangians: list[Lagrangian], is_coarse: bool) -> Cut:
        pieces: list[Piece] = []
        others: list[int] = []
        linear: set[int] = set()
        for each in lagrangians:
            pieces += each.coarse_pieces() if is_coarse else each.fine_pieces()
            others += each.excess, *each.reduced_costs.values()
            linear |= each.linear_columns()
        return Cut.of(self._curves, pieces, others, linear)
