"""Certified, proven best, infeasible and complete: each is true of the user's own numbers."""

import pickle
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from awkward import KINDS, audit, awkward_game
from oracle import Oracle
from support import BATTLE, ROOT, needs, relative_regret, transformed

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.exact.rationals import integers, rational
from pyomo_hexamatrix.finite.verdicts.certificate import certificate_of

INPUTS = ROOT / "tests" / "inputs"
DILEMMA = np.array([[3, 0, 0], [5, 1, 1], [-1e10] * 3])
FORBIDDEN = hx.PolymatrixGame({(0, 1): DILEMMA, (1, 0): DILEMMA})
HALF = Fraction(1, 2)


@pytest.mark.parametrize("kind", KINDS)
def test_every_verdict_against_the_oracle(kind):
    for seed in range(12):
        assert not +audit(awkward_game(kind, seed), seed), seed


def test_a_forbidden_move_widens_no_allowance():
    cooperation = hx.certify(FORBIDDEN, [[1, 0, 0]] * 2)
    assert (cooperation.is_equilibrium, cooperation.regret) == (False, 2)
    assert hx.certify(FORBIDDEN, [[0, 1, 0]] * 2).is_equilibrium
    assert not hx.certify(FORBIDDEN, [[0, 1 - 1e-11, 1e-11], [0, 1, 0]]).is_equilibrium


def test_an_explicit_tolerance_is_a_share_of_the_range_and_says_what_it_allowed():
    assert hx.certify(FORBIDDEN, [[1, 0, 0]] * 2, tolerance=1e-9).is_equilibrium
    assert "the tolerance allowed up to 10" in hx.solve(FORBIDDEN, tolerance=1e-9).message


def test_forbidden_cells_that_cancel_widen_no_allowance():
    game = hx.PolymatrixGame({(0, 1): [[-1e15], [2]], (0, 2): [[1], [-1e15]]})
    assert not hx.certify(game, [[1, 0], [1], [1]]).is_equilibrium


def test_a_threat_of_tiny_probability_sustains_nothing():
    game = hx.PolymatrixGame({(0, 1): [[3, 3], [5, -1e15]], (1, 0): [[1, 1], [0, 0]]})
    assert not hx.certify(game, [[1, 0], [1 - 1e-13, 1e-13]]).is_equilibrium


@pytest.mark.parametrize("family", ["uniform", "zero-sum", "win-lose"])
def test_eleven_digits_pass_without_outliers(family):
    for seed in range(20):
        game = hx.random_game([7, 5, 6], family, seed=seed)
        rounded = [mix.round(11) for mix in hx.solve(game).strategies]
        assert hx.certify(game, rounded).is_equilibrium
        assert hx.certify(
            game, [mix + 1e-11 * (np.arange(len(mix)) == seed % 5) for mix in rounded]
        ).is_equilibrium


def test_the_default_never_accepts_what_a_share_of_the_range_refuses():
    rng = np.random.default_rng(0)
    for seed in range(200):
        game = transformed(
            hx.random_game([3, 3], seed=seed), lambda i, b, s=seed: b + 10.0 ** (s % 10)
        )
        profile = hx.solve(game).strategies
        assert hx.certify(game, profile).is_equilibrium
        noisy = [mix * (1 + rng.normal(size=3) * 10.0 ** -rng.integers(7, 12)) for mix in profile]
        noisy = [mix / mix.sum() for mix in noisy]
        if relative_regret(game, noisy) > 1.001e-9:
            assert not hx.certify(game, noisy).is_equilibrium


def forbidding(game, kind, size, seed):
    rng, blocks = (
        np.random.default_rng(seed),
        {pair: np.rint(block) for pair, block in game.blocks.items()},
    )
    for player, opponent in dict(list(blocks)).items() if kind == "move" else blocks:
        block = blocks[player, opponent]
        block[0 if kind == "move" else rng.random(block.shape) < 0.05] = -size
    return hx.PolymatrixGame(blocks)


@pytest.mark.parametrize("size", [1e7, 1e12, 1e15])
@pytest.mark.parametrize("kind", ["move", "cell"])
@pytest.mark.parametrize(
    ("law", "options"),
    [
        (dict(sizes=[5] * 3), {}),
        (dict(sizes=[15] * 3, family="zero-sum"), {}),
        (dict(sizes=[4] * 40, graph="ring"), {}),
        (dict(sizes=[4] * 25, graph="grid", family="zero-sum"), {"backend": "highs"}),
    ],
    ids=["small", "wide", "network", "LP"],
)
def test_nash_answers_with_forbidden_moves_and_cells(law, options, kind, size):
    for seed in range(3):
        game = forbidding(hx.random_game(**law, seed=seed), kind, size, seed)
        assert Oracle(game).is_equilibrium(hx.solve(game, max_iterations=10**6, **options).exact())


