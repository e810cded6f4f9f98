"""The payoffs in play at a profile: those against strategies that somebody plays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...exact.rationals import Numbers
from ...game.store import Store
from ...runtime.arrays import Array, Indices

# With fewer blocks than this, sorting the opponents' mixes is quicker than a pass over all mixes.
_MANY_BLOCKS = 64


class Columns(NamedTuple):
    """``payoffs[b, c]`` is what the strategies of `players[b]` earn against ``faced[b, c]``.

    Each b is one block. Its opponent's strategies are in order of falling probability. A support
    that is smaller than the others' is padded with unplayed strategies.
    """

    players: Indices
    faced: Indices
    payoffs: Numbers


def columns_in_play(store: Store, mixes: Array) -> Iterator[Columns]:
    """The played columns of all blocks, in batches of one shape."""
    support_sizes = np.add.reduceat(mixes > 0, store.starts[:-1], dtype=np.int64)
    likeliest = likeliest_strategies(store, mixes) if len(store.players) > _MANY_BLOCKS else None
    for players, opponents, blocks in store.chunks():
        firsts = store.starts[opponents][:, None]
        width = support_sizes[opponents].max()
        if width == 1 and likeliest is not None:
            played = likeliest[opponents][:, None] - firsts
        else:
            probabilities = mixes[firsts + np.arange(blocks.shape[2])]
            played = np.argsort(-probabilities, axis=1, kind="stable")[:, :width]
        payoffs = blocks[np.arange(len(blocks))[:, None], :, played]
        yield Columns(players, firsts + played, payoffs)


def exact_columns_in_play(store: Store, mixes: Array) -> Iterator[Columns]:
    """`columns_in_play`, with the exact payoffs where the store's floats are rounded."""
    for players, faced, payoffs in columns_in_play(store, mixes):
        if store.exact is not None:
            strategies = store.places(players, payoffs.shape[2])
            payoffs = store.exact.at(strategies[:, None, :], faced[:, :, None])
        yield Columns(players, faced, payoffs)


def tables_in_play(store: Store, mixes: Array, player: int) -> list[Array]:
    """One player's `own`, and the columns of its blocks that are played."""
    tables = [store.own[store.starts[player] : store.starts[player + 1]]]
    for block in range(store.first_block[player], store.first_block[player + 1]):
        opponent = store.opponents[block]
        is_played = mixes[store.starts[opponent] : store.starts[opponent + 1]] > 0
        tables.append(store.block(block)[:, is_played])
    return tables


def likeliest_strategies(store: Store, mixes: Array) -> Indices:
    """Each player's first strategy of highest probability."""
    firsts = store.starts[:-1]
    highest = np.maximum.reduceat(mixes, firsts)
    maximizers = np.flatnonzero(mixes == highest[store.owner])
    return maximizers[np.searchsorted(maximizers, firsts)]
