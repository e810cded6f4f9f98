"""Every pure equilibrium, by backtracking along the graph.

Players choose in an order that keeps few of them waiting on a later neighbour. A player is checked
as soon as its opponents have chosen, and before that by the most that they could still change.
A dead end depends only on the choices of the waiting players, so it is remembered by those
(Dechter's nogood recording), which makes a ring or a path take linear time.

Invariant: each equilibrium in a branch that the search has left has been reported.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...exact.rationals import short_decimals
from ...game.kernel import entry_kernel, kernel
from ...game.store import Store
from ...runtime.arrays import Array, Indices, Mask
from ...solution.faces import Vertex
from ...solution.nearby import in_play_at
from ..payoffs import UNDERFLOW, Payoffs, payoffs_of, rounding_unit

_WORK_PER_CALL = 10_000_000
_MEMORY = 2**20
_WIDEST_FRONTIER = 62
# Checking a player early costs this size squared.
_SMALL_SIZE = 8
_DEPTH, _FOUND, _TOTAL, _TRIED = range(4)


class _Plan(NamedTuple):
    """`order[d]` chooses at depth d. Lists by depth or by player are runs between `first_` ends."""

    order: Indices
    depth_of: Indices
    ready: Indices
    first_watcher: Indices
    watchers: Indices
    first_waiting: Indices
    waiting: Indices
    rounding: float


class _State(NamedTuple):
    counters: Indices
    choices: Indices
    totals: Indices
    keys: Indices
    dead_ends: Indices
    allowed: Mask
    earned: Array
    sizes: Array
    found: Indices
    best: Mask


def pure_equilibria(store: Store) -> Iterator[tuple[list[Vertex], int]]:
    """Batches of them, which may be empty, each with the number of choices tried for it."""
    game, count, players = payoffs_of(store), len(store.own), len(store.sizes)
    whole = None if store.exact else short_decimals(np.append(store.data, store.own))
    is_whole = whole is not None and np.abs(whole[0]).max() * players < 2**51
    if whole and is_whole:
        whole[0].flags.writeable = False
        game = game._replace(data=whole[0][: len(store.data)], own=whole[0][len(store.data) :])
    plan = _plan(store, 0.0 if is_whole else rounding_unit(store))
    room = max(min(256, 2**20 // count), 1)
    state = _State(
        np.zeros(4, np.int64),
        np.full(players, -1),
        np.zeros(players, np.int64),
        np.zeros(players, np.int64),
        np.zeros((min(_MEMORY, 64 * count), 2), np.int64),
        np.zeros(count, bool),
        np.zeros(count),
        np.zeros(count),
        np.zeros((room, players), np.int64),
        np.zeros((room, count), bool),
    )
    while state.counters[_DEPTH] >= 0:
        _advance(game, plan, state)
        found, state.counters[_FOUND] = state.counters[_FOUND], 0
        mixes = np.zeros((found, count))
        mixes[np.arange(found)[:, None], state.found[:found]] = 1.0
        vertices = list(map(Vertex, mixes, state.best[:found].copy()))
        if not is_whole:
            vertices = [each for vertex in vertices for each in _confirmed(store, vertex)]
        tried, state.counters[_TRIED] = int(state.counters[_TRIED]), 0
        yield vertices, tried


def _confirmed(store: Store, vertex: Vertex) -> list[Vertex]:
    """Settle in exact arithmetic the ties that floats left open."""
    if vertex.best.sum() == len(store.sizes):
        return [vertex]
    in_play = in_play_at(store, vertex.mixes)
    earnings = in_play.earnings(list(map(Fraction, vertex.mixes.tolist())))
    best = np.concatenate([earned == max(earned) for earned, _ in earnings])
    return [Vertex(vertex.mixes, best)] if best[vertex.mixes > 0].all() else []


def _plan(store: Store, rounding: float) -> _Plan:
    players = len(store.sizes)
    orders = [np.argsort(store.sizes, kind="stable")]
    if len(store.players) < players * (players - 1):
        from scipy.sparse import csgraph, csr_array

        edges = store.players.astype(np.int32), store.opponents.astype(np.int32)
        graph = csr_array((np.ones(len(store.players)), edges), shape=(players, players))
        graph = graph + graph.T
        banded = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)[::-1]
        orders = [banded, csgraph.depth_first_order(graph, banded[0], return_predecessors=False)]
    order = min(orders, key=lambda each: _waits(store, each)[2].sum()).astype(np.int64)
    depth_of, ready, waits = _waits(store, order)
    # At each depth, who waits; but where too many do, dead ends are not worth remembering.
    widths = np.cumsum(
        np.bincount(depth_of + 1) - np.bincount(depth_of + waits + 1, None, players + 1)
    )
    narrow = np.flatnonzero(widths[:-1] <= _WIDEST_FRONTIER)
    firsts, ends = (np.searchsorted(narrow, at, "right") for at in (depth_of, depth_of + waits))
    lengths = ends - firsts
    depths = narrow[np.repeat(ends - lengths.cumsum(), lengths) + np.arange(lengths.sum())]
    by_depth, by_opponent = np.argsort(depths, kind="stable"), np.argsort(store.opponents)
    return _Plan(
        order,
        depth_of,
        ready,
        np.searchsorted(store.opponents[by_opponent], np.arange(players + 1)),
        store.players[by_opponent],
        np.searchsorted(depths[by_depth], np.arange(players + 1)),
        np.repeat(np.arange(players), lengths)[by_depth],
        rounding,
    )


def _waits(store: Store, order: Indices) -> tuple[Indices, Indices, Indices]:
    """Each player's depth, the depth at which it can be checked, and how long it matters."""
    depth_of = np.argsort(order)
    ready = depth_of.copy()
    np.maximum.at(ready, store.players, depth_of[store.opponents])
    needed = ready.copy()
    np.maximum.at(needed, store.opponents, ready[store.players])
    return depth_of, ready, needed - depth_of


