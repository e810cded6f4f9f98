"""Every verdict holds for the model or the call that the user typed, however it was spelt."""

import random
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from doors import block_models, builders, equilibrium_models, markets
from doors.equilibrium_models import (
    CONSTRAINT_ENDINGS,
    PHI_ENDINGS,
    TypedModel,
    draw_meaning,
    solve,
    with_unconnected_players,
)

import pyomo_hexamatrix as hx


def batches(count, size):
    return pytest.mark.parametrize(
        "seeds", [range(first, first + size) for first in range(0, count, size)], ids=str
    )


@batches(400, 50)
def test_equilibrium_models(seeds):
    assert {equilibrium_models.check(seed) for seed in seeds} == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(104_006, id="a big-M player with a binary p"),
        pytest.param(104_723, id="a binary p that only a deactivated phi multiplies"),
        pytest.param(107_017, id="a slack with a ceiling of 0"),
        pytest.param(107_396, id="a typed constant of 13 digits"),
    ],
)
def test_rare_equilibrium_models(seed):
    assert equilibrium_models.check(seed) == "optimal"


@batches(120, 30)
def test_models_with_a_block_per_player(seeds):
    assert {block_models.check(seed) for seed in seeds} == {"optimal"}


@batches(120, 30)
def test_markets(seeds):
    endings = {markets.check(seed, spread=seed % 5, most_players=2) for seed in seeds}
    assert {"optimal", "not concave"} <= endings <= markets.DECIDED


@pytest.mark.parametrize(
    "kind",
    [
        dict(most_variables=8, most_players=6),
        dict(most_variables=30, most_players=8, is_monotone=True),
    ],
    ids=["not monotone", "large and weakly monotone"],
)
def test_bounded_markets_are_always_solved(kind):
    endings = {markets.check(seed, spread=4, is_bounded=True, **kind) for seed in range(15)}
    assert endings == {"optimal", "not concave"}


@batches(48, 12)
def test_builders(seeds):
    assert {builders.check(seed) for seed in seeds} == {"optimal"}


def verdict(meaning, spelling):
    typed = TypedModel(meaning, spelling)
    solution = solve(typed)
    return solution.status, solution.objective and solution.objective * getattr(typed, "sense", 1)


@batches(60, 20)
def test_names_order_and_the_side_that_a_term_is_on_change_no_verdict(seeds):
    for seed in seeds:
        meaning = draw_meaning(seed)
        assert len({verdict(meaning, spelling) for spelling in range(3)}) == 1, seed


@batches(60, 20)
def test_unconnected_players_change_no_verdict(seeds):
    for seed in seeds:
        meaning = draw_meaning(seed)
        assert verdict(with_unconnected_players(meaning), seed) == verdict(meaning, seed), seed


def near_misses():
    """Models with nothing but a game and its Φ or its complementarity, to be spoilt."""
    for seed in range(1000):
        meaning = draw_meaning(seed)
        is_plain = not (meaning.selects or meaning.limits or meaning.has_slacks)
        if is_plain and min(meaning.game.sizes) > 1 and not any(meaning.has_p):
            typed = TypedModel(meaning, seed)
            if ("best", 0, 0) in typed.constraints:
                assert meaning.ending in PHI_ENDINGS + CONSTRAINT_ENDINGS
                yield typed


def without_a_row(typed):
    typed.constraints["best", 0, 0].deactivate()
    return typed.constraints["best", 0, 0]


def without_a_sum(typed):
    typed.constraints["total", 1].deactivate()
    return typed.constraints["total", 1]


def with_a_curve(typed):
    x = typed.variables
    typed.model.curve = pyo.Constraint(expr=x["x", 0, 0] * x["x", 1, 0] <= 0.1)
    return typed.model.curve


def with_a_negative_probability(typed):
    typed.variables["x", 0, 1].domain = pyo.Reals
    return typed.variables["x", 0, 1]


@pytest.mark.parametrize(
    "spoil", [without_a_row, without_a_sum, with_a_curve, with_a_negative_probability]
)
def test_near_misses_are_refused_by_name(spoil):
    for typed, _ in zip(near_misses(), range(8), strict=False):
        culprit = spoil(typed)
        with pytest.raises(hx.GameError) as refusal:
            solve(typed)
        assert culprit.name in str(refusal.value)


def test_a_row_that_differs_from_the_complementarity_by_a_cent_is_refused():
    for typed, _ in zip(near_misses(), range(15), strict=False):
        row = typed.constraints["best", 0, 0]
        lower, body, upper = row.to_bounded_expression()
        row.set_value((lower, body + 0.01 * typed.variables["x", 1, 0], upper))
        with pytest.raises(hx.GameError, match=r"is not the Φ|is not linear|which of the rows"):
            solve(typed)


def neighbourhood(seed):
    """A game with outliers, and a profile on which player 0's gain is near what they could hide."""
    rng = random.Random(seed)
    huge, gain = 10.0 ** rng.randint(3, 15), rng.choice([0, 1, 1e-3])
    blocks = {(0, 1): [[huge, -huge], [0, 0]], (0, 2): [[2, 3], [2 + gain, 3 + gain]]}
    if rng.random() < 0.5:
        blocks |= {(1, 2): np.eye(2), (2, 1): 1 - np.eye(2)}
    return blocks, [[1, 0], [0.5, 0.5], [0.5, 0.5]], gain


@pytest.mark.parametrize("seed", range(30))
def test_unconnected_players_change_no_certificate(seed):
    blocks, profile, gain = neighbourhood(seed)
    alone = hx.certify(hx.PolymatrixGame(blocks), profile).is_equilibrium
    assert alone or gain
    assert not alone or gain < 1
    large = np.rint(np.random.default_rng(seed).uniform(1e8, 1e9, (4, 4)))
    large[0, 0] = 1e9
    game = hx.PolymatrixGame(blocks | {(3, 4): large, (4, 3): large})
    assert hx.certify(game, profile + [[1, 0, 0, 0]] * 2).is_equilibrium == alone


def test_a_prior_that_prints_as_a_decimal_keeps_its_tie():
    gains = [12] + [0] * 18, [6, 6] + [0] * 17
    game = hx.bayesian_game(
        np.full((1, 19), 1 / 19), lambda s, t: ([[gains[0][t]], [gains[1][t]]], [[0], [0]])
    )
    assert sorted(each.exact()[0] for each in hx.equilibria(game)) == [(0, 1), (1, 0)]


@pytest.mark.parametrize("suffix", [".csv", ".nfg"])
def test_fractions_in_a_file_are_not_rounded(suffix, tmp_path):
    path = tmp_path / f"game{suffix}"
    hx.write_game(hx.PolymatrixGame({(0, 1): [[7, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]}), path)
    text = path.read_text(encoding="utf-8").replace("7.0", "7").replace("7", "1/30011")
    path.write_text(text, encoding="utf-8")
    assert hx.solve(hx.read_game(path)).exact()[1][1] == Fraction(1, 30012)