@pytest.mark.parametrize(
    ("name", "only"),
    [
        ("forbidden_move_pennies_3x2", ((HALF, HALF, 0), (HALF, HALF))),
        ("near_ties_2x3", ((1, 0), (1, 0, 0))),
    ],
)
def test_games_with_one_equilibrium(name, only):
    game = hx.read_game(INPUTS / f"{name}.json")
    search = hx.equilibria(game)
    assert ([each.exact() for each in search], search.complete) == ([only], True)
    assert hx.solve(game).exact() == hx.solve(game, "milp").exact() == only


def test_the_best_total_beside_a_forbidden_cell():
    game = hx.PolymatrixGame({(0, 1): [[1, -1e9], [1, 2]], (1, 0): [[0, 6], [0, 4]]})
    assert hx.solve(game, "milp").objective == 7


def maximize(model, objective, **options):
    model.phi.deactivate()
    model.goal = pyo.Objective(expr=objective, sense=pyo.maximize)
    return pyo.SolverFactory("hexa_milp").solve(model, **options).game_solution


@pytest.mark.parametrize("backend", [None, "highs", "cbc", "glpk", "gurobi_direct"])
def test_big_m_side_rows(backend):
    needs(backend)
    model = hx.build_model(BATTLE)
    model.z = pyo.Var(domain=pyo.Binary)
    model.link = pyo.Constraint(expr=model.x[0, 0] <= 1e8 * model.z)
    solution = maximize(model, model.v[0] - 10 * model.z, backend=backend)
    assert (solution.status, solution.objective, model.x[0, 0].value) == ("optimal", 1, 0)
    model = hx.build_model(BATTLE)
    model.z = pyo.Var(domain=pyo.Integers)
    model.link = pyo.Constraint(expr=model.z == 1e9 * model.x[0, 0])
    assert (maximize(model, model.v[0], backend=backend).objective, model.z.value) == (2, 1e9)


@pytest.mark.parametrize("solver", ["hexa_milp", "hexa_yz", "hexa_slsm"])
def test_a_forbidden_move_does_not_meet_a_floor(solver):
    game = hx.PolymatrixGame(
        {(0, 1): [[2, 0], [0, 1], [-1e9, -1e9]], (1, 0): [[1, 0, 0], [0, 3, 0]]}
    )
    model = hx.build_model(game)
    model.floor = pyo.Constraint(expr=model.v[0] >= 5)
    solution = pyo.SolverFactory(solver).solve(model, start=[[1, 0, 0], [1, 0]]).game_solution
    if solver == "hexa_milp":
        assert solution.status == "infeasible"
    else:  # In Problem (P), a value may be above its payoff.
        assert solution.status == "locallyOptimal"
        assert "do not meet the side constraints" in solution.message


def test_a_backends_timeout_or_gap_proves_nothing():
    needs("cbc")
    hard = hx.random_game([30] * 3, "correlated", correlation=-0.5, seed=0)
    assert hx.solve(hard, "milp", backend="cbc", time_limit=2).status == "maxTimeLimit"
    for seed in range(3):
        game = hx.random_game([7] * 3, seed=seed)
        loose = hx.solve(game, "milp", backend="appsi_cbc", backend_options={"ratioGap": 0.9})
        assert loose.objective == pytest.approx(
            max(each.payoffs.sum() for each in hx.equilibria(game))
        )


@pytest.mark.parametrize("backend", [None, "glpk"])
def test_local_search_calls_only_the_impossible_infeasible(backend):
    needs(backend)
    # No equilibrium has x[0, 0] = 1/2, but some points of Problem (P) do.
    for most, expected in ((1, "locallyOptimal"), (0.9999999, "infeasible")):
        model = hx.build_model(BATTLE)
        model.low = pyo.Constraint(expr=model.x[0, 0] >= 0.5)
        model.high = pyo.Constraint(expr=2 * model.x[0, 0] <= most)
        status = (
            pyo.SolverFactory("hexa_yz")
            .solve(model, backend=backend, start=[[1, 0], [1, 0]])
            .game_solution.status
        )
        assert status == expected


def test_what_a_float_stands_for():
    assert [rational(x) for x in (0.1, 1 / 3, 0.1 + 0.2, 1e22, 1e15 + 3)] == [
        Fraction(1, 10),
        Fraction(1, 3),
        Fraction(3, 10),
        10**22,
        10**15 + 3,
    ]
    assert rational(np.pi) == Fraction(np.pi)
    rng = np.random.default_rng(0)
    numbers = np.r_[
        rng.normal(size=500), rng.integers(-999, 999, 500) / rng.integers(1, 40, 500) * 3 / 3
    ]
    tops, denominator = integers(numbers)
    assert [Fraction(top, denominator) for top in tops] == list(map(rational, numbers.tolist()))


