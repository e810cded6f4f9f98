"""A named backend's part in a listing: its LPs choose the first branches of the search.

Its answers only steer. Every branch is still searched, so a wrong one costs nothing but time.
"""

import numpy as np

from ...game.polymatrix import game_from, scale_of, store_of
from ...game.selection import Selection
from ...game.store import Store
from ...models.milp import support_lp
from ...solution.faces import ZERO, Node, children, undecided
from ..base import Task, solved
from ..scaling import ScaledGame

_DEPTH = 3


def first_nodes(task: Task, store: Store) -> list[Node]:
    count = len(store.own)
    nodes: list[Node] = [np.zeros(2 * count, np.int8)]
    if not task.names_a_backend:
        return nodes
    game = game_from(store)
    scaled = ScaledGame(game, Selection.nothing(game), scale_of(game).units)
    program, leaves = task.backend.prepare(support_lp(scaled.game), "LP"), []
    payoffs = store_of(scaled.game)
    for _ in range(_DEPTH):
        parents, nodes = nodes, []
        for node in parents:
            played, loose = (node != ZERO).astype(float).reshape(2, -1)
            outcome = program.solve({"played": played, "loose": loose}, task.seconds_left)
            if outcome.ending == "infeasible" or not (choices := undecided(node, count)):
                leaves.append(node)
                continue
            values = solved(outcome, "An LP of the listing")
            products = values["x"] * (values["v"][store.owner] - payoffs.earnings(values["x"]))
            nodes += children(node, max(choices, key=products.__getitem__), count)
    return leaves + nodes
