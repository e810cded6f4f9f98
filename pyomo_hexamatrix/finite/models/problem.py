"""Problem (P), whose global solutions are the game's equilibria, and its feasible set D.

With ``payoff_i = own_i + Σ_j A_ij x_j`` for what each of player i's strategies earns, it is

    maximize    Φ = Σ_i (x_i · payoff_i - v_i)
    subject to  Σ_k x_i[k] = 1,  x_i >= 0       `simplex`
                payoff_i[k] <= v_i              `best_response`

The constraints are the set D. On it Φ <= 0 (the paper's Lemma 1), and Φ = 0 exactly where x is an
equilibrium whose payoffs are v (Theorem 1).
"""

from collections.abc import Mapping, Sequence
from itertools import chain, pairwise
from numbers import Real
from typing import Any

import numpy as np
from pyomo import core as pyo
from pyomo.core.expr.numeric_expr import LinearExpression

from ...exact.rationals import Number, RoundedFloat, plain
from ...expressions.building import dot, product, sparse_dot, without_rules
from ...game.errors import GameError
from ...game.polymatrix import PolymatrixGame, blocks_of, names_of, require_game, store_of
from ...game.profiles import offsets
from ...game.selection import Selection
from ...runtime.collector import collector_paused


def build_model(
    game: PolymatrixGame, *, mutable: bool = False, names: bool = False
) -> pyo.ConcreteModel:
    """Problem (P): maximize Φ = Σ_i (x_i · payoff_i - v_i). Its global solutions are equilibria.

    Parameters
    ----------
    game
        The game.
    mutable
        Hold the payoffs in the Param ``A[player, opponent, strategy, opponent_strategy]``, and any
        `own` in ``own[player, strategy]``, so that they can be changed between solves.
    names
        Index by the game's labels, as in ``x["Ann", "opera"]``, and not by positions from 0.

    Returns
    -------
    pyomo.environ.ConcreteModel
        It has the variables ``x[player, strategy]`` and ``v[player]``, the expressions
        ``payoff[player, strategy]``, the constraints ``simplex[player]`` and
        ``best_response[player, strategy]``, and the objective ``phi``.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> import pyomo_hexamatrix as hx
    >>> game = hx.PolymatrixGame({(0, 1): [[3, 0], [5, 1]], (1, 0): [[3, 0], [5, 1]]})
    >>> model = hx.build_model(game)
    >>> print(model.payoff[0, 1].expr)
    5.0*x[1,0] + x[1,1]
    >>> results = pyo.SolverFactory("hexa_nash").solve(model)
    >>> model.x[0, 1].value, model.v[0].value
    (1.0, 1.0)
    """
    require_game(game)
    with collector_paused():
        model = feasible_set(game, "Problem (P)", mutable=mutable, names=names)
        model.phi = pyo.Objective(expr=total_payoff(model) - total_value(model), sense=pyo.maximize)
    return without_rules(model)


def zero_sum_lp(game: PolymatrixGame) -> pyo.ConcreteModel:
    """Problem (P) where A_ij = -A_jiᵀ. The products in Φ cancel, so minimizing -Φ is an LP."""
    with collector_paused():
        model = feasible_set(game, "Problem (P) of a zero-sum game")
        own = sparse_dot(store_of(game).own, list(model.x.values()))
        model.objective = pyo.Objective(expr=total_value(model) - own)
    return model


def feasible_set(
    game: PolymatrixGame, name: str, *, mutable: bool = False, names: bool = False
) -> pyo.ConcreteModel:
    """The set D: mixed strategies, and values that no pure strategy beats."""
    players, strategies = _labels(game) if names else _positions(game)
    model = pyo.ConcreteModel(name)
    model.players = pyo.Set(initialize=players)
    model.strategies = pyo.Set(
        dimen=2,
        initialize=[(i, k) for i, keys in zip(players, strategies, strict=True) for k in keys],
    )
    model.x = pyo.Var(model.strategies, domain=pyo.NonNegativeReals)
    model.v = pyo.Var(model.players)

    mixes = strategy_variables(game, model)
    payoffs = _mutable_payoffs(game, model, mixes) if mutable else _fixed_payoffs(game, mixes)
    payoff_of = dict(zip(model.strategies, chain(*payoffs), strict=True))
    model.payoff = pyo.Expression(model.strategies, rule=payoff_of)
    sums_to_one = {i: sum(mix) == 1 for i, mix in zip(players, mixes, strict=True)}
    model.simplex = pyo.Constraint(model.players, rule=sums_to_one)
    value_of = dict(model.v.items())
    within_values = {(i, k): payoff <= value_of[i] for (i, k), payoff in model.payoff.items()}
    model.best_response = pyo.Constraint(model.strategies, rule=within_values)
    return model