@entry_kernel
def _advance(game: Payoffs, plan: _Plan, state: _State) -> None:
    """Invariant: no player above the present depth is sure to have a better strategy."""
    counters, choices, work = state.counters, state.choices, 0
    while counters[_DEPTH] >= 0 and counters[_FOUND] < len(state.found) and work < _WORK_PER_CALL:
        depth = counters[_DEPTH]
        player = plan.order[depth]
        first, end = game.starts[player], game.starts[player + 1]
        if choices[player] < 0:
            state.keys[depth], state.totals[depth] = (
                _key(game, plan, state, depth),
                counters[_TOTAL],
            )
            slot = state.dead_ends[_slot(state, depth)]
            if slot[0] == depth + 1 and slot[1] == state.keys[depth]:
                counters[_DEPTH] -= 1
                continue
            work += _allow(game, plan, state, player, depth, state.allowed)
        choice = max(choices[player] + 1, first)
        while choice < end and not state.allowed[choice]:
            choice += 1
        if choice == end:
            if state.totals[depth] == counters[_TOTAL] and state.keys[depth] >= 0:
                slot = state.dead_ends[_slot(state, depth)]
                slot[0], slot[1] = depth + 1, state.keys[depth]
            choices[player], counters[_DEPTH] = -1, depth - 1
            continue
        choices[player], holds = choice, True
        counters[_TRIED] += 1
        for watcher in plan.watchers[plan.first_watcher[player] : plan.first_watcher[player + 1]]:
            if holds and plan.depth_of[watcher] < depth:
                best = state.best[counters[_FOUND]]
                work += _allow(game, plan, state, watcher, depth, best)
                holds = best[choices[watcher]]
        if holds and depth + 1 < len(choices):
            counters[_DEPTH] += 1
        elif holds:
            for member in range(len(choices)):
                state.found[counters[_FOUND], member] = choices[member]
                work += _allow(game, plan, state, member, depth, state.best[counters[_FOUND]])
            counters[_FOUND] += 1
            counters[_TOTAL] += 1


@kernel
def _slot(state: _State, depth: int) -> int:
    """Where a dead end at this depth is remembered. A later one may take its place."""
    return (state.keys[depth] % 1_000_003 * 8191 + 97 * depth) % len(state.dead_ends)


@kernel
def _key(game: Payoffs, plan: _Plan, state: _State, depth: int) -> int:
    """The waiting players' choices as one number, or -1 if they do not fit in one."""
    key, room = 0, 2.0**62
    for player in plan.waiting[plan.first_waiting[depth] : plan.first_waiting[depth + 1]]:
        size = game.starts[player + 1] - game.starts[player]
        key, room = key * size + state.choices[player] - game.starts[player], room / size
    return key if 1 <= room < 2.0**62 else -1


@kernel
def _allow(
    game: Payoffs, plan: _Plan, state: _State, player: int, depth: int, allowed: Mask
) -> int:
    """Mark the player's strategies that may yet be best responses. Returns the work done."""
    first, end = game.starts[player], game.starts[player + 1]
    blocks = range(game.first_block[player], game.first_block[player + 1])
    earned, sizes, is_ready = state.earned, state.sizes, plan.ready[player] <= depth
    for strategy in range(first, end):
        allowed[strategy], earned[strategy] = True, game.own[strategy]
        sizes[strategy] = abs(earned[strategy]) + UNDERFLOW
    if not is_ready and end - first > _SMALL_SIZE:
        return end - first
    for block in blocks:
        opponent = game.opponents[block]
        width = game.starts[opponent + 1] - game.starts[opponent]
        if state.choices[opponent] >= 0:
            place = game.offsets[block] + state.choices[opponent] - game.starts[opponent]
            for strategy in range(first, end):
                earned[strategy] += game.data[place + (strategy - first) * width]
                sizes[strategy] += abs(game.data[place + (strategy - first) * width])
    slack, top = plan.rounding * (len(blocks) + 8), -np.inf
    for strategy in range(first, end):
        top = max(top, earned[strategy] - slack * sizes[strategy])
    for strategy in range(first, end):
        ceiling = earned[strategy] + slack * sizes[strategy]
        if is_ready:
            allowed[strategy] = ceiling >= top
            continue
        for rival in range(first, end):
            lead = earned[rival] - slack * sizes[rival] - ceiling
            if lead + _lead_to_come(game, state, rival, strategy, slack) > 0:
                allowed[strategy] = False
    return 20 + (end - first) * len(blocks) * (1 if is_ready else 4 * (end - first))


@kernel
def _lead_to_come(game: Payoffs, state: _State, rival: int, strategy: int, slack: float) -> float:
    """The least that the opponents who have not chosen can add to the rival's lead."""
    player, total = game.owner[strategy], 0.0
    for block in range(game.first_block[player], game.first_block[player + 1]):
        opponent = game.opponents[block]
        if state.choices[opponent] < 0:
            width, least = game.starts[opponent + 1] - game.starts[opponent], np.inf
            for column in range(game.offsets[block], game.offsets[block] + width):
                higher = game.data[column + (rival - game.starts[player]) * width]
                lower = game.data[column + (strategy - game.starts[player]) * width]
                least = min(least, higher - lower - slack * (abs(higher) + abs(lower)))
            total += least
    return total
