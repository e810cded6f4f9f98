"""The tracing path in exact arithmetic, for where floats cannot tell payoffs apart.

It runs only around the players with regret, on few strategies, as the double oracle method does:

    keep the strategies that are in play
    repeat
        keep the best responses of the players with regret too
        in the game of the kept strategies, trace each connected part that has such a player
    until no part is new

The path is that of `dense.path`, on a tableau of integers.

References
----------
H. B. McMahan, G. J. Gordon and A. Blum, "Planning in the presence of cost functions controlled by
an adversary", ICML 2003, 536–543.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...exact.simplex import Tableau
from ...game.store import Store
from ...runtime.arrays import Array, Mask
from ..listing.presolve import parts_of
from ..task import Task
from ..verdicts.faces import Polyhedron
from ..verdicts.gains import SHARE_OF_SPREAD, Gains

# Set by hand, so that exact pivots do not take far longer than the search in floats.
_MOST_ROUNDS = 100
# In one part, beyond one for each player.
_MOST_STRATEGIES = 150
_PIVOTS_PER_STRATEGY = 40
# The prior is rounded to a float's digits. What it earns gets this many more, and random noise.
_PRIOR_BITS = 52
_EXTRA_BITS = 20
_NOISE_BITS = 60


def repairs(task: Task, mixes: Array, with_ties: bool = False) -> Iterator[Array]:
    """Better and better profiles. They end if a part grows too large, or nothing is left to do.

    `with_ties` doubts every player who has a near tie, and not only those with regret.
    """
    store = task.store
    kept = mixes > 0
    solved_parts = set()
    for _ in range(_MOST_ROUNDS):
        kept, is_doubted = _doubts(store, mixes, kept, with_ties)
        mixes = mixes.copy()
        has_traced = False
        for part in parts_of(store, kept):
            key = part.strategies.tobytes()
            if key in solved_parts or not is_doubted[part.players[part.members]].any():
                continue
            if len(part.strategies) > _MOST_STRATEGIES + len(part.players):
                return
            equilibrium = _traced(task, part.store, mixes[part.strategies])
            has_traced = True
            if equilibrium is not None:
                mixes[part.strategies] = equilibrium
                solved_parts.add(key)
        if not has_traced:
            return
        yield mixes


def _doubts(store: Store, mixes: Array, kept: Mask, with_ties: bool) -> tuple[Mask, Mask]:
    """The strategies to keep from now on, and the players whose mixes are in doubt."""
    gains = Gains(store, mixes)
    firsts = store.starts[:-1]
    is_doubted = np.zeros(len(store.sizes), bool)
    is_doubted[gains.failing_players(SHARE_OF_SPREAD * gains.spreads)] = True
    if is_doubted.any():
        is_best = gains.gains == np.maximum.reduceat(gains.gains, firsts)[store.owner]
        kept = kept | (is_doubted[store.owner] & is_best)
    else:
        # Nobody fails by a plain margin. But those with outliers in play are held to a tighter one.
        is_doubted[list(gains.ordinary_ranges)] = True
        kept = kept | (is_doubted[store.owner] & gains.near_best())
    if with_ties:
        kept |= gains.near_best()
        is_doubted = np.add.reduceat(kept, firsts, dtype=int) > 1
    return kept, is_doubted


def _traced(task: Task, store: Store, prior: Array) -> Array | None:
    """The equilibrium at the end of the path from the prior. None if the path is given up.

    With N strategies and n players, the tableau's variable k < N is x[k], N + i is v[i], and N + n
    is s. The rows' values follow: the strategies' slacks, then each player's Σ x − 1.
    """
    strategies = len(prior)
    players = len(store.sizes)
    s = strategies + players
    first_slack = s + 1
    game = Polyhedron(store, task.look_at_clock)
    # As in `dense.path`, a strategy's handicap is how far its bonus is below its player's largest.
    bonuses = _noisy_earnings(game, prior, task.rng)
    spans = pairwise(store.starts.tolist())
    choices = [first + int(bonuses[first:end].argmax()) for first, end in spans]
    handicaps = np.append(bonuses[choices][store.owner] - bonuses, [0] * players)
    rows = np.column_stack([game.rows, handicaps]).tolist()
    tableau = Tableau(rows, range(strategies, s), task.look_at_clock)

    # Start at the pure profile of the choices: the sum's row gives x, and the slack's row gives v.
    for player, choice in enumerate(choices):
        sum_row = strategies + player
        sum_slack = tableau.pivot(sum_row, entering=choice)
        tableau.hold_at_zero(sum_slack)
        value_variable = strategies + player
        tableau.pivot(row=choice, entering=value_variable)
    # Raise s until the last negative slack is 0. That strategy's probability may then rise.
    negative = [k for k in range(strategies) if tableau.numerator(first_slack + k) < 0]
    if negative:
        entering = min(
            negative, key=lambda k: tableau.value(first_slack + k) / max(handicaps[k], 1)
        )
        tableau.pivot(entering, s)
    for _ in range(_PIVOTS_PER_STRATEGY * strategies):
        if not tableau.numerator(s):
            return np.array([float(tableau.value(k)) for k in range(strategies)])
        row = tableau.blocking_row(entering)
        if row is None:
            break
        leaving = tableau.pivot(row, entering)
        # The complementary pivot rule: if x[k] left, the slack of k enters, and the reverse.
        entering = leaving + first_slack if leaving < strategies else leaving - first_slack
    return None


def _noisy_earnings(game: Polyhedron, prior: Array, rng: np.random.Generator) -> Any:
    """What each strategy earns against the prior, in Python's integers. The noise breaks ties."""
    weights = np.rint(np.append(1.0, prior) * 2**_PRIOR_BITS).astype(np.int64).astype(object)
    noise = rng.integers(2**_NOISE_BITS, size=len(prior)).astype(object)
    return (game.payoffs @ weights) * 2**_EXTRA_BITS + noise
