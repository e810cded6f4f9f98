"""The best mix to commit to, against games solved on paper, enumeration and a scan."""

import pickle
from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo
import pytest
from click.testing import CliRunner
from flint import fmpq, fmpq_mat
from pyomo.mpec import Complementarity, complements

import pyomo_hexamatrix as hx
from pyomo_hexamatrix.cli import main
from pyomo_hexamatrix.exact.rationals import fractions
from pyomo_hexamatrix.finite.commitment import replies


def patrol():
    """The thief takes the gate while 6 (1 - p) >= 3 p, and is then caught with probability p."""
    return hx.PolymatrixGame(
        {("guard", "thief"): [[2, -4], [-1, 0]], ("thief", "guard"): [[0, 6], [3, 0]]},
        strategy_names=[["gate", "dock"]] * 2,
    )


def random_blocks(rng, sizes, pairs, numbers):
    blocks = {}
    for i, j in pairs:
        block = rng.integers(-2, 3, (sizes[i], sizes[j])).astype(float)
        if numbers == "computed":
            block = block * 0.1 * 3 + rng.normal(size=block.shape) * rng.choice([0, 1e-15, 1])
        if numbers == "huge":
            block[rng.random(block.shape) < 0.2] = rng.choice([-1e9, 1e12])
        blocks[i, j] = block
    return blocks


def earnings(game, player, profile):
    blocks = [(j, block) for (i, j), block in game.blocks.items() if i == player]
    return fractions(game.own[player]) + sum(fractions(block) @ profile[j] for j, block in blocks)


def checked_value(game, solution, leader):
    """The leader's exact payoff, once the followers are seen to be at equilibrium."""
    assert (solution.status, solution.is_equilibrium) == ("optimal", True), solution.message
    profile = [np.array(mix, object) for mix in solution.exact()]
    assert all(sum(mix) == 1 and min(mix) >= 0 for mix in profile)
    for player in set(game.players) - {leader}:
        earned = earnings(game, player, profile)
        assert earned @ profile[player] == earned.max()
    value = earnings(game, leader, profile) @ profile[leader]
    assert solution.objective == solution.bound == solution.payoffs[leader] == float(value)
    return value


def by_enumeration(game, leader):
    """Try each point where enough ties and empty strategies meet, with the best replies there."""
    size = game.sizes[leader]
    followers = [player for player in game.players if player != leader]
    tables = {
        j: fractions(game.blocks[j, leader]) + fractions(game.own[j])[:, None] for j in followers
    }
    planes = list(np.eye(size, dtype=object))
    planes += [one - other for table in tables.values() for one, other in combinations(table, 2)]
    values = []
    for chosen in combinations(planes, size - 1):
        rows = [[1] * size, *chosen]
        matrix = fmpq_mat([[fmpq(*each.as_integer_ratio()) for each in row] for row in rows])
        if not matrix.det():
            continue
        mix = np.array([Fraction(str(row[0])) for row in matrix.inv().tolist()])
        if min(mix) >= 0:
            value = mix @ fractions(game.own[leader])
            for j, table in tables.items():
                earned = table @ mix
                value += (mix @ fractions(game.blocks[leader, j]))[earned == earned.max()].max()
            values.append(value)
    return max(values)


@pytest.mark.parametrize("options", [{}, {"backend": "highs"}, {"proof": "backend"}])
def test_a_patrol(options):
    solution = pickle.loads(pickle.dumps(hx.solve(patrol(), "leader", leader="guard", **options)))
    assert solution.exact() == ((Fraction(2, 3), Fraction(1, 3)), (1, 0))
    assert (solution.status, solution.objective, solution.bound) == ("optimal", 1, 1)
    assert solution.regret < 1e-14
    assert "ties go the leader's way" in repr(solution)
    assert ("proven" in solution.message) != ("proof" in options)


@pytest.mark.parametrize("numbers", ["tied", "computed", "huge"])
@pytest.mark.parametrize("seed", range(15))
def test_followers_who_look_only_at_the_leader(seed, numbers):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, rng.integers(2, 4)).tolist()
    leader = int(rng.integers(len(sizes)))
    pairs = [
        (i, j) for i, j in product(range(len(sizes)), repeat=2) if (i == leader) != (j == leader)
    ]
    own = [rng.integers(0, 2, size) / 10 for size in sizes]
    game = hx.PolymatrixGame(random_blocks(rng, sizes, pairs, numbers), own=own)
    solution = hx.solve(game, "leader", leader=leader)
    assert checked_value(game, solution, leader) == by_enumeration(game, leader)
    if len(sizes) == 3:
        # A constant between the followers changes no reply, but takes the other search.
        pair = tuple(player for player in game.players if player != leader)
        constant = {pair: np.ones([sizes[player] for player in pair])}
        linked = hx.PolymatrixGame({**game.blocks, **constant}, own=own)
        solution = hx.solve(linked, "leader", leader=leader)
        assert checked_value(linked, solution, leader) == by_enumeration(game, leader)


