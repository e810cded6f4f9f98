"""A game as the kernels see it: each player's payoffs scaled to [0, 1], stored by column."""

from typing import NamedTuple

import numpy as np

from ...game.checks import Array, Indices
from ...game.polymatrix import blocks_against
from ...game.profiles import offsets
from ...solution.certificate import Ruler
from .kernel import add_multiple, entry_kernel, fill, inner, kernel


class System(NamedTuple):
    """All strategies in one numbering, in which strategy k earns ``base[k] + (A @ x)[k]``.

    The columns of A that belong to player j are held by ``links[first_link[j]:first_link[j+1]]``.
    A link (first row, row count, offset, stride) is a run of rows: for j's l-th strategy its
    entries start at ``data[offset + l * stride]``. Missing blocks have no link.
    """

    starts: Indices
    owner: Indices
    base: Array
    first_link: Indices
    links: Indices
    data: Array


def system_of(ruler: Ruler) -> System:
    """The whole game, with one link for each block."""
    game, units = ruler.game, ruler.units
    starts = offsets(game.sizes)
    data = np.empty(sum(block.size for block in game.blocks.values()))
    links, first_link, offset, parts = [], [0], 0, {}
    for opponent, size in enumerate(game.sizes):
        paid = blocks_against(game, opponent)
        stride = sum(game.sizes[player] for player in paid)
        columns, place = data[offset : offset + size * stride].reshape(size, stride), 0
        for player in paid:
            parts[player, opponent] = columns[:, place : place + game.sizes[player]]
            links.append((starts[player], game.sizes[player], offset + place, stride))
            place += game.sizes[player]
        offset += size * stride
        first_link.append(len(links))
    for player in game.players:
        for opponent, block, floor in ruler.blocks(player):
            part = np.subtract(block.T, floor.T, out=parts[player, opponent])
            part /= units[player]
    owner = np.repeat(np.arange(len(game.sizes)), game.sizes)
    base = np.concatenate(ruler.bases) / units[owner]
    table = np.array(links, dtype=np.int64).reshape(-1, 4)
    return System(np.array(starts), owner, base, np.array(first_link), table, data)


def strategies_of(system: System, players: Indices) -> Indices:
    sizes = system.starts[players + 1] - system.starts[players]
    return np.repeat(system.starts[players + 1] - sizes.cumsum(), sizes) + np.arange(sizes.sum())


def subgame(whole: System, players: Indices, base: Array) -> System:
    """The game among some players, in rising order. It shares the whole game's payoffs."""
    sizes = whole.starts[players + 1] - whole.starts[players]
    most_links = (whole.first_link[players + 1] - whole.first_link[players]).sum()
    part = System(
        np.concatenate(([0], sizes.cumsum())),
        np.repeat(np.arange(len(players)), sizes),
        base,
        np.zeros(len(players) + 1, np.int64),
        np.empty((most_links, 4), np.int64),
        whole.data,
    )
    _copy_links(whole, players, part)
    return part


@entry_kernel
def _copy_links(whole: System, players: Indices, part: System) -> None:
    """Keep the links within the players, and join those that follow each other."""
    links, count = part.links, 0
    for member, player in enumerate(players):
        paid = 0
        for link in range(whole.first_link[player], whole.first_link[player + 1]):
            target = whole.owner[whole.links[link, 0]]
            while paid < len(players) - 1 and players[paid] < target:
                paid += 1
            if players[paid] != target:
                continue
            row, length, offset = part.starts[paid], whole.links[link, 1], whole.links[link, 2]
            last = count - 1
            if (
                count > part.first_link[member]
                and links[last, 0] + links[last, 1] == row
                and links[last, 2] + links[last, 1] == offset
            ):
                links[last, 1] += length
            else:
                links[count, 0], links[count, 1], links[count, 2] = row, length, offset
                links[count, 3] = whole.links[link, 3]
                count += 1
        part.first_link[member + 1] = count


@kernel
def add_column(system: System, strategy: int, weight: float, payoffs: Array) -> int:
    """Add `weight` times the strategy's column of A. Returns the number of entries."""
    player, links, entries = system.owner[strategy], system.links, 0
    local = strategy - system.starts[player]
    for link in range(system.first_link[player], system.first_link[player + 1]):
        first = links[link, 2] + local * links[link, 3]
        row = links[link, 0]
        add_multiple(payoffs[row : row + links[link, 1]], weight, system.data[first:])
        entries += links[link, 1]
    return entries


@kernel
def entry(system: System, row: int, strategy: int) -> float:
    player, links = system.owner[strategy], system.links
    for link in range(system.first_link[player], system.first_link[player + 1]):
        if 0 <= row - links[link, 0] < links[link, 1]:
            first = links[link, 2] + (strategy - system.starts[player]) * links[link, 3]
            return system.data[first + row - links[link, 0]]
    return 0.0


@entry_kernel
def earn(system: System, mixes: Array, payoffs: Array) -> None:
    """payoffs = base + A @ mixes"""
    fill(payoffs, 0.0)
    add_multiple(payoffs, 1.0, system.base)
    for strategy in range(len(mixes)):
        if mixes[strategy] != 0:
            add_column(system, strategy, mixes[strategy], payoffs)


@entry_kernel
def pull_back(system: System, weights: Array, slopes: Array) -> None:
    """slopes = weights @ A"""
    links = system.links
    for strategy in range(len(slopes)):
        player = system.owner[strategy]
        local, slopes[strategy] = strategy - system.starts[player], 0.0
        for link in range(system.first_link[player], system.first_link[player + 1]):
            first = links[link, 2] + local * links[link, 3]
            column = system.data[first : first + links[link, 1]]
            slopes[strategy] += inner(column, weights[links[link, 0] :])


@entry_kernel
def move(system: System, strategies: Indices, new: Array, mixes: Array, payoffs: Array) -> None:
    """Give these strategies new probabilities, and keep the payoffs in step."""
    for place, strategy in enumerate(strategies):
        add_column(system, strategy, new[place] - mixes[strategy], payoffs)
        mixes[strategy] = new[place]


def regrets(firsts: Indices, mixes: Array, payoffs: Array) -> Array:
    """Each player's regret; `firsts` says where its strategies start."""
    return np.maximum.reduceat(payoffs, firsts) - np.add.reduceat(mixes * payoffs, firsts)
