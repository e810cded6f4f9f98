"""The best mix for a leader to commit to, above an equilibrium of its followers: hexa_leader.

Of the followers' equilibria at a mix, the leader gets its best. Each of two searches finds exact
outcomes, and ends once it has proved that none is better.

`incumbent`     the best outcome so far, which either search improves
`replies`       where no follower's payoff depends on another: an LP for each pure reply
`faces`         where some do, so that they may have to mix

The search of `best/` cannot serve. It needs a linear objective, and the leader's payoff is bilinear
in its own mix and the followers'. One node of a search counts as one iteration.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...driver.run import Step
from ...game.polymatrix import PolymatrixGame, game_from
from ...game.selection import Selection
from ...game.stacks import Stack
from ...game.store import Store
from ..best.proposals import sampled_points
from ..listing import check_size
from ..refinement import rounded_equilibrium
from ..task import Method, Point, Task
from .faces import search_faces
from .incumbent import BestCommitment, followers_interact, leader_of
from .replies import ReplySearch

# On a small game, this many nodes take a minute or two.
_DEFAULT_NODES = 100_000


def _steps(task: Task) -> Iterator[Step[Point]]:
    leader = leader_of(task.game, task.options.leader)
    best = BestCommitment(task.store, leader)
    game = _with_indifferent(task.store, leader)
    judge = Task(game, Selection.nothing(game), task.options, task.limit, task.started)
    sample = None
    if followers_interact(task.store, leader):
        check_size(task.store, "hexa_leader", "hexa_nash")
        sample = _best_sample(task, leader)
        yield Step(sample, 0, 0)
        search = search_faces(task, best)
    else:
        search = ReplySearch(task, best).run()

    point = None
    nodes = 0
    for nodes, bound in enumerate(search):
        if best.mixes is not None and (point is None or point.exact is not best.mixes):
            point = _certified(judge, best)
        known = [each for each in (point, sample) if each]
        shown = max(known, key=lambda each: each.objective or 0.0, default=None)
        yield Step(shown, nodes, nodes, bound=_rounded_up(max(bound, best.score) / best.unit))
    if point is None or point.exact is not best.mixes:
        point = _certified(judge, best)
    yield Step(point, nodes + 1, nodes + 1, is_last=True, bound=point.objective)


def _with_indifferent(store: Store, leader: int) -> PolymatrixGame:
    """The game in which the leader earns nothing, so that only followers can have a regret."""
    stacks = []
    for stack in store.exact_stacks():
        is_followers = stack.players != leader
        stacks.append(Stack(*(part[is_followers] for part in stack)))
    own = store.exact_own.copy()
    own[store.owner == leader] = 0.0
    return game_from(Store(store.sizes, stacks, own))


def _best_sample(task: Task, leader: int) -> Point | None:
    """A Nash equilibrium is an outcome too. It is reported at a limit, and never called best."""
    samples = []
    for point in sampled_points(task):
        assert point.certificate is not None
        samples.append(_as_outcome(point, leader, float(point.certificate.payoffs[leader])))
    return max(samples, key=lambda point: point.objective or 0.0, default=None)


def _certified(judge: Task, best: BestCommitment) -> Point:
    """The incumbent in floats, with the followers' certificate."""
    point = replace(judge.certified_point(np.array(best.mixes, float)), exact=best.mixes)
    if not point.is_equilibrium:
        point = rounded_equilibrium(judge, point)
    return _as_outcome(point, best.leader, float(best.score / best.unit))


def _as_outcome(point: Point, leader: int, payoff: float) -> Point:
    """The point with this payoff for the leader, who has no regret."""
    assert point.certificate is not None
    payoffs = point.certificate.payoffs.copy()
    payoffs[leader] = payoff
    regrets = point.certificate.regrets.copy()
    regrets[leader] = 0.0
    certificate = replace(point.certificate, payoffs=payoffs, regrets=regrets)
    return replace(Point.judged(point.mixes, certificate), objective=payoff, exact=point.exact)


def _rounded_up(number: Fraction) -> float:
    rounded = float(number)
    return rounded if rounded >= number else float(np.nextafter(rounded, np.inf))


LEADER = Method(
    "leader",
    "The best mix to commit to",
    _steps,
    default_limit=lambda game, options: _DEFAULT_NODES,
    own_options=("leader", "proof"),
    seeks_best=True,
    commits=True,
)
