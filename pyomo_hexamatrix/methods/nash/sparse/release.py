"""Reach an equilibrium of a network by releasing its players one at a time, after Rosenmüller.

Players with regret start *frozen* on their strategy. Invariant: all others are in equilibrium. To
release one, its strategy gets just the bonus that makes it a best response, and a path takes that
bonus down to 0. A path that turns back for good, or grows too long, is undone; `trials` then
changes the surroundings.

A *kick* is the reverse: a rising bonus pays a player into another strategy, and it is frozen there.
"""

from ....game.kernel import entry_kernel, kernel, place_of_largest
from ....runtime.arrays import Indices
from .agenda import (
    ACTIVITY,
    DUE,
    IDLE,
    KICKING,
    PATIENCE,
    PIVOTS,
    QUEUED,
    RELEASING,
    TRYING,
    Agenda,
    commit,
)
from .elimination import Equations
from .path import (
    ARRIVED,
    DRIVER,
    LENGTH,
    LOST,
    NEEDS_ROOM,
    ONGOING,
    SEEDS,
    SENSE,
    UNBOUNDED,
    WORK,
    Path,
    step,
)
from .state import CONTENT, Network, clear, note, regret_of, undo
from .trials import judge_trial, open_trial

# Near a hub, lengths have a heavy tail, so a new start is better than a long wait.
_LEAST_PIVOTS, _PIVOTS_PER_MEMBER = 100, 30


@entry_kernel
def advance(
    network: Network, path: Path, equations: Equations, agenda: Agenda, work: int, pivots: int
) -> bool:
    """Go on within these budgets, until nobody is frozen. False if the equations need more room."""
    counters, starts, state, spent = agenda.counters, network.game.starts, path.state, path.counters
    work, pivots = work + spent[WORK], pivots + counters[PIVOTS]
    while spent[WORK] < work and counters[PIVOTS] < pivots:
        spent[WORK] += 500
        paid, ending = -1, ONGOING
        if counters[ACTIVITY] == IDLE:
            if not counters[QUEUED]:
                break
            paid = open_trial(network, path, agenda)
            counters[ACTIVITY] = KICKING if paid >= 0 else TRYING
            counters[PIVOTS] += 1
        elif counters[ACTIVITY] != TRYING:
            ending = step(network, path, equations)
            if ending == NEEDS_ROOM:
                return False
            counters[PIVOTS] += 1
            allowed = _LEAST_PIVOTS + _PIVOTS_PER_MEMBER * path.cluster.members.length[0]
            allowed += path.journal.changed.length[0] // 2
            if ending == ONGOING and spent[LENGTH] >= counters[PATIENCE] * allowed:
                ending = LOST
        elif counters[DUE]:
            counters[DUE] -= 1
            player = agenda.due[counters[DUE]]
            if state.is_frozen[player]:
                paid = place_of_largest(state.mixes, starts[player], starts[player + 1])
                counters[ACTIVITY] = RELEASING
        else:
            judge_trial(network, state, agenda, path.random)
        if paid >= 0:
            ending = _begin(starts, path, network.game.owner[paid], paid, counters[ACTIVITY])
        if ending != ONGOING:
            _conclude(starts, path, agenda, ending)
    return True


@kernel
def _begin(starts: Indices, path: Path, player: int, paid: int, activity: int) -> int:
    """Start a path with a bonus on the `paid` strategy. ARRIVED if there is nothing to release."""
    counters, state, is_kick = path.counters, path.state, activity == KICKING
    counters[DRIVER], counters[SENSE] = -1, 1 if is_kick else -1
    counters[SEEDS], counters[LENGTH], path.seeds[0] = 1, 0, player
    note(path.journal, state, starts, path.seeds[:1])
    regret, state.is_frozen[player] = regret_of(state, starts, player), False
    path.handicap[paid], path.height[:] = 1.0, 0.0 if is_kick else regret + 1e-3
    state.earned[paid] += path.height[0]
    return ONGOING if is_kick or regret > CONTENT else ARRIVED


@kernel
def _conclude(starts: Indices, path: Path, agenda: Agenda, ending: int) -> None:
    """Take the bonus away, and keep the path or undo it."""
    counters, due, state, player = agenda.counters, agenda.due, path.state, path.seeds[0]
    for strategy in range(starts[player], starts[player + 1]):
        state.earned[strategy] -= path.height[0] * path.handicap[strategy]
        path.handicap[strategy] = 0.0
    # On a ray the paid strategy is played alone, so its player can be frozen in place of the bonus.
    is_on_ray = ending == UNBOUNDED and state.support_sizes[player] == 1
    if is_on_ray and counters[ACTIVITY] == KICKING and counters[DUE] < len(due):
        state.is_frozen[player], due[counters[DUE]] = True, due[0]
        due[0] = player  # To be released last.
        counters[DUE] += 1
    elif ending != ARRIVED:
        undo(path.journal, state, starts)
        clear(path.journal.changed)
    commit(path.journal, agenda.trial, starts)
    counters[ACTIVITY] = TRYING
