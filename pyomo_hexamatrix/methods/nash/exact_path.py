"""The tracing path in exact arithmetic, for where floats cannot tell payoffs apart.

It runs only around the players with regret, on the strategies in play and those that beat them.
That set grows until nobody has regret, as in the double oracle method of McMahan, Gordon and Blum.
"""

from collections.abc import Iterator

import numpy as np

from ...exact.simplex import Tableau
from ...game.store import Store
from ...runtime.arrays import Array
from ...solution.faces import Polyhedron
from ...solution.gains import SHARE_OF_SPREAD, Gains
from ..base import Task
from ..listing.presolve import parts_of

_MOST_ROUNDS = 100
_MOST_STRATEGIES = 150
_PIVOTS_PER_STRATEGY = 40


def repairs(task: Task, mixes: Array, with_ties: bool = False) -> Iterator[Array]:
    """Better and better profiles. They end if a part grows too large, or nothing is left to do.

    `with_ties` doubts every player who has a near tie, and not only those with regret.
    """
    store, kept, solved = task.store, mixes > 0, set()
    for _ in range(_MOST_ROUNDS):
        gains, mixes, has_changed = Gains(store, mixes), mixes.copy(), False
        beaten = np.zeros(len(store.sizes), bool)
        beaten[gains.failing_players(SHARE_OF_SPREAD * gains.spreads)] = True
        best = np.maximum.reduceat(gains.gains, store.starts[:-1])[store.owner]
        kept |= beaten[store.owner] & (gains.gains == best)
        if not beaten.any():
            beaten[list(gains.ordinary_ranges)] = True
            kept |= beaten[store.owner] & gains.near_best()
        if with_ties:
            kept |= gains.near_best()
            beaten = np.add.reduceat(kept, store.starts[:-1], dtype=int) > 1
        for part in parts_of(store, kept):
            if beaten[part.players[part.members]].any() and part.strategies.tobytes() not in solved:
                if len(part.strategies) > _MOST_STRATEGIES + len(part.players):
                    return
                if (found := _traced(task, part.store, mixes[part.strategies])) is not None:
                    mixes[part.strategies] = found
                    solved.add(part.strategies.tobytes())
                has_changed = True
        if not has_changed:
            return
        yield mixes


def _traced(task: Task, store: Store, prior: Array) -> Array | None:
    """Lemke's pivots, with handicaps that follow the prior and are random in their last digits."""
    game, count, players = Polyhedron(store, task.look_at_clock), len(prior), len(store.sizes)
    weights = np.rint(np.append(1.0, prior) * 2**52).astype(np.int64).astype(object)
    earned = (game.payoffs @ weights) * 2**20 + task.rng.integers(2**60, size=count).astype(object)
    leads = [max(range(*store.starts[i : i + 2]), key=earned.__getitem__) for i in range(players)]
    handicaps = np.append(earned[leads][store.owner] - earned, [0] * players)
    height, slacks = count + players, count + players + 1
    rows = np.column_stack([game.rows, handicaps]).tolist()
    tableau = Tableau(rows, range(count, height), task.look_at_clock)
    for player, lead in enumerate(leads):
        tableau.hold_at_zero(tableau.pivot(count + player, lead))
        tableau.pivot(lead, count + player)
    behind = [k for k in range(count) if tableau.numerator(slacks + k) < 0]
    if behind:
        entering = min(behind, key=lambda k: tableau.value(slacks + k) / max(handicaps[k], 1))
        tableau.pivot(entering, height)
    for _ in range(_PIVOTS_PER_STRATEGY * count):
        if not tableau.numerator(height):
            return np.array([float(tableau.value(k)) for k in range(count)])
        if (row := tableau.blocking_row(entering)) is None:
            break
        leaving = tableau.pivot(row, entering)
        entering = leaving + slacks if leaving < count else leaving - slacks
    return None