def test_the_best_mix_may_be_no_vertex():
    """The followers' pennies make player 1 copy the leader's p, which pays it 2 p (1 - p)."""
    same = np.eye(2)
    game = hx.PolymatrixGame({(0, 1): 1 - same, (1, 2): same, (2, 1): -same, (2, 0): same})
    solution = hx.solve(game, "leader", leader=0)
    assert checked_value(game, solution, 0) == Fraction(1, 2)


@pytest.mark.parametrize("numbers", ["tied", "computed", "huge"])
@pytest.mark.parametrize("seed", range(8))
def test_no_scanned_mix_is_better_against_followers_who_interact(seed, numbers):
    rng = np.random.default_rng(seed)
    pairs = [(i, j) for i, j in product(range(3), repeat=2) if i != j]
    blocks = random_blocks(rng, [2, 3, 2], pairs, numbers)
    game = hx.PolymatrixGame(blocks)
    value = checked_value(game, hx.solve(game, "leader", leader=0), 0)
    for step in range(17):
        mix = np.array([Fraction(step, 16), Fraction(16 - step, 16)])
        own = [fractions(blocks[j, 0]) @ mix for j in (1, 2)]
        rest = hx.PolymatrixGame({(0, 1): blocks[1, 2], (1, 0): blocks[2, 1]}, own=own)
        for found in hx.equilibria(rest):
            profile = [mix, *map(np.array, found.exact())]
            assert earnings(game, 0, profile) @ mix <= value


@pytest.mark.parametrize("sizes", [(12, 12), (5, 5, 5)])
def test_a_limit_keeps_an_outcome_and_a_bound(sizes):
    game = hx.random_game(sizes, seed=1)
    stopped = hx.solve(game, "leader", leader=0, max_iterations=1)
    assert (stopped.status, stopped.is_equilibrium) == ("maxIterations", True)
    assert "not proven best" in stopped.message
    if len(sizes) == 2:
        assert stopped.objective <= hx.solve(game, "leader", leader=0).objective <= stopped.bound


def test_ctrl_c_keeps_the_best_pure_commitment(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(replies, "reply_bound_lp", interrupt)
    solution = hx.solve(patrol(), "leader", leader=0)
    assert (solution.status, solution.objective, solution.bound) == ("userInterrupt", -1, 2)


@pytest.mark.parametrize(
    ("leader", "words"),
    [
        (None, "who moves first"),
        ([0, 1], "only one leader"),
        (("guard", "thief"), "only one leader"),
        ("dog", "no player named 'dog'"),
        (2, "no player named 2"),
        (True, "cannot be True"),
    ],
)
def test_the_leader_is_one_of_the_players(leader, words):
    with pytest.raises(hx.GameError, match=f"{words}.*'guard', 'thief'"):
        hx.solve(patrol(), "leader", leader=leader)


def test_a_model_of_nash_equilibria_is_refused_with_advice_that_works():
    model = hx.build_model(patrol())
    with pytest.raises(hx.GameError, match=r"hx\.solve\(hx\.as_game\(model\), 'leader'"):
        pyo.SolverFactory("hexa_leader").solve(model, leader=0)
    assert hx.solve(hx.as_game(model), "leader", leader=0).objective == 1


@pytest.mark.parametrize("leader", ["guard", "0"])
def test_the_command(tmp_path, leader):
    file = tmp_path / "patrol.json"
    hx.write_game(patrol(), file)
    saved = tmp_path / "answer.csv"
    flags = ["--method", "leader", "--leader", leader, "--exact", "--output", str(saved)]
    result = CliRunner().invoke(main, ["solve", str(file), *flags])
    assert result.exit_code == 0
    assert "gate: 2/3, dock: 1/3" in result.output
    assert "guard" in saved.read_text()


def test_an_mpec_over_shares_is_still_a_market():
    """A share 1 - toll takes the toll road, which earns most at a toll of 1/2."""
    model = pyo.ConcreteModel()
    model.toll = pyo.Var(bounds=(0, 1))
    model.share = pyo.Var([0, 1], bounds=(0, None))
    model.cost = pyo.Var()
    model.all = pyo.Constraint(expr=model.share[0] + model.share[1] == 1)
    costs = model.share[0] + model.toll, 1
    model.route = Complementarity(
        [0, 1], rule=lambda m, k: complements(m.share[k] >= 0, costs[k] - m.cost >= 0)
    )
    model.revenue = pyo.Objective(expr=model.toll * model.share[0], sense=pyo.maximize)
    pyo.SolverFactory("hexa_leader").solve(model)
    assert model.toll.value == pytest.approx(0.5, abs=1e-3)


def test_a_zero_sum_game_is_worth_its_value():
    """Every reply in the support ties."""
    payoffs = np.random.default_rng(0).normal(size=(20, 20))
    game = hx.PolymatrixGame({(0, 1): payoffs, (1, 0): -payoffs.T})
    nash = list(map(np.array, hx.solve(game).exact()))
    value = checked_value(game, hx.solve(game, "leader", leader=0), 0)
    assert value == earnings(game, 0, nash) @ nash[0]