def strategy_variables(game: PolymatrixGame, model: Any) -> list[list[Any]]:
    """Each player's mix x_i, as a list of the model's variables."""
    variables = list(model.x.values())
    return [variables[first:end] for first, end in pairwise(offsets(game.sizes))]


def total_payoff(model: Any) -> Any:
    """Σ_i x_i · payoff_i."""
    return sum(
        x * payoff for x, payoff in zip(model.x.values(), model.payoff.values(), strict=True)
    )


def total_value(model: Any) -> Any:
    """Σ_i v_i."""
    return sum(model.v.values())


def add_side_constraints(
    model: Any, selection: Selection, side_variables: Sequence[Any] = ()
) -> None:
    """Add the user's side constraints. A range becomes two rows, as `CompiledModel` needs."""
    variables = [*model.x.values(), *model.v.values(), *side_variables]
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


def _positions(game: PolymatrixGame) -> tuple[Sequence[Any], list[Sequence[Any]]]:
    """The indices of the players, and of each one's strategies, counted from 0."""
    return game.players, [range(size) for size in game.sizes]


def _labels(game: PolymatrixGame) -> tuple[Sequence[Any], list[Sequence[Any]]]:
    """The same from the game's labels."""
    names = names_of(game)
    strategies = [_as_indices(names.strategy_keys(i), game.strategy_names[i]) for i in game.players]
    return _as_indices(names.player_keys, game.player_names), strategies


def _as_indices(labels: Sequence[Any], texts: Sequence[str]) -> Sequence[Any]:
    """Pyomo would flatten a label that is a tuple, so such labels go by their text."""
    if len(set(texts)) < len(texts):
        raise GameError(f"names=True needs distinct names, but one repeats in {texts!r:.80}.")
    return labels if all(isinstance(label, str | Real) for label in labels) else texts


def _fixed_payoffs(game: PolymatrixGame, mixes: list[list[Any]]) -> list[list[Any]]:
    """Each player's payoff_i, with numbers for coefficients."""
    all_blocks, all_own = _exact_payoffs(game)
    payoffs = []
    for blocks, own in zip(all_blocks, all_own, strict=True):
        constants = own.tolist()
        if blocks:
            opponents_mixes = [x for opponent in blocks for x in mixes[opponent]]
            rows = product(np.hstack(list(blocks.values())), opponents_mixes)
            if own.any():
                rows = [row + constant for row, constant in zip(rows, constants, strict=True)]
        elif own.dtype == object:
            # Pyomo would turn a bare RoundedFloat into a plain one.
            rows = [LinearExpression([constant]) for constant in constants]
        else:
            rows = constants
        payoffs.append(rows)
    return payoffs


def _mutable_payoffs(game: PolymatrixGame, model: Any, mixes: list[list[Any]]) -> list[list[Any]]:
    """Each player's payoff_i, in the Params `A` and `own`, which this adds to the model."""

    def index_in_a(mine: Any, theirs: Any) -> tuple[Any, ...]:
        player, strategy = mine.index()
        opponent, opponent_strategy = theirs.index()
        return player, opponent, strategy, opponent_strategy

    all_blocks, all_own = _exact_payoffs(game)
    entries = {
        index_in_a(mixes[i][row], mixes[j][column]): block.item(row, column)
        for i in game.players
        for j, block in all_blocks[i].items()
        for row, column in np.ndindex(block.shape)
    }
    model.A = pyo.Param(list(entries), initialize=entries, mutable=True, domain=pyo.Reals)
    own = dict(zip(model.strategies, np.concatenate(all_own).tolist(), strict=True))
    has_own = any(own.values())
    if has_own:
        model.own = pyo.Param(model.strategies, initialize=own, mutable=True, domain=pyo.Reals)

    def payoff(player: int, mine: Any) -> Any:
        opponents_mixes = [x for opponent in blocks_of(game, player) for x in mixes[opponent]]
        coefficients = [model.A[index_in_a(mine, theirs)] for theirs in opponents_mixes]
        from_blocks = dot(coefficients, opponents_mixes)
        return from_blocks + model.own[mine.index()] if has_own else from_blocks

    return [[payoff(player, mine) for mine in mix] for player, mix in enumerate(mixes)]


def _exact_payoffs(game: PolymatrixGame) -> tuple[list[Mapping[int, Any]], list[Any]]:
    """Each player's blocks by opponent, and its `own`.

    A payoff such as 1/3 becomes a `RoundedFloat`, so that reading the model gives the same game.
    """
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