@pytest.mark.parametrize("family", ["zero-sum", "win-lose"])
def test_exact_profiles_of_large_and_degenerate_games(family):
    game = hx.random_game([60] * 3, family, seed=0)
    assert Oracle(game).is_equilibrium(
        pickle.loads(pickle.dumps(hx.solve(game, start="random"))).exact()
    )


def test_exact_inside_a_continuum_and_without_an_equilibrium():
    game = hx.PolymatrixGame({(1, 0): [[4, 0], [0, 1]]})
    assert hx.solve(game, start=[[0.6, 0.4], [1, 0]]).exact() == (
        (Fraction(3, 5), Fraction(2, 5)),
        (1, 0),
    )
    with pytest.raises(hx.GameError, match="no equilibrium to make exact"):
        hx.solve(BATTLE, max_iterations=0).exact()


@pytest.mark.parametrize(("huge", "gap"), [(1e15, 0.05), (1e9, 1e-9), (1e12, 1e-6)])
def test_huge_payoffs_that_cancel_hide_no_gain(huge, gap):
    game = hx.PolymatrixGame({(0, 1): [[-huge], [1 + gap]], (0, 2): [[1], [-huge]]})
    worse = hx.certify(game, [[1, 0], [1], [1]])
    assert not worse.is_equilibrium
    assert worse.regret == pytest.approx(gap, rel=1e-6)
    assert hx.solve(game).strategies[0].tolist() == [0, 1]


def test_huge_payoffs_in_play_hide_no_gain():
    game = hx.PolymatrixGame({(0, 1): [[1e14 + 0.125, 0], [1e14 + 0.25, 1]], (1, 0): np.eye(2)})
    assert not hx.certify(game, [[1, 0], [1, 0]]).is_equilibrium


@pytest.mark.parametrize("huge", [1e10, 1e13, 1e15])
def test_a_dominated_twin_is_not_played_among_outliers(huge):
    rows, columns = [[-huge, 0], [2, -huge], [1, -huge]], [[0, 1, 1], [1, 0, 0]]
    game = hx.PolymatrixGame({(0, 1): rows, (1, 0): -np.array(columns)})
    share = huge / (2 * huge + 1)
    assert not hx.certify(game, [[0.5, 0, 0.5], [share, 1 - share]]).is_equilibrium
    assert hx.solve(game).exact()[0][2] == 0


def test_with_outliers_in_play_an_exact_equilibrium_must_be_near():
    game = awkward_game("cells and near ties", 487)
    assert not hx.certify(game, [[0.5, 0.5]] * 4).is_equilibrium
    assert Oracle(game).is_equilibrium(hx.solve(game).exact())


@pytest.mark.parametrize("tolerance", [None, 0, 1e-6, 1])
@pytest.mark.parametrize("number", [np.nan, np.inf, -np.inf, -1, 0, 2])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_numbers_that_are_no_profile_are_no_equilibrium(place, number, tolerance):
    """All players are indifferent, so any profile at all would be one."""
    game = hx.PolymatrixGame({(0, 1): np.ones((2, 2))}, [2, 2, 1])
    mixes = np.array([1.0, 0, 1, 0, 1])
    assert certificate_of(game, mixes, tolerance).is_equilibrium
    mixes[place] = number
    from_a_method = certificate_of(game, mixes, tolerance)
    assert (from_a_method.is_equilibrium, from_a_method.regret) == (False, np.inf)
    with pytest.raises(hx.GameError, match=f"strategy of player {place // 2}"):
        hx.certify(game, np.split(mixes, [2, 4]), tolerance)


@pytest.mark.parametrize("tolerance", [np.nan, np.inf])
def test_a_tolerance_must_be_finite(tolerance):
    with pytest.raises(hx.GameError, match="tolerance"):
        hx.certify(BATTLE, [[1, 0], [0, 1]], tolerance)
    with pytest.raises(hx.GameError, match="tolerance"):
        hx.solve(BATTLE, tolerance=tolerance)


@pytest.mark.parametrize("tolerance", [None, 1e-6])
@pytest.mark.parametrize("unit", [1, 1e-301, 5e-324])
def test_a_gain_that_underflows_is_still_a_gain(unit, tolerance):
    game = hx.PolymatrixGame({(0, 1): [[0, 0], [0, unit]]})
    assert not hx.certify(game, [[1, 0], [0.8, 0.2]], tolerance).is_equilibrium
    assert not hx.certify(game, [[0.2, 0.8], [0, 1]], tolerance).is_equilibrium
    assert hx.certify(game, [[0, 1], [0.8, 0.2]], tolerance).is_equilibrium
