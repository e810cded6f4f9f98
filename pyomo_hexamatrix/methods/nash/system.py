"""A game as the kernels see it: each player's payoffs scaled to [0, 1], stored by column."""

from typing import NamedTuple

import numpy as np

from ...game.kernel import add_multiple, entry_kernel, fill, inner, kernel
from ...game.store import Store
from ...runtime.arrays import Array, Indices
from ..payoffs import Payoffs, payoffs_of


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


def system_of(store: Store) -> tuple[System, Array]:
    """The system, and the payoff that each player's 1 stands for."""
    players, count, blocks = len(store.sizes), len(store.own), len(store.players)
    system = System(
        store.starts,
        store.owner,
        np.empty(count),
        np.empty(players + 1, np.int64),
        np.empty((blocks, 4), np.int64),
        np.empty(len(store.data)),
    )
    units, by_opponent = np.empty(players), np.argsort(store.opponents, kind="stable")
    _build(payoffs_of(store), store.players, by_opponent, system, units, np.empty((2, count)))
    return system, units


@entry_kernel
def _build(
    game: Payoffs,
    players: Indices,
    by_opponent: Indices,
    system: System,
    units: Array,
    scratch: Array,
) -> None:
    """Each row of a block is measured from its least entry, so that a shift costs no digits."""
    starts, base, spans, floors = game.starts, system.base, scratch[0], scratch[1]
    for player in range(len(units)):
        first, end = starts[player], starts[player + 1]
        for strategy in range(first, end):
            base[strategy], spans[strategy] = game.own[strategy] - game.own[first], 0.0
        for block in range(game.first_block[player], game.first_block[player + 1]):
            width = starts[game.opponents[block] + 1] - starts[game.opponents[block]]
            for strategy in range(first, end):
                place = game.offsets[block] + (strategy - first) * width
                floors[strategy], top = _extremes(game.data[place : place + width])
                base[strategy] += floors[strategy] - floors[first]
                spans[strategy] += top - floors[strategy]
        least, units[player] = _extremes(base[first:end])[0], 0.0
        for strategy in range(first, end):
            units[player] = max(units[player], base[strategy] - least + spans[strategy])
        units[player] = units[player] or 1.0
        for strategy in range(first, end):
            base[strategy] = (base[strategy] - least) / units[player]
    links, count, offset, done = system.links, 0, 0, 0
    for opponent in range(len(units)):
        system.first_link[opponent], stride, end = count, 0, done
        while end < len(by_opponent) and game.opponents[by_opponent[end]] == opponent:
            player, end = players[by_opponent[end]], end + 1
            stride += starts[player + 1] - starts[player]
        place, width = offset, starts[opponent + 1] - starts[opponent]
        for block in by_opponent[done:end]:
            first, size = (
                starts[players[block]],
                starts[players[block] + 1] - starts[players[block]],
            )
            if (
                count > system.first_link[opponent]
                and links[count - 1, 0] + links[count - 1, 1] == first
            ):
                links[count - 1, 1] += size
            else:
                links[count, 0], links[count, 1], links[count, 2] = first, size, place
                links[count, 3], count = stride, count + 1
            for strategy in range(size):
                row = game.data[game.offsets[block] + strategy * width :][:width]
                floor, unit = _extremes(row)[0], units[players[block]]
                for column in range(len(row)):
                    system.data[place + column * stride] = (row[column] - floor) / unit
                place += 1
        offset, done = offset + stride * width, end
    system.first_link[len(units)] = count


@kernel
def _extremes(numbers: Array) -> tuple[float, float]:
    least = most = numbers[0]
    for number in numbers:
        least, most = number if number < least else least, number if number > most else most
    return least, most


def dense_matrix(system: System) -> Array:
    """The matrix A, whole."""
    matrix = np.empty((len(system.owner), len(system.owner)))
    without_base = system._replace(base=np.zeros(len(matrix)))
    for column, unit in zip(matrix, np.eye(len(matrix)), strict=True):
        earn(without_base, unit, column)
    return matrix.T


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


def regrets(firsts: Indices, mixes: Array, payoffs: Array) -> Array:
    """Each player's regret; `firsts` says where its strategies start."""
    return np.maximum.reduceat(payoffs, firsts) - np.add.reduceat(mixes * payoffs, firsts)
