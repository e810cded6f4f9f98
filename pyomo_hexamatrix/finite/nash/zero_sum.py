"""Games that are pairwise zero-sum, or become so once each player is rescaled and shifted.

A game is *pairwise zero-sum* if A[i, j] = −A[j, i]ᵀ on every edge. Then the payoffs add up to a
linear function, Φ is linear too, and Problem (P) is one LP.

Three changes to player i's payoffs keep the equilibria: adding a constant to a column of a block,
moving a row's constant from a block to `own`, and multiplying all by a weight w[i] > 0. So with C
for a block less its row and column means, it is enough that w[i] C[i, j] = −w[j] C[j, i]ᵀ.

References
----------
Y. Cai and C. Daskalakis, "On minmax theorems for multiplayer games", SODA 2011, 217–234.
"""

import numpy as np

from ...driver.run import solved
from ...game.polymatrix import game_from
from ...game.profiles import onto_simplices
from ...game.stacks import Stack
from ...game.store import Store, add_at
from ...runtime.arrays import Array, Indices
from ..models.problem import zero_sum_lp
from ..task import Task

# The two sides of an edge may fail to cancel by this share. The certificate checks the answer.
_MISFIT = 1e-9
# A centred block below this share of the given one is what rounding has left of 0.
_ROUNDING = 1e-15
# A smaller probability in the LP's solution is the solver's noise.
_LEAST_PROBABILITY = 1e-11


def zero_sum_form(store: Store) -> Store | None:
    """A pairwise zero-sum game with the same equilibria, and payoffs near 1, if there is one."""
    count = len(store.sizes)
    stacks, own = _centred(store)
    edges = [(stack, opposite_blocks(stack, stacks, count)) for stack in stacks]
    weights = _weights(count, edges)
    if weights is None:
        return None
    weighted = []
    for (players, opponents, blocks), opposite in edges:
        mine = blocks * weights[players, None, None]
        theirs = opposite * weights[opponents, None, None]
        if not (_norms(mine + theirs) <= _MISFIT * _norms(mine)).all():
            return None
        weighted.append(Stack(players, opponents, (mine - theirs) / 2))
    own -= np.maximum.reduceat(own, store.starts[:-1])[store.owner]
    unit = max((np.abs(blocks).max() for _, _, blocks in weighted), default=0.0) or 1.0
    scaled = [Stack(players, opponents, blocks / unit) for players, opponents, blocks in weighted]
    # With entries in [-1, 1], a block moves the gap between two strategies by at most 2. So one
    # whose `own` is this far behind is dominated, and stays so if it is clipped here.
    hopeless = -4.0 * (store.degrees + 1)[store.owner]
    return Store(store.sizes, scaled, np.maximum(own * weights[store.owner] / unit, hopeless))


def _centred(store: Store) -> tuple[list[Stack], Array]:
    """The blocks less their column and row means; and `own` with those row means added."""
    own = store.own.copy()
    stacks = []
    for players, opponents, blocks in store.stacks:
        # Taking the first row off first keeps a large shift from costing digits in the mean.
        centred = blocks - blocks[:, :1]
        centred -= centred.mean(axis=1, keepdims=True)
        row_means = centred.mean(axis=2)
        add_at(own, store.places(players, blocks.shape[1]), row_means)
        centred -= row_means[:, :, None]
        centred[_norms(centred) <= _ROUNDING * _norms(blocks)] = 0.0
        stacks.append(Stack(players, opponents, centred))
    return stacks, own


def _norms(blocks: Array) -> Array:
    """The largest absolute entry of each block."""
    return np.abs(blocks).max(axis=(1, 2))


def opposite_blocks(stack: Stack, stacks: list[Stack], count: int) -> Array:
    """A[j, i]ᵀ for each of the stack's A[i, j], or 0 where there is none, among `count` players."""
    _, height, width = stack.blocks.shape
    opposite = np.zeros_like(stack.blocks)
    wanted = stack.opponents * count + stack.players
    for players, opponents, blocks in stacks:
        if blocks.shape[1:] == (width, height):
            # A stack is sorted by player and opponent.
            keys = players * count + opponents
            places = np.searchsorted(keys, wanted).clip(None, len(keys) - 1)
            found = keys[places] == wanted
            opposite[found] = blocks[places[found]].transpose(0, 2, 1)
    return opposite


def _weights(count: int, edges: list[tuple[Stack, Array]]) -> Array | None:
    """Weights that make the two sides of each edge of a spanning forest equally large.

    None if it is already plain that some edge's sides cannot cancel.
    """
    ratios = []
    for (players, opponents, blocks), opposite in edges:
        mine = _norms(blocks)
        theirs = _norms(opposite)
        is_edge = mine > 0
        is_one_sided = is_edge != (theirs > 0)
        agree_in_sign = (blocks * np.sign(opposite)).sum(axis=(1, 2)) > 0
        if is_one_sided.any() or agree_in_sign.any():
            return None
        log_ratios = np.log(theirs[is_edge] / mine[is_edge])
        ratios.append((players[is_edge], opponents[is_edge], log_ratios))
    if not ratios:
        return np.ones(count)
    players, opponents, log_ratios = map(np.concatenate, zip(*ratios, strict=True))
    with np.errstate(over="ignore"):
        weights = np.exp(_potentials(count, players, opponents, log_ratios))
    return weights if np.isfinite(weights).all() and weights.all() else None


def _potentials(count: int, ones: Indices, others: Indices, rises: Array) -> Array:
    """Levels with ``level[one] - level[other] = rise`` along a spanning forest of the edges.

    Each edge is given in both directions. Trees are joined as in a union-find, many at a time.
    `component_labels` does the same, but keeps no forest to add the rises along.
    """
    parents = np.arange(count)
    levels = np.zeros(count)
    for _ in range(count):
        # Each root hooks onto a lower one. Levels are kept relative to the parent.
        apart = np.flatnonzero(parents[ones] > parents[others])
        if not len(apart):
            break
        roots, first_of_each = np.unique(parents[ones[apart]], return_index=True)
        apart = apart[first_of_each]
        levels[roots] = rises[apart] + levels[others[apart]] - levels[ones[apart]]
        parents[roots] = parents[others[apart]]
        # Pointer jumping makes every parent a root again.
        for _ in range(count.bit_length()):
            levels = levels + levels[parents]
            parents = parents[parents]
    return levels


def solve_zero_sum(task: Task, store: Store) -> Array:
    """An equilibrium of what `zero_sum_form` gave, by the task's backend."""
    program = task.backend.prepare(zero_sum_lp(game_from(store)), "LP")
    mixes = solved(program.solve({}, task.seconds_left), "The LP of the zero-sum game")["x"]
    return onto_simplices(store, np.where(mixes > _LEAST_PROBABILITY, mixes, 0.0))
