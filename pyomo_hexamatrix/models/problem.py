"""Problem (P), whose global solutions are the game's equilibria, and its feasible set D."""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from numbers import Real
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression

from ..exact.rationals import Number, RoundedFloat, plain
from ..game.errors import GameError
from ..game.polymatrix import PolymatrixGame, blocks_of, names_of, require_game, store_of
from ..game.profiles import offsets
from ..game.selection import Selection
from .expressions import collector_paused, dot, product, sparse_dot, without_rules


def build_model(
    game: PolymatrixGame, *, mutable: bool = False, names: bool = False
) -> pyo.ConcreteModel:
    """Problem (P): maximize Φ = Σ_i (x_i · payoff_i - v_i) over the set D.

    The model has the variables ``x[player, strategy]`` and ``v[player]``, the expressions
    ``payoff[player, strategy]``, the constraints ``simplex[player]`` and
    ``best_response[player, strategy]``, and the objective ``phi``.

    Parameters
    ----------
    mutable
        Hold the payoffs in the Param ``A[player, opponent, strategy, opponent_strategy]``, and any
        `own` in ``own[player, strategy]``, so that they can be changed between solves.
    names
        Index by the game's labels, as in ``x["Ann", "opera"]``, and not by positions from 0.
    """
    require_game(game)
    with collector_paused():
        model = feasible_set(game, "Problem (P)", mutable=mutable, names=names)
        model.phi = pyo.Objective(expr=total_payoff(model) - total_value(model), sense=pyo.maximize)
    return without_rules(model)


def zero_sum_lp(game: PolymatrixGame) -> pyo.ConcreteModel:
    """Problem (P) for a game whose blocks cancel in pairs, so that only `own` is left of Φ."""
    with collector_paused():
        model = feasible_set(game, "Problem (P) of a zero-sum game")
        own = sparse_dot(store_of(game).own, list(model.x.values()))
        model.objective = pyo.Objective(expr=total_value(model) - own)
    return model


def feasible_set(
    game: PolymatrixGame, name: str, *, mutable: bool = False, names: bool = False
) -> pyo.ConcreteModel:
    """The set D: mixed strategies, and values that no pure strategy beats."""
    players, strategies = _labels(game) if names else (game.players, list(map(range, game.sizes)))
    model = pyo.ConcreteModel(name)
    model.players = pyo.Set(initialize=players)
    model.strategies = pyo.Set(
        dimen=2,
        initialize=[(i, k) for i, own in zip(players, strategies, strict=True) for k in own],
    )
    model.x = pyo.Var(model.strategies, domain=pyo.NonNegativeReals)
    model.v = pyo.Var(model.players)
    mixes = strategy_variables(game, model)
    rows = (_mutable_payoffs if mutable else _payoffs)(game, model, mixes)
    sums, mix_of = (
        dict(zip(model.strategies, chain(*rows), strict=True)),
        dict(zip(players, mixes, strict=True)),
    )
    model.payoff = pyo.Expression(model.strategies, rule=lambda m, i, k: sums[i, k])
    model.simplex = pyo.Constraint(model.players, rule=lambda m, i: sum(mix_of[i]) == 1)
    model.best_response = pyo.Constraint(
        model.strategies, rule=lambda m, i, k: m.payoff[i, k] <= m.v[i]
    )
    return model


def _labels(game: PolymatrixGame) -> tuple[Sequence[Any], list[Sequence[Any]]]:
    """Pyomo would flatten a label that is a tuple, so such labels go by their text."""

    def indices(labels: Sequence[Any], texts: Sequence[str]) -> Sequence[Any]:
        if len(set(texts)) < len(texts):
            raise GameError(f"names=True needs distinct names, but one repeats in {texts!r:.80}.")
        return labels if all(isinstance(label, str | Real) for label in labels) else texts

    names = names_of(game)
    strategies = [indices(names.strategy_keys(i), game.strategy_names[i]) for i in game.players]
    return indices(names.player_keys, game.player_names), strategies


