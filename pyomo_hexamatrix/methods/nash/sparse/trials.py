"""What to do about a player whose release has failed: Schrimpf's ruin and recreate.

A *trial* moves a player or two nearby to another strategy, and releases those whom that upsets.
Metropolis's rule keeps or undoes it all. A frozen player costs more the more often it has failed,
as in Morris's breakout method. Mixing costs a little too: it joins players into clusters, in which
paths are long and often turn back. A hub joins the most, so it stays pure where it can.

Invariant: between trials, every frozen player is in the queue.
"""

from typing import Any

import numpy as np

from ....game.kernel import kernel, luby, place_of_largest, uniform
from ....runtime.arrays import Indices
from .agenda import (
    ACTIVITY,
    DUE,
    HEAD,
    IDLE,
    PATIENCE,
    QUEUED,
    SUBJECT,
    TRYING,
    Agenda,
    commit,
    enqueue,
)
from .cluster import grow
from .path import SPARES_HUBS, WORK, Path
from .state import CONTENT, Journal, Network, State, clear, enlist, note, regret_of, undo

# The chances that a trial only repeats the release, that it spares the hubs whom it reaches, and
# that it tries to release a subject who is a hub.
_PLAIN, _SPARING, _HUB_RELEASE = 0.2, 0.95, 0.2
# The walk's chances: to step, to pass a player by, to move a hub, and to go on after a jump.
_STEP, _PASS, _HUB_MOVE, _ANOTHER = 0.8, 0.2, 0.3, 0.4
_LONGEST_WALK = 20
_LARGEST_RUIN = 100
# In units of one frozen player.
_TEMPERATURE, _PER_FAILURE, _PER_HUB_REGRET, _MIXING, _PER_HUB_LINK = 0.35, 0.01, 0.4, 0.05, 0.03
_MOST_HUB_LINKS = 40


@kernel
def open_trial(network: Network, path: Path, agenda: Agenda) -> int:
    """Take the next player from the queue. If it is stuck, make players jump on a walk from it.

    Returns -1, or the strategy for one whose cluster is too large to ruin, and who must be kicked.
    """
    (queue, is_queued, due, failures, counters, trial), random = agenda, path.random
    game, state, journal, members = network.game, path.state, path.journal, path.cluster.members
    player = counters[SUBJECT] = due[0] = queue[counters[HEAD]]
    counters[HEAD], is_queued[player] = (counters[HEAD] + 1) % len(queue), False
    counters[QUEUED] -= 1
    counters[ACTIVITY], counters[DUE], counters[PATIENCE] = TRYING, 1, luby(1 + failures[player])
    path.counters[SPARES_HUBS] = not failures[player] or uniform(random) < _SPARING
    is_stuck = failures[player] > 0 and regret_of(state, game.starts, player) > CONTENT
    if not is_stuck or uniform(random) < _PLAIN:
        return -1
    counters[DUE] = not network.is_hub[player] or uniform(random) < _HUB_RELEASE
    for _ in range(_LONGEST_WALK):
        first, end = game.first_block[player], game.first_block[player + 1]
        if end > first and uniform(random) < _STEP:
            player = game.opponents[first + int(uniform(random) * (end - first))]
            if uniform(random) < _PASS:
                continue
        first, end = game.starts[player], game.starts[player + 1]
        strategy = first + int(uniform(random) * (end - first))
        if state.mixes[strategy] > 0.999 or (
            network.is_hub[player] and uniform(random) > _HUB_MOVE
        ):
            continue
        clear(members)
        enlist(members, player)
        path.counters[WORK] += 10 * grow(members, network, state.support_sizes)
        if members.length[0] <= _LARGEST_RUIN:
            _jump(network, state, journal, members.players[: members.length[0]], strategy)
            # The jumper comes first, so is released last: until the others move, it would go back.
            for upset in journal.changed.players[: journal.changed.length[0]]:
                if regret_of(state, game.starts, upset) > CONTENT:
                    state.is_frozen[upset] = True
                    if not network.is_hub[upset] and counters[DUE] < len(due):
                        due[counters[DUE]] = upset
                        counters[DUE] += 1
            commit(journal, trial, game.starts)
            if uniform(random) > _ANOTHER:
                break
        elif not state.is_frozen[player]:
            return strategy
    return -1


@kernel
def _jump(network: Network, state: State, journal: Journal, cluster: Indices, chosen: int) -> None:
    """The cluster's first player goes to `chosen`. That breaks the ties, so all of it goes pure."""
    starts, data, mixes = network.game.starts, network.game.data, state.mixes
    note(journal, state, starts, cluster)
    for player in cluster:
        first, end = starts[player], starts[player + 1]
        new = chosen if first <= chosen < end else place_of_largest(mixes, first, end)
        first_link, end_link = network.first_link[player], network.first_link[player + 1]
        note(journal, state, starts, network.watchers[first_link:end_link])
        for link in range(first_link, end_link):
            watcher, place = network.watchers[link], network.offsets[link] - first
            for row in range(starts[watcher], starts[watcher + 1]):
                change = data[place + new]
                for strategy in range(first, end):
                    change -= mixes[strategy] * data[place + strategy]
                state.earned[row] += network.weights[watcher] * change
                place += end - first
        for strategy in range(first, end):
            mixes[strategy] = state.in_support[strategy] = strategy == new
        state.support_sizes[player] = 1


@kernel
def judge_trial(network: Network, state: State, agenda: Agenda, random: Any) -> None:
    queue, is_queued, _, failures, counters, trial = agenda
    subject, is_frozen = counters[SUBJECT], state.is_frozen
    changed = trial.changed.players[: trial.changed.length[0]]
    rise, is_solved = 0.0, not counters[QUEUED] and not is_frozen[subject]
    for player in changed:
        is_solved &= not is_frozen[player]
        rise += _cost(network, state, player, failures[player])
        rise -= _cost(network, trial.before, player, failures[player])
    if is_solved or rise <= 0 or uniform(random) < np.exp(-rise / _TEMPERATURE):
        for player in changed:
            if is_frozen[player]:
                enqueue(queue, is_queued, counters, player)
    else:
        undo(trial, state, network.game.starts)
    clear(trial.changed)
    if is_frozen[subject]:
        failures[subject] += 1
        enqueue(queue, is_queued, counters, subject)
    counters[ACTIVITY] = IDLE


@kernel
def _cost(network: Network, state: State, player: int, failures: int) -> float:
    """A hub's regret counts by its size, so that its neighbours can wear it down."""
    first_block = network.game.first_block
    links = (first_block[player + 1] - first_block[player]) * network.is_hub[player]
    regret = regret_of(state, network.game.starts, player)
    if state.is_frozen[player] and regret > CONTENT:
        return (1 + _PER_FAILURE * failures) * (1 + _PER_HUB_REGRET * links * regret)
    each = _MIXING + _PER_HUB_LINK * min(links, _MOST_HUB_LINKS)
    return (state.support_sizes[player] - 1) * each
