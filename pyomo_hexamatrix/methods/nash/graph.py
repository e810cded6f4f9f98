"""Who plays whom."""

import numpy as np

from ...game.checks import Indices
from ...game.polymatrix import PolymatrixGame, blocks_against, blocks_of

_FEW_PLAYERS = 16


class Graph:
    """Players are neighbours if a block joins them in either direction."""

    def __init__(self, game: PolymatrixGame) -> None:
        self.neighbours = [
            sorted({*blocks_of(game, player), *blocks_against(game, player)})
            for player in game.players
        ]
        self.components: list[Indices] = []
        seen: set[int] = set()
        for root in game.players:
            if root not in seen:
                members = [root]
                seen.add(root)
                for member in members:
                    fresh = [other for other in self.neighbours[member] if other not in seen]
                    seen.update(fresh)
                    members += fresh
                self.components.append(np.sort(members))

    def is_sparse(self, players: Indices) -> bool:
        links = sum(len(self.neighbours[player]) for player in players)
        return len(players) > _FEW_PLAYERS and 4 * links <= len(players) ** 2
