"""The payoffs in play at a profile: those against strategies that somebody plays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..game.store import Store
from ..runtime.arrays import Array, Indices


class Columns(NamedTuple):
    """``payoffs[b, c]`` is what the strategies of `players[b]` earn against ``faced[b, c]``.

    An opponent's likeliest strategy comes first. Unplayed ones may fill up a row of `faced`.
    """

    players: Indices
    faced: Indices
    payoffs: Array


def columns_in_play(store: Store, mixes: Array) -> Iterator[Columns]:
    supports = np.add.reduceat(mixes > 0, store.starts[:-1], dtype=np.int64)
    likeliest = likeliest_strategies(store, mixes) if len(store.players) > 64 else None
    for players, opponents, blocks in store.chunks():
        firsts, width = store.starts[opponents][:, None], supports[opponents].max()
        if width == 1 and likeliest is not None:
            played = likeliest[opponents][:, None] - firsts
        else:
            played = np.argsort(-mixes[firsts + np.arange(blocks.shape[2])], axis=1)[:, :width]
        yield Columns(players, firsts + played, blocks[np.arange(len(blocks))[:, None], :, played])


def likeliest_strategies(store: Store, mixes: Array) -> Indices:
    """Each player's first strategy of highest probability."""
    firsts = store.starts[:-1]
    tops = np.flatnonzero(mixes == np.maximum.reduceat(mixes, firsts)[store.owner])
    return tops[np.searchsorted(tops, firsts)]
