"""Who is frozen, and what is to be done about them next."""

from typing import NamedTuple

import numpy as np

from ....game.kernel import kernel
from ....runtime.arrays import Indices, Mask
from .state import Journal, State, clear, empty_journal, note

# The places in `Agenda.counters`. A trial is made for one player, its SUBJECT.
HEAD, QUEUED, DUE, SUBJECT, ACTIVITY, PATIENCE, PIVOTS = range(7)
# The activities: between trials, between the paths of a trial, and on a path.
IDLE, TRYING, RELEASING, KICKING = range(4)


class Agenda(NamedTuple):
    """Each frozen player waits in the circular `queue`, unless the present trial has it in hand.

    `due` is a stack of the players whom that trial is still to release, and `trial` undoes it.
    """

    queue: Indices
    is_queued: Mask
    due: Indices
    failures: Indices
    counters: Indices
    trial: Journal


def agenda_for(frozen: Indices, state: State) -> Agenda:
    players = len(state.is_frozen)
    queue, due, failures = np.zeros((3, players + 1), np.int64)
    is_queued, counters = np.zeros(players, bool), np.zeros(7, np.int64)
    queue[: len(frozen)], is_queued[frozen], counters[QUEUED] = frozen, True, len(frozen)
    return Agenda(queue, is_queued, due, failures, counters, empty_journal(state))


@kernel
def enqueue(queue: Indices, is_queued: Mask, counters: Indices, player: int) -> None:
    if not is_queued[player]:
        queue[(counters[HEAD] + counters[QUEUED]) % len(queue)], is_queued[player] = player, True
        counters[QUEUED] += 1


@kernel
def commit(journal: Journal, trial: Journal, starts: Indices) -> None:
    """Keep what the journal has seen, unless the whole trial is undone."""
    note(trial, journal.before, starts, journal.changed.players[: journal.changed.length[0]])
    clear(journal.changed)