def strategy_variables(game: PolymatrixGame, model: Any) -> list[list[Any]]:
    variables = list(model.x.values())
    return [variables[first:end] for first, end in pairwise(offsets(game.sizes))]


def total_payoff(model: Any) -> Any:
    return sum(
        x * payoff for x, payoff in zip(model.x.values(), model.payoff.values(), strict=True)
    )


def total_value(model: Any) -> Any:
    return sum(model.v.values())


def add_side_constraints(model: Any, selection: Selection, extras: Sequence[Any] = ()) -> None:
    variables = [*model.x.values(), *model.v.values(), *extras]
    model.side = pyo.ConstraintList()
    for row, lower, upper in zip(selection.matrix, selection.lower, selection.upper, strict=True):
        activity = sparse_dot(row, variables)
        if lower == upper:
            model.side.add(activity == float(upper))
            continue
        if np.isfinite(lower):
            model.side.add(activity >= float(lower))
        if np.isfinite(upper):
            model.side.add(activity <= float(upper))


def _exact_blocks(game: PolymatrixGame) -> tuple[list[Mapping[int, Any]], list[Any]]:
    """Each player's blocks by opponent, and its `own`, in floats that the reader takes exactly."""
    store = store_of(game)
    if store.exact is None:
        return [blocks_of(game, player) for player in game.players], list(game.own)
    as_floats = np.frompyfunc(_as_float, 1, 1)
    blocks: list[Any] = [{} for _ in game.players]
    for number, (player, opponent) in enumerate(game.blocks):
        blocks[player][opponent] = as_floats(store.exact_block(number))
    return blocks, np.split(as_floats(store.exact_own), store.starts[1:-1])


def _as_float(payoff: Number) -> float:
    number = plain(payoff)
    return number if isinstance(number, float) else RoundedFloat(number)


def _payoffs(game: PolymatrixGame, model: Any, mixes: list[list[Any]]) -> list[list[Any]]:
    rows = []
    for blocks, own in zip(*_exact_blocks(game), strict=True):
        faced = [x for opponent in blocks for x in mixes[opponent]]
        if not blocks:
            # Pyomo would turn a bare RoundedFloat into a plain one.
            rows.append(
                [LinearExpression([each]) if own.dtype == object else each for each in own.tolist()]
            )
            continue
        sums = product(np.hstack(list(blocks.values())), faced)
        if own.any():
            sums = [total + constant for total, constant in zip(sums, own.tolist(), strict=True)]
        rows.append(sums)
    return rows


def _mutable_payoffs(game: PolymatrixGame, model: Any, mixes: list[list[Any]]) -> list[list[Any]]:
    def cell(mine: Any, theirs: Any) -> tuple[Any, ...]:
        (player, strategy), (opponent, reply) = mine.index(), theirs.index()
        return player, opponent, strategy, reply

    blocks, own_payoffs = _exact_blocks(game)
    entries = {
        cell(mixes[i][k], mixes[j][reply]): block.item(k, reply)
        for i in game.players
        for j, block in blocks[i].items()
        for k, reply in np.ndindex(block.shape)
    }
    model.A = pyo.Param(list(entries), initialize=entries, mutable=True, domain=pyo.Reals)
    own = dict(zip(model.strategies, np.concatenate(own_payoffs).tolist(), strict=True))
    if has_own := any(own.values()):
        model.own = pyo.Param(model.strategies, initialize=own, mutable=True, domain=pyo.Reals)

    def row(player: int, mine: Any) -> Any:
        faced = [theirs for opponent in blocks_of(game, player) for theirs in mixes[opponent]]
        pairwise_sum = dot([model.A[cell(mine, theirs)] for theirs in faced], faced)
        return pairwise_sum + model.own[mine.index()] if has_own else pairwise_sum

    return [[row(player, mine) for mine in mix] for player, mix in enumerate(mixes)]
